"""Every limit from both sides and exactly on it. The figures are those of the method documents."""

from datetime import timedelta
from math import sqrt

import pytest

from labreview.engine.standing import Mdl, RetentionWindow, Standing
from labreview.methods import catalogue
from labreview.methods.plan import ActionLevel, Plan
from tests.engine.sdg import BFB, DAY, GASES, LEVELS, LIGHT, SPME, START, SURROGATE, VOC, VPH, Sdg, mg_per_l, spike_ppmv

P, W, F = "pass", "warn", "fail"
SOIL = "vph-soil"
CASES = []


def limit(rule, methods, at, statuses, *, step=1e-6):
    """`statuses` are those just under `at`, on it, and just over it; the function sets the figure."""

    def register(setter):
        for method in methods.split():
            name = f"{rule}-{method}-{at}-{setter.__name__.strip('<>')}"
            CASES.append(pytest.param(rule, method, setter, (at - step, at, at + step), statuses, id=name))
        return setter

    return register


def apart(rpd):
    """The ratio of two values with this RPD."""
    return (200 + rpd) / (200 - rpd)


@limit("holding_time", f"{GASES} {VPH} {VOC} {SPME}", 14, (P, P, F), step=1e-4)
@limit("holding_time", SOIL, 28, (P, P, F), step=1e-4)
def held(sdg, days):
    sdg.log("S1", collected=sdg.injections["s1"].acquired - timedelta(days=days))


limit("preservation", f"{GASES} {VOC}", 2, (P, F, F))(lambda s, x: s.log("S1", ph=x))
limit("preservation", VPH, 2, (P, P, F))(lambda s, x: s.log("S1", ph=x))
limit("preservation", VPH, 11, (F, P, P))(lambda s, x: s.log("S1", ph=x, preservative="TSP"))
limit("preservation", SOIL, 48, (P, P, F), step=0.01)(
    lambda s, x: s.log("S1", preserved=s.samples["S1"].collected + timedelta(hours=x))
)
limit("receipt_temperature", f"{GASES} {VPH} {VOC}", 6, (P, P, F))(lambda s, x: s.log("S1", receipt_temp_c=x))
limit("receipt_temperature", f"{GASES} {VPH} {VOC}", 2, (W, P, P))(lambda s, x: s.log("S1", receipt_temp_c=x))
limit("methanol_ratio", SOIL, 0.75, (F, P, P))(lambda s, x: s.set("s1", methanol_ml=15 * x))
limit("methanol_ratio", SOIL, 1.25, (P, P, F))(lambda s, x: s.set("s1", methanol_ml=15 * x))
limit("headspace_fraction", GASES, 10, (F, P, P))(lambda s, x: s.set("mb", headspace_ml=0.6 * x, water_ml=60 - 0.6 * x))
limit("sdg_size", GASES, 7, (P, P, W), step=0.01)(lambda s, x: s.log("S1", collected=START - timedelta(days=2 + x)))


@limit("sdg_size", GASES, 20, (P, P, W), step=1)
def sdg_samples(sdg, count):
    for number in range(count - 3):
        sdg.add_sample(f"X{number}", 1.1 + number / 100)


@limit("required_qc", GASES, 10, (P, P, F), step=1)
def samples_for_one_pair(sdg, count):
    sdg.remove("lcs", "lcsd")
    sdg_samples(sdg, count)


limit("required_qc", GASES, 20, (P, P, F), step=1)(sdg_samples)  # the LCS stands in for the second pair
limit("lcs_substitute", GASES, 10, (None, None, W), step=1)(sdg_samples)


@limit("required_qc", f"{VPH} {VOC}", 20, (P, P, F), step=1)
@limit("ccv_frequency", VPH, 20, (P, P, F), step=1)
@limit("ccv_frequency", GASES, 25, (P, P, F), step=1)
def sample_injections(sdg, count):
    for number in range(count - 4):
        sdg.add(f"other{number}", "sample", 1.1 + number / 100, foreign=True)


@limit("calibration_levels", GASES, 4, (F, P, P), step=1)
@limit("calibration_levels", f"{VPH} {VOC} {SPME}", 5, (F, P, P), step=1)
def levels(sdg, count):
    sdg.standard("L50", {part.analyte: 50 for part in sdg.standards["L1"].components})
    sdg.add("cal6", "calibration", -167.4, standard="L50")
    sdg.remove(*["cal6", "cal4", "cal2"][: 6 - count])


def span(sdg, fold, kept):
    sdg.remove(*(f"cal{n}" for n in range(1, 6) if n not in kept))
    sdg.standard("TOP", {part.analyte: fold for part in sdg.standards["L1"].components})
    sdg.add("top", "calibration", -167.4, standard="TOP")


limit("calibration_levels", VOC, 20, (P, P, F))(lambda s, x: span(s, x, (1, 2)))
limit("calibration_levels", VOC, 50, (P, P, F))(lambda s, x: span(s, x, (1, 2, 3)))


def r_squared(sdg, value):
    """Residuals at right angles to x and to 1 leave the line alone, and r² = Sxx / (Sxx + their sum of squares)."""
    residuals, mean = (0, 0, 100, -175, 75), sum(LEVELS) / 5
    sxx = sum((level - mean) ** 2 for level in LEVELS)
    size = sqrt(sxx * (1 / value - 1) / sum(r * r for r in residuals))
    for number, (level, residual) in enumerate(zip(LEVELS, residuals, strict=True), 1):
        sdg.found(f"cal{number}", level + size * residual)


def regression(sdg):
    assert not sdg.decide("choose_model", calibration="cal1", analyte=sdg.main, model="linear")


limit("calibration_fit", GASES, 0.995, (F, F, P))(r_squared)
limit("calibration_fit", SPME, 0.99, (F, P, P))(r_squared)
limit("calibration_fit", VOC, 0.99, (F, P, P))(lambda s, x: (r_squared(s, x), regression(s)))
limit("calibration_fit", VPH, 0.99, (F, P, P))(lambda s, x: (r_squared(s, x * x), regression(s)))
limit("calibration_fit", VPH, 25, (P, P, F))(Sdg.scatter)
limit("calibration_fit", VOC, 20, (P, W, W))(Sdg.scatter)
limit("calibration_fit", VOC, 30, (W, W, F))(Sdg.scatter)
limit("calibration_signal_to_noise", GASES, 5, (F, F, P))(lambda s, x: s.peak("cal1", signal_to_noise=x))
limit("calibration_set", VOC, 20, (P, F, F))(lambda s, x: (s.scatter(25, "Toluene"), s.scatter(x)))
limit("calibration_set", VOC, 1, (P, P, F), step=1)(lambda s, n: [s.scatter(25, name) for name in s.compounds[:n]])
limit("component_calibration", VPH, 25, (P, P, W))(lambda s, x: s.scatter(x, "n-Decane"))
limit("component_calibration", VPH, 30, (P, P, W))(lambda s, x: s.scatter(x, "n-Nonane"))


def earlier_calibrations(sdg, count, rsd):
    sdg.scatter(rsd)
    for number in range(1, count):
        sdg.calibrate(f"old{number}-", -168 - 100 * number)
        sdg.scatter(25, prefix=f"old{number}-")
        sdg.add(f"between{number}", "ccv", -160 - 100 * number, standard="L25")


limit("calibration_streak", VOC, 3, (P, P, F), step=1)(lambda s, n: earlier_calibrations(s, n, 25))
limit("calibration_streak", VOC, 20, (P, P, F))(lambda s, x: earlier_calibrations(s, 4, x))


def read_back(sdg, number, error):
    """The other four standards make up the difference, so that the mean response factor stays 1."""
    for other, level in enumerate(LEVELS, 1):
        sdg.found(f"cal{other}", level * (1 + (error if other == number else -error / 4) / 100))


limit("calibration_read_back", VPH, 30, (P, P, W))(lambda s, x: read_back(s, 2, x))
limit("calibration_read_back", VPH, 50, (P, P, W))(lambda s, x: read_back(s, 1, -x))


def response(sdg, gas, ratio):
    for number, level in enumerate(LEVELS, 1):
        sdg.found(f"cal{number}", level * ratio, gas)


limit("response_factors", GASES, 25, (P, P, W))(lambda s, x: response(s, "Ethene", apart(x)))
limit("response_factors", GASES, -25, (W, P, P))(lambda s, x: response(s, "Methane", 1 + x / 100))


@limit("lowest_standard", GASES, 0.01, (P, P, W))
@limit("quantitation_limit", GASES, 0.01, (P, P, F))
def ethene_limit(sdg, milligrams):
    sdg.standard("L1", {"Methane": 1, "Ethane": 1, "Ethene": milligrams / mg_per_l("Ethene")})
    sdg.add("cal1", "calibration", -167.9, standard="L1")
    sdg.remove("cal2", "cal3")


def drift(name, analyte=None):
    return lambda sdg, percent: sdg.found(name, 25 * (1 + percent / 100), analyte)


limit("second_source", GASES, 25, (P, P, F))(drift("icv"))
limit("second_source", GASES, -25, (F, P, P))(drift("icv"))
limit("ccv", GASES, 20, (P, F, F))(drift("ccv1"))
limit("ccv", GASES, -20, (F, F, P))(drift("ccv2"))
limit("ccv", f"{VPH} {SPME}", 25, (P, P, F))(drift("ccv1"))
limit("ccv", f"{VPH} {SPME}", -25, (F, P, P))(drift("ccv2"))
limit("ccv", VOC, 25, (P, P, W))(drift("ccv1"))
limit("ccv", VOC, -30, (F, W, W))(drift("ccv1"))
limit("ccv", VOC, 20, (P, P, F))(lambda s, x: (drift("ccv1")(s, x), regression(s)))
limit("component_ccv", VPH, 25, (P, P, W))(drift("ccv1", "n-Decane"))
limit("component_ccv", VPH, -30, (W, P, P))(drift("ccv1", "n-Nonane"))
limit("ccv_set", VOC, 25, (P, P, F))(lambda s, x: (s.found("ccv1", 32, "Toluene"), drift("ccv1")(s, x)))
limit("ccv_set", VOC, 1, (P, P, F), step=1)(lambda s, n: [s.found("ccv1", 32, name) for name in s.compounds[:n]])


def earlier_ccvs(sdg, count, percent):
    drift("ccv1")(sdg, percent)
    for number in range(1, count):
        sdg.add(f"old{number}", "ccv", -24 * number, standard="L25", amounts={"Benzene": 32}, run=f"R{number}")


limit("ccv_streak", VOC, 3, (P, P, F), step=1)(lambda s, n: earlier_ccvs(s, n, 28))
limit("ccv_streak", VOC, 25, (P, P, F))(lambda s, x: earlier_ccvs(s, 4, x))
limit("ccv_frequency", GASES, 4, (P, P, F), step=0.001)(lambda s, x: s.set("ccv2", hours=x))
limit("ccv_frequency", VPH, 24, (P, P, F), step=0.001)(lambda s, x: s.set("ccv1", hours=1 - x))
limit("ccv_frequency", VOC, 12, (P, P, F), step=0.001)(lambda s, x: s.set("ccv1", hours=1 - x))
limit("tune_frequency", VOC, 12, (P, P, F), step=0.001)(lambda s, x: s.set("tune", hours=1 - x))
limit("temperature_record", GASES, 4, (P, P, W), step=0.001)(lambda s, x: s.set("ccv2", hours=1 + x))


def ion(mz, of):
    def abundance(sdg, percent):
        ions = BFB | {mz: BFB[of] * percent / 100}
        if mz == 174:  # its companions keep their ratios
            ions |= {other: BFB[other] * ions[174] / BFB[174] for other in (173, 175, 176, 177)}
        sdg.peak("tune", "BFB", ions=tuple(ions.items()))

    abundance.__name__ = f"mz{mz}"
    return abundance


for _mz, _of, _low, _high in ((50, 95, 15, 40), (75, 95, 30, 60), (96, 95, 5, 9), (175, 174, 5, 9), (177, 176, 5, 9)):
    limit("tune", VOC, _low, (F, P, P))(ion(_mz, _of))
    limit("tune", VOC, _high, (P, P, F))(ion(_mz, _of))
limit("tune", VOC, 2, (P, F, F))(ion(173, 174))
limit("tune", VOC, 50, (F, F, P))(ion(174, 95))
limit("tune", VOC, 100, (P, P, F))(ion(174, 95))  # m/z 95 is then no longer the base peak
limit("tune", VOC, 95, (F, F, P))(ion(176, 174))
limit("tune", VOC, 101, (P, F, F))(ion(176, 174))


def internal(name):
    return lambda sdg, percent: sdg.found(name, percent / 10, "Fluorobenzene")


limit("ccv_sensitivity", VOC, 50, (F, P, P))(internal("ccv1"))
limit("ccv_sensitivity", VOC, 70, (F, P, P))(internal("ccv2"))
limit("ccv_sensitivity", VOC, -50, (F, P, P))(drift("ccv1", "Toluene-d8"))
limit("ccv_area_rise", VOC, 150, (P, P, W))(internal("ccv1"))
limit("internal_standard_area", VOC, 50, (F, P, P))(internal("s1"))
limit("internal_standard_area", VOC, 150, (P, P, F))(internal("mb"))
limit("identification", VOC, 0.1, (P, P, F))(lambda s, x: s.peak("s1", rt=s.rt["Benzene"] + x))
limit("identification", VOC, 20, (P, P, F))(lambda s, x: s.peak("s1", ions=((78, 100), (77, 30 + x))))


@limit("identification", VOC, 3, (P, P, F))
def standard_deviations(sdg, count):
    for number, sign in enumerate((-1, 1, 0, -1, 1), 1):
        sdg.peak(f"cal{number}", rt=sdg.rt["Benzene"] + 0.05 * sign)
    sdg.peak("s1", rt=sdg.rt["Benzene"] - 0.05 * count)


@limit("identification", VOC, 10, (P, P, F))
def absent_ion(sdg, percent):
    for number in range(1, 6):
        sdg.peak(f"cal{number}", ions=((78, 100 * number), (77, 30 * number), (52, percent * number)))


@limit("compounds_found", VOC, 90, (P, P, W))
def required_share(sdg, percent):
    sdg.plan = Plan(limits={"compounds_found": {"share": percent}})
    sdg.set("ccv1", surrogate_mix="")
    sdg.found("ccv1", 0)


for _rule, _name in (("method_blank", "mb"), ("field_blank", "tb")):
    for _gas, _most in (("Methane", 0.1), ("Ethane", 0.02), ("Ethene", 0.01)):
        limit(_rule, GASES, _most, (P, F, F))(lambda s, x, n=_name, g=_gas: s.found(n, x / mg_per_l(g), g))
    limit(_rule, f"{VPH} {SOIL} {VOC}", 1, (P, F, F))(lambda s, x, n=_name: s.found(n, x))
    limit(_rule, VPH, 100, (P, F, F))(lambda s, x, n=_name: s.found(n, x, LIGHT))
limit("method_blank", SPME, 1, (P, F, F))(lambda s, x: s.found("mb", x))


@limit("method_blank", VPH, 30, (P, P, F))
def tenth_of_cleanup_standard(sdg, found):
    levels = (ActionLevel(analyte="C5-C8 Aliphatics", value=value, unit="mg/L") for value in (3, 0.3))
    sdg.plan = Plan(action_levels=tuple(levels))
    sdg.found("mb", found, LIGHT)


def recovered(name, analyte=None):
    def recovery(sdg, percent):
        whole = spike_ppmv("Methane") if sdg.key == GASES else 50 if sdg.soil else 40
        sdg.found(name, whole * percent / 100, analyte)

    return recovery


for _methods, _low, _high in ((GASES, 80, 120), (f"{VPH} {SOIL} {VOC}", 70, 130), (SPME, 75, 125)):
    for _rule, _first, _second in (("lcs_recovery", "lcs", "lcsd"), ("ms_recovery", "ms", "msd")):
        limit(_rule, _methods, _low, (F, P, P))(recovered(_first))
        limit(_rule, _methods, _high, (P, P, F))(recovered(_second))
for _methods, _name in ((f"{VPH} {SOIL}", SURROGATE), (VOC, "Toluene-d8")):
    limit("surrogate_recovery", _methods, 70, (F, P, P))(recovered("s1", _name))
    limit("surrogate_recovery", _methods, 130, (P, P, F))(recovered("mb", _name))
limit("component_recovery", VPH, 70, (W, P, P))(recovered("lcs", "n-Pentane"))
limit("component_recovery", VPH, 130, (P, P, W))(recovered("lcs", "n-Pentane"))
limit("component_recovery", VPH, 30, (W, P, P))(recovered("lcs", "n-Nonane"))
limit("ms_recovery", VOC, 4, (F, F, W))(lambda s, x: s.found("s2", 40 * x))
for _rule, _name, _highs in (("lcs_rpd", "lcsd", {VPH: 25, VOC: 30}), ("ms_rpd", "msd", {GASES: 25, VPH: 50, VOC: 30})):
    for _method, _high in _highs.items():
        limit(_rule, _method, _high, (P, P, F))(lambda s, x, n=_name: recovered(n)(s, 100 * apart(x)))
limit("field_duplicate_rpd", GASES, 30, (P, F, F))(lambda s, x: s.found("fd", 50 * apart(x)))
for _rule, _name in (("duplicate_rpd", "dup"), ("field_duplicate_rpd", "fd")):
    limit(_rule, VPH, 50, (P, P, F))(lambda s, x, n=_name: s.found(n, 50 * apart(x)))
    limit(_rule, VOC, 30, (P, P, F))(lambda s, x, n=_name: s.found(n, 50 * apart(x)))
    limit(_rule, f"{VPH} {VOC}", 5, (None, None, F))(lambda s, x, n=_name: (s.found("s1", 2), s.found(n, x)))
limit("spike_level", VPH, 75, (P, P, W))(lambda s, x: s.found("ms", 2 * x))
limit("over_range", f"{GASES} {VPH} {VOC} {SPME}", 200, (P, P, F))(lambda s, x: s.found("s1", x))
limit("over_range", VPH, 20_000, (P, P, F), step=0.001)(
    lambda s, x: (s.found("s1", 5000, LIGHT), s.peak("s1", LIGHT, height=x))
)
limit("carry_over", VOC, 10, (W, W, None))(lambda s, x: (s.found("s1", 150), s.found("s2", 1.5 * x)))
limit("over_range_carry_over", VPH, 200, (None, None, W))(lambda s, x: (s.found("s1", x), s.found("s2", 3)))
limit("dilution_level", GASES, 50, (W, P, P))(lambda s, x: (s.set("s1", injection_ul=100), s.found("s1", 2 * x)))
limit("dilution_level", VPH, 60, (W, P, P))(lambda s, x: (s.set("s1", dilution=5), s.found("s1", 2 * x)))
limit("resolution", VPH, 25, (P, W, W))(lambda s, x: s.peak("ccv1", "n-Pentane", valley_pct=x))


@limit("vial_reuse", GASES, 10, (P, W, W))
def withdrawn(sdg, percent):
    sdg.set("s1", injection_ul=60 * percent)
    sdg.add("again", "sample", 1.5, sample="S1", injection_ul=100)


@limit("confirmation", VPH, 50, (W, None, None))
def cleanup_standard(sdg, value):
    sdg.plan = Plan(action_levels=(ActionLevel(analyte="Benzene", value=value, unit="ug/L"),))


def mdls(sdg, value, days=1):
    effective = DAY - timedelta(days=days)
    others = (Mdl(analyte=a.name, value=1e-4, effective=effective) for a in sdg.method.reportable if a.name != sdg.main)
    sdg.standing = Standing(mdls=(*others, Mdl(analyte=sdg.main, value=value, effective=effective)))


limit("mdl", GASES, 0.05, (P, W, W))(mdls)
limit("mdl", VPH, 0.5, (P, W, W))(mdls)
limit("mdl", GASES, 365, (P, P, W), step=1)(lambda s, days: mdls(s, 0.01, days))


@limit("retention_window", VPH, 0.03, (P, P, W))
def retention_shift(sdg, minutes):
    windows = (RetentionWindow(analyte=name, instrument="GC", half_width=0.03, effective=DAY) for name in sdg.compounds)
    sdg.standing = Standing(windows=tuple(windows))
    sdg.peak("s1", rt=sdg.rt["Benzene"] - minutes)


@limit("retention_window", VPH, -0.03, (W, P, P))
def closing_ccv_shift(sdg, minutes):
    retention_shift(sdg, 0)
    sdg.peak("ccv2", rt=sdg.rt["Benzene"] - minutes)


@pytest.mark.parametrize(("rule", "method", "setter", "figures", "statuses"), CASES)
def test_under_on_and_over(rule, method, setter, figures, statuses):
    found = []
    for figure in figures:
        sdg = Sdg(VPH, soil=True) if method == SOIL else Sdg(method)
        setter(sdg, figure)
        found.append(sdg.status(rule))
    assert tuple(found) == statuses


def test_every_rule_gives_its_formula_or_criterion_and_general_limits_that_it_takes():
    for name, kind in catalogue.declared().items():
        assert kind.text.endswith("."), name
        assert set(kind.general or ()) | set(kind.beneath) <= set(kind.limits), name
        assert kind.general is None or set(kind.required) <= set(kind.general), name
