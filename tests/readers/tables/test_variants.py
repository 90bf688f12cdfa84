"""However a table was saved, it gives the clean file's records."""

import csv
import io
import re
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest

from labreview.engine.records import Component, Peak
from tests.readers.tables.helpers import TEXTS, clean_but, faults_of, read, rows_of, typed, workbook, written

FILES = Path(__file__).parent / "files"  # the gases-clean case, saved as .xls by LibreOffice
CLEAN = read(clean_but())


def cells(change, separator=","):
    return lambda text: written([[change(cell) for cell in row] for row in rows_of(text)], separator)


def header(change):
    return lambda text: written([[change(name) for name in rows_of(text)[0]], *rows_of(text)[1:]])


def dates(spell):
    def change(cell):
        if not re.match(r"\d{4}-\d\d-\d\d", cell):
            return cell
        moment = datetime.fromisoformat(cell)
        return spell(moment) if callable(spell) else moment.strftime(spell)

    return cells(change)


def grouped(thousands, decimal):
    def change(cell):
        if not re.fullmatch(r"[1-9]\d*(\.\d+)?|0\.\d+", cell):
            return cell
        whole, _, fraction = cell.partition(".")
        return f"{int(whole):,}".replace(",", thousands) + decimal + (fraction or "0")

    return cells(change, ";")


SYNONYMS = {"lab_id": "Lab Sample ID", "field_id": "Client ID", "collected": "Date Collected", "analyte": "Compound"}
SYNONYMS |= {"rt": "Ret. Time (min)", "area": "Peak Area", "signal_to_noise": "S/N", "injection": "Data File"}
SYNONYMS |= {"headspace_ml": "Headspace [mL]", "injection_ul": "Injection (µL)", "temperature_c": "Temp (°C)"}
SYNONYMS |= {"concentration": "Conc.", "unit": "Units", "expires": "Expiration Date", "lot": "Lot #"}
BENCH_NAMES = {"calibration": "ICAL", "ccv": "CCC", "second_source": "ICV", "method_blank": "LRB", "msd": "MSD"}
VARIANTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Excel's Unicode text": lambda text: cells(str, "\t")(text).replace("\n", "\r\n").encode("utf-16"),
    "cp1252": lambda text: header(lambda name: SYNONYMS.get(name, name))(text).encode("cp1252"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons": cells(str, ";"),
    "sep line": lambda text: "sep=;\n" + cells(str, ";")(text),
    "all quoted": lambda text: written(rows_of(text), quoting=csv.QUOTE_ALL),
    "spaces": cells(lambda cell: f" {cell}\xa0"),
    "trailing separators": lambda text: text.replace("\n", ",,\n") + ",,,\n",
    "decimal commas": grouped("", ","),
    "thousands commas": grouped(",", "."),
    "thousands points": grouped(".", ","),
    "thousands spaces": grouped("\u202f", ","),
    "capitals": header(str.upper),
    "words": header(lambda name: name.replace("_", " ").title()),
    "bench names": cells(lambda cell: BENCH_NAMES.get(cell, cell)),
    "titles": lambda text: f"Example Laboratory, monthly export\nInstrument:,GC-1\n\n{text}",
    "empty rows": lambda text: text.replace("\n", "\n\n  \n"),
    "total": lambda text: f"{text}Total,,,12\n",
    "repeated header": lambda text: text + text.splitlines()[0] + "\n",
    "columns reversed": lambda text: written([row[::-1] for row in rows_of(text)]),
    "ISO with T and Z": dates("%Y-%m-%dT%H:%M:%SZ"),
    "day first with points": dates("%d.%m.%Y %H:%M"),
    "month names": dates("%a, %b %d, %Y %I:%M %p"),
    "short month names": dates("%d-%b-%y %H:%M"),
    "Excel's day numbers": dates(lambda moment: f"{(moment - datetime(1899, 12, 30)) / timedelta(days=1):.5f}"),
    "xlsx of text": lambda text: workbook({"Sheet1": rows_of(text)}),
}


def records(tables):
    return tables.samples, tables.standards, tables.injections


def test_the_clean_files_are_read_as_written():
    sample, injection = CLEAN.samples[0], CLEAN.injections[0]
    assert (sample.lab_id, sample.collected.isoformat(), sample.ph) == ("L01", "2026-03-04T08:07:00+00:00", 1.5)
    assert CLEAN.standards[1].components[0] == Component(analyte="Methane", concentration=100, unit="ppmv")
    assert (injection.name, injection.standard, injection.injection_ul, injection.dilution) == ("001", "GAS-1", 300, 1)
    assert injection.peaks[0] == Peak(analyte="Methane", detector="FID", rt=0.919, area=8025, signal_to_noise=20.1)
    assert CLEAN.notes == ()


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_of_all_four_tables_gives_the_clean_records(variant):
    files = {f"file {n}": VARIANTS[variant](text) for n, text in enumerate(TEXTS.values())}
    assert records(read(files)) == records(CLEAN)


@pytest.mark.parametrize(("order", "spelling"), [("mdy", "%m/%d/%Y %H:%M"), ("dmy", "%d/%m/%y %H:%M")])
def test_dates_that_read_both_ways_need_the_laboratorys_setting(order, spelling):
    files = clean_but(sequence=dates(spelling)(TEXTS["sequence"]))
    assert "row 2, column acquired" in faults_of(files)[0]
    tables = read(files, date_order=order)
    assert records(tables) == records(CLEAN)
    assert "by the laboratory's setting" in tables.notes[0].text


def test_one_workbook_holds_all_four_whatever_its_sheets_are_named():
    sheets = {
        f"Sheet{n}": [[], *([None, text[0], *row[1:]] for text, row in zip(rows_of(table), typed(table), strict=True))]
        for n, table in enumerate(TEXTS.values())
    }
    assert records(read({"batch.xlsx": workbook({"Read me": [["Notes"]]} | sheets)})) == records(CLEAN)


def test_an_old_excel_workbook_is_read():
    assert records(read({"batch.xls": (FILES / "gases-clean.xls").read_bytes()})) == records(CLEAN)


def test_injections_whose_zeros_excel_dropped_are_matched_with_a_note():
    tables = read(clean_but(peaks=workbook({"peaks": typed(TEXTS["peaks"])})))
    assert records(tables) == records(CLEAN)
    assert "“1” as 001" in tables.notes[0].text


def test_a_spreadsheet_error_is_not_a_missing_peak():
    def saved(value):
        book, content = openpyxl.Workbook(), io.BytesIO()
        for row in (["injection", "analyte", "area"], ["001", "Methane", 5], ["001", "Ethane", value]):
            book.active.append(row)
        book.save(content)
        return content.getvalue()

    old = (FILES / "division-by-zero.xls").read_bytes()
    for content, error in ((saved("#REF!"), "#REF!"), (saved("=1+1"), "#UNCALCULATED!"), (old, "#DIV/0!")):
        [fault] = faults_of(clean_but(peaks=content))
        assert fault.endswith(f"row 3, column area: “{error}” is a spreadsheet error")


@pytest.mark.parametrize(
    ("page", "name"),
    [("cp1252", "Brunnen Süd é"), ("cp1251", "Скважина Южная"), ("gbk", "监测井一号"), ("cp932", "井戸サンプル")],
)
def test_a_windows_code_page_is_worked_out_and_noted(page, name):
    tables = read(clean_but(samples=TEXTS["samples"].replace("MW-1,", f"{name},").encode(page)))
    assert tables.samples[0].field_id == name
    assert f"read as {page}" in tables.notes[0].text


def test_text_that_fits_two_code_pages_is_refused_unless_one_is_set():
    files = clean_but(samples=TEXTS["samples"].replace("MW-1,", "우물,").encode("cp949"))
    assert "(cp949) or" in faults_of(files)[0]
    assert read(files, code_page="cp949").samples[0].field_id == "우물"
