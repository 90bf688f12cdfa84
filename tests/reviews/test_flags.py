import pytest

from labreview.audit.selectors import history
from labreview.core.errors import ConflictError, ForbiddenError
from labreview.operations import integrity
from labreview.projects.locks import mark_stale
from labreview.reviews.services.flags import clear_flag, flagged_hash
from tests.lab import approve, load_case, settle
from tests.reviews.helpers import correct_run


def test_a_cleared_flag_stays_down_until_something_else_changes(project, analyst, qa, api, signed_in):
    sdg = load_case("gases-clean", project, analyst)
    approve(sdg, analyst, qa)
    assert api(qa).post(f"/api/v1/sdgs/{sdg.pk}/clear-flag/", {"reason": "Nothing"}).status_code == 409
    correct_run(analyst, "005", 1.02)
    seen = flagged_hash(settle(sdg))
    with pytest.raises(ForbiddenError):
        clear_flag(user=analyst, sdg=sdg, reason="Small")
    assert "L01, Methane: was 0.0682" in signed_in(qa).get(f"/sdgs/{sdg.pk}/clear-flag/").text

    signed_in(qa).post(f"/sdgs/{sdg.pk}/clear-flag/", {"reason": "Under 2%", "seen": seen})
    mark_stale([sdg.pk])
    assert not settle(sdg).flagged
    entry = history(sdg).get(action="sdg.flag_cleared")
    assert entry.reason == "Under 2%" and entry.after["left_as_reported"][0].startswith("L01, Methane: was 0.0682")

    correct_run(analyst, "005", 1.05)
    assert settle(sdg).flagged
    with pytest.raises(ConflictError, match="changed again"):
        clear_flag(user=qa, sdg=sdg, reason="Under 2%", seen=seen)
    assert list(integrity.faults()) == []
