"""Recoveries of 90% and 110%, ten of each, have a mean of 100 and an SD of 10 × √(20/19) = 10.26."""

import pytest

from labreview.core.errors import ConflictError, RefusedError
from labreview.laboratory.models import Instrument
from labreview.operations import integrity
from labreview.studies import recovery
from tests.lab import PASSWORD
from tests.studies.bench import METHOD, calibration, injection, on, spike

pytestmark = pytest.mark.one_database


def charted(bench, *shares):
    bench.save(*calibration(), *(spike(day, share, microlitres=400) for day, share in enumerate(shares, 1)))
    return Instrument.objects.get()


def test_the_lower_limit_is_not_under_ten_percent_and_twenty_points_are_needed(bench):
    instrument = charted(bench, *[0.5, 1.5] * 9, 0.5)
    assert "19 of the 20 points" in recovery.propose(instrument, METHOD).skipped[0]
    bench.save(spike(20, 1.5, microlitres=400))
    [found] = recovery.propose(instrument, METHOD).ranges
    assert (found.low, found.high) == (10, pytest.approx(100 + 15 * 10.26, abs=0.3))
    with pytest.raises(RefusedError, match="latest 20"):
        recovery.propose(instrument, METHOD, 19)


def test_approved_limits_reach_the_reviews_from_their_date_until_they_are_retired(bench, api, signed_in):
    instrument = charted(bench, 3.0, *[0.9, 1.1] * 10)
    earlier, later = bench.sdg(25), bench.sdg(30)
    asked = {"instrument": "GC-1", "method": METHOD, "points": 20}
    proposal = api(bench.qa).get("/api/v1/recovery-limits/proposal/", asked).json()
    body = asked | {"effective": on(28), "reason": "Yearly.", "password": PASSWORD}
    assert api(bench.qa).post("/api/v1/recovery-limits/", body | {"content_hash": "another"}).status_code == 409
    form = body | {"content_hash": proposal["content_hash"]}
    page = signed_in(bench.qa).post(f"/recovery-limits/new/{instrument.pk}/{METHOD}/?points=20", form, follow=True)
    assert b"Recovery limits Q0" in page.content
    assert api(bench.qa).post("/api/v1/recovery-limits/", form).status_code == 409
    assert api(bench.analyst).get("/api/v1/recovery-limits/").json()["results"][0]["ranges"] == proposal["ranges"]

    assert bench.review(earlier).inputs.standing.recovery_limits == ()
    [limit] = bench.review(later).inputs.standing.recovery_limits
    assert (limit.rule, limit.low, limit.high) == (
        "lcs_recovery",
        pytest.approx(69.2, abs=0.2),
        pytest.approx(130.8, abs=0.2),
    )
    bench.save(spike(30, 1.32, microlitres=400), injection("sample", 30, 50, 9, sample="L30GC-1"))
    [check] = [c for c in bench.review(later).review.checks if (c.rule, c.analyte) == ("lcs_recovery", "Methane")]
    assert (check.status, check.low, check.high) == ("fail", limit.low, limit.high)
    given = {"user": bench.qa, "limits": page.context["limits"], "password": PASSWORD, "reason": "A wrong spike."}
    recovery.retire(**given)
    assert bench.review(later).inputs.standing.recovery_limits == ()
    with pytest.raises(ConflictError):
        recovery.retire(**given)
    assert list(integrity.faults()) == []
