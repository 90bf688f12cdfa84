"""The tables here are simulated."""

import pytest

from labreview.readers.contents import read_contents
from labreview.readers.intake import Choices, read_files
from labreview.readers.source import Conventions
from tests.readers.tables.helpers import GASES, faults_of, rows_of, source, typed, workbook, written

TABLE = """Machine,Run_Date,Sample_Type,Sample_Day,Sample_ID,Dilution_Factor,STD_Conc,C2H6_Area,CH4_Area,Notes
GC 2,20260315,Lab air,NA,Air,1,NA,0,190,
GC 2,20260315,STD_CH4,NA,Zero,1,0,0,0,
GC 2,20260315,STD_CH4,NA,Ten,1,10,35,1000,
GC 2,20260315,STD_C2H6,NA,Twenty,1,20,4000,12,
GC 2,20260315,STD_N2O,NA,Thirty,1,30,0,9,
GC 2,20260315,Standard,NA,Both,1,50,10000,5000,
GC 2,20260315,ChkStd,NA,check_5ppmCH4,1,5,NA,510,
GC 2,20260315,CHKSTD,NA,High check,1,NA,77,7700,
GC 2,20260315,Blank,NA,Blank_1,1,0,0,ND,
GC 2,20260315,Unknown,31 June,7,7,NA,0,2500,cracked
GC 2,20260315,Sample,soon,Standard_A,2,NA,,300,
GC 2,20260315,Unknown,?,7,14,NA,0,1250,
GC 2,20260315,Rinse,NA,R1,1,NA,0,4,
"""


def reviewed(content=TABLE, path="march.csv", **choices):
    return read_files([source(path, content)], method=GASES, conventions=Conventions(), choices=Choices(**choices))


def summary(tables):
    standards = {s.name: {each.analyte: each.concentration for each in s.components} for s in tables.standards}
    return [
        (each.name, each.type, each.sample or standards.get(each.standard), each.dilution) for each in tables.injections
    ]


def peaks(tables, name):
    found = next(each for each in tables.injections if each.name == name)
    return {peak.analyte: "unread" if peak.unread else peak.area for peak in found.peaks if peak.analyte != "Ethene"}


def said(tables):
    return " ".join(map(str, tables.notes))


def test_a_run_table_gives_the_bench_sheet_the_standards_and_the_samples():
    tables = reviewed(values={"matrix": "gas"})
    assert summary(tables) == [
        ("Air", "solvent_blank", None, 1),
        ("Zero", "calibration", {"Methane": 0}, 1),
        ("Ten", "calibration", {"Methane": 10}, 1),
        ("Twenty", "calibration", {"Ethane": 20}, 1),
        ("Thirty", "calibration", None, 1),
        ("Both", "calibration", {"Methane": 50, "Ethane": 50}, 1),
        ("check_5ppmCH4", "ccv", {"Methane": 5}, 1),
        ("High check", "ccv", None, 1),
        ("Blank_1", "method_blank", None, 1),
        ("7", "sample", "7", 7),
        ("Standard_A", "sample", "Standard_A", 2),
        ("7 #2", "sample", "7", 14),
    ]
    assert [(each.lab_id, each.matrix, each.collected) for each in tables.samples] == [
        ("7", "gas", None),
        ("Standard_A", "gas", None),
    ]
    times = [each.acquired for each in tables.injections]
    assert times == sorted(set(times))
    assert {(e.untimed, e.instrument, str(e.acquired.date())) for e in tables.injections} == {
        (True, "GC 2", "2026-03-15")
    }
    assert "The type “Rinse” is not known, so these were left out: R1." in said(tables)


def test_a_missing_area_is_no_non_detect_and_only_a_zero_standard_has_an_area_of_zero():
    tables = reviewed()
    assert peaks(tables, "Standard_A") == {"Ethane": "unread", "Methane": 300}
    assert peaks(tables, "check_5ppmCH4")["Ethane"] == "unread"
    assert peaks(tables, "Blank_1") == {"Ethane": None, "Methane": None}
    assert peaks(tables, "Zero") == {"Ethane": None, "Methane": 0}


def test_an_analyte_without_a_column_was_not_measured():
    assert [bool(peak.unread) for peak in reviewed().injections[-1].peaks if peak.analyte == "Ethene"] == [True]


def test_a_date_written_once_or_as_a_number_serves_all_rows():
    tables = reviewed(
        TABLE.replace("20260315", "20260315.0", 3).replace("20260315,", ",").replace("20260315.0", "NA", 1)
    )
    assert {(str(each.acquired.date()), each.calibration) for each in tables.injections} == {
        ("2026-03-15", "march.csv")
    }


def test_an_unknown_type_can_be_mapped():
    assert summary(reviewed(types={"rinse": "solvent_blank"}))[-1] == ("R1", "solvent_blank", None, 1)


@pytest.mark.parametrize(
    "heading",
    ["Area CH4", "Methane (area)", "CH4Area", "area_methane", "CH4 peak area (pA*s)", "Area (CH4)", "CH4.Area"],
)
def test_headings_of_areas(heading):
    assert peaks(reviewed(TABLE.replace("CH4_Area", heading)), "Ten") == {"Ethane": 35, "Methane": 1000}


@pytest.mark.parametrize("heading", ["CH4 Area %", "CH4_Area (%)", "CH4_Area_pct", "Rel Area CH4", "Total area"])
def test_headings_that_are_no_areas(heading):
    assert peaks(reviewed(TABLE.replace("CH4_Area", heading)), "Ten") == {"Ethane": 35, "Methane": "unread"}


def test_a_workbook_and_a_european_file_read_alike():
    expected = summary(reviewed())
    book = workbook({"Read me": [["By hand"]], "Areas": [["March"], [], *typed(TABLE)]})
    assert summary(reviewed(book, "march.xlsx")) == expected
    assert summary(reviewed(written(rows_of(TABLE), ";"))) == expected


def test_a_column_of_concentrations_for_each_analyte_with_its_unit():
    table = "Name,Type,Conc CH4 (ppb),Conc C2H6 (ppb),CH4 area,C2H6 area\nA,Std,500,unknown,5,5\nS,Sample,NA,NA,3,3\n"
    assert summary(reviewed(table))[0][2] == {"Methane": 0.5}
    assert "give them in one" in faults_of({"t.csv": table.replace("C2H6 (ppb)", "C2H6 (ppm)")})[0]


def test_calculated_concentrations_are_not_taken_for_true_ones():
    table = "Name,Type,Std conc,CH4_ppm,CH4 area\nA,Std,10,9.7,970\nS,Sample,,3,300\n"
    assert summary(reviewed(table))[0][2] == {"Methane": 10}


def test_an_odd_cell_costs_its_result_and_is_doubted():
    table = TABLE.replace(",0,2500,", ",0,-2500,").replace("Standard_A,2,", "Standard_A,two,")
    tables = reviewed(table)
    assert peaks(tables, "7") == {"Ethane": None, "Methane": "unread"}
    assert peaks(tables, "Standard_A") == {"Ethane": "unread", "Methane": "unread"}
    (reading,) = read_contents([source("t.csv", table)], Conventions()).readings
    assert [note.text.split(":")[0] for note in reading.doubts()] == [
        "In row 11, column CH4_Area",
        "In row 12, column Dilution_Factor",
    ]


def test_times_are_used_where_every_row_has_one():
    table = "Date,Time,Name,Type,CH4 area\n2026-03-15,09:10,B,Sample,5\n2026-03-15,09:00,A,Sample,5\n"
    assert [(f"{e.acquired:%H:%M}", e.untimed) for e in reviewed(table).injections] == [
        ("09:10", False),
        ("09:00", False),
    ]
    assert [e.untimed for e in reviewed(table.replace("09:00", "late")).injections] == [True, True]


def labels(*rows):
    text = "".join(
        f"2026-03-{day:02},S{n},{'Std' if level else 'Unk'},{level},50\n" for n, (day, level) in enumerate(rows)
    )
    return [each.calibration[-2:] for each in reviewed(f"Run date,Name,Type,Conc,CH4 area\n{text}").injections]


def test_a_day_has_its_own_calibration_only_if_it_repeats_the_levels():
    first, later = [(1, ""), (2, 1), (2, 5), (2, 10), (3, "")], [(9, ""), (9, 1), (9, 5), (9, 10)]
    assert labels(*first, *later) == ["sv"] * 5 + ["09"] * 4
    assert set(labels(*first, (9, 100), (9, 500), (9, 1000))) == {"sv"}
    assert set(labels((1, 1), (2, 5), (3, 10), (4, ""))) == {"sv"}  # a date dragged down in a spreadsheet


def test_a_standards_dilution_counts_only_in_a_series_of_one_concentration():
    table = "Name,Type,Conc,Dilution,CH4 area\nA,Std,100,10,5\nB,Std,500,#DIV/0!,50\n"
    assert [(each.dilution, each.peaks[0].area) for each in reviewed(table).injections] == [(1, 5), (1, 50)]
    assert [each.dilution for each in reviewed(table.replace("500,#DIV/0!", "100,1")).injections] == [10, 1]


def test_other_columns_do_not_stop_the_reading_whatever_they_hold():
    table = "Name,Type,Standard,Conc,Temp (F),Sample vol,GC,CH4 area\n"
    table += "A,Std,yes,1,70,,G1,5\nB,Std,yes,2,70,,,9\nS,Unk,no,,68,<1,NA,7\n"
    tables = reviewed(table)
    assert [each[2] for each in summary(tables)] == [{"Methane": 1}, {"Methane": 2}, "S"]
    assert (peaks(tables, "S")["Methane"], {each.instrument for each in tables.injections}) == (7, {"G1"})


def test_two_tables_keep_all_their_rows_and_a_copy_is_read_once():
    files = [source("a.csv", TABLE), source("b.csv", TABLE.replace("0315", "0316")), source("a copy.csv", TABLE)]
    tables = read_files(files, method=GASES, conventions=Conventions())
    assert len({each.name for each in tables.injections}) == 24
    assert "It is a copy of a.csv" in said(tables)


def test_a_bench_sheet_with_columns_of_areas_is_a_run_table():
    table = "injection,acquired,type,sample,headspace_ml,Methane area\n01,2026-03-15 09:00,sample,W1,6,50\n"
    (found,) = reviewed(table, "sequence.csv").injections
    assert (found.name, found.sample, found.headspace_ml, found.peaks[0].area) == ("01", "W1", 6, 50)
