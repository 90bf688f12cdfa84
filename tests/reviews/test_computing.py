from datetime import timedelta

import pytest
from msgspec.structs import replace

from labreview.jobs.models import Job
from labreview.laboratory.services import add_standards
from labreview.projects.locks import mark_stale
from labreview.projects.services import create_sdg, log_samples
from labreview.reviews.content import content_of
from labreview.reviews.models import Calibration, Check, Result
from labreview.reviews.services import computing
from labreview.runs.models import Run
from labreview.runs.services import save_run
from tests.lab import expected, load_case, log_case, new_project, read_case, settle
from tests.reviews.helpers import correct_run, failed, result, scaled

CLEAN = {(row["sample"], row["analyte"]): row for row in expected("gases-clean")["results"]}


def stored(sdg):
    rows = Result.objects.filter(review__sdg=sdg, review__current=True)
    return {(row.sample, row.analyte): (row.reported, row.qualifier) for row in rows}


def as_expected(*samples):
    return {key: (row["reported"], row["qualifier"]) for key, row in CLEAN.items() if not samples or key[0] in samples}


def shifted(injections, days):
    return [replace(each, acquired=each.acquired + timedelta(days=days)) for each in injections]


def test_results_checks_and_calibrations_are_stored_as_rows(faulty):
    case = expected("gases-ccv-and-spike")
    assert stored(faulty) == {(r["sample"], r["analyte"]): (r["reported"], r["qualifier"]) for r in case["results"]}
    assert set(Check.objects.filter(status="fail").values_list("rule", "analyte")) == set(map(tuple, case["failed"]))
    slopes = dict(Calibration.objects.values_list("analyte", "slope"))
    assert slopes == pytest.approx({row["analyte"]: row["slope"] for row in case["calibrations"]})


def test_a_calibration_that_arrives_later_serves_the_samples(project, analyst):
    sdg, method, injections = log_case("gases-clean", project, analyst)
    save_run(user=analyst, method=method, injections=injections[6:])
    assert {qualifier for _, qualifier in stored(settle(sdg)).values()} == {"R"}
    save_run(user=analyst, method=method, injections=injections[:6])
    assert stored(settle(sdg)) == as_expected()


def test_a_closing_ccv_from_the_next_upload_closes_the_bracket(project, analyst):
    sdg, method, injections = log_case("gases-clean", project, analyst)
    save_run(user=analyst, method=method, injections=injections[:-1])
    assert ("ccv_frequency", None) in failed(settle(sdg))
    save_run(user=analyst, method=method, injections=injections[-1:])
    assert failed(settle(sdg)) == set()


def test_the_latest_calibration_before_the_samples_serves_them(project, analyst):
    sdg, method, injections = log_case("gases-clean", project, analyst)
    doubled = [scaled(each, 2) for each in (*injections[:5], injections[6])]
    for days in (-60, -30, 30):
        save_run(user=analyst, method=method, injections=shifted(doubled, days))
    save_run(user=analyst, method=method, injections=injections)
    assert stored(settle(sdg)) == as_expected()


def test_a_late_second_source_reaches_every_sdg_of_its_calibration(project, analyst):
    sdg, method, injections = log_case("gases-clean", project, analyst)
    save_run(user=analyst, method=method, injections=injections)
    save_run(user=analyst, method=method, injections=shifted([injections[6]], 2))
    settle(sdg)
    save_run(user=analyst, method=method, injections=shifted([scaled(injections[5], 2)], 20))
    assert ("second_source", "Methane") in failed(settle(sdg))


def test_a_run_with_two_clients_gives_each_its_own_results_and_no_other_name(project, analyst):
    method, samples, standards, injections = read_case("gases-clean")
    add_standards(user=analyst, standards=standards)
    ours = create_sdg(user=analyst, project=project, name="OURS")
    theirs = create_sdg(user=analyst, project=new_project("P-200", analyst), name="THEIRS")
    log_samples(user=analyst, sdg=ours, samples=[each for each in samples if each.lab_id not in ("L04", "L05")])
    log_samples(user=analyst, sdg=theirs, samples=[each for each in samples if each.lab_id in ("L04", "L05")])
    injections = [replace(each, name=f"{each.name}-{each.sample}") for each in injections]
    save_run(user=analyst, method=method, injections=injections)

    assert stored(settle(theirs)) == as_expected("L04", "L05")
    assert stored(settle(ours)) == as_expected("L01", "L02", "L03", "L06", "L07", "L08", "L09")
    everything = repr(content_of(ours).parts)
    assert "L03" in everything
    assert not [name for name in ("L04", "L05", "MW-4", "MW-5") if name in everything]


def test_one_sdg_carries_several_methods(project, analyst):
    sdg, method, injections = log_case("vph-water-clean", project, analyst)
    save_run(user=analyst, method=method, injections=injections)
    voc, _, standards, voc_injections = read_case("voc-clean", "V-")
    add_standards(user=analyst, standards=standards)
    save_run(
        user=analyst, method=voc, injections=[replace(e, sample=e.sample.removeprefix("V-")) for e in voc_injections]
    )
    settle(sdg)
    for name, key in (("vph-water-clean", "vph"), ("voc-clean", "purgeable-voc")):
        wanted = next(r for r in expected(name)["results"] if (r["sample"], r["analyte"]) == ("L02", "Benzene"))
        assert (
            Result.objects.get(review__current=True, method=key, sample="L02", analyte="Benzene").reported
            == wanted["reported"]
        )


def test_a_change_recomputes_only_the_sdgs_that_it_touches(project, analyst):
    first = load_case("gases-clean", project, analyst)
    elsewhere = load_case("gases-clean", project, analyst, prefix="B-")
    method, _, _, injections = read_case("gases-clean")
    for days in (1, 2):
        save_run(user=analyst, method=method, injections=shifted(injections[6:7], days))
    assert settle(first).reviews.count() == 1

    Job.objects.all().delete()
    save_run(
        user=analyst, method=method, injections=[replace(each, batch="B2") for each in shifted(injections[6:8], 3)]
    )
    assert not Job.objects.filter(kind="reviews.review_sdg").exists()
    correct_run(analyst, "003", 1.01)
    assert list(Job.objects.filter(kind="reviews.review_sdg").values_list("subject_id", flat=True)) == [first.pk]
    assert (settle(first).reviews.count(), elsewhere.reviews.count()) == (2, 1)


def test_a_runs_own_sdg_is_reviewed_before_the_older_one_that_it_touches(project, analyst):
    older = load_case("gases-clean", project, analyst)
    _, samples, _, injections = read_case("gases-clean")
    own = create_sdg(user=analyst, project=project, name="Later")
    log_samples(user=analyst, sdg=own, samples=[replace(samples[0], lab_id="N1")])
    settle(own)
    Job.objects.all().delete()
    vial = next(each for each in injections if each.type == "sample")
    late = replace(vial, name="late", sample="N1", acquired=vial.acquired + timedelta(seconds=30))
    save_run(user=analyst, method=Run.objects.get().method, injections=[late])
    queued = Job.objects.filter(kind="reviews.review_sdg").order_by("id")
    assert list(queued.values_list("subject_id", flat=True)) == [own.pk, older.pk]


def test_an_old_job_never_overwrites_a_newer_review(clean, analyst):
    correct_run(analyst, "009", 2)

    def overtaken(percent, message):
        if percent == 80:
            correct_run(analyst, "009", 3)
            computing.review_sdg(clean.pk)

    computing.review_sdg(clean.pk, overtaken)
    assert result(clean, "L01", "Methane").value == pytest.approx(6 * CLEAN["L01", "Methane"]["value"])
    assert clean.reviews.count() == 2


def test_a_job_delivered_twice_reviews_once(clean):
    mark_stale([clean.pk])
    computing.review_sdg(clean.pk)
    computing.review_sdg(clean.pk)
    assert (clean.reviews.count(), Result.objects.count()) == (1, len(CLEAN))
