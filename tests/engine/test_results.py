"""The arithmetic of each method, the choice of injection, the project's plan, and the working shown."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from msgspec.structs import replace

from labreview.engine.qc import measure, qc_figures
from labreview.engine.spectra import reference_spectrum
from labreview.engine.standing import Mdl, Standing, Uncertainty
from labreview.engine.working import working
from labreview.methods.plan import ActionLevel, Plan
from tests.engine.sdg import AROMATICS, DAY, GASES, HEAVY, LIGHT, SPME, SURROGATE, VOC, VPH, Sdg, mg_per_l

THM = "Total trihalomethanes"


def steps(sdg, analyte=None, sample="S1"):
    return {step.label: step for step in working(sdg.inputs(), sdg.review(), sample, analyte or sdg.main)}


def test_the_worked_example_of_the_dissolved_gas_guidance():
    sdg = Sdg(GASES)
    for name, ppmv in (("s2", 75), ("ms", 195)):
        sdg.set(name, headspace_ml=30, water_ml=30, spike_ul=400)
        sdg.found(name, ppmv)
    assert sdg.result("S2").reported == "0.0507"
    check = next(c for c in sdg.checks("ms_recovery") if (c.injection, c.analyte) == ("ms", "Methane"))
    assert round(check.value) == round(check.figures["recovery_by_ppmv"]) == 93
    assert (round(check.figures["found"], 4), round(check.figures["added"], 4)) == (0.1318, 0.0872)
    assert round(check.figures["added_ppmv"], 1) == 129.1
    shown = steps(sdg, sample="S2")
    assert shown["Henry's constant at 25 °C"].value == 41300
    assert shown["In the water"].numbers == "75 × 55.5 × 16 / (41300 × 1000)"
    assert shown["In the headspace"].value + shown["In the water"].value == pytest.approx(sdg.result("S2").value)


def test_a_smaller_injection_is_a_dilution_and_raises_the_limit():
    sdg = Sdg(GASES)
    sdg.set("s1", injection_ul=100, dilution=2)
    result = sdg.result()
    assert (result.value, result.reporting_limit) == pytest.approx((300 * mg_per_l("Methane"), 6 * mg_per_l("Methane")))


def test_soil_is_corrected_for_moisture_and_methanol():
    sdg = Sdg(VPH, soil=True)
    sdg.log("S1", moisture_pct=20)
    sdg.set("s1", extract_ul=50)
    result = sdg.result()  # Vt = 15 + 1 + 3 mL, Wd = 12 g
    assert result.value == pytest.approx(50 * 100 * 19 / 12 / 1000)
    assert (result.unit, result.dilution_factor, result.flags) == ("mg/kg", 2, ["D"])
    assert steps(sdg)["In the sample"].numbers == "50 × 1 × (5000 / 50) × 19 / 12 / 1000"
    assert sdg.result("S2", LIGHT).reporting_limit == pytest.approx(100 * 50 * 16 / 15 / 1000)


def test_in_water_a_surrogate_takes_no_dilution_and_a_spike_does():
    sdg = Sdg(VOC)
    sdg.set("ms", dilution=5)
    for rule, added in (("surrogate_recovery", 40), ("ms_recovery", 200)):
        check = next(check for check in sdg.checks(rule) if check.injection == "ms")
        assert (check.value, check.figures["added"]) == pytest.approx((100, added))


def test_a_vinyl_chloride_gas_standard():
    sdg = Sdg(VOC)
    sdg.standard("GAS", {"Vinyl chloride": 100}, unit="ppmv")
    sdg.set("lcs", standard="GAS", spike_ul=4000)
    (check,) = sdg.checks("lcs_recovery", "pass")[:1]
    assert (check.injection, check.figures["added"]) == ("lcs", pytest.approx(0.102 * 100 * 4))


@pytest.mark.parametrize(("found", "reported"), [(0.999999, "<1.00"), (1, "1.00")])
def test_the_lowest_standard_is_the_reporting_limit(found, reported):
    sdg = Sdg(VPH)
    sdg.found("s1", found)
    assert sdg.result().reported == reported


@pytest.mark.parametrize(
    ("injections", "expected"),
    [
        ([(1, 50), (1, 60), (5, 10)], "x1"),
        ([(1, 300), (10, 30), (5, 60)], "x2"),
        ([(1, 3000), (10, 300), (5, 600)], "x1"),
        ([(0, 50), (5, 300)], "x1"),
    ],
)
def test_choice_of_injection(injections, expected):
    sdg = Sdg(VPH)
    sdg.remove("s1")
    for number, (dilution, found) in enumerate(injections):
        sdg.add(f"x{number}", "sample", 1.1 + number / 10, sample="S1", dilution=dilution, amounts={"Benzene": found})
    assert sdg.result().injection == expected
    assert f"Injection {expected} is reported" in steps(sdg)


def test_a_range_is_summed_between_the_opening_checks_markers():
    sdg = Sdg(VPH)  # n-pentane elutes at 2, n-nonane at 8, o-xylene at 11 and naphthalene at 15 minutes
    for rt, area in ((1.89, 1), (1.9, 100), (7.89, 200), (7.9, 400), (14.89, 800), (14.9, 2)):
        sdg.list_peak("s2", detector="FID", rt=rt, area=1000 * area, height=10)
    sdg.list_peak("s2", analyte="Toluene", detector="FID", rt=7, area=50_000, height=10)
    sdg.list_peak("s2", analyte="1,2,4-TMB", detector="PID", rt=13, area=150_000, height=10)
    sdg.peak("s2", SURROGATE, rt=12)
    assert [sdg.result("S2", name).value for name in (LIGHT, HEAVY, AROMATICS)] == pytest.approx([350, 1200, 150])
    assert sdg.result("S2", "C9-C12 Aliphatics").value == pytest.approx(1050)
    assert "3 from 1.9 to 7.9 min" in steps(sdg, LIGHT, "S2")["Range area"].numbers
    sdg.found("s2", 999, LIGHT)
    assert sdg.result("S2", LIGHT).value == pytest.approx(999)
    sdg.found("ccv1", 0, "Naphthalene")
    assert "markers" in sdg.result("S2", HEAVY).problem


def test_a_range_summed_from_listed_peaks_is_said_to_leave_out_a_hump():
    sdg = Sdg(VPH)
    sdg.found("s2", 900, LIGHT)
    assert not sdg.checks("summed_range")
    sdg.list_peak("s2", detector="FID", rt=12, area=400_000, height=10)
    (check,) = sdg.checks("summed_range")
    assert (check.status, "injection s2 " in check.message) == ("warn", True)


def test_a_matrix_spikes_parent_share_of_a_range_is_its_components():
    sdg = Sdg(VPH)
    sdg.found("s2", 900, LIGHT)
    sdg.found("s2", 30, "n-Pentane")
    sdg.found("ms", 70, "n-Pentane")
    check = next(c for c in sdg.checks("ms_recovery") if (c.injection, c.analyte) == ("ms", LIGHT))
    assert check.figures == pytest.approx({"parent": 30, "added": 120, "found": 150})


def test_nonane_joins_the_calibration_by_option():
    sdg = Sdg(VPH)
    sdg.plan = Plan(optional_components=True)
    assert next(c.lowest for c in sdg.review().calibrations if c.analyte == HEAVY) == 3


def test_adjustment_subtracts_detects_by_their_retention_times():
    sdg = Sdg(VPH)
    for name, found in ((LIGHT, 400), (HEAVY, 300), ("Toluene", 0.9), ("Ethylbenzene", 20)):
        sdg.found("s1", found, name)
    adjusted = ("C5-C8 Aliphatics", "C9-C12 Aliphatics")
    assert [sdg.result(analyte=name).value for name in adjusted] == pytest.approx([350, 280])
    assert steps(sdg, adjusted[0])["Less Benzene"].numbers == "400 - 50"
    sdg.peak("s1", "Ethylbenzene", rt=7.5)
    assert [sdg.result(analyte=name).value for name in adjusted] == pytest.approx([330, 300])


def test_an_adjusted_range_under_its_limit_keeps_the_findings_of_a_non_detect():
    sdg = Sdg(VPH)
    sdg.found("s1", 140, LIGHT)
    sdg.found("mb", 120, LIGHT)
    sdg.found("s1", 20, SURROGATE, "FID")
    whole, adjusted = sdg.result(analyte=LIGHT), sdg.result(analyte="C5-C8 Aliphatics")
    assert (whole.flags, whole.qualifier) == (["B"], "J")
    assert (adjusted.reported, adjusted.flags, adjusted.qualifier, adjusted.injection) == ("<100", ["U"], "UJ", "s1")


def test_adjusted_ranges_are_not_determined_without_the_targets():
    sdg = Sdg(VPH)
    for number in range(1, 6):
        sdg.found(f"cal{number}", 0, "Toluene")
    result = sdg.result(analyte="C5-C8 Aliphatics")
    assert (result.reported, result.qualifier) == ("Not Determined", "R")
    sdg.plan = Plan(analytes=("C5-C8 Aliphatics",))
    result = sdg.result(analyte="C5-C8 Aliphatics")
    assert (result.reported, result.qualifier, sdg.status("no_calibration")) == ("Not Determined", "", None)


def test_total_trihalomethanes():
    sdg = Sdg(VOC)
    for name, found in (("Chloroform", 30), ("Bromodichloromethane", 8), ("Dibromochloromethane", 0.9)):
        for injection in ("s1", "dup", "fd"):
            sdg.found(injection, found, name)
    sdg.found("ccv1", 35, "Chloroform")
    sdg.found("ccv1", 10, "Bromoform")
    sdg.found("cal1", 0, "Bromoform")
    total, none = sdg.result("S1", THM), sdg.result("S2", THM)
    assert (total.value, total.reporting_limit) == pytest.approx((38, 5))
    assert (total.qualifier, total.flags, total.injection) == ("J+", [], None)
    assert (none.reported, none.qualifier, none.flags) == ("<5.00", "UJ", ["U"])
    assert steps(sdg, THM)[THM].numbers == "30 + 8"
    sdg.found("s1", 0, "Chlorobenzene-d5")
    assert (sdg.result("S1", THM).value, sdg.result("S1", THM).qualifier) == (38, "J")  # J+, and J- for a member's R
    sdg.edition = 1
    assert (sdg.result("S1", THM).value, sdg.result("S1", THM).qualifier) == (None, "R")


def test_holding_time_is_elapsed_time_across_a_change_of_clocks():
    sdg, zone = Sdg(GASES), ZoneInfo("America/New_York")
    sdg.log("S1", collected=datetime(2026, 2, 23, 3, tzinfo=zone))
    sdg.set("s1", acquired=datetime(2026, 3, 9, 3, 18, tzinfo=zone))
    assert sdg.checks("holding_time")[0].value == pytest.approx(14 * 24 - 0.7)


def test_a_plan_changes_units_and_the_methods_limits_follow():
    sdg = Sdg(GASES)
    sdg.plan = Plan(units={"water": "ug/L"})
    result = sdg.result()
    assert (result.value, result.unit) == (pytest.approx(50_000 * mg_per_l("Methane")), "ug/L")
    assert [sdg.checks(rule)[0].high for rule in ("method_blank", "quantitation_limit")] == [100, 100]
    assert sdg.status("lcs_recovery") == "pass"
    assert steps(sdg)["In the reporting unit"].value == result.value


def test_a_plan_overrides_limits_and_qualifiers():
    sdg = Sdg(GASES)
    sdg.found("ccv1", 22)
    sdg.found("ccv1", 22, "Ethane")
    sdg.plan = Plan(
        limits={"ccv": {"difference": 10}, "method_blank": {"rl_fraction": 0.5}},
        analyte_limits={"C2H6": {"ccv": {"difference": 15}}},
        actions={"ccv": {"nondetect_low": "R"}},
    )
    assert sdg.qualifiers() == ("J-", "R")
    assert sdg.qualifiers("Ethane") == ("U", "U")
    assert sdg.checks("method_blank")[0].high == pytest.approx(mg_per_l("Methane") / 2)


def test_a_plans_analyte_list_limits_results_and_checks():
    sdg = Sdg(VOC)
    sdg.plan = Plan(analytes=("71-43-2", THM))
    sdg.found("lcs", 1, "Toluene")
    sdg.found("s1", 9, "Chloroform")
    assert [r.reported for r in sdg.review().results if r.sample == "S1"] == ["50.0", "9.00"]
    assert sdg.status("lcs_recovery") == "pass"


@pytest.mark.parametrize(
    ("found", "age", "expected"),
    [
        (0.3, 396, ("0.600", ["J", "D"], "J")),
        (0.299, 1, ("<2.00", ["U", "D"], "U")),
        (0.3, 397, ("<2.00", ["U", "D"], "U")),
    ],
)
def test_reporting_to_a_current_mdl(found, age, expected):
    sdg = Sdg(VOC)
    sdg.plan = Plan(report_to_mdl=True)
    mdl = Mdl(analyte="Benzene", value=0.3, effective=DAY - timedelta(days=age))
    unfit = (replace(mdl, value=0.1, instrument="another"), replace(mdl, value=0.1, effective=DAY + timedelta(days=1)))
    sdg.standing = Standing(mdls=(mdl, *unfit))
    sdg.found("s2", found)
    sdg.set("s2", dilution=2)
    result = sdg.result("S2")
    assert (result.reported, result.flags, result.qualifier) == expected


def test_the_working_names_the_study_of_the_mdl_in_effect():
    sdg = Sdg(VOC)
    older = Mdl(analyte="Benzene", value=0.2, effective=DAY - timedelta(days=9), study="S-1")
    sdg.standing = Standing(mdls=(older, replace(older, value=0.3, effective=DAY, study="S-2")))
    sdg.set("s2", dilution=2)
    step = steps(sdg, sample="S2")["Detection limit"]
    assert step.formula.startswith(f"MDL of study S-2, in effect from {DAY},")
    assert step.value == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("level", "expected"), [(0.05, ("", "")), (0.0499, ("above", "")), (0.0009, ("above", "limit_above"))]
)
def test_exceedances(level, expected):
    sdg = Sdg(VOC)
    sdg.plan = Plan(action_levels=(ActionLevel(analyte="benzene", value=level, unit="mg/L"),))
    assert (sdg.result("S1").exceedance, sdg.result("S2").exceedance) == expected


def test_uncertainty_is_reported_on_request():
    sdg = Sdg(SPME)
    sdg.standing = Standing(uncertainties=(Uncertainty(analyte="MTBE", expanded_pct=12, effective=DAY),))
    assert sdg.result().uncertainty is None
    sdg.plan = Plan(report_uncertainty=True)
    assert sdg.result().uncertainty == steps(sdg)["Expanded uncertainty"].value == pytest.approx(6)


@pytest.mark.parametrize("method", [GASES, VPH, VOC, SPME])
def test_the_numbers_of_every_step_give_its_value(method):
    sdg = Sdg(method, soil=method == VPH)
    sdg.set("s1", dilution=3, temperature_c=22.3)
    arithmetic = [s for s in steps(sdg).values() if s.numbers and set(s.numbers) <= set("0123456789.()+-×/ ")]
    assert len(arithmetic) >= 4
    for step in arithmetic:
        assert eval(step.numbers.replace("×", "*")) == pytest.approx(step.value, rel=1e-4), step.label


def test_ions_side_by_side():
    sdg = Sdg(VOC)
    sdg.peak("s1", ions=((78, 2000), (77, 1100), (91, 200)))
    ions = [
        (i.mz, i.reference, i.sample, i.judged, i.agrees, i.molecular)
        for i in reference_spectrum(sdg.inputs(), "s1", "Benzene")
    ]
    assert ions == [
        (51, 5, 0, False, True, False),
        (77, 30, 55, True, False, False),
        (78, 100, 100, True, True, True),
        (91, 0, 10, False, True, False),
    ]


def test_figures_for_charts_and_studies_need_no_samples():
    sdg = Sdg(VOC)
    sdg.found("ccv1", 30)
    sdg.found("lcs", 30)
    inputs = replace(sdg.inputs(), samples=())
    figures = {(f.kind, f.injection, f.analyte): f for f in qc_figures(inputs)}
    assert figures["ccv", "ccv1", "Benzene"].value == pytest.approx(20)
    assert (figures["lcs_recovery", "lcs", "Benzene"].value, figures["lcs_recovery", "lcs", "Benzene"].added) == (
        75,
        40,
    )
    assert figures["method_blank", "mb", "Benzene"].value is None
    assert figures["surrogate_recovery", "s1", "Toluene-d8"].value == pytest.approx(100)
    assert figures["internal_standard_area", "s1", "Fluorobenzene"].value == 10_000
    measured = {(m.injection, m.value, m.added) for m in measure(inputs, ["lcs", "s1"]) if m.analyte == "Benzene"}
    assert measured == {("lcs", 30, 40), ("s1", 50, None)}
