from datetime import timedelta
from itertools import permutations
from unittest import mock

import pytest
from django.db import IntegrityError, connection, transaction
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from msgspec.structs import replace

from labreview.core.errors import ForbiddenError, RefusedError
from labreview.engine import records
from labreview.jobs.models import Job
from labreview.laboratory.models import Standard
from labreview.laboratory.services import add_standards, correct_standard
from labreview.projects.models import Sdg
from labreview.reviews.content import content_of
from labreview.reviews.services.computing import review_sdg
from labreview.reviews.services.decisions import decide
from labreview.studies.charting import chart_run, freeze_baseline
from labreview.studies.models import Baseline, Chart, Point
from labreview.studies.selectors import points_of
from tests.studies.bench import METHOD, MG_PER_PPMV, START, calibration, ccv, injection, on, spike

SD = (20 / 19) ** 0.5


def baseline():
    """Twenty checks of ±1%: their mean is 0."""
    return [ccv(day, (-1) ** day) for day in range(1, 21)]


def mix(ppmv):
    return records.Standard(
        name="CHECK", components=(records.Component(analyte="Methane", concentration=ppmv, unit="ppmv"),)
    )


def methane(kind="ccv"):
    return Chart.objects.get(kind=kind, analyte="Methane")


def signals():
    points = methane().points.exclude(signal="")
    return {(point.acquired - START).days: point.signal.rpartition(": ")[2] for point in points}


def test_a_saved_run_fills_the_charts(bench):
    blanks = injection("method_blank", 1, 2, 3), injection("method_blank", 1, 0, 4)
    bench.save(*calibration(), ccv(1, 4), spike(1, 0.9, microlitres=400.0), spike(1, 1.2, 2), *blanks)
    found = {
        chart.kind: [point.value for point in chart.points.all()] for chart in Chart.objects.filter(analyte="Methane")
    }
    assert found == {
        "ccv": [pytest.approx(4)],
        "lcs_recovery": [pytest.approx(90, abs=0.1)],
        "low_level_recovery": [pytest.approx(120, abs=0.1)],
        "method_blank": [pytest.approx(2 * MG_PER_PPMV, rel=1e-3), None],
    }


def test_the_first_twenty_points_freeze_and_judge_the_rest(bench):
    bench.save(*calibration(), *baseline()[:19])
    assert not Baseline.objects.exists()
    bench.save(baseline()[19], ccv(21, 3.0), ccv(22, 0), ccv(23, 0), ccv(24, 3.1))
    frozen = methane().baselines.get()
    assert (frozen.mean, frozen.sd) == (pytest.approx(0, abs=1e-9), pytest.approx(SD))
    assert signals() == {24: "beyond 3 SD"}
    with pytest.raises(IntegrityError), transaction.atomic():
        Baseline.objects.update(sd=9)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_order_of_jobs_decides_nothing(bench, order):
    runs = [
        bench.save(*made, settle=False)
        for made in ([*calibration(), *baseline()[:19]], [baseline()[19], ccv(21, 2.5)], [ccv(22, 2.5), ccv(23, -9)])
    ]
    for place in (*order, order[0]):
        chart_run(runs[place].pk)
    assert signals() == {22: "2 of 3 in a row beyond 2 SD on one side", 23: "beyond 3 SD"}
    assert methane().points.count() == 23


def test_a_rule_reaches_back_across_runs(bench):
    bench.save(*calibration(), *baseline(), *(ccv(day, 0.5) for day in range(21, 29)))
    bench.save(ccv(29, 0.5))
    assert signals() == {29: "9 in a row on one side of the mean"}


def test_a_signal_reaches_a_review_that_ran_before_the_chart(bench):
    bench.save(*calibration(), *baseline())
    sdg = bench.sdg(25, ccv_pct=8, settle=False)
    with mock.patch("labreview.reviews.services.computing.chart_first"):
        review_sdg(sdg.pk)
    Job.objects.filter(kind="reviews.review_sdg").update(state=Job.State.DONE)
    (check,) = (check for check in bench.review(sdg).review.checks if check.rule == "control_chart")
    assert (check.status, check.injection, check.analyte) == ("warn", "ccv-25-0", "Methane")
    assert "beyond 3 SD" in check.message


def test_a_correction_replaces_the_points_and_their_signal(bench):
    bench.save(*calibration(), *baseline())
    run = bench.save(ccv(21, 9))
    assert signals()
    bench.save(ccv(21, 0.5), replaces=run, reason="Wrong peak.")
    assert (signals(), methane().points.last().value) == ({}, pytest.approx(0.5))


def test_a_calibration_that_arrives_later_charts_the_runs_that_it_serves(bench):
    bench.save(ccv(5, 0))
    assert not Point.objects.exists()
    bench.save(*calibration(response=0.8))
    assert methane().points.get().value == pytest.approx(25)


def test_a_reviewers_decision_changes_the_chart(bench):
    *good, top = calibration()
    run = bench.save(*good, replace(top, peaks=(replace(top.peaks[0], area=5e6),)))
    sdg = bench.sdg(5)
    assert methane().points.get().value > 50
    first, dropped = (f"{run.reference}/{each.name}" for each in (good[0], top))
    choice = {"kind": "drop_level", "calibration": first, "injection": dropped}
    given = {"method": METHOD, "choices": [choice], "reason": "Saturated.", "content_hash": content_of(sdg).hash}
    decide(user=bench.analyst, sdg=sdg, **given)
    bench.settle()
    assert methane().points.get().value == pytest.approx(0, abs=1e-6)


def test_a_corrected_standard_changes_the_chart(bench):
    add_standards(user=bench.analyst, standards=[mix(100)])
    bench.save(*calibration(), injection("ccv", 1, 100, standard="CHECK"))
    row = Standard.objects.get(name="CHECK")
    correct_standard(user=bench.qa, standard=row, version=row.version, corrected=mix(80), reason="Mistyped.")
    bench.settle()
    assert methane().points.get().value == pytest.approx(25)


def test_a_new_baseline_judges_only_what_is_to_come(bench):
    bench.save(*calibration(), *baseline(), *(ccv(day, 10 + (-1) ** day) for day in range(21, 29)))
    before = signals()
    given = {"chart": methane(), "first": on(21), "last": on(28), "reason": "New detector."}
    with pytest.raises(ForbiddenError):
        freeze_baseline(user=bench.analyst, **given)
    with pytest.raises(RefusedError, match="needs 7 points, not 6"):
        freeze_baseline(user=bench.qa, **given | {"last": on(26)})
    (frozen,) = freeze_baseline(user=bench.qa, **given)
    bench.save(ccv(29, 10), ccv(30, 0))
    assert frozen.mean == pytest.approx(10) and len(before) == 8
    assert signals() == before | {30: "beyond 3 SD"}


def test_a_run_dated_in_the_future_does_not_put_off_a_baseline_and_skipped_charts_are_named(bench, signed_in, api):
    next_year = (timezone.now() - START).days + 365
    bench.save(*calibration(), *baseline()[:8], spike(1, 1), ccv(next_year, 0))
    period = {"first": on(1), "last": on(8), "reason": "A first baseline.", "whole_method": True}
    page = signed_in(bench.qa).post(f"/charts/{methane().pk}/baseline/", period, follow=True)
    assert b"points that differ in that period: Low-level spike recovery of Methane." in page.content
    bench.save(ccv(9, 9))
    assert signals() == {9: "beyond 3 SD"}
    [frozen] = api(bench.qa).post(f"/api/v1/charts/{methane().pk}/baselines/", period).json()
    assert frozen["skipped"] == [methane("low_level_recovery").pk]


def test_an_upload_with_a_signal_is_reviewed_once(bench):
    bench.save(*calibration(), *baseline())
    sdg = bench.sdg(25, ccv_pct=8, settle=False)
    review_sdg(sdg.pk)
    seen = Sdg.objects.values_list("changes", "reviewed_changes").get()
    assert "control_chart" in {check.rule for check in bench.review(sdg).review.checks}
    assert (sdg.reviews.count(), Sdg.objects.values_list("changes", "reviewed_changes").get()) == (1, seen)


def test_another_projects_injection_is_not_named(bench, outsider):
    bench.save(*calibration())
    sample = bench.sdg(3).samples.get().injections.get()
    methane().points.update(injection=sample)
    assert points_of(bench.qa, methane())[0][0].injection == sample.pk
    (point,) = points_of(outsider, methane())[0]
    assert point.injection is None and sample.name not in point.key


def test_pages_take_as_many_queries_after_years(bench, signed_in):
    bench.save(*calibration(), *baseline(), ccv(21, 9))
    client, chart = signed_in(bench.qa), methane()

    def queries():
        with CaptureQueriesContext(connection) as made:
            for address in ("/charts/", chart.get_absolute_url(), "/studies/due/"):
                assert client.get(address).status_code == 200
        return len(made)

    queries()
    few, injection_id = queries(), chart.points.first().injection_id
    times = [START - timedelta(days=day) for day in range(3650)]
    Point.objects.bulk_create(Point(chart=chart, injection_id=injection_id, acquired=at, value=1) for at in times)
    assert queries() <= few
    points, earlier = points_of(bench.qa, chart)
    assert len(points) == 250 and points_of(bench.qa, chart, earlier)[0][-1].acquired < points[0].acquired


def test_a_matrix_spike_is_charted_against_its_parent_in_another_run(bench):
    sdg = bench.sample("L1")
    bench.save(*calibration())
    run = bench.save(replace(spike(2, 1.9), type="ms", sample="L1"))
    points = Point.objects.filter(chart__kind="ms_recovery", chart__analyte="Methane")
    assert not points.exists()
    bench.save(injection("sample", 1, 12.91, sample="L1"))  # as much as the spike adds
    assert points.get().value == pytest.approx(90, abs=0.2)
    bench.reject(sdg, run.injections.get().key)
    assert not points.exists()
