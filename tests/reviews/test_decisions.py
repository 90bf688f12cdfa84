import pytest

from labreview.batches.models import Decision
from labreview.core.errors import ConflictError, ForbiddenError, RefusedError
from labreview.laboratory.services import add_standards
from labreview.projects.services import create_sdg, log_samples
from labreview.reviews.content import content_of
from labreview.reviews.services import decisions
from labreview.runs.services import save_run
from tests.lab import new_project, read_case, settle
from tests.reviews.helpers import correct_run, decide, failed, key, result


def override(qualifier, sample="L01"):
    return {"kind": "override_qualifier", "sample": sample, "analyte": "Methane", "qualifier": qualifier}


def test_an_override_keeps_the_suggestion_beside_it_and_can_be_withdrawn(clean, analyst):
    (made,) = decide(analyst, clean, override("J-"))
    row = result(clean, "L01", "Methane")
    assert (row.qualifier, row.suggested_qualifier) == ("J-", "")
    decisions.withdraw(user=analyst, sdg=clean, decision_id=made.pk, reason="It was the wrong sample.")
    assert result(settle(clean), "L01", "Methane").qualifier == ""


def test_the_page_that_withdraws_a_decision_says_which(clean, analyst, signed_in):
    (made,) = decide(analyst, clean, override("J-"))
    page = signed_in(analyst).get(f"/sdgs/{clean.pk}/decisions/{made.pk}/withdraw/").content.decode()
    assert "Give Methane in L01 the qualifier J-" in page


def test_a_second_decision_on_one_thing_replaces_the_first(clean, analyst):
    decide(analyst, clean, override("J-"))
    decide(analyst, clean, override("J+"))
    assert list(Decision.objects.values_list("qualifier", "withdrawn")) == [("J-", True), ("J+", False)]


def test_an_analyst_cannot_undo_a_qa_officers_decision(clean, analyst, qa):
    decide(qa, clean, override("R"))
    with pytest.raises(ForbiddenError, match="QA officer"):
        decide(analyst, clean, override(""))


def test_decisions_in_bulk_are_all_or_nothing_and_need_a_reason(clean, analyst):
    with pytest.raises(RefusedError, match="Nothing was decided"):
        decide(analyst, clean, override("J"), override("J", "L99"))
    with pytest.raises(RefusedError, match="reason"):
        decide(analyst, clean, override("J"), reason=" ")
    assert not Decision.objects.exists()


def test_a_decision_on_content_that_has_changed_conflicts(clean, analyst, qa):
    seen = content_of(clean).hash
    decide(qa, clean, override("J", "L02"))
    with pytest.raises(ConflictError):
        decisions.decide(
            user=analyst,
            sdg=clean,
            method="dissolved-gases",
            choices=[override("J")],
            reason="Late.",
            content_hash=seen,
        )


def test_choosing_and_rejecting_injections_and_peaks(clean, analyst):
    decide(analyst, clean, {"kind": "report_injection", "sample": "L03", "analyte": "Ethane", "injection": key("019")})
    assert result(clean, "L03", "Ethane").injection == "019"
    decide(analyst, clean, {"kind": "reject_peak", "analyte": "Ethene", "injection": key("015")})
    assert result(clean, "L06", "Ethene").reported == "<0.00276"
    decide(analyst, clean, {"kind": "reject_injection", "injection": key("019")})
    assert ("over_range", "Methane") in failed(clean)
    assert [bool(outcome.problem) for outcome in content_of(clean).parts[0].review.decisions] == [True, False, False]


def test_a_decision_survives_a_correction_elsewhere_in_its_run(clean, analyst):
    decide(analyst, clean, override("J-"))
    correct_run(analyst, "013", 1.1)
    assert result(settle(clean), "L01", "Methane").qualifier == "J-"


def test_a_dropped_level_holds_for_every_sdg_of_the_calibration(project, analyst):
    method, samples, standards, injections = read_case("gases-clean")
    add_standards(user=analyst, standards=standards)
    ours = create_sdg(user=analyst, project=project, name="OURS")
    theirs = create_sdg(user=analyst, project=new_project("P-200", analyst), name="THEIRS")
    log_samples(user=analyst, sdg=ours, samples=[each for each in samples if each.lab_id != "L04"])
    log_samples(user=analyst, sdg=theirs, samples=[each for each in samples if each.lab_id == "L04"])
    save_run(user=analyst, method=method, injections=injections)
    decide(
        analyst, ours, {"kind": "drop_level", "calibration": key("001"), "injection": key("001"), "analyte": "Methane"}
    )
    # The lowest standard goes from 10 to 100 ppmv.
    assert result(theirs, "L04", "Methane").reporting_limit == pytest.approx(10 * 0.000977240260895647)
