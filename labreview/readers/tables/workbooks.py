"""Excel workbooks, measured before they are opened."""

import io
import re
import zipfile
from typing import Any

from labreview.readers import limits
from labreview.readers.source import SourceFile, UnreadableError, refusal

_DAMAGED = "the workbook is damaged, cut short or protected by a password; save it again from Excel"
_REFERENCE = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,9})(\d{1,12})["'][^<>]*?(?<!/)>""")
_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=["'])e(["'])""")


def read_sheets(file: SourceFile) -> list[tuple[str, list[list[Any]]]]:
    from python_calamine import CalamineWorkbook

    try:
        content = _vetted(file) if file.content.startswith(b"PK") else file.content
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets, cells = [], 0
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            last_row, last_column = sheet.end or (0, 0)
            cells += (last_row + 1) * (last_column + 1)
            _check_size(file, last_row, cells)
            sheets.append((name, sheet.to_python(skip_empty_area=False) if sheet.end else []))
    except (UnreadableError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in calamine's Rust is not an Exception
        raise refusal(file.path, _DAMAGED) from None
    return sheets


def _vetted(file: SourceFile) -> bytes:
    """Calamine allocates a sheet's whole rectangle, and shows #REF! as an empty cell, which would mean no peak."""
    with zipfile.ZipFile(io.BytesIO(file.content)) as book:
        members = book.infolist()
        if sum(member.file_size for member in members) > 2 * limits.TABLE_BYTES:
            raise refusal(file.path, f"a workbook may unpack to {limits.megabytes(2 * limits.TABLE_BYTES)} at most")
        if not any(member.filename.startswith("xl/") and member.filename.endswith(".xml") for member in members):
            raise refusal(file.path, "this is not an Excel workbook; save the table as .xlsx, .xls or CSV")
        parts = {}
        for member in members:
            with book.open(member) as stream:
                parts[member.filename] = stream.read(member.file_size)
    errors = 0
    for name, part in parts.items():
        height = width = 0
        for letters, row in (match.groups() for match in _REFERENCE.finditer(part)):
            height = max(height, int(row))
            width = max(width, sum((c - 64) * 26**i for i, c in enumerate(reversed(letters.upper()))))
        _check_size(file, height, height * width)
        parts[name], found = _ERROR_TYPE.subn(rb"\1str\2", part)
        errors += found
    if not errors:
        return file.content
    rewritten = io.BytesIO()
    with zipfile.ZipFile(rewritten, "w") as book:
        for name, part in parts.items():
            book.writestr(name, part)
    return rewritten.getvalue()


def _check_size(file: SourceFile, rows: int, cells: int) -> None:
    if rows > limits.TABLE_ROWS or cells > limits.TABLE_CELLS:
        cause = f"a workbook may have {limits.TABLE_ROWS:,} rows a sheet and {limits.TABLE_CELLS:,} cells at most"
        raise refusal(file.path, f"{cause}; look for a stray cell far from the table")
