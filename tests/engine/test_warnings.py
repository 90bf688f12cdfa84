"""Warnings without a limit, checks that lack their input, and data that cannot be calculated."""

from datetime import date, timedelta

import pytest
from msgspec.structs import replace

from labreview.engine.records import Component
from labreview.engine.standing import Capability, ColumnChange, ControlSignal, RetentionWindow, Standing
from labreview.methods.plan import Plan
from tests.engine.sdg import DAY, GASES, LEVELS, LIGHT, SPME, SURROGATE, VOC, VPH, Sdg


def stand(**fields):
    return lambda sdg: setattr(sdg, "standing", Standing(**fields))


def planned(**fields):
    return lambda sdg: setattr(sdg, "plan", Plan(**fields))


def restock(name, **fields):
    return lambda sdg: sdg.standards.update({name: replace(sdg.standards[name], **fields)})


def signed(effective):
    def change(sdg):
        sdg.standing = Standing(capabilities=(Capability(analyst="Analyst", effective=effective),))
        for name in list(sdg.injections):
            sdg.set(name, analyst="analyst")

    return change


def column(installed):
    window = RetentionWindow(analyte="Benzene", instrument="GC", half_width=0.05, effective=date(2026, 2, 1))
    return stand(windows=(window,), columns=(ColumnChange(instrument="GC", installed=installed),))


def standards_read(amounts):
    return lambda sdg: [sdg.found(f"cal{number}", amount) for number, amount in enumerate(amounts, 1)]


def second_peak(area):
    return lambda sdg: sdg.list_peak("s1", analyte="CH4", detector="FID", rt=2.2, area=area)


NOISE = (0.02, -0.1, 0.3, -0.4, 0.2)
BENT = [level - 0.001 * level**2 + noise for level, noise in zip(LEVELS, NOISE, strict=True)]
STATUSES = [
    ("holding_time", GASES, lambda s: s.log("S1", collected=None), "warn", "collection time is not recorded"),
    ("holding_time", GASES, lambda s: s.set("s1", hours=-60), "warn", "before collection"),
    ("preservation", GASES, lambda s: s.log("S1", ph=None), "warn", "no pH"),
    ("preservation", GASES, lambda s: s.log("S1", ph=2, ph_bound="<"), "pass", "<2"),
    ("preservation", GASES, lambda s: s.log("S1", ph=4, ph_bound="<"), "warn", "does not settle"),
    ("preservation", VPH, lambda s: s.log("S1", ph=2, ph_bound=">"), "fail", ">2"),
    ("preservation", VPH, lambda s: s.log("S1", ph=11, ph_bound=">", preservative="TSP"), "pass", ">11"),
    ("preservation", VPH, planned(heated_purge=True), "fail", "purged hot"),
    ("preservation", VOC, lambda s: s.log("S1", ph=7, foaming=True, preservative="none"), "warn", "foams"),
    ("preservation", GASES, lambda s: s.log("S1", ph=7, foaming=True, preservative="none"), "fail", "pH of 7"),
    ("receipt_temperature", VOC, lambda s: s.log("S1", receipt_temp_c=None), "warn", "not recorded"),
    ("headspace_fraction", GASES, lambda s: s.set("mb", water_ml=None), "warn", "not recorded"),
    ("calibration_signal_to_noise", GASES, lambda s: s.peak("cal1", signal_to_noise=None), "warn", "no signal"),
    ("calibration_fit", VPH, lambda s: s.remove("cal2", "cal3", "cal4", "cal5"), "warn", "1 standard"),
    ("second_source", GASES, lambda s: s.remove("icv"), "warn", "No second-source"),
    ("ccv", GASES, lambda s: s.set("ccv1", standard=""), "warn", "names no standard"),
    ("ccv", GASES, lambda s: s.set("ccv1", standard="LOST"), "warn", "LOST is not on file"),
    ("ccv", GASES, lambda s: (s.set("ccv1", injection_ul=150), s.found("ccv1", 12.5)), "fail", "Ethane"),
    ("ccv_frequency", VPH, lambda s: s.calibrate("new", 1.2), "warn", "only after a new calibration"),
    ("lcs_recovery", GASES, lambda s: s.set("lcs", spike_ul=None), "warn", "spike_ul"),
    ("lcs_recovery", VPH, lambda s: s.standard("SPIKE", {"Benzene": 40}, unit="ug"), "warn", "where µg/L is needed"),
    ("lcs_rpd", VPH, lambda s: s.remove("lcs"), "warn", "no first member"),
    ("ms_recovery", VPH, lambda s: s.remove("s2"), "warn", "parent sample has no result"),
    ("method_blank", GASES, lambda s: s.set("mb", temperature_c=None), "warn", "temperature_c"),
    ("field_duplicate_rpd", VPH, lambda s: s.log("FD", parent="S9"), "warn", "parent"),
    ("surrogate_recovery", VPH, lambda s: s.set("s1", surrogate_mix=""), "warn", "no standard"),
    ("surrogate_recovery", VPH, lambda s: s.found("s2", 60, SURROGATE), "fail", "nothing tied to this surrogate"),
    ("surrogate_recovery", VPH, lambda s: s.found("s1", 60, SURROGATE, "PID"), "fail", "Reanalysis is needed"),
    ("over_range", VPH, lambda s: (s.found("s1", 500, LIGHT), s.peak("s1", LIGHT, height=None)), "warn", "heights"),
    ("tune", VOC, lambda s: s.set("tune", peaks=()), "warn", "BFB spectrum"),
    ("identification", VOC, lambda s: s.peak("s1", ions=()), "warn", "ions could not"),
    ("identification", VOC, lambda s: s.peak("s1", rt=None), "warn", "retention time could not"),
    ("resolution", VPH, lambda s: s.peak("ccv1", "n-Pentane", valley_pct=None), "warn", "no valley"),
    ("retention_window", VPH, lambda s: None, "warn", "no retention windows"),
    ("mdl", GASES, lambda s: None, "warn", "No MDL"),
    ("mdl", SPME, planned(require_mdl=True), "warn", "No MDL"),
    ("capability", VOC, lambda s: None, "warn", "names no analyst"),
    ("capability", VOC, signed(DAY), "pass", "current"),
    ("capability", VOC, signed(DAY + timedelta(days=1)), "warn", "no current"),
    ("window_age", VPH, column(date(2026, 4, 1)), "warn", "no column is on record"),
    ("ccv", SPME, lambda s: s.remove("ccv1", "ccv2"), "warn", "not verified"),
    ("window_age", VPH, column(date(2026, 2, 1)), "pass", "2026-02-01"),
    ("window_age", VPH, column(date(2026, 2, 2)), "warn", "measured again"),
    (
        "quarterly_checks",
        VOC,
        stand(last_replicate_controls=DAY, last_external_check=date(2026, 1, 1)),
        "pass",
        "quarter",
    ),
    (
        "quarterly_checks",
        VOC,
        stand(last_replicate_controls=DAY, last_external_check=date(2025, 12, 31)),
        "warn",
        "no external",
    ),
    (
        "control_chart",
        VPH,
        stand(signals=(ControlSignal(injection="lcs", analyte="Benzene", message="a run"),)),
        "warn",
        "a run",
    ),
    ("expired_standard", GASES, restock("L25", expires=DAY - timedelta(days=1)), "warn", "ccv1 and ccv2"),
    ("expired_standard", GASES, restock("L25", expires=DAY), None, ""),
    ("blank_order", GASES, lambda s: None, "pass", "before"),
    ("blank_order", GASES, lambda s: s.set("mb", hours=1.5), "warn", "ran after"),
    ("temperature_record", GASES, lambda s: s.set("ccv1", temperature_c=None), "warn", "recorded at the start;"),
    ("temperature_record", GASES, lambda s: s.set("ccv2", temperature_c=None), "warn", "recorded at the end;"),
    ("injection_volume", GASES, lambda s: s.set("s1", injection_ul=100), "warn", "no over-range"),
    (
        "injection_volume",
        GASES,
        lambda s: (s.found("s1", 300), s.add("x", "sample", 1.5, sample="S1", injection_ul=99)),
        "pass",
        "after",
    ),
    ("spike_source", VPH, lambda s: None, "pass", "another vendor or lot"),
    ("spike_source", VPH, restock("SPIKE", lot="A"), "warn", "same source"),
    ("spike_source", VPH, restock("SPIKE", lot=""), "warn", "not recorded"),
    ("field_blank_present", VOC, lambda s: None, "pass", "was analysed"),
    ("field_blank_present", VPH, lambda s: s.log("TB", type="field"), "warn", "No field or trip blank"),
    ("dechlorination", VOC, lambda s: s.log("S1", chlorinated=True), "warn", "no ascorbic acid"),
    ("dechlorination", VOC, lambda s: s.log("S1", chlorinated=True, ascorbic_acid=True), "pass", "was added"),
    ("dechlorination", VOC, lambda s: s.found("s1", 5, "Chloroform"), "warn", "not recorded whether"),
    ("shift_qc", VOC, lambda s: None, "pass", "a method blank and an LCS"),
    ("shift_qc", VOC, lambda s: s.set("mb", hours=13), "warn", "no method blank"),
    ("compounds_found", VOC, lambda s: s.found("cal3", 0), "warn", "all but Benzene"),
    ("required_qc", GASES, lambda s: s.log("FD", type="field"), "fail", "field duplicates"),
    ("required_qc", GASES, lambda s: s.log("TB", type="field"), "fail", "field blanks"),
    ("required_qc", GASES, lambda s: s.remove("mb"), "fail", "method blanks"),
    ("required_qc", VPH, lambda s: s.remove("lcsd"), "fail", "LCS duplicates"),
    ("rerun", VPH, lambda s: s.found("ccv2", 5), "warn", "suspect: S1, S2, FD and TB"),
    ("mandel", SPME, standards_read([a + b for a, b in zip(LEVELS, NOISE, strict=True)]), "pass", "MTBE"),
    ("mandel", SPME, standards_read(BENT), "warn", "statistic for MTBE"),
    ("unknown_analyte", GASES, lambda s: s.list_peak("s1", analyte="Propane", area=5), "warn", "'Propane'"),
    (
        "unknown_analyte",
        GASES,
        restock("SPIKE", components=(Component(analyte="Neon", concentration=1, unit="ppmv"),)),
        "warn",
        "Neon",
    ),
    ("unknown_analyte", VPH, lambda s: s.list_peak("s1", analyte="C5-C8 Aliphatics", area=5), "warn", LIGHT),
    ("unknown_detector", GASES, lambda s: s.peak("s1", detector="TCD"), "warn", "'TCD'"),
    ("unknown_detector", GASES, lambda s: s.peak("s1", detector="Channel 1"), None, ""),
    ("unknown_sample", GASES, lambda s: s.set("dup", sample="S9"), "warn", "'S9'"),
    ("duplicate_peak", GASES, second_peak(7), "warn", "None is used"),
    ("duplicate_peak", GASES, lambda s: s.set("s1", peaks=s.injections["s1"].peaks * 2), "warn", "counted once"),
    (
        "shared_peak",
        GASES,
        lambda s: s.list_peak("s1", analyte="Ethane", rt=2.0, area=50_000),
        "warn",
        "Ethane and Methane",
    ),
    ("empty_injection", GASES, lambda s: None, "warn", "S2"),
    ("bench_sheet", GASES, lambda s: s.set("s1", injection_ul=None), "warn", "taken to be equal"),
    ("bench_sheet", VPH, lambda s: s.set("s1", dilution=0.1), "warn", "under 1"),
    ("bench_sheet", VPH, lambda s: s.set("s1", hours=0.4), "warn", "same time"),
    ("calibration_standard", GASES, lambda s: s.found("cal1", 0), "warn", "no peak was found"),
    ("calibration_standard", GASES, lambda s: s.add("again", "calibration", -160, standard="L5"), "warn", "replace"),
    ("calibration_standard", GASES, lambda s: s.set("cal1", injection_ul=100), "warn", "scaled"),
    ("plan", GASES, planned(limits={"tune": {"hours": 1}}), "warn", "no rule 'tune'"),
    ("uncertainty", SPME, planned(report_uncertainty=True), "warn", "MTBE"),
]


@pytest.mark.parametrize(
    ("rule", "method", "change", "status", "words"), STATUSES, ids=[f"{r[0]}-{r[4]}" for r in STATUSES]
)
def test_status_and_wording(rule, method, change, status, words):
    change(sdg := Sdg(method))
    checks = [check for check in sdg.checks(rule) if rule != "mandel" or check.analyte == "MTBE"]
    worst = min((check.status for check in checks), key=["fail", "warn", "pass"].index, default=None)
    assert worst == status
    assert status is None or any(words in check.message for check in checks if check.status == status)


def sources(calibration, sample):
    return lambda sdg: [sdg.set(name, area_source=source) for name, source in (("cal1", calibration), ("s1", sample))]


IMPOSSIBLE = {
    "no calibration comes before it": (GASES, lambda s: s.remove(*(f"cal{n}" for n in range(1, 6)))),
    "on another": (GASES, lambda s: s.set("s1", instrument="another")),
    "no peak was found": (GASES, lambda s: [s.found(f"cal{n}", 0) for n in range(1, 6)]),
    "is in ug/L, where ppmv is needed": (
        GASES,
        lambda s: [s.standard(f"L{n}", {"Methane": n}, unit="ug/L") for n in LEVELS],
    ),
    "does not rise": (SPME, standards_read(LEVELS[::-1])),
    "outside the table of Henry's constants": (GASES, lambda s: s.set("s1", temperature_c=41)),
    "lacks headspace_ml and water_ml": (GASES, lambda s: s.set("s1", headspace_ml=None, water_ml=None)),
    "dilution or injection volume": (GASES, lambda s: s.set("s1", dilution=0)),
    "more than one peak": (GASES, second_peak(7)),
    "the area of Methane is -5": (GASES, lambda s: s.peak("s1", area=-5)),
    "its areas come from labreview": (GASES, sources("PeakSimple", "labreview")),
    "different integrators": (GASES, lambda s: (sources("a", "a")(s), s.set("cal2", area_source="b"))),
    "Fluorobenzene has no peak": (VOC, lambda s: s.found("s1", 0, "Fluorobenzene")),
    "holds the internal standard": (VOC, lambda s: s.set("s1", surrogate_mix="")),
    "does not cover soil": (VOC, lambda s: s.log("S1", matrix="soil")),
    "no injection": (VPH, lambda s: s.remove("s1")),
}


@pytest.mark.parametrize("reason", IMPOSSIBLE)
def test_no_number_is_rejected_with_its_reason(reason):
    method, change = IMPOSSIBLE[reason]
    change(sdg := Sdg(method))
    result = sdg.result()
    assert (result.value, result.reporting_limit, result.reported, result.flags) == (None, None, "No result", [])
    assert result.qualifier == "R"
    assert reason in result.problem
    failed = {check.id for check in sdg.review().checks if check.status == "fail"}
    assert result.findings
    assert {finding.check for finding in result.findings} <= failed


def test_soil_checks_and_missing_moisture():
    sdg = Sdg(VPH, soil=True)
    sdg.log("S1", moisture_pct=None, preservative="none")
    sdg.log("S2", moisture_pct=30)
    sdg.found("s2", 10, SURROGATE, "PID")
    sdg.set("fd", added_ml=None)
    assert "moisture is not recorded" in sdg.result().problem
    assert sdg.status("preservation") == "fail"
    assert "No reanalysis is needed: moisture is over 25%" in sdg.checks("surrogate_recovery", "fail")[0].message
    assert "taken to be zero" in sdg.checks("bench_sheet")[0].message


@pytest.mark.parametrize(
    ("moisture", "recovery", "sample", "excused"),
    [
        (25, 50, "S2", False),
        (25.1, 50, "S2", True),
        (30, 10, "S2", False),
        (30, 10.1, "S2", True),
        (0, 140, "S2", True),
        (0, 140, "S1", False),
    ],
)
def test_when_a_failed_surrogate_needs_no_reanalysis(moisture, recovery, sample, excused):
    sdg = Sdg(VPH, soil=True)
    sdg.log(sample, moisture_pct=moisture)
    whole = 40 * 1000 / (16 + 15 * moisture / 100) / 50  # 40 µg in the extract, of which 100 µL go into 5 mL
    sdg.found(sample.lower(), whole * recovery / 100, SURROGATE, "PID")
    (check,) = [c for c in sdg.checks("surrogate_recovery", "fail") if c.injection == sample.lower()]
    assert check.value == pytest.approx(recovery)
    assert ("No reanalysis is needed" in check.message) == excused


def test_a_ccv_without_a_trace_gives_one_warning_on_resolution():
    sdg = Sdg(VPH)
    sdg.set("ccv1", peaks=tuple(replace(peak, valley_pct=None) for peak in sdg.injections["ccv1"].peaks))
    assert [(check.injection, check.analyte) for check in sdg.checks("resolution", "warn")] == [("ccv1", None)]


def test_samples_run_again_are_not_suspect():
    sdg = Sdg(VPH)
    sdg.found("ccv1", 5)
    sdg.add("again", "sample", 3, sample="S1")
    sdg.add("ccv3", "ccv", 4, standard="L25")
    (check,) = sdg.checks("rerun")
    assert "quality control: S1." in check.message
    assert "suspect: S2, FD and TB." in check.message


def test_carry_over_runs_on_until_a_clean_injection():
    sdg = Sdg(VPH)
    sdg.found("s1", 300)
    sdg.found("s2", 3)
    assert [check.sample for check in sdg.checks("over_range_carry_over")] == ["S2", "FD"]
    sdg.add("rinse", "solvent_blank", 0.45)
    assert [check.sample for check in sdg.checks("over_range_carry_over")] == ["S2"]


def test_a_figure_just_over_its_limit_is_not_shown_on_it():
    sdg = Sdg(VPH)
    sdg.found("lcs", 52.004)
    assert "was 130.01%" in sdg.checks("lcs_recovery", "fail")[0].message
