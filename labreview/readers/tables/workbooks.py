"""Excel workbooks, measured before they are opened."""

import io
import os
import re
import sys
import zipfile
from pathlib import Path
from typing import Any

from labreview.readers import limits
from labreview.readers.source import SourceFile, UnreadableError, refusal

_SECONDS, _MEMORY = 30, 600 * limits.MEGABYTE
_DAMAGED = "the workbook is damaged, cut short, too large or protected by a password; save it again from Excel"
_TOO_LARGE = f"a workbook may unpack to {limits.megabytes(2 * limits.TABLE_BYTES)} at most"
_SHARED = re.compile(rb"""\bt=["']s["'][^<>]{0,200}>\s*<(?:\w+:)?v>(\d{1,9})<""")
_REFERENCE = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,9})(\d{1,12})["'][^<>]*?(?<!/)>""")
_UNPLACED = re.compile(rb"<(?:\w+:)?c(?:>|\s(?![^<>]*?\br=))")
_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=["'])e(["'])""")


_UNCALCULATED = re.compile(
    rb"""<c (r="\w+")(?![^<>]*t="str")[^<>]*><f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>"""
)
# In an .xls: a constant's record and a formula's, each with its row, column and error code.
_OLD_ERROR = re.compile(
    rb"\x05\x02\x08\x00(..)(.)\x00..([\x00\x07\x0f\x17\x1d\x24\x2a])\x01"
    rb"|\x06\x00..(..)(.)\x00..\x02\x00([\x00\x07\x0f\x17\x1d\x24\x2a])\x00\x00\x00\xff\xff",
    re.DOTALL,
)
_OLD_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}

_PERCENT = "#PERCENT!"  # carries a cell's format through calamine, which gives values alone

Sheets = list[tuple[str, list[list[Any]]]]
Book = list[tuple[str, list[list[Any]], tuple[tuple[int, int, int], ...]]]


class Percentage(float):
    """A workbook's cell that holds 0.12 and shows 12%."""


def read_sheets(file: SourceFile) -> Sheets:
    return [(name, rows) for name, rows, _ in read_book(file)]


def read_book(file: SourceFile) -> Book:
    """Each sheet's name, its rows, and its cells that are merged downwards, as in `Grid.merged`."""
    try:
        if not file.content.startswith(b"PK"):
            return _read_old(file)
        content, measured = _vetted(file)
        return (_read if measured else _read_apart)(file.path, content)
    except (UnreadableError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in calamine's Rust is not an Exception
        raise refusal(file.path, _DAMAGED) from None


def _read(path: str, content: bytes) -> Book:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    sheets, cells = [], 0
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        cells += (last_row + 1) * (last_column + 1)
        _check_size(path, last_row, cells)
        rows: list[list[Any]] = sheet.to_python(skip_empty_area=False) if sheet.end else []
        for row in rows:
            row[:] = [Percentage(c[len(_PERCENT) :]) if type(c) is str and c.startswith(_PERCENT) else c for c in row]
        ranges = sheet.merged_cell_ranges or ()
        merged = tuple((top, bottom, column) for (top, column), (bottom, _) in ranges if bottom > top)
        sheets.append((name, rows, merged))
    return sheets


def _read_apart(path: str, content: bytes) -> Book:
    """What cannot be measured first, as an .xls, may ask for gigabytes, so it gets a process of its own."""
    import pickle
    import subprocess

    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
    command = [sys.executable, "-P", "-c", f"from {__name__} import _serve_parent; _serve_parent()"]
    child = subprocess.run(command, input=content, capture_output=True, env=environment, timeout=_SECONDS, check=True)
    sheets: Book | str = pickle.loads(child.stdout)
    if isinstance(sheets, str):
        raise refusal(path, sheets)
    return sheets


def _read_old(file: SourceFile) -> Book:
    content, errors = _errors_as_true(file.content)
    sheets = _read_apart(file.path, content)
    for (row, column), error in errors.items():
        for _, rows, _ in sheets:
            if row < len(rows) and column < len(rows[row]) and rows[row][column] is True:
                rows[row][column] = error
    return sheets


def _errors_as_true(content: bytes) -> tuple[bytes, dict[tuple[int, int], str]]:
    """Calamine shows an error as an empty cell, which would mean no peak. As TRUE it can be found again."""
    errors = {}

    def as_true(record: re.Match[bytes]) -> bytes:
        row, column, code = (part for part in record.groups() if part is not None)
        errors[int.from_bytes(row, "little"), column[0]] = _OLD_ERRORS[code[0]]
        return record[0][:10] + (b"\x01\x00" if record[1] else b"\x01\x00\x01\x00\x00\x00\xff\xff")

    return _OLD_ERROR.sub(as_true, content), errors


def _vetted(file: SourceFile) -> tuple[bytes, bool]:
    """Calamine allocates a sheet's whole rectangle, and hides errors and formulas that were never calculated."""
    with zipfile.ZipFile(io.BytesIO(file.content)) as book:
        members = book.infolist()
        if sum(member.file_size for member in members) > 2 * limits.TABLE_BYTES:
            raise refusal(file.path, _TOO_LARGE)
        if not any(member.filename.startswith("xl/") and member.filename.endswith(".xml") for member in members):
            raise refusal(file.path, "this is not an Excel workbook; save the table as .xlsx, .xls or CSV")
        parts = {}
        for member in members:
            with book.open(member) as stream:
                parts[member.filename] = stream.read(member.file_size)
    _check_shared_texts(file.path, parts)
    errors, measured = 0, not any(map(_UNPLACED.search, parts.values()))
    percentages = _percentage_cells(parts.get("xl/styles.xml", b""))
    for name, part in parts.items():
        height = width = 0
        for letters, row in (match.groups() for match in _REFERENCE.finditer(part)):
            height = max(height, int(row))
            width = max(width, sum((c - 64) * 26**i for i, c in enumerate(reversed(letters.upper()))))
        _check_size(file.path, height, height * width)
        part, found = _ERROR_TYPE.subn(rb"\1str\2", part)
        parts[name], uncalculated = _UNCALCULATED.subn(rb'<c \1 t="str"><v>#UNCALCULATED!</v></c>', part)
        errors += found + uncalculated
        if percentages:
            parts[name], found = percentages.subn(rb'<c \1 t="str"><v>%b\2</v></c>' % _PERCENT.encode(), parts[name])
            errors += found
    if not errors:
        return file.content, measured
    rewritten = io.BytesIO()
    with zipfile.ZipFile(rewritten, "w") as book:
        for name, part in parts.items():
            book.writestr(name, part)
    return rewritten.getvalue(), measured


def _check_shared_texts(path: str, parts: dict[str, bytes]) -> None:
    """A text is stored once, and copied to every cell that holds it."""
    shared = b"".join(part for name, part in parts.items() if "sharedstrings" in name.lower())
    lengths = [len(text) for text in re.split(rb"</(?:\w+:)?si>", shared, maxsplit=limits.TABLE_CELLS)]
    used = (int(match[1]) for part in parts.values() for match in _SHARED.finditer(part))
    if sum(lengths[index] for index in used if index < len(lengths)) > 2 * limits.TABLE_BYTES:
        raise refusal(path, _TOO_LARGE)


def _percentage_cells(styles: bytes) -> re.Pattern[bytes] | None:
    """Matches a number that is shown as a percentage, and gives its reference and its value."""
    formats = {b"9", b"10"}  # Excel's own
    for tag in re.findall(rb"<numFmt [^<>]*", styles):
        number = re.search(rb'numFmtId="(\d+)"', tag)
        if number and b"%" in re.sub(rb"&quot;[^&]*&quot;|\\.", b"", tag):
            formats.add(number[1])
    listed = re.findall(rb"<xf\b[^<>]*", styles.partition(b"<cellXfs")[2].partition(b"</cellXfs>")[0])
    numbers = (re.search(rb'numFmtId="(\d+)"', tag) for tag in listed)
    shown = b"|".join([b"%d" % index for index, number in enumerate(numbers) if number and number[1] in formats][:200])
    cell = rb'<c (r="\w+") s="(?:%b)"(?: t="n")?>(?:<f\b[^<>]*(?:/>|>[^<]*</f>))?<v>([-+.\deE]+)</v></c>'
    return re.compile(cell % shown) if shown else None


def _check_size(path: str, rows: int, cells: int) -> None:
    if rows > limits.TABLE_ROWS or cells > limits.TABLE_CELLS:
        cause = f"a workbook may have {limits.TABLE_ROWS:,} rows a sheet and {limits.TABLE_CELLS:,} cells at most"
        raise refusal(path, f"{cause}; look for a stray cell far from the table")


def _serve_parent() -> None:
    import pickle

    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    try:
        answer: Book | str = _read("", sys.stdin.buffer.read())
    except UnreadableError as error:
        answer = error.faults[0].cause
    pickle.dump(answer, sys.stdout.buffer)
