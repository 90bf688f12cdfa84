import pytest
from pytest import approx

from labreview.engine.records import Baseline, Peak
from labreview.methods.library import builtin
from labreview.peaks.reintegration import Chromatogram, IntegrationError
from tests.simulated import simulated_scans, simulated_trace

TRACE = simulated_trace([(1, 6000), (2, 3000), (3, 1200)], noise=0.05)
AROUND_METHANE = Baseline(start=0.85, end=1.15)


def gases(source, *areas):
    peaks = (
        Peak(analyte=n, detector="FID", rt=rt, area=a)
        for n, rt, a in zip(("Methane", "Ethene", None), (1, 2, 3), areas, strict=False)
    )
    return Chromatogram(method=builtin("dissolved-gases"), peaks=tuple(peaks), area_source=source, traces=[TRACE])


@pytest.mark.parametrize(
    ("source", "factor", "words"),
    [
        ("labreview", 1, "signal times seconds"),
        ("vendor", 0.001, "times 0.001"),
        ("vendor", 1 / 60, "times 0.0166667"),
        ("vendor", 4.2, "by 4.2"),
    ],
)
def test_the_new_area_is_in_the_units_of_the_others(source, factor, words):
    change = gases(source, 2500 * factor, 3000 * factor, 1200 * factor).reintegrated("Methane", "", AROUND_METHANE)
    assert (change.before.area, change.after.area) == approx((2500 * factor, 6000 * factor), rel=0.002)
    assert [peak.manual for peak in change.peaks] == [True, False, False]
    assert words in change.units


@pytest.mark.parametrize("areas", [(), (2500,), (6000, 3900), (6000, 3900, 700)])
def test_a_unit_that_the_injection_does_not_show_is_refused(areas):
    with pytest.raises(IntegrationError, match="too few clean peaks that agree"):
        gases("vendor", *areas).reintegrated("Methane", "FID", AROUND_METHANE)


def test_a_vendors_own_baseline_shows_the_unit_even_of_a_bad_integration():
    half = Peak(
        analyte="Methane",
        detector="FID",
        rt=1,
        area=3,
        baseline=Baseline(start=0.8, end=1, start_level=100, end_level=100),
    )
    data = Chromatogram(method=builtin("dissolved-gases"), peaks=(half,), area_source="vendor", traces=[TRACE])
    assert data.reintegrated("Methane", "FID", AROUND_METHANE).after.area == approx(6, rel=0.002)


def test_no_stretch_of_the_trace_counts_twice():
    data = gases("labreview", 6000, 3000, 1200)
    wide = data.reintegrated("Methane", "FID", Baseline(start=0.8, end=2.2))
    assert (wide.absorbed, "take in the peak of Ethene" in wide.warnings[-1]) == (("Ethene",), True)
    assert {peak.analyte: peak.area or 0 for peak in wide.peaks} == approx(
        {"Methane": 9000, None: 1200, "Ethene": 0}, 0.01
    )
    change = data.reintegrated("Ethane", "FID", Baseline(start=2.8, end=3.2))
    assert (change.before, [peak.analyte for peak in change.peaks]) == (None, ["Methane", "Ethene", "Ethane"])


@pytest.mark.parametrize(
    ("name", "line", "cause"),
    [
        ("Argon", AROUND_METHANE, "no analyte named Argon"),
        ("Methane", Baseline(start=1, end=99), "trace runs from"),
        ("Methane", Baseline(start=1, end=1.5), "no area above"),
    ],
)
def test_refusals(name, line, cause):
    with pytest.raises(IntegrationError, match=cause):
        gases("labreview", 6000).reintegrated(name, "", line)


def test_a_range_goes_down_to_the_runs_baseline_less_the_surrogate():
    trace = simulated_trace([(10, 4e4, 1), (10.5, 3000)], minutes=20, noise=0.05)
    surrogate = Peak(analyte="2,5-Dibromotoluene", detector="FID", rt=10.5, area=3000)
    data = Chromatogram(method=builtin("vph"), peaks=(surrogate,), area_source="labreview", traces=[trace])
    change = data.reintegrated("Unadjusted C9-C12 Aliphatics", "", Baseline(start=10, end=16))
    assert (change.after.area, change.peaks[0]) == (approx(2e4, rel=0.005), surrogate)


def test_mass_spectra_are_measured_on_the_quantitation_ion():
    scans = simulated_scans([(2, {78: 5e4, 77: 1e4, 62: 9e4})])
    total = Peak(detector="MS", rt=2, area=15e4)
    data = Chromatogram(
        method=builtin("purgeable-voc"), peaks=(total,), area_source="labreview", traces=[scans.total()], scans=[scans]
    )
    for peak in (data.reintegrated("Benzene", "", Baseline(start=1.9, end=2.1)).after, data.named(0, "Benzene").after):
        assert (peak.area, dict(peak.ions)[77]) == approx((5e4, 1e4), rel=0.005)
    with pytest.raises(IntegrationError, match="has no peak at 2"):
        data.named(0, "Toluene")
