import subprocess
import sys

from labreview.readers.intake import read_folder
from labreview.readers.source import Conventions
from tests.lab import CASES
from tests.readers.tables.helpers import GASES, clean_but, faults_of, read
from tests.runs.helpers import case_files, peaksimple_results, peaksimple_trace, zipped

SEQUENCE = "injection,instrument,type,sample,standard\na.RES,GC-1,STD,,GAS-1\nb,GC-1,sample,L01,\n"
FILES = clean_but(peaks=None, sequence=SEQUENCE) | {"a.RES": peaksimple_results("", 1, ("CH4", 0.9, 80))}


def test_instrument_files_stand_in_for_peaks_and_fill_in_the_sequence():
    more = {"b.ASC": peaksimple_trace("", 2, 0.9, 9000), "c.RES": peaksimple_results("", 3), "junk.bin": bytes(99)}
    tables = read(FILES | more)
    standard, sample = tables.injections
    assert (f"{standard.acquired:%d %H:%M}", standard.peaks[0].analyte, standard.peaks[0].area) == (
        "24 09:01",
        "Methane",
        80,
    )
    assert [round(peak.area, -2) for peak in sample.peaks if peak.analyte == "Methane"] == [9000]
    assert (standard.area_source, sample.area_source, list(tables.traces)) == ("PeakSimple", "labreview", ["b"])
    said = " ".join(map(str, tables.notes))
    assert "c is not in the sequence" in said
    assert "junk.bin: Not read" in said


def test_an_injection_whose_file_is_cut_is_not_taken_for_a_clean_one():
    faults = faults_of(FILES | {"b.RES": peaksimple_results("", 2, ("CH4", 0.9, 80))[:-9]})
    assert "no instrument's file that could be read holds “b”" in faults[-2]
    assert faults[-1].startswith("b.RES")


def test_a_zip_is_read_like_its_folder(tmp_path):
    (tmp_path / "run.zip").write_bytes(zipped(case_files()))
    packed, loose = (
        read_folder(path, method=GASES, conventions=Conventions())
        for path in (tmp_path / "run.zip", CASES / "gases-clean")
    )
    assert packed.injections == loose.injections
    assert [file.path for file in loose.files] == ["peaks.csv", "samples.csv", "sequence.csv", "standards.csv"]


def test_a_results_table_left_in_the_folder_is_not_taken_for_samples():
    tables = read(
        clean_but()
        | {"out/results.csv": "lab_id,field_id,matrix,analyte,result,qualifier\nL01,MW-1,water,Methane,1,J\n"}
    )
    assert len(tables.samples) == 9


def test_plain_tables_need_no_heavy_import():
    script = (
        "import sys, pathlib; from labreview.readers.intake import *; from labreview.methods.library import builtin;"
    )
    script += "read_folder(pathlib.Path(sys.argv[1]), method=builtin('purgeable-voc'), conventions=Conventions());"
    script += "print({'numpy', 'python_calamine', 'django'} & set(sys.modules))"
    command = [sys.executable, "-c", script, str(CASES / "voc-clean")]
    assert subprocess.run(command, capture_output=True, text=True, cwd=CASES.parents[1]).stdout == "set()\n"
