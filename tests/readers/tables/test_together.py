"""Tables read in each other's light, and what people leave in and beside them."""

import io
import re
import zipfile

import pytest
import xlsxwriter

from labreview.readers.source import Conventions, SourceFile, UnreadableError
from labreview.readers.tables.grids import read_grids
from tests.readers.tables.helpers import TEXTS, clean_but, faults_of, read, rows_of, workbook, written

CLEAN = read(clean_but())


def dated(table, spelling):
    return re.sub(r"(\d{4})-(\d\d)-(\d\d)", spelling, TEXTS[table])


def assert_clean(files, note=""):
    found = read(files)
    assert (found.samples, found.standards, found.injections) == (CLEAN.samples, CLEAN.standards, CLEAN.injections)
    assert note in " ".join(map(str, found.notes))


@pytest.mark.parametrize("spelling", [r"\2/\3/\1", r"\3/\2/\1"])
def test_an_expiry_date_settles_the_order_of_the_other_tables(spelling):
    assert_clean(clean_but(**{name: dated(name, spelling) for name in TEXTS}), "by the dates in standards.csv")


def test_an_order_that_scatters_a_run_over_months_is_not_borrowed():
    files = clean_but(standards=dated("standards", r"\2/\3/\1"), sequence=dated("sequence", r"\3/\2/\1"))
    assert "reads both month first and day first" in faults_of(files)[0]


@pytest.mark.parametrize("separator", [";", ","])
def test_other_tables_decimal_commas_show_the_standards_thousands(separator):
    tables = {name: [[cell.replace(".", ",") for cell in row] for row in rows_of(text)] for name, text in TEXTS.items()}
    tables["standards"] = rows_of(TEXTS["standards"].replace(",1000,", ",1.000,"))
    assert_clean(clean_but(**{name: written(rows, separator) for name, rows in tables.items()}), "by the numbers in")


def test_a_table_with_another_separator_settles_nothing():
    standards = written(rows_of(TEXTS["standards"].replace(",1000,", ",1.000,")), ";")
    assert "may be 1000 or 1 and" in faults_of(clean_but(standards=standards))[0]


def test_zeros_that_excel_dropped_from_the_sequence_come_back():
    assert_clean(clean_but(sequence=re.sub(r"(?m)^0+", "", TEXTS["sequence"])), "given back the zeros")


def test_names_match_whatever_their_letter_case():
    sequence = TEXTS["sequence"].replace("B1,L01", "b1,l01").replace("GAS-1", "gas-1").replace("08:08,GC", "08:08,gc")
    assert_clean(clean_but(sequence=sequence), "“l01” as L01")


@pytest.mark.parametrize("closing", ["Summe,,,,99,", "Total area:,,,,99,", "\n,,,,99,", "\nChecked on 25 March,,,,,"])
def test_totals_and_remarks_under_a_table_are_passed_over(closing):
    assert_clean(clean_but(peaks=f"{TEXTS['peaks']}{closing}\n"), "was passed over as a")


def test_usual_headings_and_an_instruments_log_beside_the_tables():
    samples = TEXTS["samples"].replace("collected,received", "Collection Date/Time,Date and Time Received")
    sequence = dated("sequence", r"\3. Mrz \1").replace("acquired", "Acquired Date")
    assert_clean(clean_but(samples=samples, sequence=sequence) | {"SEQUENCE.LOG": "Sequence started\n"})


def test_a_moisture_formatted_as_a_percentage_is_what_it_shows():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["lab_id", "matrix", "moisture_pct"])
        for row, (value, shape) in enumerate([(0.12, "0%"), (0.062, "0.0%"), (0.5, '0.0"%"'), (15.8, "General")], 1):
            sheet.write_row(row, 0, [f"S{row}", "soil"])
            sheet.write(row, 2, value, book.add_format({"num_format": shape}))
    samples = read(clean_but() | {"soil samples.xlsx": content.getvalue()}).samples
    assert [sample.moisture_pct for sample in samples[-4:]] == [12, 6.2, 0.5, 15.8]


def test_a_sheet_whose_cells_hide_their_places_is_read_in_bounded_memory():
    rows = '<row r="1">' + "<c><v>1</v></c>" * 2000 + '</row><row r="50000"><c><v>1</v></c></row>'
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook({"peaks": []}))) as sound, zipfile.ZipFile(content, "w") as bomb:
        for name in sound.namelist():
            bomb.writestr(name, sound.read(name).replace(b"<sheetData/>", f"<sheetData>{rows}</sheetData>".encode()))
    with pytest.raises(UnreadableError, match=r"too large|at most"):
        read_grids(SourceFile("peaks.xlsx", content.getvalue()), Conventions())


def test_one_long_text_shared_by_every_cell_is_refused():
    with pytest.raises(UnreadableError, match="may unpack to 64 MB at most"):
        read_grids(SourceFile("peaks.xlsx", workbook({"peaks": [["x" * 30_000] * 50] * 50})), Conventions())
