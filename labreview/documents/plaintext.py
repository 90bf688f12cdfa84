"""Keeps what people typed as text: in delimited files, in XML and in file names."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_NOT_IN_NAMES = re.compile(r"[^\w.()+ -]+")


def looks_like_formula(text: str) -> bool:
    return text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)


def guarded(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula; an apostrophe keeps it text."""
    return f"'{text}" if looks_like_formula(text) else text


def delimited(
    rows: Iterable[Sequence[str]],
    *,
    delimiter: str = ",",
    quote_all: bool = False,
    guard: bool = True,
    encoding: str = "utf-8-sig",  # without the byte order mark, Excel garbles accents and µ
) -> bytes:
    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, quoting=csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL)
    writer.writerows(map(guarded, row) if guard else row for row in rows)
    return out.getvalue().encode(encoding)


def xml_text(text: str) -> str:
    """XML 1.0 has no way to write control characters."""
    return _NOT_XML.sub("\ufffd", text)


def file_name(text: str) -> str:
    """One part of a path, which every system can store and which leads nowhere else."""
    name = _NOT_IN_NAMES.sub("_", text).strip(". ")
    return (name if len(name) <= 120 else f"{name[:100]}_{name[-19:]}") or "_"


def plain_number(number: float | None) -> str:
    return "" if number is None else f"{number:.15g}"
