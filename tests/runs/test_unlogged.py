from datetime import UTC, datetime

import pytest
from django.db import IntegrityError, transaction
from msgspec.structs import replace

from labreview.audit.models import AuditEntry
from labreview.engine.records import CurveChoice, FileHeader, Sample
from labreview.laboratory.services import add_standards
from labreview.projects.services import log_samples
from labreview.reviews.models import Result
from labreview.runs.headers import HEADER_COLUMNS, header_fields
from labreview.runs.history import changes_in
from labreview.runs.models import Injection
from labreview.runs.services import save_run
from tests.lab import expected, log_case, read_case, settle
from tests.runs.helpers import Bench, attached, case_files


def _post(client, **fields):
    files = case_files()
    del files["samples.csv"]
    return client.post("/api/v1/runs/", {"files": attached(files), "method": "dissolved-gases", **fields})


def test_unlogged_samples_are_kept_on_request_and_join_their_sdg_when_logged(client, analyst, sdg):
    assert _post(client).status_code == 400
    assert _post(client, keep_unlogged=True).status_code == 201
    first = Injection.objects.get(name="009")
    assert (first.record.sample, first.sample, first.sample_record.matrix) == ("L01", None, "water")

    samples = read_case("gases-clean")[1]
    later = replace(samples[1], collected=datetime(2030, 1, 1, tzinfo=UTC), received=None)
    log_samples(user=analyst, sdg=sdg, samples=[samples[0], later, *samples[2:]])
    found = Result.objects.get(review__sdg=settle(sdg), review__current=True, sample="L01", analyte="Methane")
    wanted = next(r for r in expected("gases-clean")["results"] if (r["sample"], r["analyte"]) == ("L01", "Methane"))
    assert found.value == pytest.approx(wanted["value"], rel=1e-4)
    assert {row.unlogged for row in Injection.objects.unlogged()} == {later.lab_id}
    assert AuditEntry.objects.get(action="run.joined", sdg_id=sdg.pk).after["samples"]["009"] == "L01"
    with pytest.raises(IntegrityError), transaction.atomic():
        Injection.objects.filter(name="009").update(sample=None)


def test_every_field_of_an_injection_comes_back_and_curves_stay_through_a_correction(analyst):
    method, _, standards, injections = read_case("gases-clean")
    add_standards(user=analyst, standards=standards)
    given = [each for each in injections if not each.sample]
    more = {"also": "lcs", "calibration": "A", "sample_ml": 5.0, "untimed": True, "tune_verdict": "pass"}
    header = FileHeader(sample="x", dilution=2, acquired=given[0].acquired)
    given[-1] = replace(given[-1], **more, in_file=header, calibrated_only=True, manual_unknown=True, analyst="analyst")
    choice = CurveChoice(analyte="Methane", model="linear", highest=100)
    run = save_run(user=analyst, method=method, injections=given, curves=[choice])

    stored = run.injections.filter(name=given[-1].name)
    assert stored.get().record == replace(given[-1], run=run.reference)
    assert replace(given[-1], **header_fields(stored.values(*HEADER_COLUMNS).get())) == stored.get().record
    run = save_run(user=analyst, method=method, injections=given[:-1], replaces=run, reason="Not ours.")
    assert run.curve_choices == (choice,)


def test_an_injection_keeps_its_origin_through_renames_and_a_swap(analyst, project):
    _, method, injections = log_case("gases-clean", project, analyst)
    first = save_run(user=analyst, method=method, injections=injections)
    injections[0] = replace(injections[0], name="one")
    second = save_run(user=analyst, method=method, injections=injections, replaces=first, reason="Name.")
    injections[:2] = replace(injections[0], name="002"), replace(injections[1], name="one")
    swap = {"one": "002", "002": "one"}
    third = save_run(user=analyst, method=method, injections=injections, replaces=second, reason="Swap.", renamed=swap)

    origins = dict(third.injections.values_list("name", "origin"))
    assert (origins["002"], origins["one"]) == (f"{first.reference}/001", f"{first.reference}/002")
    assert [(c["before"], c["after"]) for c in changes_in(analyst, third)] == [("one", "002"), ("002", "one")]


def test_a_misspelt_lab_id_is_marked_and_a_field_name_is_offered_its_lab_id_later(client, analyst, sdg):
    files = case_files(sequence=(",L01,", ",North well,"))
    bench = Bench(client, files, sdg=sdg.pk).edit(matrix="water")
    assert [(p["row"], p["column"], p["blocking"]) for p in bench.state["problems"]] == [(9, "sample", False)]
    run = bench.save()
    assert client.get("/api/v1/runs/?q=north well").json()["count"] == 1

    log_samples(user=analyst, sdg=sdg, samples=[Sample(lab_id="L20", field_id="North well")])
    correction = Bench(client, correcting=run)
    assert (correction.row("009")["cells"]["sample"], correction.row("009")["guessed"]) == ("L20", ["sample"])
    assert correction.edit(reason="Logged.", confirm_guesses=True).save().injections.get(name="009").sample.sdg == sdg
