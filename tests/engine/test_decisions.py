"""Reviewers' decisions: what each does, when it is refused, and when it loses its ground."""

import pytest
from msgspec.structs import replace

from labreview.engine.workbench import candidates, changed_results
from labreview.engine.working import working
from tests.engine.sdg import GASES, LEVELS, LIGHT, SPME, SURROGATE, VOC, VPH, Sdg

BENZENE = {"calibration": "cal1", "analyte": "Benzene"}


def applied(sdg):
    return [outcome.applied for outcome in sdg.review().decisions]


def with_dilution():
    sdg = Sdg(VPH)
    sdg.add("diluted", "sample", 1.5, sample="S1", dilution=5, amounts={"Benzene": 12})
    return sdg


def test_reporting_another_injection():
    sdg = with_dilution()
    sdg.decide("report_injection", sample="S1", analyte="Benzene", injection="diluted")
    assert (sdg.result().reported, sdg.result(analyte="Toluene").injection) == ("60.0", "s1")
    sdg.decide("report_injection", sample="S1", injection="diluted")
    assert sdg.result(analyte="Toluene").injection == "diluted"


def test_a_rejected_injection_is_passed_over():
    sdg = with_dilution()
    sdg.decide("reject_injection", injection="s1")
    assert sdg.result().injection == "diluted"
    sdg.decide("reject_injection", injection="diluted")
    assert sdg.result().qualifier == "R"


def test_a_rejected_ccv_brackets_nothing():
    sdg = Sdg(GASES)
    sdg.found("ccv2", 5)
    sdg.decide("reject_injection", injection="ccv2")
    assert (sdg.status("ccv"), sdg.status("ccv_frequency")) == ("pass", "fail")
    sdg.add("ccv3", "ccv", 2.2, standard="L25")
    assert sdg.qualifiers() == ("", "U")


def test_a_rejected_calibration_gives_way_to_the_one_before():
    sdg = Sdg(GASES)
    sdg.add("between", "ccv", -100, standard="L25")
    sdg.add("stray", "calibration", -50, standard="L25", amounts={"Methane": 5})
    sdg.decide("reject_injection", injection="stray")
    assert sdg.qualifiers() == ("", "U")


def test_a_rejected_peak_is_a_non_detect():
    sdg = Sdg(VOC)
    sdg.remove("dup")
    sdg.log("FD", type="field", parent="")
    sdg.peak("s1", rt=1)
    sdg.decide("reject_peak", injection="s1", analyte="Benzene")
    assert (sdg.result().reported, sdg.result().qualifier) == ("<1.00", "U")


def test_an_override_keeps_the_suggestion_and_reaches_what_is_built_on_it():
    sdg = Sdg(VOC)
    for name in ("s1", "dup", "fd"):
        sdg.found(name, 9, "Chloroform")
    sdg.decide("override_qualifier", sample="S1", analyte="Chloroform", qualifier="J")
    sdg.decide("override_qualifier", sample="S1", analyte="Chloroform", qualifier="R")
    result = sdg.result(analyte="Chloroform")
    assert (result.qualifier, result.suggested_qualifier) == ("R", "")
    assert sdg.result(analyte="Total trihalomethanes").qualifier == "R"
    assert [(outcome.applied, outcome.problem) for outcome in sdg.review().decisions] == [(False, ""), (True, "")]
    sdg = Sdg(VPH)
    sdg.decide("override_qualifier", sample="S1", analyte=LIGHT, qualifier="UJ")
    assert sdg.result(analyte="C5-C8 Aliphatics").qualifier == "UJ"


def test_the_limits_follow_the_levels_that_remain():
    sdg = Sdg(VOC)
    for name in ("cal1", "cal2", "cal5"):
        assert not sdg.decide("drop_level", injection=name, **BENZENE)
    curve = next(c for c in sdg.review().calibrations if c.analyte == "Benzene")
    assert (curve.lowest, curve.highest, [level.dropped for level in curve.levels]) == (25, 100, [1, 1, 0, 0, 1])
    assert (sdg.result("S2").reported, sdg.result("S2", "Toluene").reported) == ("<25.0", "<1.00")
    del sdg.decisions[0]  # with the lowest level back, the second is an interior one
    assert applied(sdg) == [False, True]
    assert sdg.result("S2").reported == "<1.00"


def test_an_interior_injection_goes_only_as_a_whole():
    sdg = Sdg(VPH)
    assert "interior" in sdg.decide("drop_level", injection="cal3", **BENZENE)
    assert not sdg.decide("drop_level", calibration="cal1", injection="cal3")
    assert all(curve.levels[2].dropped for curve in sdg.review().calibrations)
    assert sdg.status("calibration_levels") == "fail"


def bent():
    sdg = Sdg(VOC)
    for number, level in enumerate(LEVELS, 1):
        sdg.found(f"cal{number}", level - 0.002 * level**2)
    return sdg


@pytest.mark.parametrize("model", ["quadratic", "cubic"])
def test_a_chosen_curve_and_the_results_that_it_changes(model):
    sdg = bent()
    sdg.found("s1", 45)
    before = sdg.review()
    sdg.decide("choose_model", model=model, weighting="1/x", **BENZENE)
    assert sdg.result().value == pytest.approx(50)  # 50 - 0.002 × 50² is 45
    assert "rising branch" in working(sdg.inputs(), sdg.review(), "S1", "Benzene")[3].formula
    changes = changed_results(before, sdg.review())
    assert {(old.sample, old.analyte) for old, _ in changes} == {("S1", "Benzene"), ("FD", "Benzene")}


def test_a_response_above_a_parabolas_top_has_no_result():
    sdg = bent()
    sdg.decide("choose_model", model="quadratic", **BENZENE)
    sdg.found("s1", 126)
    assert (sdg.result().value, sdg.result().qualifier) == (None, "R")


def test_the_workbench_offers_every_allowed_curve():
    found = candidates(bent().inputs(), "cal1", "Benzene")
    assert [(c.model, c.weighting) for c in found[:3]] == [("average", "none"), ("linear", "none"), ("linear", "1/x")]
    assert len(found) == 10
    assert found[4].rse_pct == pytest.approx(0, abs=1e-9)
    assert candidates(bent().inputs(), "s1", "Benzene") == []


@pytest.mark.parametrize(("spread", "allowed"), [(9.999, True), (10, True), (10.001, False)])
def test_the_lowest_standards_factor_needs_rikilt_to_pass(spread, allowed):
    sdg = Sdg(SPME)
    sdg.scatter(spread)
    refused = sdg.decide("choose_model", calibration="cal1", analyte="MTBE", model="lowest_standard")
    assert ("RIKILT" not in refused) == allowed
    assert (sdg.result().value == pytest.approx(50 / (1 - spread / 100))) == allowed


@pytest.mark.parametrize(
    ("kind", "fields", "words"),
    [
        ("choose_model", {"model": "cubic", **BENZENE}, "does not allow the model"),
        ("choose_model", {"model": "average", "weighting": "1/x", **BENZENE}, "weighting"),
        ("choose_model", {"model": "linear", "calibration": "cal2", "analyte": "Benzene"}, "not part of this review"),
        ("drop_level", {"injection": "ccv1", **BENZENE}, "not a standard of this calibration"),
        ("reject_injection", {"injection": "nothing"}, "not part of this review"),
        ("reject_injection", {"injection": "s1", "reason": " "}, "needs a reason"),
        ("reject_peak", {"injection": "cal3", "analyte": "Benzene"}, "drop the level"),
        ("reject_peak", {"injection": "s2", "analyte": "Benzene"}, "has no peak"),
        ("reject_peak", {"injection": "s1", "analyte": SURROGATE}, "say which"),
        ("report_injection", {"sample": "S1", "analyte": "Benzene", "injection": "dup"}, "not an analysis"),
        ("report_injection", {"sample": "S1", "analyte": "C5-C8 Aliphatics", "injection": "s1"}, "calculated from"),
        ("override_qualifier", {"sample": "S1", "analyte": "Benzene", "qualifier": "U"}, "reject its peak"),
        ("override_qualifier", {"sample": "S2", "analyte": "Benzene", "qualifier": "J+"}, "U, UJ or R"),
        ("override_qualifier", {"sample": "S9", "analyte": "Benzene", "qualifier": "J"}, "no result"),
    ],
)
def test_refusals(kind, fields, words):
    assert words in Sdg(VPH).decide(kind, **fields)


GROUNDS = {
    "report_injection": (
        {"sample": "S1", "analyte": "Benzene", "injection": "diluted"},
        lambda s: s.add("x", "sample", 1.6, sample="S1"),
    ),
    "reject_injection": ({"injection": "diluted"}, lambda s: s.set("diluted", sample="S2")),
    "reject_peak": ({"injection": "s1", "analyte": "Benzene"}, lambda s: s.found("s1", 51)),
    "override_qualifier": ({"sample": "S1", "analyte": "Benzene", "qualifier": "J"}, lambda s: s.found("lcs", 2)),
    "choose_model": ({"model": "linear", **BENZENE}, lambda s: s.found("cal3", 26)),
    "drop_level": ({"injection": "cal5", **BENZENE}, lambda s: s.found("cal5", 201)),
}


@pytest.mark.parametrize("kind", GROUNDS)
def test_a_decision_survives_other_changes_and_not_the_loss_of_its_ground(kind):
    sdg, (fields, change) = with_dilution(), GROUNDS[kind]
    assert not sdg.decide(kind, **fields)
    sdg.found("s2", 7, "Toluene")
    sdg.found("cal2", 5.5, "Toluene")
    assert applied(sdg) == [True]
    change(sdg)
    found = sdg.review()
    assert not found.decisions[0].applied
    assert "It was decided on" in found.decisions[0].problem
    sdg.decisions = []
    assert replace(found, decisions=[]) == sdg.review()
