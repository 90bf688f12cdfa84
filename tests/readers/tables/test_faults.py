import contextlib
from datetime import date
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from labreview.readers import limits
from labreview.readers.source import UnreadableError
from labreview.readers.tables.specs import TABLES
from tests.readers.tables.helpers import TEXTS, clean_but, column, faults_of, read, rows_of, typed, workbook


def edited(table, old, new):
    assert old in TEXTS[table]
    return {table: TEXTS[table].replace(old, new, 1)}


@pytest.mark.parametrize(
    ("table", "old", "new", "fault"),
    [
        ("samples", "L09,", "L01,", "row 10, column lab_id: “L01” is already in row 2"),
        ("samples", "field_duplicate,L", "field_duplicate,X", "column parent: “X0"),
        ("samples", "HCl,1.5", "HCl,15", "row 2, column ph: 15 is impossible"),
        ("samples", "MW-1,field,,water", "MW-1,field,,", "row 2, column matrix: a value is needed"),
        ("samples", "MW-1", '"MW-1', "row 2: a quotation mark"),
        ("standards", "GAS-1,Ethane", "GAS-1,METHANE", "row 3, column analyte: GAS-1 already has METHANE, in row 2"),
        ("standards", "10,ppmv", "10,ppm", "row 2, column unit: “ppm” is not ppmv, ug/L or ug"),
        (
            "sequence",
            "B1,L01",
            "B1,L01.D",
            "row 10, column sample: “L01.D” is not a sample that has been logged; is it “L01”?",
        ),
        ("sequence", "B1,L01", "B1,", "row 10, column sample: an injection of type sample needs its sample"),
        ("sequence", "sample,B1,L01", "MB,B1,L01", "row 10, column sample: L01 is a sample, but"),
        ("sequence", "GAS-1", "GAS-0", "row 2, column standard: “GAS-0” is not among the standards"),
        ("sequence", "2026-03-02 08:00", "", "row 2, column acquired: the date and time are needed"),
        ("sequence", "type", "kind", "row 1, column type: a sequence table needs this column"),
        ("peaks", "001,Ethane", "099,Ethane", "row 3, column injection: “099” is not in the sequence"),
        ("peaks", "001,Ethane", "001,methane", "row 3, column analyte: injection 001 already has methane, in row 2"),
        ("peaks", "001,Ethane", "001,CH4", "gives Methane twice for 001"),
        ("peaks", "8025", "8,025", "row 2: the row has 7 cells and the header 6"),
        ("peaks", "FID,0.919,", "FID,", "row 2: the row has 5 cells and the header 6"),
        ("peaks", "signal_to_noise", "Area", "row 1, column area: two columns have this name"),
    ],
)
def test_a_fault_is_named_with_its_place(table, old, new, fault):
    assert fault in faults_of(clean_but(**edited(table, old, new)))[0]


def test_every_tables_faults_come_at_once_and_none_sets_off_others():
    edits = edited("samples", "HCl", "vinegar") | edited("standards", ",10,", ",ten,") | edited("peaks", "8025", "x")
    assert [fault.split(":")[0] for fault in faults_of(clean_but(**edits))] == [
        "samples.csv, row 2, column preservative",
        "standards.csv, row 2, column concentration",
        "peaks.csv, row 2, column area",
    ]


def test_missing_empty_and_cut_tables():
    assert faults_of(clean_but(standards=None)) == [
        "the files: there is no standards table, and no file gives the concentrations of "
        "GAS-1, GAS-2, GAS-3, GAS-4, GAS-5 and 2 more"
    ]
    assert faults_of(clean_but(peaks="")) == ["peaks.csv: the file is empty"]
    assert "no rows" in faults_of(clean_but(peaks=workbook({"Sheet1": rows_of(TEXTS["peaks"])[:1]})))[0]
    assert "cut short" in faults_of(clean_but(peaks=TEXTS["peaks"][:-9]))[0]


def test_a_name_that_excel_turned_into_a_date_is_a_fault():
    rows = rows_of(TEXTS["samples"])
    rows[1][1] = date(2026, 1, 2)
    assert "column field_id: the spreadsheet turned this name" in faults_of(clean_but(samples=workbook({"a": rows})))[0]


def test_unknown_columns_and_analytes_are_listed():
    files = clean_but(peaks=TEXTS["peaks"].replace("\n", ",vial\n").replace("001,Ethane", "001,Etan"))
    tables = read(files)
    assert tables.notes[0].text == "Columns ignored: vial."
    assert tables.notes[1].text.endswith("not used: Etan.")
    assert tables.injections[0].peaks[1].analyte == "Etan"


def test_a_table_past_the_limits_is_refused(monkeypatch):
    far = [*rows_of(TEXTS["peaks"]), *[[]] * 9000, [*[None] * 9000, "stray"]]
    assert "look for a stray cell" in faults_of(clean_but(peaks=workbook({"peaks": far})))[0]
    monkeypatch.setattr(limits, "FAULTS", 2)
    spoilt = TEXTS["samples"].replace("HCl,1.5,3.8", "x,15,99").replace("water", "lava")
    assert faults_of(clean_but(samples=spoilt))[2] == "samples.csv: and 2 more faults"
    monkeypatch.setattr(limits, "TABLE_ROWS", 30)
    assert faults_of(clean_but()) == ["peaks.csv: a table may have 30 rows at most; split it"]


def _damaged(data, content):
    content = bytearray(content[: data.draw(st.integers(1, len(content)) | st.just(len(content)))])
    for _ in range(data.draw(st.integers(0, 6))):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.integers(0, 4))] = data.draw(
            st.binary(max_size=4) | st.sampled_from([b'"', b",", b"\n"])
        )
    return bytes(content)


def _is_read_or_clearly_refused(files):
    try:
        read(files, zone="America/New_York")
    except UnreadableError as error:
        assert error.faults
        assert all(fault.file and len(fault.cause) > 10 for fault in error.faults)


SAVED = [(name, text.encode(encoding)) for name, text in TEXTS.items() for encoding in ("utf-8", "utf-16")]
SAVED += [(name, workbook({name: typed(text)})) for name, text in TEXTS.items()]


@settings(max_examples=120)
@given(st.data(), st.integers(0, len(SAVED) - 1))
def test_a_cut_or_corrupted_table_never_crashes(data, which):
    name, content = SAVED[which]
    _is_read_or_clearly_refused(clean_but(**{name: _damaged(data, content)}))


@settings(max_examples=6)
@given(st.data())
def test_a_cut_or_corrupted_old_workbook_never_crashes(data):
    _is_read_or_clearly_refused(
        {"a.xls": _damaged(data, (Path(__file__).parent / "files/gases-clean.xls").read_bytes())}
    )


@settings(max_examples=200)
@given(
    st.sampled_from(
        [(name, each.name) for name, spec in TABLES.items() for each in spec.columns if each.kind != "text"]
    ),
    st.lists(st.text("0123456789:.,-/ +eTZ<am٣²", max_size=22) | st.text(max_size=8), min_size=1, max_size=3),
)
def test_any_cell_gives_a_value_or_a_fault(place, cells):
    with contextlib.suppress(UnreadableError):
        assert len(column(*place, *cells, zone="Europe/Berlin")[0]) <= len(cells)
