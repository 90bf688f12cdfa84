"""EPA 8260D and 624.1, each criterion under, on and over its limit; soils; and a laboratory's own limits."""

from datetime import UTC, datetime, timedelta

import pytest
from msgspec.structs import replace

from labreview.engine.standing import Mdl, RecoveryLimit, Standing
from labreview.engine.working import working
from labreview.methods.plan import ActionLevel, Plan, ReportingLimit
from tests.engine.sdg import BFB, DAY, EPA_624, EPA_8260D, LEVELS, START, Sdg
from tests.engine.test_general_rules import alone
from tests.engine.test_limits import apart

P, W, F = "pass", "warn", "fail"
D, E = EPA_8260D, EPA_624
IS, SURROGATE = "Fluorobenzene", "1,2-Dichloroethane-d4"


def tuned(ions):
    return lambda s, x: s.peak("caltune", "BFB", ions=tuple((BFB | ions(x)).items()))


def only_s1(sdg, hours):
    sdg.remove("ccv2", "lcs", "lcsd")
    sdg.set("s1", hours=hours)


def ions(sdg, abundance):
    sdg.peak("s1", ions=((78, 100), (77, abundance), (51, 5)))


def blank_against_mdl(sdg, found):
    sdg.standing = Standing(mdls=(Mdl(analyte="Benzene", value=0.2, effective=DAY),))
    sdg.found("mb", found)


def blank_against_permit(sdg, found):
    sdg.plan = Plan(action_levels=(ActionLevel(analyte="Benzene", value=9, unit="ug/L"),))
    sdg.found("mb", found)


def blank_against_results(sdg, found):
    for name in ("s2", "tb"):
        sdg.found(name, 50)
    sdg.found("mb", found)


def low_factor(sdg, factor):
    for number, level in enumerate(LEVELS, 1):
        sdg.found(f"cal{number}", level * factor)


def levels(sdg, count):
    sdg.remove(*(f"cal{number}" for number in range(1, 6 - count)))
    for number in range(count - 5):
        sdg.standard(f"X{number}", dict.fromkeys(sdg.compounds, 150 + number))
        sdg.add(f"more{number}", "calibration", -167.4, standard=f"X{number}")


def quadratic_levels(sdg, count):
    levels(sdg, count)
    targets = tuple(each for each in sdg.method.analytes if each.role != "surrogate")
    sdg.method = replace(sdg.method, model="quadratic", weighting="1/x", analytes=targets)


def failing(spoil):
    def change(sdg, x):
        for name in sdg.compounds[: round(x)]:
            spoil(sdg, name)

    return change


LIMITS = [
    (D, "tune", 50, (F, P, P), tuned(lambda x: {174: x, 175: 0.07 * x, 176: x, 177: 0.07 * x})),
    (D, "tune", 9, (P, P, F), tuned(lambda x: {96: x})),
    (D, "tune", 2, (P, F, F), tuned(lambda x: {173: 0.8 * x})),
    (D, "tune", 105, (P, P, F), tuned(lambda x: {176: 0.8 * x})),
    (D, "tune", 10, (P, P, F), tuned(lambda x: {177: 0.78 * x})),
    (E, "tune", 15, (F, P, P), tuned(lambda x: {50: x})),
    (E, "tune", 101, (P, F, F), tuned(lambda x: {176: 0.8 * x})),
    (D, "tune_frequency", 12, (P, P, F), lambda s, x: s.set("caltune", hours=-167.5 - x)),
    (E, "tune_frequency", 14, (P, P, F), lambda s, x: s.set("s1", hours=x - 0.1)),
    (D, "ccv_frequency", 12, (P, P, F), only_s1),
    (E, "ccv_frequency", 12.2, (P, P, F), only_s1),
    (D, "calibration_fit", 20, (P, P, F), lambda s, x: s.scatter(x)),
    (E, "calibration_fit", 35, (P, F, F), lambda s, x: s.scatter(x)),
    (D, "calibration_read_back", 30, (P, P, W), lambda s, x: s.scatter(x)),
    (D, "least_response_factor", 0.2, (W, P, P), low_factor),
    (D, "second_source", 70, (F, P, P), lambda s, x: s.found("icv", x / 4)),
    (D, "second_source", 130, (P, P, F), lambda s, x: s.found("icv", x / 4)),
    (D, "ccv", 80, (F, P, P), lambda s, x: s.found("ccv1", x / 4)),
    (D, "ccv", 120, (P, P, F), lambda s, x: s.found("ccv1", x / 4)),
    (D, "lcs_recovery", 70, (F, P, P), lambda s, x: s.found("lcs", 0.4 * x)),
    (D, "lcs_recovery", 120, (P, P, F), lambda s, x: (s.set("ccv1", also="lcs"), s.found("ccv1", x / 4))),
    (E, "lcs_recovery", 65, (F, P, P), lambda s, x: s.found("lcs", 0.4 * x)),
    (E, "lcs_recovery", 195, (P, P, F), lambda s, x: s.found("lcs", 0.4 * x, "Vinyl chloride")),
    (D, "ms_recovery", 130, (P, P, F), lambda s, x: s.found("ms", 0.4 * x)),
    (E, "ms_recovery", 37, (F, P, P), lambda s, x: s.found("ms", 0.4 * x)),
    (E, "ms_recovery", 0, (F, F, P), lambda s, x: s.found("ms", max(x, 0), "Vinyl chloride")),
    (D, "ms_rpd", 30, (P, P, F), lambda s, x: s.found("msd", 40 * apart(x))),
    (E, "ms_rpd", 61, (P, P, F), lambda s, x: s.found("msd", 40 * apart(x))),
    (D, "surrogate_recovery", 70, (F, P, P), lambda s, x: s.found("s1", 0.4 * x, SURROGATE)),
    (E, "surrogate_recovery", 140, (P, P, F), lambda s, x: s.found("s1", 0.4 * x, SURROGATE)),
    (D, "internal_standard_area", 200, (P, P, F), lambda s, x: s.found("s1", x / 10, IS)),
    (D, "internal_standard_area", 50, (F, P, P), lambda s, x: s.found("ccv1", x / 10, IS)),
    (E, "internal_standard_area", 50, (F, P, P), lambda s, x: s.found("s1", x / 10, IS)),
    (D, "internal_standard_retention", 30, (P, P, F), lambda s, x: s.peak("ccv1", IS, rt=s.rt[IS] + x / 60)),
    (D, "method_blank", 0.5, (P, F, F), lambda s, x: s.found("mb", x)),
    (E, "method_blank", 0.2, (P, P, F), blank_against_mdl),
    (E, "method_blank", 3, (P, P, F), blank_against_permit),
    (E, "method_blank", 5, (P, P, F), blank_against_results),
    (D, "identification", 10, (P, P, F), lambda s, x: s.peak("s1", rt=s.rt["Benzene"] + x / 60)),
    (E, "identification", 10, (P, P, F), lambda s, x: s.peak("s1", rt=s.rt["Benzene"] - x / 60)),
    (D, "identification", 60, (P, P, F), ions),
    (E, "identification", 60, (P, P, F), ions),
    (E, "identification", 15, (F, P, P), ions),
    (E, "holding_time", 14, (P, P, F), lambda s, x: (held(s, x, ph=2), without_acrolein(s))),
    (E, "holding_time", 7, (P, P, F), lambda s, x: (held(s, x, ph=7), without_acrolein(s))),
    (E, "holding_time", 3, (P, P, F), lambda s, x: held(s, x, ph=1.5)),
    (D, "receipt_temperature", 6, (P, P, F), lambda s, x: s.log("S1", receipt_temp_c=x)),
]
COUNTS = [
    (D, "calibration_levels", 5, (F, P, P), levels),
    (D, "calibration_levels", 6, (F, P, P), quadratic_levels),
    (E, "calibration_levels", 3, (F, W, W), levels),
    (E, "calibration_levels", 5, (W, P, P), levels),
    (D, "calibration_failures", 1, (P, P, F), failing(lambda s, name: s.scatter(25, name))),
    (D, "ccv_set", 1, (P, P, F), failing(lambda s, name: s.found("ccv1", 10, name))),
]


def held(sdg, days, **fields):
    sdg.log("S1", collected=sdg.injections["s1"].acquired - timedelta(days=days), **fields)


def without_acrolein(sdg):
    sdg.plan = Plan(analytes=tuple(name for name in sdg.compounds if name != "Acrolein"))


@pytest.mark.parametrize(
    ("method", "rule", "at", "statuses", "change", "step"),
    [
        pytest.param(*row, step, id=f"{row[0]}-{row[1]}-{row[2]}")
        for rows, step in ((LIMITS, 1e-3), (COUNTS, 1))
        for row in rows
    ],
)
def test_under_on_and_over(method, rule, at, statuses, change, step):
    found = []
    for figure in (at - step, at, at + step):
        change(sdg := Sdg(method), figure)
        found.append(sdg.status(rule))
    assert tuple(found) == statuses


@pytest.mark.parametrize(
    ("logged", "day"),
    [
        ({"ph": 1.9}, 14),
        ({"ph": 2, "ph_bound": "<"}, 14),
        ({"ph": 2}, 7),
        ({"ph": None}, 14),
        ({"ph": None, "preservative": "none"}, 7),
    ],
)
def test_8260d_holds_to_the_end_of_the_last_calendar_day(logged, day):
    sdg = Sdg(D)
    midnight = datetime(2026, 3, 9, tzinfo=UTC) - timedelta(days=day)
    sdg.log("S1", collected=midnight, **logged)
    assert sdg.status("holding_time") == P
    sdg.log("S1", collected=midnight - timedelta(minutes=1))
    assert (sdg.status("holding_time"), sdg.result().flags) == (F, ["H"])


def test_624_holds_each_analyte_by_its_own_preservation():
    sdg = Sdg(E)
    held(sdg, 8, ph=4.5)
    late = {r.analyte for r in sdg.review().results if "H" in r.flags}
    assert late == {"Benzene", "Toluene"}


def test_one_injection_is_both_ccv_and_lcs():
    sdg = Sdg(D)
    sdg.remove("lcs", "lcsd")
    assert sdg.status("required_qc") == F
    sdg.set("ccv1", also="lcs", batch="B1")
    assert {sdg.status(rule) for rule in ("required_qc", "ccv", "lcs_recovery", "ccv_frequency")} == {P}


def test_a_batch_without_a_matrix_spike_only_warns():
    sdg = Sdg(D)
    sdg.remove("ms", "msd")
    assert (sdg.status("batch_spike"), sdg.status("required_qc")) == (W, P)


def test_a_detect_may_move_with_its_internal_standard():
    sdg = Sdg(D)
    for name in ("Benzene", IS):
        sdg.peak("s1", name, rt=sdg.rt[name] + 0.3)
    assert sdg.status("identification") == P


def soils():
    """S1 is 5.4 g at 18% moisture, purged directly in the standards' 10 mL."""
    sdg = alone(D)
    for name in sdg.samples:
        sdg.log(name, matrix="soil", preservative="NaHSO4", moisture_pct=18)
    for name, one in sdg.injections.items():
        sdg.set(name, sample_ml=10, wet_weight_g=5.4 if one.batch else None)
    return sdg


def with_methanol(sdg):
    """Its direct purge is over range, and 100 µL of 5 g in 5 mL of methanol read 12."""
    sdg.found("s1", 900)
    extract = {"wet_weight_g": 5, "methanol_ml": 5, "added_ml": 0, "extract_ul": 100}
    sdg.add("high", "sample", 1.5, sample="S1", amounts={"Benzene": 12}, **extract)
    return sdg


@pytest.mark.parametrize(("as_received", "grams"), [(False, 5.4 * 0.82), (True, 5.4)])
def test_soil_purged_directly(as_received, grams):
    sdg = soils()
    sdg.plan = Plan(as_received=as_received)
    result, found = sdg.result(), sdg.review()
    assert (result.value, result.reporting_limit) == pytest.approx((50 * 10 / grams, 10 / grams))
    assert (result.unit, result.flags, [c.message for c in found.checks if c.status == F]) == ("ug/kg", [], [])
    step = next(step for step in working(sdg.inputs(), found, "S1", "Benzene") if step.label == "In the sample")
    assert step.value == pytest.approx(result.value)


def test_a_surrogate_in_the_vial_is_by_mass():
    sdg = soils()  # 0.4 µg in 10 mL is 40 µg/L
    sdg.standard("VIAL", dict.fromkeys(sdg._surrogates, 0.4), unit="ug")
    sdg.set("s1", standard="VIAL")
    assert [c.value for c in sdg.checks("surrogate_recovery") if c.injection == "s1"] == pytest.approx([100, 100])


def test_a_methanol_extract_serves_only_what_is_over_range():
    sdg = with_methanol(soils())
    high = 12 * (10_000 / 100) * (5 + 5 * 0.18) / (5 * 0.82)
    assert (sdg.result().injection, sdg.result().value) == ("high", pytest.approx(high))
    assert sdg.result(analyte="Toluene").injection == "s1"


@pytest.mark.parametrize(("hours", "status"), [(48, P), (48.1, F), (None, W)])
def test_soil_in_water_is_frozen_in_time(hours, status):
    sdg = soils()
    sdg.log("S1", preservative="frozen", preserved=hours and START + timedelta(hours=hours - 48))
    assert sdg.status("preservation") == status


@pytest.mark.parametrize(("stated", "reported"), [(0.1, "50.0"), (25, "50.0"), (25.1, "<50.2")])
def test_a_stated_limit_is_never_under_the_curve_and_grows_with_dilution(stated, reported):
    sdg = alone(D)
    sdg.found("s1", 25)
    sdg.set("s1", dilution=2)
    sdg.plan = Plan(reporting_limits=(ReportingLimit(analyte="Benzene", value=stated / 1000, unit="mg/L"),))
    assert (sdg.result().reported, sdg.result().reporting_limit) == (reported, pytest.approx(2 * max(stated, 1)))


def test_the_laboratorys_own_recovery_limits_lie_between_the_methods_and_the_plans():
    sdg = Sdg(D)
    sdg.found("lcs", 34)
    own = RecoveryLimit(rule="lcs_recovery", analyte="Benzene", instrument="GC", low=90, high=110, effective=DAY)
    sdg.standing = Standing(recovery_limits=(own,))
    assert sdg.status("lcs_recovery") == F
    sdg.plan = Plan(limits={"lcs_recovery": {"low": 80}})
    assert sdg.status("lcs_recovery") == P


@pytest.mark.parametrize(("found", "analytes", "status"), [(24, 1, W), (23.9, 1, F), (26, 2, F)])
def test_a_marginal_exceedance_warns_and_still_qualifies(found, analytes, status):
    sdg = Sdg(D)
    sdg.remove("lcsd")
    sdg.plan = Plan(limits={"lcs_recovery": {"marginal_analytes": 1, "marginal_points": 10}})
    for name in ("Benzene", "Toluene")[:analytes]:
        sdg.found("lcs", found, name)
    assert (sdg.status("lcs_recovery"), sdg.qualifiers()) == (status, ("J-", "UJ"))


def test_a_blank_may_raise_a_limit_instead_and_totals_follow():
    sdg = alone(D)
    sdg.plan = Plan(blanks_raise_limits=True)
    for name, found in (("mb", 2), ("s1", 8)):
        sdg.found(name, found, "Chloroform")
    result = sdg.result(analyte="Chloroform")
    assert (result.reported, result.flags, result.qualifier) == ("<8.00", ["U", "B"], "U")
    assert sdg.result(analyte="Total trihalomethanes").reported == "<8.00"
