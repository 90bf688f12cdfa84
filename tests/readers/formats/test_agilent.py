from datetime import UTC, datetime

import pytest
from pytest import approx

from tests.readers.formats.simulated import SIGNAL, agilent, only, read

WHEN = datetime(2026, 3, 14, 13, 5, 7, tzinfo=UTC)


def figures(injection):
    return [(peak.analyte, peak.detector, peak.rt, peak.area, peak.manual) for peak in injection.peaks]


def test_printed_report():
    injection = only({"any name": agilent.chemstation_report()})
    assert (injection.name, injection.sample_name, injection.acquired) == ("V07", "well 7", WHEN)
    assert (injection.instrument, injection.operator, injection.dilution) == ("GC two", "bench", 5)
    assert figures(injection) == [
        ("Methane", "FID", 1.204, 12345.7, True),
        ("Ethene", "FID", None, None, False),
        (None, "FID", 2.5, 124.7, False),
        (None, "TCD", 1.21, 77, False),
    ]


@pytest.mark.parametrize("folder", ["V07.D/", ""])
def test_files_of_one_injection_count_each_peak_once_at_its_finest(folder):
    files = {"Report.TXT": agilent.chemstation_report(), "Report00.CSV": agilent.chemstation_heading()}
    files |= {"REPORT01.CSV": agilent.chemstation_peaks(), "FID1A.ch": agilent.agilent_signal("181")}
    files |= {"TCD2B.ch": agilent.agilent_signal("181", unit="25 uV")}
    injection = only({folder + name: content for name, content in files.items()})
    assert [peak.area for peak in injection.peaks] == [12345.6789, None, 124.7, 77]
    assert [trace.detector for trace in injection.traces] == ["FID", "TCD"]
    assert (injection.name, injection.operator, injection.notes) == ("V07", "bench", ())


def test_a_csv_that_lost_lines_gives_way_to_the_printed_report():
    first_line = agilent.chemstation_peaks().decode("utf-16").splitlines(keepends=True)[0].encode("utf-16")
    files = {"Report.TXT": agilent.chemstation_report(), "Report00.CSV": agilent.chemstation_heading()}
    injection = only(files | {"REPORT01.CSV": first_line})
    assert len(injection.peaks) == 4
    assert "list different FID1A peaks. Report.TXT was used" in injection.notes[0]


def test_numbered_csv_asks_for_its_heading():
    (fault,) = read({"REPORT01.CSV": agilent.chemstation_peaks()}).faults
    assert "Report00.CSV, which did not come with it" in fault.cause


def test_xml_gives_baselines():
    (peak,) = only({"Result.xml": agilent.chemstation_xml()}).peaks
    assert (peak.analyte, peak.area, peak.baseline.start, peak.baseline.end_level) == ("Methane", 12345.68, 1.1, 3)


def test_xml_with_entities_is_refused():
    text = '<!DOCTYPE a [<!ENTITY b "c">]><ChemStationResult>&b;</ChemStationResult>'
    assert "document type" in read({"Result.xml": text.encode()}).faults[0].cause


@pytest.mark.parametrize("version", ["30", "81", "130", "179", "181"])
def test_signal_has_one_value_for_each_time(version):
    values = [value + 70000 for value in SIGNAL]
    injection = only({"signal": agilent.agilent_signal(version, values)})
    (trace,) = injection.traces
    assert trace.values.tolist() == values
    assert trace.times[[0, -1]] == approx([6 / 60, 8.2 / 60])
    assert (trace.detector, injection.acquired, injection.area_source) == ("FID", WHEN, "")


def test_two_detectors_of_a_kind_keep_their_channels():
    files = {
        f"a.D/{n}.ch": agilent.agilent_signal("179", description=f"{n}, Front") for n in ("FID1A", "FID2B", "TCD3C")
    }
    assert [trace.detector for trace in only(files).traces] == ["FID1A", "FID2B", "TCD"]


@pytest.mark.parametrize(
    ("version", "lost", "cause"),
    [
        ("130", 2, "without its closing mark"),
        ("179", 2400, "shorter than its header"),
        ("81", 200, "500 points do not fill"),
    ],
)
def test_a_cut_signal_is_not_stretched_over_the_run(version, lost, cause):
    whole = agilent.agilent_signal(version, SIGNAL * 50)
    assert cause in read({"FID1A.ch": whole[:-lost]}).faults[0].cause


@pytest.mark.parametrize("folder", ["V07.D/", ""])
def test_scans_join_with_their_reports(folder):
    files = {"data.ms": agilent.agilent_scans(), "rteres.txt": agilent.area_report()}
    files |= {"RESULTS.CSV": agilent.msd_results(), "tic_front.csv": agilent.total_ions()}
    injection = only({folder + name: files[name] for name in sorted(files)})
    assert figures(injection) == [(None, "MS", 1.008, 45000, True), (None, "MS", 2, 5000, False)]
    assert [trace.values.tolist() for trace in injection.traces] == [[590, 131072, 40]]
    assert injection.scans[0].spectrum(0) == {52: 90, 78: 500}
    assert (injection.acquired, injection.notes) == (WHEN.replace(second=0), ())


def test_quantitation_report():
    injection = only({"epatemp.txt": agilent.quant_report()})
    assert [(peak.analyte, peak.area, peak.manual) for peak in injection.peaks] == [
        ("Fluorobenzene", 400000, False),
        ("Vinyl Chloride-C", 2200, True),
        ("Acetone", 310, False),
        ("1,2-Dibromo-3-chloropr...", None, False),
        ("Gasoline", 123456789, False),
        ("1,3-Dichlorobenzene", 5000, False),
        ("1,4-Dichlorobenzene", 4900, False),
        ("Styrene", None, False),
    ]
    assert injection.dilution == 10
    assert "1,3-Dichlorobenzene and 1,4-Dichlorobenzene share one peak" in injection.notes[0]
    assert injection.notes[1].endswith("(#) for: Vinyl Chloride-C.")


def test_masshunter_batch_lists_an_internal_standard_once():
    standard, sample = read({"batch.csv": agilent.masshunter_batch()}).injections
    assert (standard.name, standard.type_hint, standard.acquired.month, sample.dilution) == (
        "C01",
        "calibration",
        3,
        10,
    )
    assert figures(sample) == [
        ("Benzene", "MS", 4.805, 650, True),
        ("Fluorobenzene", "MS", 5.1, 390000, False),
        ("Toluene", "MS", None, None, False),
    ]
    assert standard.peaks[0].ions == ((78, 100), (77, 24.5))


def test_masshunter_thousands_comma_is_not_a_decimal_point():
    assert read({"batch.csv": agilent.masshunter_batch(area='"9,100"')}).injections[0].peaks[0].area == 9100


def test_masshunter_saved_with_semicolons_and_decimal_commas():
    saved = agilent.masshunter_compounds().replace(b",", b";").replace(b".", b",")
    assert figures(read({"table.csv": saved}).injections[1])[0] == ("Benzene", "MS", 4.805, 650, False)


def test_two_tables_of_one_batch_are_the_same_injections():
    exports = read({"a.csv": agilent.masshunter_compounds(), "b.csv": agilent.masshunter_batch()})
    assert [(each.name, len(each.peaks)) for each in exports.injections] == [("C01", 3), ("V07", 3)]


def test_areas_of_two_programs_never_share_an_injection():
    exports = read({"V07.D/epatemp.txt": agilent.quant_report(), "batch.csv": agilent.masshunter_batch()})
    injection = next(each for each in exports.injections if each.name == "V07")
    assert (injection.area_source, len(injection.peaks)) == ("MassHunter", 3)
    assert "do not mix" in injection.notes[0]
