import csv
import re
from datetime import date, timedelta
from unittest import mock

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from msgspec.structs import replace

from labreview.batches import services
from labreview.batches.models import Batch, Calibration
from labreview.core.models import Notice
from labreview.engine.records import Sample
from labreview.engine.standing import RecoveryLimit, Standing
from labreview.jobs.services import enqueue
from labreview.laboratory.services import add_standards
from labreview.operations import integrity
from labreview.operations.demo.tables import run_tables
from labreview.projects.services import create_sdg, log_samples
from labreview.reviews.content import content_of as content_of_sdg
from labreview.runs.models import Upload
from labreview.runs.services import save_run
from labreview.runs.uploads.watching import take_files
from tests.batches.helpers import answer_all, correct, now, settle, share_a_run
from tests.lab import expected, load_case, log_case, new_person, new_project, read_case
from tests.laboratory.pages import text_of

pytestmark = pytest.mark.usefixtures("runs_from_one")

CASE = "gases-ccv-and-spike"


def review_of(client, run):
    return client.get(f"/api/v1/runs/{run.pk}/review/").json()


def verdict(review):
    return {line["topic"]: line["status"] for line in review["verdict"]}


def test_a_calibration_is_reviewed_with_no_sample_or_sdg(analyst, api):
    method, _, standards, injections = read_case(CASE)
    add_standards(user=analyst, standards=standards)
    run = save_run(user=analyst, method=method, injections=injections[:6])
    assert review_of(api(analyst), run)["stale"]
    settle()
    review = review_of(api(analyst), run)
    assert not review["stale"]
    slopes = {each["analyte"]: each["slope"] for each in expected(CASE)["calibrations"]}
    assert {each["analyte"]: each["slope"] for each in review["calibrations"]} == pytest.approx(slopes)
    assert (verdict(review)["second_source"], verdict(review)["ccv"]) == ("pass", "none")
    [listed] = api(analyst).get("/api/v1/initial-calibrations/?instrument=GC-1").json()["results"]
    assert (listed["key"], listed["standards"], listed["status"]) == ("R0001/001", 5, "open")


def test_a_calibration_that_arrives_later_reaches_the_run_that_it_serves(project, analyst, api):
    _, method, injections = log_case(CASE, project, analyst)
    run = save_run(user=analyst, method=method, injections=injections[6:])
    settle()
    assert verdict(review_of(api(analyst), run))["calibration"] == "fail"
    save_run(user=analyst, method=method, injections=injections[:6])
    settle()
    found = verdict(review_of(api(analyst), run))
    assert found["calibration"] != "fail"
    assert (found["ccv"], found["blank"], found["control"]) == ("fail", "pass", "fail")
    served = api(analyst).get(f"/api/v1/initial-calibrations/{Calibration.objects.get().pk}/curves/").json()["batches"]
    assert Batch.objects.get(run=run).pk in served


def test_unlogged_samples_have_results_and_are_masked_the_moment_that_another_project_logs_them(
    project, analyst, outsider, api, signed_in
):
    method, _, standards, injections = read_case(CASE)
    add_standards(user=analyst, standards=standards)
    unlogged = {each.sample: "water" for each in injections if each.sample}
    run = save_run(user=analyst, method=method, injections=injections, unlogged=unlogged)
    settle()
    review = review_of(api(analyst), run)
    wanted = next(r["value"] for r in expected(CASE)["results"] if (r["sample"], r["analyte"]) == ("L02", "Methane"))
    found = {(each["injection"], each["analyte"]): each["value"] for each in review["measurements"]}
    assert (found["010", "Methane"], review["unlogged"]) == (pytest.approx(wanted), sorted(unlogged))
    assert "L02 unlogged" in text_of(signed_in(analyst).get(run.get_absolute_url()))

    sdg = create_sdg(user=outsider, project=new_project("P-200", outsider), name="Theirs")
    log_samples(user=outsider, sdg=sdg, samples=[Sample(lab_id="L02")])
    settle()
    assert "L02" not in str(review_of(api(analyst), run))


def test_another_projects_samples_are_masked_and_its_matrix_spike_is_judged(project, analyst, api, signed_in):
    neighbour = new_person("neighbour", "Test Neighbour", "analyst")
    run, *_ = share_a_run(analyst, project, new_project("P-200", analyst, neighbour))
    batch, client = Batch.objects.get(), signed_in(neighbour)
    marks = set(re.findall(r'/injections/\d+/marks/(?:0/)?(?=")', client.get(run.get_absolute_url()).content.decode()))
    addresses = [
        *(
            f"/runs/{run.pk}/{rest}"
            for rest in ("", "?outliers=1", "batch/", "results/", "results/?export=csv", "reruns.csv")
        ),
        *(f"/batches/{batch.pk}/{action}/" for action in ("answer", "sign")),
        f"/calibrations/{batch.calibrations.get().pk}/",
        f"/api/v1/runs/{run.pk}/review/",
        f"/api/v1/batches/{batch.pk}/review/",
        *marks,
    ]
    answers = {address: client.get(address) for address in addresses}
    assert {answer.status_code for answer in answers.values()} == {200}
    assert [
        found for answer in answers.values() for found in re.findall(rb".{0,80}Oak[- ].{0,80}", answer.content)
    ] == []
    assert b"Yew-L05" in answers[addresses[0]].content
    ours = run.injections.get(name__startswith="009")
    assert client.get(f"/injections/{ours.pk}/marks/0/").status_code == 404
    assert client.get(f"/api/v1/runs/{run.pk}/mark/?injection={ours.name}").status_code == 404

    def spikes(user):
        checks = review_of(api(user), run)["checks"]
        return [check for check in checks if check["rule"] == "ms_recovery" and check["status"] == "fail"]

    assert [check["value"] for check in spikes(neighbour)] == [check["value"] for check in spikes(analyst)] != []
    assert {check["figures"] for check in spikes(neighbour)} == {None}
    given = {"check_ids": [spikes(neighbour)[0]["id"]], "text": "A slow leak.", "content_hash": now(batch).hash}
    assert api(neighbour).post(f"/api/v1/batches/{batch.pk}/answers/", given).status_code == 200
    assert list(now(batch).answers) == [spikes(analyst)[0]["id"]]


def test_outliers_are_marked_and_open_to_their_reason_working_and_peak(project, analyst, signed_in):
    load_case("voc-faults", project, analyst)
    client, run = signed_in(analyst), Batch.objects.get().run
    page = client.get(f"{run.get_absolute_url()}?outliers=1").content.decode()
    assert "standard-areas" in page
    assert "surrogate-recoveries" in page
    opened = [text_of(client.get(address)) for address in re.findall(r'<td class="fail"><a href="([^"]+)"', page)]
    for _, analyte in expected("voc-faults")["failed"]:
        text = next(text for text in opened if f"{analyte} in injection" in text)
        assert all(words in text for words in ("Fail", "Area", "Working"))


def test_the_page_asks_the_same_number_of_queries_whatever_its_size(project, analyst, signed_in):
    load_case("gases-clean", project, analyst)
    load_case("voc-clean", project, analyst, "V-")
    client, counts = signed_in(analyst), set()
    for batch in Batch.objects.all():
        client.get(batch.get_absolute_url())
        with CaptureQueriesContext(connection) as queries:
            client.get(batch.get_absolute_url())
        counts.add(len(queries))
    assert len(counts) == 1


def test_the_list_to_run_again_is_exported_and_clears_itself(project, analyst, api, signed_in):
    _, method, injections = log_case("gases-clean", project, analyst)
    diluted = next(each for each in injections if each.sample == "L03" and each.injection_ul != 300)
    run = save_run(user=analyst, method=method, injections=[each for each in injections if each is not diluted])
    settle()
    [rerun] = review_of(api(analyst), run)["reruns"]
    assert (rerun["sample"], rerun["hold_until"]) == ("L03", "2026-03-18T09:21:00Z")  # 14 days from collection
    exported = signed_in(analyst).get(f"/runs/{run.pk}/reruns.csv").content.decode("utf-8-sig")
    [row] = csv.DictReader(exported.splitlines())
    assert (row["sample"], float(row["dilution"])) == ("L03", rerun["dilution"])
    assert rerun["dilution"] > 1

    closing = injections[-1]
    later = [
        replace(each, acquired=each.acquired + (closing.acquired - injections[6].acquired))
        for each in (diluted, closing)
    ]
    save_run(user=analyst, method=method, injections=later)
    settle()
    assert review_of(api(analyst), run)["reruns"] == []


def test_a_control_is_rejected_on_the_runs_page_for_its_sdg_too(sdg, batch, analyst, signed_in):
    client = signed_in(analyst)
    failed = next(check for check in now(batch).failures if check.rule == "ccv")
    address = f"/batches/{batch.pk}/decide/?kind=reject_injection&injection={batch.reference}/"
    assert failed.message in text_of(client.get(address + failed.injection))
    assert client.get(f"{address}009").status_code == 400  # a sample
    client.post(address + failed.injection, {"reason": "The syringe was bent.", "content_hash": now(batch).hash})
    [decision] = now(batch).decisions

    def ccv_fails():
        return sdg.reviews.get(current=True).check_set.filter(rule="ccv", status="fail").exists()

    assert not ccv_fails()
    given = {"reason": "It was another syringe.", "content_hash": now(batch).hash}
    client.post(f"/batches/{batch.pk}/decisions/{decision.id}/withdraw/", given)
    settle()
    assert ccv_fails()
    assert list(integrity.faults()) == []


def test_an_old_versions_address_leads_to_the_newest_review(batch, analyst, api):
    old = batch.run
    new = correct(analyst, batch.reference, "014", 1.01)
    assert review_of(api(analyst), old)["run"] == new.pk


def test_runs_that_an_earlier_release_saved_are_reviewed_in_the_background(batch):
    Calibration.objects.all().delete()
    Batch.objects.all().delete()
    enqueue("batches.review_earlier_runs", subject_id=0)
    settle()
    assert (Batch.objects.get().failures, Calibration.objects.get().key) == (batch.failures, "R0001/001")


def test_a_missing_blank_is_answered_once_on_the_batch(project, analyst):
    sdg, method, injections = log_case("gases-clean", project, analyst)
    save_run(user=analyst, method=method, injections=[each for each in injections if each.type != "method_blank"])
    settle()
    [missing] = now(Batch.objects.get()).unanswered
    assert missing.rule == "required_qc"
    answer_all(analyst, Batch.objects.get(), "The blank's vial broke.")
    assert content_of_sdg(sdg).answers[missing.id] == "The blank's vial broke."


def test_a_running_sequence_is_not_failed_for_a_closing_ccv_that_is_still_to_come(project, analyst, api):
    _, method, injections = log_case("gases-clean", project, analyst)
    files = run_tables(method.method, injections[:10])
    run = take_files(user=analyst, files=files, method=method, instrument="GC-1", sequence="Monday").run
    settle()
    client = api(analyst)
    assert (verdict(review_of(client, run))["ccv"], review_of(client, run)["reruns"]) == ("warn", [])
    Upload.objects.update(started_at=timezone.now() - timedelta(hours=4))
    assert (verdict(review_of(client, run))["ccv"], len(review_of(client, run)["reruns"])) == ("fail", 2)
    assert not Notice.objects.exists()


def test_the_laboratorys_own_recovery_limits_judge_the_run(batch, qa):
    limit = RecoveryLimit(
        rule="ms_recovery", analyte="Methane", instrument="GC-1", low=11, high=189, effective=date(2026, 1, 1)
    )
    with mock.patch("labreview.studies.standing.standing_for", return_value=Standing(recovery_limits=(limit,))):
        services.review_now(user=qa, run=batch.run)
        checks = now(batch).checks
    assert {(c.low, c.high) for c in checks if (c.rule, c.analyte) == ("ms_recovery", "Methane")} == {(11, 189)}
