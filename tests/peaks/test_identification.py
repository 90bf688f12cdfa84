import pytest
from pytest import approx

from labreview.engine.records import Peak
from labreview.methods.library import builtin
from labreview.peaks.identification import expected_times, identify
from labreview.peaks.retention import trace_detectors
from labreview.peaks.vendor_names import VendorNames
from labreview.readers.exports import ExportedInjection
from tests.simulated import simulated_scans, simulated_trace

GASES, VPH, VOC = map(builtin, ("dissolved-gases", "vph", "purgeable-voc"))
GAS_TIMES = {("Methane", "FID"): 1.0, ("Ethene", "FID"): 2.0, ("Ethane", "FID"): 2.15}


def identified(method, expected, type="sample", mapped=None, **given):
    return identify(ExportedInjection(name="1", **given), method, expected, type=type, mapped=mapped)


def areas(injection):
    return {peak.analyte: peak.area for peak in injection.peaks if peak.analyte}


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("Vinyl Chloride-C", "Vinyl chloride"),
        ("Bromoform-P", "Bromoform"),
        ("1,1,2,2-Tetrachloroeth...", "1,1,2,2-Tetrachloroethane"),
        ("Chloroethene (vinyl chloride)", "Vinyl chloride"),
        ("Fluorobenzene [IS1]", "Fluorobenzene"),
        ("Fluorobenzene-G", None),
        ("1,2-Dichloro...", None),
        ("Benzene (d6)", None),
        ("Benzene (ethyl)", None),
        ("Naphthalene (2-methyl)", None),
        ("Benzene (chloro-)", None),
        ("Benzene (toluene)", None),
    ],
)
def test_vendor_names_match_only_where_one_analyte_fits(label, name):
    assert VendorNames(VOC)(label) == name


def test_a_zero_typed_for_an_o():
    from msgspec.structs import replace

    method = replace(GASES, analytes=(replace(GASES.analytes[0], name="Carbon dioxide", synonyms=("CO2",)),))
    assert VendorNames(method)("C02") == "Carbon dioxide"


def test_expected_times_are_medians():
    peaks = [
        Peak(analyte="CH4", detector=d, rt=rt, area=1) for d, rt in (("FID", 1), ("", 1.02), ("FID1A", 3), ("TCD", 9))
    ]
    assert expected_times(peaks, GASES) == {("Methane", "FID"): 1.02}


def test_a_trace_is_integrated_and_named_by_window():
    trace = simulated_trace([(1.03, 900), (2.13, 400), (3, 50)], noise=0.05, detector="Channel A")
    found = identified(GASES, GAS_TIMES, traces=(trace,))
    assert areas(found) == approx({"Methane": 900, "Ethane": 400}, rel=0.01)
    assert (found.area_source, found.traces[0].detector, len(found.peaks)) == ("labreview", "FID", 3)


def test_close_calls_are_noted():
    peaks = tuple(Peak(rt=rt, area=area) for rt, area in ((0.95, 500), (1.0, 3), (1.02, 400), (2.3, 70)))
    found = identified(GASES, GAS_TIMES, peaks=peaks, area_source="vendor")
    assert areas(found) == {"Methane": 400}
    assert "2 peaks lie in the window of Methane" in found.notes[0]
    assert "Ethane was not found, but a peak at 2.300" in found.notes[1]


def test_without_expected_times_absence_is_not_implied():
    found = identified(GASES, {}, traces=(simulated_trace([(1, 900)], noise=0.05),))
    assert areas(found) == {}
    assert "No retention time is known for any analyte" in found.notes[0]


def test_vendor_areas_stay_and_gain_their_shape():
    peaks = (
        Peak(analyte="CH4", detector="FID", rt=0.9, area=0.1),
        Peak(analyte="CH4", detector="FID", rt=1, area=9),
        Peak(analyte="CH4", detector="TCD", rt=1, area=77),
        Peak(analyte="Ethene", detector="FID"),
        Peak(detector="FID", rt=2, area=4),
        Peak(analyte="C2", detector="FID", rt=2.15, area=0.01),
        Peak(analyte="Argon", detector="FID", rt=4, area=1),
    )
    trace = simulated_trace([(1, 9000)], noise=1)
    found = identified(GASES, GAS_TIMES, peaks=peaks, traces=(trace,), area_source="vendor", mapped={"C2": "Ethane"})
    assert areas(found) == {"Methane": 9, "Ethene": None, "Ethane": 0.01, "Argon": 1}
    assert found.peaks[1].signal_to_noise == approx(9000 / (60 * 0.02 * 2.5066) / 3, rel=0.2)
    assert found.peaks[5].signal_to_noise < 2
    assert (found.area_source, found.peaks[0].label) == ("vendor", "CH4")


def test_channels_are_told_by_the_analytes_on_them():
    peaks = (
        Peak(analyte="n-Pentane", detector="Back", rt=1, area=5),
        Peak(analyte="Benzene", detector="Front", rt=3, area=5),
    )
    traces = simulated_trace([(3, 500)], detector="Front"), simulated_trace([(1, 500)], detector="Back")
    found = identified(VPH, {}, peaks=peaks, traces=traces, area_source="vendor")
    assert [peak.detector for peak in found.peaks] == ["FID", "PID"]
    assert trace_detectors(traces, found.peaks, VPH) == {"Front": "PID", "Back": "FID"}


def test_ranges_run_between_their_markers_less_the_surrogate():
    times = {("n-Pentane", "FID"): 3, ("n-Nonane", "FID"): 10.1, ("o-Xylene", "PID"): 11, ("Naphthalene", "PID"): 17}
    times |= {("2,5-Dibromotoluene", "FID"): 15}
    fid = simulated_trace([(2.7, 9e4), (3, 1000), (10, 4e4, 1), (15, 3000), (17, 800)], minutes=20, noise=0.1)
    pid = simulated_trace([(11, 600), (13, 2000), (17, 900)], minutes=20, noise=0.1, detector="PID")
    assert areas(identified(VPH, times, traces=(fid, pid))) == approx(
        {"n-Pentane": 1000, "2,5-Dibromotoluene": 3000, "o-Xylene": 600, "Naphthalene": 900}
        | {"Unadjusted C5-C8 Aliphatics": 21000, "Unadjusted C9-C12 Aliphatics": 20000, "C9-C10 Aromatics": 2000},
        rel=0.01,
    )
    assert "C9-C10 Aromatics" not in areas(identified(VPH, times, "ccv", traces=(fid, pid)))


def test_compounds_that_elute_together_are_measured_on_their_own_ions():
    scans = simulated_scans([(2, {78: 5e4, 77: 1e4}), (2.01, {62: 2e4, 98: 3000}), (3, {146: 9e3}), (3.15, {146: 7e3})])
    times = {"Benzene": 2, "1,2-Dichloroethane": 2, "1,3-Dichlorobenzene": 3, "1,4-Dichlorobenzene": 3.15, "Toluene": 2}
    found = identified(VOC, {(name, "MS"): rt for name, rt in times.items()}, traces=(scans.total(),), scans=(scans,))
    assert areas(found) == approx(dict(zip(times, (5e4, 2e4, 9e3, 7e3), strict=False)), rel=0.01)
    assert dict(found.peaks[0].ions) == approx({77: 1e4, 78: 5e4}, rel=0.01)


def test_a_tune_gives_its_bfb_spectrum():
    scans = simulated_scans([(3, {95: 1e5, 174: 8e4, 176: 7.8e4})])
    (peak,) = identified(VOC, {}, "tune", traces=(scans.total(),), scans=(scans,)).peaks
    assert (peak.analyte, dict(peak.ions)[174] / dict(peak.ions)[95]) == ("BFB", approx(0.8, rel=0.01))
