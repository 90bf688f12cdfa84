"""Gas samples, a laboratory's own curves, and its data system's amounts."""

import numpy as np
import pytest
from msgspec.structs import replace

from labreview.engine.records import CurveChoice, Peak
from labreview.engine.trial import Trial
from labreview.engine.working import measurement_working, working
from labreview.methods.plan import Plan
from tests.engine.sdg import GASES, LEVELS, SPME, VOC, Sdg
from tests.engine.test_general_rules import alone

BENT = (1.2, 5.5, 26, 90, 160)


def gas_sdg():
    sdg = alone(GASES)
    for name in sdg.samples:
        sdg.log(name, matrix="gas", ph=None, receipt_temp_c=None)
    sdg.remove("ms", "msd", "lcs", "lcsd")
    for name in sdg.injections:
        sdg.set(name, headspace_ml=None, water_ml=None, spike_ul=None, temperature_c=None)
    return sdg


def two_ranges(found):
    sdg = alone(SPME)
    for number, response in enumerate(BENT, 1):
        sdg.found(f"cal{number}", response)
    sdg.curves = [CurveChoice(analyte="MTBE", highest=25), CurveChoice(analyte="MTBE", lowest=25)]
    sdg.found("s1", found)
    return sdg


def amounts_only():
    sdg = alone(VOC)
    sdg.remove(*(name for name in list(sdg.injections) if name.startswith("cal")))
    for name, one in sdg.injections.items():
        if one.type != "tune":
            sdg.set(name, peaks=tuple(replace(peak, area=None, amount=peak.area / 1000) for peak in one.peaks))
    analytes = tuple(replace(each, reporting_limits={"water": 2}) for each in sdg.method.analytes)
    sdg.method = replace(sdg.method, analytes=analytes)
    return sdg


@pytest.mark.parametrize(("unit", "value"), [("ppmv", 100), ("ppbv", 1e5), ("%", 0.01), ("ug/m3", 1e5 * 16 / 24.465)])
def test_a_gas_is_as_injected_times_its_dilution(unit, value):
    sdg = gas_sdg()
    sdg.plan = Plan(units={"gas": unit})
    sdg.set("s1", dilution=2)
    found = sdg.review()
    assert (sdg.result().value, sdg.result().unit, sdg.result().qualifier) == (pytest.approx(value), unit, "")
    assert not {"preservation", "headspace_fraction", "quantitation_limit"} & {check.rule for check in found.checks}
    assert [check.message for check in found.checks if check.status == "fail"] == []


@pytest.mark.parametrize(
    ("found", "levels", "number"), [(20, slice(0, 3), 1), (30, slice(2, 5), 2), (170, slice(2, 5), 2)]
)
def test_a_response_is_read_off_the_first_curve_that_reaches_it(found, levels, number):
    sdg = two_ranges(found)
    slope, intercept = np.polyfit(LEVELS[levels], BENT[levels], 1)
    result, review = sdg.result(), sdg.review()
    assert (result.value, result.reporting_limit) == pytest.approx(((found - intercept) / slope, 1))
    assert ("E" in result.flags) == (found > 160)
    assert next(m.curve for m in review.measurements if (m.injection, m.analyte) == ("s1", "MTBE")) == number
    assert [(c.curve, c.lowest, c.highest) for c in review.calibrations if c.analyte == "MTBE"] == [
        (1, 1, 25),
        (2, 25, 200),
    ]
    assert any(f"curve {number}" in step.numbers for step in working(sdg.inputs(), review, "S1", "MTBE"))


def test_a_zero_standard_is_a_point_and_no_level():
    sdg = alone(SPME)
    sdg.standard("L0", dict.fromkeys(sdg.compounds, 0))
    sdg.add("zero", "calibration", -168, standard="L0", amounts={"MTBE": 0.4})
    slope, intercept = np.polyfit((0, *LEVELS), (0.4, *LEVELS), 1)
    assert (sdg.result().value, sdg.result().reporting_limit) == pytest.approx(((50 - intercept) / slope, 1))
    assert sdg.checks("calibration_levels")[0].value == 5


def test_a_curve_that_the_method_does_not_allow_fails():
    sdg = Sdg(GASES)
    sdg.curves = [CurveChoice(analyte="CH4", model="quadratic")]
    assert "does not allow" in sdg.checks("calibration_fit", "fail")[0].message


def test_a_standards_row_without_an_analyte_is_for_every_other_target():
    sdg = Sdg(GASES)
    for level in LEVELS:
        sdg.standard(f"L{level}", {"": level, "Ethane": 2 * level})
    slopes = {curve.analyte: curve.slope for curve in sdg.review().calibrations}
    assert slopes == pytest.approx({"Methane": 1000, "Ethane": 1000, "Ethene": 2000})


@pytest.mark.parametrize(
    ("amount", "step", "status"), [(50.5, None, "pass"), (50.6, None, "fail"), (51, 2, "pass"), (51.1, 2, "fail")]
)
def test_an_amount_agrees_within_a_percent_or_the_files_rounding(amount, step, status):
    sdg = Sdg(SPME)
    sdg.peak("s1", amount=amount, amount_step=step)
    assert sdg.status("instrument_amount") == status


def test_the_likely_cause_of_another_amount_is_named():
    sdg = two_ranges(40)
    sdg.curves = []
    slope, intercept = np.polyfit(LEVELS, BENT, 1, w=1 / np.sqrt(LEVELS))
    sdg.peak("s1", amount=float((40 - intercept) / slope))
    assert "another weighting: “linear, weighted 1/x”" in sdg.checks("instrument_amount", "fail")[0].message


def test_without_areas_the_amount_is_the_result_and_the_controls_are_still_judged():
    sdg = amounts_only()
    sdg.set("s1", dilution=2)
    sdg.peak("lcs", "Toluene", amount=20)
    assert (sdg.result().value, sdg.result().reporting_limit, sdg.result("S2").reported) == (100, 4, "<2.00")
    assert [check.analyte for check in sdg.checks("lcs_recovery", "fail")] == ["Toluene"]
    assert [check.status for check in sdg.checks("calibration_fit")] == ["warn"]
    assert working(sdg.inputs(), sdg.review(), "S1", "Benzene")[0].formula == "the data system calculated it"


def test_without_a_curve_or_a_stated_limit_there_is_no_non_detect():
    sdg = amounts_only()
    sdg.method = Sdg(VOC).method
    assert (sdg.result().value, sdg.result("S2").qualifier) == (50, "R")


def test_an_amount_without_an_area_beside_other_areas_is_no_non_detect():
    sdg = Sdg(VOC)
    sdg.set("s2", peaks=(*sdg.injections["s2"].peaks, Peak(analyte="Benzene", amount=7)))
    assert sdg.result("S2").qualifier == "R"


def test_a_trial_judges_other_levels_and_leaves_the_review_as_it_was():
    sdg = Sdg(VOC)
    sdg.found("cal1", 3)
    trial = Trial(sdg.inputs())

    def fit(*choices):
        return next(c.status for c in trial.judge("cal1", "Benzene", "", choices)[1] if c.rule == "calibration_fit")

    assert (fit(), fit(CurveChoice(analyte="Benzene", lowest=5)), fit()) == ("fail", "pass", "fail")


def test_the_working_of_a_check_standard():
    steps = {step.label: step.value for step in measurement_working(Sdg(SPME).inputs(), "ccv1", "MTBE")}
    assert (steps["Peak area"], steps["As injected"]) == pytest.approx((25_000, 25))
