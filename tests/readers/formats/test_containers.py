"""Whole folders, OpenLab, mzML and Chromeleon's text."""

from datetime import UTC, datetime

import pytest

from labreview.readers import archive
from labreview.readers.exports import KEPT, read_exports, unrecognised_fault
from labreview.readers.source import Conventions, SourceFile
from tests.readers.formats.simulated import SIGNAL, agilent, containers, lines, only, others, read

WHEN = datetime(2026, 3, 14, 17, 5, 7, tzinfo=UTC)
SIDE_FILES = {
    "V07.D/acqmeth.txt": b"INSTRUMENT CONTROL PARAMETERS",
    "V07.D/TEMPBASE": b"",
    "V07.D/DA.M/Report.TXT": agilent.chemstation_report(),
    "V07.D/AcqData/VOC.M/acq.ms": b"\x00\x01",
}


def test_acqdata_is_laid_out_as_its_schema_says():
    injection = only(containers.acqdata())
    assert (injection.name, injection.sample_name, injection.acquired, injection.dilution) == ("V07", "well 7", WHEN, 4)
    assert injection.scans[0].spectrum(0) == {52: 90, 78: 500}
    assert injection.traces[0].values.tolist() == [590, 131072, 40]
    assert set(injection.files) == set(containers.acqdata())


def test_acqdata_keeps_selected_ions_apart_from_full_scans():
    scans = [(1 + index / 100, {78: index + 1}) for index in range(4)]
    traces = only(containers.acqdata(scans, kinds=(1, 2, 1, 2))).traces
    assert {trace.detector: trace.values.tolist() for trace in traces} == {"MS": [1, 3], "SIM": [2, 4]}


@pytest.mark.parametrize(
    ("name", "keep", "cause"),
    [
        ("MSPeak.bin", None, "MSPeak.bin did not come with it"),
        ("MSPeak.bin", -8, "does not hold the centroids of scan 3"),
        ("MSScan.bin", -30, "does not hold the 3 scans"),  # one whole record
    ],
)
def test_acqdata_that_is_not_whole_is_one_fault(name, keep, cause):
    files = containers.acqdata()
    content = files.pop(f"V07.D/AcqData/{name}")
    exports = read(files | ({f"V07.D/AcqData/{name}": content[:keep]} if keep else {}))
    (fault,) = exports.faults
    assert cause in fault.cause
    assert (exports.injections, exports.unrecognised) == ([], [])


def test_a_whole_folder_is_one_injection_and_its_side_files_are_no_faults():
    files = containers.acqdata() | SIDE_FILES | {"V07.D/data.ms": agilent.agilent_scans()}
    injection = only(files)
    assert (set(injection.files), injection.peaks, len(injection.scans)) == (set(files), (), 1)
    assert injection.acquired == WHEN  # data.ms has the local time, in a zone that was not given
    assert {path for path, name in read(files).formats.items() if name == KEPT} == set(SIDE_FILES)


def test_a_damaged_signal_is_not_taken_for_a_side_file():
    exports = read(SIDE_FILES | {"V07.D/Report.TXT": agilent.chemstation_report(), "V07.D/FID1A.ch": bytes(9000)})
    (file,) = exports.unrecognised
    assert "nothing but zeros" in unrecognised_fault(file).cause


def test_a_folder_of_side_files_alone_is_one_fault():
    (file,) = read(SIDE_FILES).unrecognised
    assert "Nothing in V07.D is a signal or a report" in unrecognised_fault(file).cause


def test_openlab_signal_and_results_are_one_injection():
    members = {"run.rslt/V07.dx": containers.openlab_injection(), "run.rslt/V07.rx": containers.openlab_results()}
    members |= {"run.rslt/run.acaml": containers.acaml(results=False), "run.rslt/gc.amx": containers.zipped({"a": "b"})}
    files, faults = archive.unpack([SourceFile("upload.zip", containers.zipped(members))])
    exports = read_exports(files, Conventions())
    assert (len(files), faults, exports.faults, exports.unrecognised) == (4, [], [], [])
    (injection,) = exports.injections
    assert (injection.name, injection.sample_name, injection.acquired) == ("V07", "well 7", WHEN)
    assert [(p.analyte, p.detector, p.rt, p.area, p.manual, p.amount) for p in injection.peaks] == [
        ("Methane", "FID", 1.204, 12345.68, True, 8.5),
        (None, "FID", 2.5, 124.7, False, None),
        ("Ethene", "FID", None, None, False, None),
    ]
    assert (injection.dilution, injection.multiplier, injection.area_source) == (10, 2, "OpenLab")
    assert (injection.traces[0].values.tolist(), injection.notes) == (SIGNAL, ())


def test_chemstations_acaml_has_chemstations_areas_and_diluted_amounts():
    injection = only({"a": containers.acaml("V07.D", software="ChemStation Rev. C", concentration="")})
    assert (injection.area_source, injection.peaks[0].amount) == ("GC ChemStation", pytest.approx(0.85))


def test_an_injection_that_a_sequence_only_lists_is_no_clean_sample():
    exports = read({"run.acaml": containers.acaml(results=False)})
    assert exports.injections == []
    assert "It lists V07, whose peaks and signals did not come with it" in exports.notes[0]


def test_openlab_names_what_it_does_not_read_and_counts_its_points():
    assert only({"a": containers.openlab_injection(other="Spectra131")}).notes == ("Not read: Oven.",)
    assert "declares 13 points and holds 12" in read({"a": containers.openlab_injection(13)}).faults[0].cause


@pytest.mark.parametrize("packing", ["MS:1000574", "MS:1000576"])
def test_mzml_scans(packing):
    injection = only({"V07.mzML": containers.mzml(packing=packing)})
    (trace,) = injection.traces
    assert (trace.times.tolist(), trace.values.tolist()) == (pytest.approx([1, 1.01, 1.02]), [590, 131072, 40])
    assert (injection.scans[0].spectrum(0), injection.acquired) == ({52: 90, 78: 500}, WHEN)


def test_mzml_with_a_chromatogram_alone():
    (trace,) = only({"a": containers.mzml(scans=())}).traces
    assert (trace.values.tolist(), trace.times[6]) == (SIGNAL, 0.1)


def test_mzml_names_the_spectra_that_it_leaves_out():
    injection = only({"a": containers.mzml(levels=(1, 2, 1))})
    assert (injection.traces[0].values.tolist(), injection.notes) == (
        [590, 40],
        ("Not read: 1 spectra that are not MS1.",),
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (containers.mzml(packing="MS:1002312"), "Convert it again with zlib alone"),
        (containers.mzml().replace(b'Length="2"', b'Length="1"'), "does not hold the 1 points"),
        (containers.mzml().replace(b'Length="2"', b'Length="99999999999"'), "over 20,000,000 points"),
        (containers.mzml().replace(b'count="3"', b'count="4"'), "declares 4 spectra and holds 3"),
    ],
    ids=["numpress", "longer", "huge", "lost"],
)
def test_mzml_is_held_to_what_it_declares(content, cause):
    assert cause in read({"a": content}).faults[0].cause


@pytest.mark.parametrize("marks", [",.", ".,"])
def test_chromeleon_text_with_marked_thousands(marks):
    values = [value * 100 for value in SIGNAL]
    injection = only({"a.txt": others.chromeleon_text(values, marks)})
    assert (injection.name, injection.dilution, injection.type_hint) == ("V07", 2.5, "calibration")
    assert (injection.traces[0].values.tolist(), injection.acquired.hour) == (values, 13)


def test_chromeleon_text_of_a_tune_spectrum():
    rows = ["File Path\tchrom://lab", "Injection Information:", "Injection\tBFB 1", "Data Points\t2", "Raw Data:"]
    injection = only({"a.txt": lines(*rows, "Mass (m/z)\tValue (counts)", "95.1\t9000", "173.9\t7000")})
    assert (injection.type_hint, injection.peaks[0].ions) == ("tune", ((95, 9000), (174, 7000)))


def test_chromeleon_text_that_lost_a_whole_line():
    cut = others.chromeleon_text().rsplit(b"\n", 2)[0] + b"\n"
    assert "declares 12 points and holds 11" in read({"a.txt": cut}).faults[0].cause


@pytest.mark.parametrize(
    ("path", "content", "advice"),
    [
        ("V07.qgd", b"\xd0\xcf\x11", "Shimadzu's own data file: export it as ASCII"),
        ("V07.cdf", b"\x89HDF\r\n", "netCDF-4"),
        ("V07.txt", b"QIon Response\n", "quantitation report"),
        ("V07.RES", b"Lab\n", "PeakSimple results"),
        ("V07.bin", b"\x05\x06", "Export the peaks as a report"),
    ],
)
def test_a_refusal_names_the_likely_format_and_no_other(path, content, advice):
    cause = unrecognised_fault(SourceFile(path, content)).cause
    assert advice in cause
    assert len(cause) < 320
    assert "TotalChrom" not in cause
