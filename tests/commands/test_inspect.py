import json
import zipfile

import pytest
from pytest import approx

from labreview.commands.inspect import main
from tests.readers.formats.simulated import agilent, others, quantified
from tests.simulated import simulated_trace


@pytest.fixture
def run(tmp_path):
    trace = simulated_trace([(1.204, 812_500)], minutes=3, hertz=5, noise=2)
    with zipfile.ZipFile(tmp_path / "run.zip", "w") as archive:
        archive.writestr("gas01.RES", others.peaksimple_results([("CH4", 1.204, 812.5), ("C2H6", 2, 0)]))
        archive.writestr("gas01.ASC", others.peaksimple_trace(trace.values))
        archive.writestr("cut.cdf", others.andi_chromatogram()[:200])
    return str(tmp_path / "run.zip")


def test_json_shows_what_was_read_and_what_was_not(run, capsys):
    assert main([run, "--json"]) == 0
    printed = capsys.readouterr()
    (injection,) = json.loads(printed.out)["injections"]
    assert (injection["injection"], injection["sample_name"], injection["acquired"]) == (
        "gas01",
        "well 7",
        "2026-03-14T09:05:07",
    )
    assert [(p["analyte"], p["detector"], p["rt"], p["area"]) for p in injection["peaks"]] == [
        ("CH4", "FID", 1.204, 812.5)
    ]
    assert (injection["not_found"], injection["traces"][0]["points"]) == (["C2H6"], 900)
    assert "run/cut.cdf: the file is cut short" in printed.err


def test_integrate_gives_signal_times_seconds(run, capsys):
    main([run, "--json", "--integrate"])
    (peak,) = json.loads(capsys.readouterr().out)["injections"][0]["peaks"]
    assert (peak["analyte"], peak["rt"], peak["area"]) == (None, approx(1.204, abs=0.001), approx(812_500, rel=0.002))


def test_text_is_for_a_person(run, capsys):
    main([run])
    assert "gas01, well 7, 2026-03-14 09:05:07" in capsys.readouterr().out


def test_a_date_that_reads_both_ways_still_shows_the_peaks(tmp_path, capsys):
    (tmp_path / "a.TX0").write_bytes(others.totalchrom())
    for options, acquired in (([], None), (["--date-order", "dmy"], "2026-03-04T13:05:07")):
        assert main([str(tmp_path), "--json", *options]) == 0
        (injection,) = json.loads(capsys.readouterr().out)["injections"]
        assert (injection["acquired"], len(injection["peaks"])) == (acquired, 2)


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "no such file"), (b"\x01\x02 junk", "no known instrument format")]
)
def test_nothing_readable_exits_2(tmp_path, capsys, content, cause):
    if content:
        (tmp_path / "a.bin").write_bytes(content)
    assert main([str(tmp_path / "a.bin")]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("inside", ["", "REPORT01.CSV"])
def test_an_agilent_folder_names_its_injection(tmp_path, capsys, inside):
    folder = tmp_path / "renamed.D"
    folder.mkdir()
    (folder / "Report00.CSV").write_bytes(agilent.chemstation_heading())
    (folder / "REPORT01.CSV").write_bytes(agilent.chemstation_peaks())
    assert main([str(folder / inside), "--json"]) == 0
    (injection,) = json.loads(capsys.readouterr().out)["injections"]
    assert (injection["injection"], len(injection["peaks"])) == ("renamed", 2)


def inspected(path, capsys, *options):
    assert main([str(path), "--json", *options]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize("as_workbook", [False, True])
def test_a_masshunter_table_shows_its_amounts(tmp_path, capsys, as_workbook):
    (tmp_path / ("a.xlsx" if as_workbook else "a.csv")).write_bytes(quantified.masshunter(as_workbook=as_workbook))
    peak = inspected(tmp_path, capsys)["injections"][2]["peaks"][0]
    assert (peak["area"], peak["amount"], peak["clipped"]) == (650, 1.4321, False)


def test_a_peak_with_an_amount_alone_was_found(tmp_path, capsys):
    (tmp_path / "a.xlsx").write_bytes(quantified.chromeleon_workbook())
    well = inspected(tmp_path, capsys)["injections"][2]
    assert ([(peak["area"], peak["amount"]) for peak in well["peaks"]], well["not_found"]) == (
        [(None, 15.0741)],
        ["Benzene"],
    )


def test_code_page(tmp_path, capsys):
    (tmp_path / "a.txt").write_bytes(quantified.shimadzu_grouped(sample="Studna č. 1", encoding="cp1250"))
    assert inspected(tmp_path, capsys, "--code-page", "cp1250")["injections"][0]["sample_name"] == "Studna č. 1"
