"""Expected figures are those of the simulated cases' answers."""

from datetime import UTC, datetime

import msgspec
import pytest
from msgspec.structs import replace

from labreview.documents.sealing import canonical
from labreview.engine.corrections import Correction, changed_fields, changed_peaks
from labreview.engine.decisions import Decision
from labreview.engine.edits import RULE, edit_checks, needs_answer
from labreview.engine.inputs import ReviewInput
from labreview.engine.records import CurveChoice
from labreview.engine.review import review
from labreview.methods.library import builtin
from labreview.readers.intake import read_folder
from labreview.readers.source import Conventions
from tests.lab import CASES

CREDIT = {"reason": "Seen in the raw data", "by": "Test Analyst", "at": datetime(2026, 3, 10, 9, 30, tzinfo=UTC)}


def case(name):
    method = builtin("dissolved-gases")
    tables = read_folder(CASES / name, method=method, conventions=Conventions())
    given = {each: tuple(getattr(tables, each)) for each in ("samples", "standards", "injections")}
    return ReviewInput(method=method, **given)


CLEAN, FAULTY = case("gases-clean"), case("gases-ccv-and-spike")


def edits(inputs, plain=review):
    return edit_checks(inputs, review(inputs), plain)


def decided(inputs, kind, **about):
    made = Decision(id=len(inputs.decisions) + 1, kind=kind, **about, **CREDIT)
    return replace(inputs, decisions=(*inputs.decisions, made))


def corrected(inputs, name, change):
    old = next(each for each in inputs.injections if each.name == name)
    if new := change(old):
        before, after = changed_fields(old, new)
        facts = {"before": before, "after": after, "peaks": changed_peaks(old.peaks, new.peaks)}
    else:
        facts = {"removed": old}
    injections = tuple(filter(None, (new if each is old else each for each in inputs.injections)))
    made = Correction(injection=old.key, **facts, **CREDIT)
    return replace(inputs, injections=injections, corrections=(*inputs.corrections, made))


def peak(analyte, factor=1, **changes):
    def change(injection):
        peaks = (replace(p, area=p.area * factor, **changes) if p.analyte == analyte else p for p in injection.peaks)
        return replace(injection, peaks=tuple(peaks))

    return change


def test_a_rejected_detect_fails_and_says_who_when_why_and_what_came_of_it():
    [check] = edits(decided(CLEAN, "reject_peak", injection="010", analyte="Methane"))
    assert (check.rule, check.status, check.sample, check.analyte) == (RULE, "fail", "L02", "Methane")
    assert check.figures == {"before": 2002680, "after": None}
    assert "(by Test Analyst on 2026-03-10 09:30). Reason: Seen in the raw data." in check.message
    assert "Methane in L02 goes from 0.244 mg/L to <" in check.message
    assert not needs_answer(check)


@pytest.mark.parametrize(("factor", "status"), [(0.9, "fail"), (1.1, "warn"), (0.99999, "warn")])
def test_an_area_typed_over_fails_where_the_reported_figure_falls(factor, status):
    [check] = edits(corrected(CLEAN, "010", peak("Methane", factor)))
    assert (check.status, check.figures) == (status, {"before": 2002680, "after": pytest.approx(2002680 * factor)})


@pytest.mark.parametrize(
    ("sample", "qualifier", "status"),
    [("L03", "", "fail"), ("L03", "NJ", "warn"), ("L01", "J", "warn"), ("L01", "R", "fail"), ("L09", "U", "fail")],
)
def test_an_override_fails_where_it_weakens_a_qualifier_or_rejects_a_detect(sample, qualifier, status):
    inputs = decided(FAULTY, "override_qualifier", sample=sample, analyte="Methane", qualifier=qualifier)
    assert [check.status for check in edits(inputs, plain=None)] == [status]


@pytest.mark.parametrize(
    "inputs",
    [
        corrected(FAULTY, "022", peak("Methane", 1.3)),
        corrected(FAULTY, "022", lambda injection: None),
        decided(FAULTY, "reject_injection", injection="022"),
    ],
)
def test_a_failed_ccv_that_goes_is_quoted(inputs):
    [failure] = [check for check in review(FAULTY).checks if (check.rule, check.status) == ("ccv", "fail")]
    [check] = edits(inputs)
    assert check.status == "fail"
    assert failure.message in check.message


def test_each_edit_answers_for_its_own_effect_alone():
    inputs = corrected(corrected(CLEAN, "010", peak("Methane", 0.5)), "012", peak("Methane", 1.2))
    inputs = corrected(corrected(inputs, "014", peak("Methane", 1.01)), "010", peak("Ethane", 2))
    found = {(check.injection, check.analyte): check.status for check in edits(inputs)}
    assert [place for place, status in found.items() if status == "fail"] == [("010", "Methane")]
    assert len(found) == 4


def test_two_edits_that_each_make_the_other_look_harmless_both_fail():
    inputs = decided(corrected(CLEAN, "010", peak("Methane", 1e-4)), "reject_peak", injection="010", analyte="Methane")
    assert [check.status for check in edits(inputs)] == ["fail", "fail"]


def test_a_correction_that_is_put_back_only_warns():
    [check] = edits(corrected(corrected(CLEAN, "010", peak("Methane", 0.5)), "010", peak("Methane", 2)))
    assert check.status == "warn"
    assert "area 2002680 to 1001340" in check.message
    assert "area 1001340 to 2002680" in check.message


def test_a_sample_corrected_into_its_holding_time_fails():
    late = {"before": {"collected": "2026-01-05T10:00:00Z"}, "after": {"collected": CLEAN.samples[0].collected}}
    [check] = edits(replace(CLEAN, corrections=(Correction(sample="L01", **msgspec.to_builtins(late), **CREDIT),)))
    assert (check.status, check.sample) == ("fail", "L01")
    assert "collected 2026-01-05 10:00 to 2026-0" in check.message
    assert "a qualifier is weakened" in check.message


def test_a_corrected_standard_names_its_figure():
    top = next(each for each in CLEAN.standards if each.name == "GAS-5")
    first, *others = top.components
    before, after = changed_fields(replace(top, components=(replace(first, concentration=20000.0), *others)), top)
    [check] = edits(replace(CLEAN, corrections=(Correction(standard="GAS-5", before=before, after=after, **CREDIT),)))
    assert check.status == "fail"
    assert "Methane 20000 ppmv to 10000 ppmv" in check.message


def test_one_check_lists_a_calibrations_choices():
    inputs = decided(CLEAN, "drop_level", calibration="001", injection="001", analyte="Methane")
    inputs = decided(inputs, "drop_level", calibration="001", injection="001", analyte="Ethane")
    [check] = edits(replace(inputs, curves=(CurveChoice(analyte="Ethene", highest=1000.0),)))
    assert check.calibration == "001"
    for choice in ("dropped for Methane", "dropped for Ethane", "up to 1000 ppmv"):
        assert choice in check.message


def test_only_a_peak_that_arrived_marked_needs_an_answer():
    here = corrected(CLEAN, "010", peak("Methane", 1.1, manual=True))
    assert [needs_answer(check) for check in edits(here)] == [False]
    assert [(check.status, needs_answer(check)) for check in edits(replace(here, corrections=()))] == [("warn", True)]


def test_a_decision_that_lost_its_ground_is_no_edit():
    assert edits(decided(CLEAN, "reject_peak", injection="010", analyte="Methane", ground="another area")) == []


def test_any_number_of_edits_cost_at_most_four_reviews_and_survive_being_stored():
    inputs, calls = CLEAN, []
    for injection in CLEAN.injections:
        for analyte in {each.analyte for each in injection.peaks}:
            inputs = corrected(inputs, injection.name, peak(analyte, 1.01))
        inputs = corrected(inputs, injection.name, lambda each: replace(each, temperature_c=20.0))
    found = edits(inputs, lambda other: calls.append(other) or review(other))
    assert len(found) == len(inputs.corrections) > 60
    assert len(calls) == 4
    assert edits(msgspec.json.decode(canonical(inputs), type=ReviewInput)) == found
