import json
import subprocess
import sys

import pytest
from pypdf import PdfReader

from labreview.commands.study import main
from tests.engine.studies.helpers import THESIS

POINTS = THESIS / "spme-calibration-points.csv"


@pytest.fixture
def run(tmp_path, capsys):
    def study(kind, text, *flags):
        file = tmp_path / "data.csv"
        file.write_text(text, encoding="utf-8")
        code = main([kind, str(file), *flags])
        out, err = capsys.readouterr()
        return code, json.loads(out) if out and "--json" in flags else out, err

    return study


def test_linearity_as_a_process_with_no_database():
    command = [sys.executable, "manage.py", "study", "linearity", str(POINTS), "--json", "--unknown", "306000,307864"]
    found = json.loads(subprocess.run(command, cwd=THESIS.parents[1], capture_output=True, check=True).stdout)
    keys = (
        "analyte n slope intercept quadratic r r_squared residual_sd rse_pct lod loq mandel_statistic mandel_critical"
    )
    assert len(found) == 15 and {*keys.split(), "rikilt_pct", "standardized_area_pct", "unknown"} <= set(found[0])
    assert found[0]["unknown"]["concentration"] == pytest.approx((306932 - 11319.4) / 29561.3, rel=1e-5)
    assert found[0]["quadratic"] is None


def test_lists_keep_the_files_order(run):
    _, (found,), _ = run("linearity", "Compound;Conc;Area\nA;4;44,0\na;0;1\nA;1;9\nA;2;20\n", "--json")
    assert (found["rikilt_pct"], found["unknown"]) == ([110, None, 90, 100], None)


def test_precision(run):
    _, (found,), _ = run("precision", "analyte,result\n" + "".join(f"A,{v}\n" for v in (*range(7, 14), 99)), "--json")
    assert (found["outliers"], found["n"], found["mean"]) == ([99], 7, 10)
    assert {"grubbs_statistic", "sd", "rsd_pct", "lod", "loq"} <= set(found)


def test_mdl(run):
    table = "analyte,type,result\n" + "".join(f"A,spike,{v}\nA,blank,ND\n" for v in range(7, 14)) + "A,Blank,8.5\n"
    _, (found,), _ = run("mdl", table, "--json")
    assert [found[key] for key in ("mdl_spikes", "mdl_blanks", "mdl")] == pytest.approx([6.789, 8.5, 8.5], abs=1e-3)


@pytest.mark.parametrize(("first", "code"), [("03/01/2025", 0), ("03/04/2023", 0), ("01/06/2023", 2)])
def test_dates_that_read_both_ways_stop_a_study_only_where_a_verdict_turns_on_them(run, first, code):
    # The last is of 3 March 2025. 1 June 2023 is within 24 months of it, and 6 January 2023 is not.
    days = [first, *["03/03/2025"] * 6]
    table = "analyte,type,result,date\n" + "".join(f"A,spike,{v},{day}\n" for v, day in enumerate(days, 7))
    status, found, err = run("mdl", table, "--json")
    assert status == code
    assert "--date-order" in err if code else found[0]["mdl"] == pytest.approx(6.789, abs=1e-3)


def test_a_heading_in_another_unit_is_converted_to_the_methods(run):
    _, (found,), _ = run(
        "precision", "analyte,result (µg/L)\nCH4,10\nch4,30\n", "--json", "--method", "dissolved-gases"
    )
    assert (found["analyte"], found["mean"]) == ("Methane", pytest.approx(0.02))


def test_a_person_is_told_why_a_figure_is_missing(run):
    code, text, _ = run("linearity", "analyte,concentration,area\nA,1,5\nA,2,5\nA,3,5\n", "--working")
    assert code == 0 and "LOD: none. The slope is zero" in text


@pytest.mark.parametrize(
    ("kind", "table", "flags", "words"),
    [
        ("linearity", "analyte,concentration,area\nA,1,5\nA,two,9\n", (), "data.csv, row 3, column concentration"),
        ("linearity", "analyte,concentration\nA,1\n", (), "column area"),
        ("linearity", "analyte,concentration,area\nA,1,nan\n", (), "row 2, column area"),
        ("linearity", "analyte,concentration,area\nA,1,5\n", ("--unknown", "x"), "unknown must be numbers"),
        ("linearity", "analyte,concentration,area\nA,1,5\n", ("--unknown", "inf"), "finite"),
        ("mdl", "analyte,type,result\nA,blank,\n", (), "row 2, column result: give a number, or ND"),
        ("mdl", "analyte,type,result\nA,sample,1\n", (), "not one of: spike, blank"),
        ("precision", "analyte,result\nUnobtainium,1\n", ("--method", "vph"), "not an analyte of the method"),
        ("precision", "analyte,result,unit\nA,1,ug/L\nA,1,mg/L\n", (), "row 3, column unit"),
        ("precision", "", (), "data.csv"),
    ],
)
def test_bad_input_exits_2_and_says_where(run, kind, table, flags, words):
    code, out, err = run(kind, table, *flags)
    assert (code, out) == (2, "") and words in err


def test_a_missing_file(capsys):
    assert main(["mdl", "nowhere.csv"]) == 2
    assert "nowhere.csv" in capsys.readouterr().err


def test_the_report_holds_the_figures_and_their_working(tmp_path):
    assert main(["linearity", str(POINTS), "--pdf", str(tmp_path / "report.pdf")]) == 0
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages[:4])
    assert all(words in text for words in ("MTBE", "0.944", "3 Sx0", "RIKILT test", "Hexachlorobutadiene"))
