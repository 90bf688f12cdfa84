import pytest
from pytest import approx

from tests.readers.formats.simulated import SIGNAL, only, others, read


def figures(injection):
    return [(peak.analyte, peak.rt, peak.area) for peak in injection.peaks]


def test_peaksimple_results_and_trace_are_one_injection():
    marks = ["IPOINT=2,2,11,11,1,0.500000,0.000000,0,1,0", "IPOINT=2,8,12,12,5,812.500000,0.000000,0,5,2"]
    results = others.peaksimple_results([("CH4", 0.017, 812.5), ("CH4", 0.03, 3), ("C02", 2.5, 40.25)])
    injection = only({"gas01.RES": results, "gas01.ASC": others.peaksimple_trace(marks=marks)})
    assert (injection.name, injection.sample_name, str(injection.acquired)) == (
        "gas01",
        "well 7",
        "2026-03-14 09:05:07+00:00",
    )
    assert figures(injection) == [("CH4", 0.017, 812.5), ("CH4", 0.03, 3), ("C02", 2.5, 40.25)]
    assert injection.traces[0].values.tolist() == SIGNAL
    line = injection.peaks[0].baseline
    assert (line.start, line.end, line.start_level, line.end_level) == approx((2 / 300, 8 / 300, 11, 12))
    assert injection.notes == ("2 peaks are named CH4.",)


def test_a_blank_without_peaks_still_has_a_peak_table():
    injection = only({"blank.RES": others.peaksimple_results([])})
    assert (injection.peaks, injection.area_source) == ((), "PeakSimple")


@pytest.mark.parametrize("mark", [".", ","])
def test_shimadzu_table_and_trace(mark):
    injection = only({"export.txt": others.shimadzu_ascii(mark)})
    assert figures(injection) == [("Methane", 0.05, 1234), (None, 0.09, 15)]
    assert [peak.manual for peak in injection.peaks] == [True, False]
    assert (injection.name, injection.type_hint, injection.dilution, injection.acquired.month) == (
        "C01",
        "calibration",
        2.5,
        3,
    )
    (trace,) = injection.traces
    assert (trace.detector, trace.values.tolist(), trace.times[-1]) == ("FID", SIGNAL, 0.11)


def test_shimadzu_batch_in_one_file():
    second = others.shimadzu_ascii().replace(b"C01", b"C02")
    assert [each.name for each in read({"all.txt": others.shimadzu_ascii() + second}).injections] == ["C01", "C02"]


def test_shimadzu_quantitative_results():
    found, missing = only({"ms.txt": others.shimadzu_quantitative()}).peaks
    assert (found.area, found.manual, found.signal_to_noise, found.ions) == (650, True, 41.5, ((78, 100), (77, 22)))
    assert (missing.analyte, missing.area) == ("Toluene", None)


def test_shimadzu_by_compound_has_thousands_commas():
    first, second = read({"browser.txt": others.shimadzu_compounds()}).injections
    assert figures(first) == [("Benzene", 4.805, 12650), ("Toluene", 7.2, 95)]
    assert figures(second) == [("Benzene", None, None), ("Toluene", None, None)]


def test_totalchrom_decimal_commas():
    injection = only({"V07.TX0": others.totalchrom()})
    assert figures(injection) == [(None, 1.204, 12345.67), ("Ethene", None, None), (None, 2.5, 1.234)]
    assert (injection.dilution, injection.peaks[0].height, injection.peaks[2].manual) == (2.5, 1.25e6, True)


@pytest.mark.parametrize(
    ("unit", "interval", "rt", "noted"),
    [
        ("Time-Sec", 12, 60, False),
        ("minutes", 0.2, 1, False),
        ("minutes", 12, 1, True),
        ("", 12, 60, True),
        ("", 12, 1, True),
    ],
)
def test_andi_times_come_out_in_minutes(unit, interval, rt, noted):
    injection = only({"gc.cdf": others.andi_chromatogram(unit, interval, rt)})
    (peak,), (trace,) = injection.peaks, injection.traces
    assert (peak.analyte, peak.detector, peak.rt, peak.area, peak.height) == ("Methane", "FID", 1, 1320, None)
    assert trace.times[trace.values.argmax()] == approx(1)
    assert bool(injection.notes) == noted


def test_andi_needs_no_optional_attribute():
    injection = only({"bare.cdf": others.netcdf({}, {"ordinate_values": SIGNAL, "actual_run_time_length": 120})})
    assert (injection.name, injection.acquired, injection.traces[0].times[6]) == ("bare", None, 1)


def test_andi_files_of_two_detectors_are_one_injection():
    injection = only({"a.cdf": others.andi_chromatogram(), "b.cdf": others.andi_chromatogram(detector="PID")})
    assert [peak.detector for peak in injection.peaks] == ["FID", "PID"]


def test_andi_masses_are_scaled():
    injection = only({"ms.cdf": others.andi_scans()})
    assert injection.scans[0].ion(78).values.tolist() == [500, 900, 40]
    assert (injection.acquired.isoformat(), injection.zone_stated) == ("2026-03-14T13:05:07-05:00", True)


def test_chromeleon_report():
    injection = only({"report.xlsx": others.chromeleon_report()})
    assert figures(injection) == [("Methane", 1.204, 2.5), ("Ethene", None, None), (None, 2.5, 0.25)]
    assert [peak.manual for peak in injection.peaks] == [True, False, False]
    assert (injection.name, injection.dilution, injection.acquired.hour) == ("V07", 4, 13)


def test_chromeleon_batch_workbook():
    exports = read({"batch.xlsx": others.chromeleon_batch()})
    tune, check, first, second = exports.injections
    assert (tune.name, tune.type_hint, tune.acquired.hour, tune.peaks[0].ions) == (
        "T01",
        "tune",
        7,
        ((95, 9000), (174, 7000)),
    )
    assert figures(check) == [("Chloroethene (vinyl chloride)", 1.5, 3000), ("Fluorobenzene [IS1]", 5.1, 9e4)]
    assert check.peaks[0].ions == ((62, 100), (64, 33))
    assert figures(first) + figures(second) == [("Benzene", None, 650), ("Benzene", None, None)]
    assert (first.peaks[0].amount, exports.notes) == (650, [])
