"""Delimited text and workbooks as grids of cells."""

import csv
import io
import re
import unicodedata
from collections import Counter
from datetime import date, datetime, time, timedelta
from itertools import islice

from msgspec import Struct

from labreview.readers import limits
from labreview.readers.source import Conventions, Note, SourceFile, refusal
from labreview.readers.tables.decoding import decode
from labreview.readers.tables.workbooks import read_book

Cell = str | float | int | bool | datetime | date | time | timedelta

_UNSEEN = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u200e\u200f\u2060\ufeff\xad]")
_NEEDS_CLEANING = re.compile(r"[^ -~\t\r\n]|  ")


class Grid(Struct, frozen=True, kw_only=True):
    """Row n of the file is rows[n - 1]. Text cells are trimmed, and an empty cell is ""."""

    file: str  # with the sheet's name, for a workbook
    rows: list[list[Cell]]
    sheet: str = ""
    separator: str = ""
    unterminated: bool = False  # the text stops without a line end
    typed: bool = False  # into a form: every row is data, and a point is a decimal point
    notes: tuple[Note, ...] = ()
    merged: tuple[tuple[int, int, int], ...] = ()  # cells merged downwards: top row, bottom row and column, from 0


def read_grids(file: SourceFile, conventions: Conventions) -> list[Grid]:
    """One grid for a text file, and one for each sheet of a workbook that holds anything."""
    if not file.content.strip():
        raise refusal(file.path, "the file is empty")
    if len(file.content) > limits.TABLE_BYTES:
        raise refusal(file.path, f"a table may be {limits.megabytes(limits.TABLE_BYTES)} at most; split it")
    if file.content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return [
            Grid(
                file=f"{file.path}, sheet {name}",
                sheet=name,
                rows=[[clean(cell) if isinstance(cell, str) else cell for cell in row] for row in rows],
                merged=merged,
            )
            for name, rows, merged in read_book(file)
            if rows
        ]
    text, notes = decode(file, conventions)
    return [text_grid(file.path, text, notes=tuple(notes))]


def text_grid(file: str, text: str, *, notes: tuple[Note, ...] = ()) -> Grid:
    """Splits saved or pasted text at its tabs, semicolons, commas or bars."""
    text = re.sub(r"\r\r?\n?", "\n", text) if "\r" in text else text
    if text.count("\n") > limits.TABLE_ROWS:
        raise refusal(file, f"a table may have {limits.TABLE_ROWS:,} rows at most; split it")
    if declared := re.match(r'"?sep=(.)"?[ ,;]*\n', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text[:50_000])
    if separator not in "\t;,|":
        raise refusal(file, f"columns separated by “{separator}” are not read; use commas, semicolons or tabs", 1)
    if text.count(separator) > limits.TABLE_CELLS:
        raise refusal(file, f"a table may have {limits.TABLE_CELLS:,} cells at most; split it")
    if '" ' in text:
        text = re.sub(rf'" ++(?=[{separator}\n]|$)', '"', text)
    tidy = clean if _NEEDS_CLEANING.search(text) else _trim
    rows: list[list[Cell]] = []
    try:
        for row in csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True):
            if len(row) > limits.TABLE_COLUMNS:
                raise refusal(file, f"a table may have {limits.TABLE_COLUMNS:,} columns at most", len(rows) + 1)
            rows.append(list(map(tidy, row)))
    except csv.Error:
        cause = "a quotation mark is out of place or never closed; the file may be cut short"
        raise refusal(file, cause, len(rows) + 1) from None
    return Grid(file=file, rows=rows, separator=separator, unterminated=not text.endswith("\n"), notes=notes)


def clean(text: str) -> str:
    """Drops what the eye cannot see, so that names which look the same are the same."""
    return " ".join(unicodedata.normalize("NFC", _UNSEEN.sub("", text)).split())


def _trim(text: str) -> str:
    return text.strip() if text.isprintable() else clean(text)


def _separator(sample: str) -> str:
    """The one that cuts most lines into the same number of cells, and a line of names into as many."""

    def score(separator: str) -> tuple[bool, int, int]:
        try:
            rows = list(islice(csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True), 60))
        except csv.Error:
            return False, 0, 0
        widths = Counter(len(row) for row in rows if len(row) > 1)
        if not widths:
            return False, 0, 0
        width, lines = max(widths.items(), key=lambda item: item[1] * item[0])
        named = any(len(row) > 1 and all(_is_name(cell) for cell in row) for row in rows)
        return named, lines * min(width, 3), width

    return max((s for s in "\t;,|" if s in sample), key=score, default=",")


def _is_name(cell: str) -> bool:
    return not cell.strip()[:1].isdigit() and "\t" not in cell and ";" not in cell and cell.count(",") < 2


def cell_text(cell: Cell) -> str:
    """A cell as its spreadsheet would show it."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e15 else repr(cell)
    return str(cell)
