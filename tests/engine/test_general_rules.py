"""The general rules, in every method. In the simulated SDG, S1 holds 50 as injected and S2 nothing."""

from datetime import timedelta

import pytest
from msgspec.structs import replace

from labreview.engine.records import FileHeader
from labreview.engine.review import review
from labreview.engine.working import working
from labreview.methods.catalogue import new_rule
from labreview.methods.definition import Analyte, Total
from labreview.methods.plan import Plan
from tests.engine.sdg import EPA_624, EPA_8260D, GASES, LEVELS, LIGHT, SPME, START, SURROGATE, VOC, VPH, Sdg

EVERY = [GASES, VPH, VOC, SPME, EPA_8260D, EPA_624]


def alone(method, **options):
    """Without the duplicates, so that S1 can be changed by itself."""
    sdg = Sdg(method, **options)
    sdg.remove("dup")
    sdg.log("FD", type="field_duplicate", parent="S2")
    sdg.found("fd", 0)
    return sdg


def again(sdg, found, hours=1.5, **fields):
    sdg.add("again", "sample", hours, sample="S1", amounts={sdg.main: found}, **fields)


FAULTS = {
    "second source at 40%": (
        lambda s: s.add("icv2", "second_source", -166, standard="L25", amounts={s.main: 10}),
        "second_source",
        ("J", "UJ"),
    ),
    "dirty solvent blank": (
        lambda s: s.add("sb", "solvent_blank", 0.25, amounts={s.main: 6}),
        "solvent_blank",
        ("J+", "U"),
    ),
    "warm cooler": (lambda s: [s.log(n, receipt_temp_c=28) for n in ("S1", "S2")], "receipt_temperature", ("J-", "UJ")),
    "no method blank": (lambda s: s.remove("mb"), "required_qc", ("J", "U")),
    "blank two days before": (lambda s: s.set("mb", hours=-48), "required_qc", ("J", "U")),
    "received before collection": (
        lambda s: [s.log(n, received=START - timedelta(days=3)) for n in ("S1", "S2")],
        "chronology",
        ("J", "UJ"),
    ),
    "interior peak missing": (lambda s: s.found("cal3", 0), "calibration_levels", ("J", "UJ")),
    "interior row missing": (
        lambda s: s.standard("L5", {name: 5 for name in s.compounds if name != s.main}),
        "calibration_levels",
        ("J", "UJ"),
    ),
    "reanalysis a twentieth": (lambda s: again(s, 2.5), "reanalysis_agreement", ("J", "U")),
    "wrong retention time": (lambda s: s.peak("s1", rt=s.rt[s.main] + 2), "identification", ("NJ", "U")),
    "misnamed peak": (lambda s: s.peak("s1", analyte="Mystery"), "unknown_analyte", ("R", "U")),
    "saturated detector": (lambda s: s.peak("s1", clipped=True), "over_range", ("J", "U")),
    "unreadable area": (lambda s: s.peak("s1", area=None, unread="its area is '9O'"), "calculation", ("R", "U")),
    "another dilution in the file": (
        lambda s: s.set("s1", in_file=FileHeader(dilution=10)),
        "file_agreement",
        ("", "U"),
    ),
    "another amount in the file": (lambda s: s.peak("s1", amount=60), "instrument_amount", ("", "U")),
}


@pytest.mark.parametrize("method", EVERY)
@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_is_caught_in_each_method(fault, method):
    spoil, rule, qualifiers = FAULTS[fault]
    spoil(sdg := alone(method))
    found = sdg.review()
    assert rule in {check.rule for check in found.checks if check.status == "fail"}
    assert tuple(r.qualifier for r in found.results if r.analyte == sdg.main and r.sample in ("S1", "S2")) == qualifiers
    assert working(sdg.inputs(), found, "S1", sdg.main)[-1].label == "Reported"


@pytest.mark.parametrize("method", EVERY)
def test_sound_work_fails_nothing(method):
    assert [check.message for check in Sdg(method).review().checks if check.status == "fail"] == []


def test_a_method_without_rules_still_judges_what_was_run():
    sdg = Sdg(VOC)
    sdg.method = replace(sdg.method, rules={})
    sdg.found("ccv1", 10)
    assert (sdg.status("ccv"), sdg.status("lcs_recovery"), sdg.qualifiers()) == ("fail", "pass", ("J-", "UJ"))
    sdg.edition = 1
    assert sdg.status("ccv") is None


@pytest.mark.parametrize(("reason", "status"), [("", "fail"), ("The client asked.", None)])
def test_a_general_rule_goes_off_only_with_a_reason(reason, status):
    sdg = Sdg(VOC)
    off = replace(sdg.method.rules["ccv"], enabled=False, reason=reason)
    sdg.method = replace(sdg.method, rules=sdg.method.rules | {"ccv": off})
    sdg.found("ccv1", 10)
    assert sdg.status("ccv") == status


def test_a_plan_outranks_a_general_limit():
    sdg = Sdg(SPME)
    sdg.log("S1", receipt_temp_c=8)
    sdg.plan = Plan(limits={"receipt_temperature": {"high": 10}})
    assert (sdg.status("receipt_temperature"), sdg.status("plan")) == ("pass", None)


def test_a_total_is_not_taken_for_trihalomethanes():
    sdg = Sdg(VPH)
    total = Total(name="BT", members=("Benzene", "Toluene"))
    sdg.method = replace(
        sdg.method,
        analytes=(*sdg.method.analytes, Analyte(name="BT", role="total")),
        totals=(total,),
        rules=sdg.method.rules | {"dechlorination": new_rule("dechlorination")},
    )
    assert (sdg.result(analyte="BT").value, sdg.status("dechlorination")) == (pytest.approx(50), None)


def test_an_over_range_detect_beats_a_dilution_that_finds_nothing():
    sdg = alone(VOC)
    sdg.found("s1", 300)
    again(sdg, 0, dilution=1000)
    result = sdg.result()
    assert (result.injection, result.value, result.flags) == ("s1", pytest.approx(300), ["E"])


def test_holding_time_then_dilution_then_surrogates_then_lateness_choose_the_injection():
    sdg = alone(VOC)
    again(sdg, 50)
    assert sdg.result().injection == "again"
    sdg.found("again", 10, "1,2-Dichloroethane-d4")
    assert (sdg.result().injection, sdg.result(analyte="Toluene").injection) == ("s1", "again")
    sdg.set("s1", dilution=2)
    sdg.found("s1", 25)
    assert sdg.result().injection == "again"
    sdg.set("again", hours=24 * 13)
    assert sdg.result().injection == "s1"


@pytest.mark.parametrize(
    ("first", "second", "status"), [(50, 25, None), (50, 24.9, "fail"), (4.9, 1, None), (5, 0, "fail")]
)
def test_reanalyses_disagree_beyond_twice_from_five_times_the_limit(first, second, status):
    sdg = alone(SPME)
    sdg.found("s1", first)
    again(sdg, second)
    assert sdg.status("reanalysis_agreement") == status


def test_a_reviewers_choice_settles_a_disagreement():
    sdg = alone(SPME)
    again(sdg, 2.5)
    assert not sdg.decide("report_injection", sample="S1", analyte="MTBE", injection="again")
    assert (sdg.status("reanalysis_agreement"), sdg.result().reported, sdg.result().qualifier) == ("warn", "2.50", "")


@pytest.mark.parametrize(("pause", "serving"), [(3.9, "cal1"), (4.1, "new1")])
def test_a_whole_series_after_a_pause_is_a_new_calibration(pause, serving):
    sdg = Sdg(SPME)
    sdg.calibrate("new", -167.6 + pause)
    assert next(place.calibration for place in sdg.review().sequence if place.injection == "s1") == serving


def test_one_standard_after_a_pause_replaces_its_level_unless_it_is_rejected():
    sdg = Sdg(VPH)
    sdg.found("cal2", 9)
    sdg.add("repeat", "calibration", -160, standard="L5")
    assert sdg.result().value == pytest.approx(50)
    sdg.decide("reject_injection", injection="repeat")
    assert sdg.result().value == pytest.approx(50 / ((4 + 9 / 5) / 5))


def test_the_bench_sheets_label_joins_standards_and_serves_a_sample_before_them():
    sdg = Sdg(SPME)
    for name, hours in (("cal4", 3), ("cal5", 9)):
        sdg.set(name, hours=hours)
    for name in (*(f"cal{number}" for number in range(1, 6)), "s1"):
        sdg.set(name, calibration="March")
    sdg.set("s1", hours=-200)
    assert (sdg.result().value, sdg.result().flags) == (pytest.approx(50), [])


def test_the_limit_rises_to_the_lowest_standard_that_reads_back():
    """The line is near y = x + 1.75, so the standard of 1 reads back under zero, and that of 5 as 3.3."""
    sdg = alone(SPME)
    sdg.found("cal3", 32)
    sdg.found("s1", 5)
    assert (sdg.result().value, sdg.result().reporting_limit) == (None, pytest.approx(5))
    assert "rises to 5 µg/L" in sdg.checks("calibration_read_back", "warn")[0].message


def test_a_surrogate_at_one_level_is_calibrated_by_its_mean_factor():
    sdg = Sdg(VPH)
    sdg.method = replace(sdg.method, model="linear")
    for number, level in enumerate(LEVELS, 1):
        sdg.standard(f"L{level}", dict.fromkeys(sdg.compounds, level))
        sdg.found(f"cal{number}", 40, SURROGATE)
    assert {c.model for c in sdg.review().calibrations if c.analyte == SURROGATE} == {"average"}
    assert (sdg.status("calibration_levels"), sdg.status("surrogate_recovery")) == ("pass", "pass")
    sdg.found("s1", 44, SURROGATE)
    sdg.found("s2", 36, SURROGATE)
    read = [each for each in sdg.review().measurements if each.analyte == SURROGATE and each.injection in ("s1", "s2")]
    assert {(each.detected, each.over_range) for each in read} == {(True, False)}


def test_a_smaller_aliquot_multiplies_result_and_limit_but_not_the_surrogate():
    sdg = alone(VOC)
    for name in sdg.injections:
        sdg.set(name, sample_ml=5 if name == "s1" else 25)
    result = sdg.result()
    assert (result.value, result.reporting_limit, result.flags) == (pytest.approx(250), pytest.approx(5), ["D"])
    assert sdg.status("surrogate_recovery") == "pass"


def test_among_standards_of_several_volumes_none_is_a_dilution():
    sdg = alone(GASES)
    before = sdg.result().value
    for number, (level, volume) in enumerate(zip(LEVELS, (100, 200, 300, 600, 900), strict=True), 1):
        sdg.set(f"cal{number}", injection_ul=volume)
        sdg.found(f"cal{number}", level * volume / 300)
    result = sdg.result()
    assert (result.value, result.flags, result.dilution_factor) == (pytest.approx(before), [], 1)


@pytest.mark.parametrize(("hours", "status"), [(24, "pass"), (24.01, "fail")])
def test_a_closing_check_counts_within_a_day(hours, status):
    sdg = Sdg(VPH)
    sdg.set("ccv2", hours=0.1 + hours)
    assert sdg.status("ccv_frequency") == status


def test_a_blank_reaches_further_in_a_dilution_and_a_soils_blank_does_not_expire():
    sdg = alone(SPME)
    sdg.found("mb", 6)
    sdg.set("s1", dilution=20)
    assert sdg.result().flags == ["B", "D"]
    soil = Sdg(VPH, soil=True)
    soil.set("mb", hours=-100)
    assert soil.status("required_qc") == "pass"


def test_a_clean_blank_ends_a_solvent_blanks_reach():
    sdg = Sdg(SPME)
    sdg.add("sb", "solvent_blank", 0.15, amounts={"MTBE": 6})
    assert (sdg.status("solvent_blank"), sdg.result().flags) == ("fail", [])


@pytest.mark.parametrize(("parent", "qualifiers"), [(5, ["", "U"]), (5.01, ["J", "UJ"])])
def test_an_absent_duplicate_stands_at_its_limit(parent, qualifiers):
    sdg = Sdg(SPME)
    sdg.remove("dup")
    sdg.found("s1", parent)
    sdg.found("fd", 0)
    assert [sdg.result(name).qualifier for name in ("S1", "FD")] == qualifiers


def test_a_surrogate_that_is_diluted_out_only_warns():
    sdg = alone(VPH, soil=True)
    sdg.set("s1", dilution=100)
    sdg.found("s1", 0, SURROGATE)
    assert (sdg.status("surrogate_recovery"), sdg.result().qualifier) == ("warn", "")


@pytest.mark.parametrize(("verdict", "qualifier"), [("", "J"), ("pass", ""), ("fail", "R")])
def test_a_tune_without_a_spectrum_needs_a_verdict(verdict, qualifier):
    sdg = Sdg(VOC)
    sdg.set("tune", peaks=(), tune_verdict=verdict)
    assert sdg.result().qualifier == qualifier


def test_a_pairs_isomers_name_it_and_add_up_in_a_standard():
    sdg = alone(VPH)
    for level in LEVELS:
        rest = {name: level for name in sdg.compounds if name != "m,p-Xylene"}
        sdg.standard(f"L{level}", rest | {"m-Xylene": level / 4, "p-Xylene": 3 * level / 4})
    sdg.found("s1", 20, "m,p-Xylene")
    sdg.peak("s1", "m,p-Xylene", analyte="p-Xylene")
    assert sdg.result(analyte="m,p-Xylene").value == pytest.approx(20)


def test_a_range_that_no_file_measured_has_no_result():
    sdg = alone(VPH)
    sdg.set("s1", calibrated_only=True)
    assert (sdg.result(analyte=LIGHT).qualifier, sdg.result().qualifier) == ("R", "")


def test_an_adjusted_range_takes_on_the_doubt_in_what_is_subtracted():
    sdg = alone(VPH)
    sdg.found("s1", 300)
    sdg.list_peak("s1", analyte=LIGHT, detector="FID", area=900_000, height=100)
    adjusted = sdg.result(analyte="C5-C8 Aliphatics")
    assert (adjusted.value, adjusted.qualifier, sdg.result(analyte=LIGHT).qualifier) == (pytest.approx(600), "J", "")


def test_a_total_is_low_where_a_member_has_no_result():
    sdg = alone(VOC)
    sdg.set("s1", dilution=2)
    sdg.found("s1", 9, "Chloroform")
    sdg.list_peak("s1", analyte="Bromoform", unread="its area cannot be read")
    total = sdg.result(analyte="Total trihalomethanes")
    assert (total.value, total.qualifier, total.flags) == (pytest.approx(18), "J-", ["D"])


def test_a_date_without_a_time_is_no_fault_of_order():
    sdg = Sdg(SPME)
    sdg.log("S1", received=sdg.samples["S1"].collected.replace(hour=0))
    assert sdg.status("chronology") is None


def test_samples_without_dates_or_times_share_one_warning_for_each_rule():
    sdg = Sdg(GASES)
    for name in sdg.samples:
        sdg.log(name, collected=None, ph=None, receipt_temp_c=None)
    for name in sdg.injections:
        sdg.set(name, untimed=True)
    for rule in ("holding_time", "preservation", "receipt_temperature", "ccv_frequency"):
        assert [check.status for check in sdg.checks(rule)] == ["warn"], rule


def test_what_to_run_again_and_that_it_clears():
    sdg = alone(VPH)
    sdg.found("s1", 700)
    (rerun,) = sdg.review().reruns  # a quarter of 700 is in the upper half of a curve that ends at 200
    assert (rerun.sample, rerun.reasons, rerun.dilution) == ("S1", ["Calibration range: Benzene"], 4)
    assert rerun.hold_until == START + timedelta(days=12)
    again(sdg, 175, dilution=4)
    assert sdg.review().reruns == []


def test_a_run_is_reviewed_without_samples_or_the_rules_of_an_sdg():
    sdg = Sdg(GASES)
    sdg.remove("s1", "s2", "fd", "tb", "dup", "ms", "msd")
    sdg.samples.clear()
    rules = {check.rule for check in review(replace(sdg.inputs(), runs=("",))).checks}
    assert {"calibration_fit", "second_source", "ccv", "method_blank", "lcs_recovery"} <= rules
    assert not {"sdg_size", "required_qc"} & rules
