"""Where Chromeleon's tables and an injection's details stand in a sheet.

A table has three header rows: titles, units and the channel. A summary has a fourth, with a column for each injection.
"""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from labreview.engine.records import Peak
from labreview.readers.formats._base import detector_kind
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part
from labreview.readers.formats._sheets import Sheet

SOURCE = "Chromeleon"
TIMES = ("Retention Time", "Ret. Time", "Ret.Time")
AREAS = ("Area", "Peak Area")
PER_MINUTE = {"min": 1, "s": 60, "sec": 60}
_NAME_LABELS = ("Injection Name:", "Injection")


class Table(NamedTuple):
    sheet: Sheet
    top: int
    left: int  # of its Peak Name
    titles: list[str]

    @property
    def is_summary(self) -> bool:
        return self.sheet.text(self.top + 2, self.left) == "First Injection"

    def unit(self, column: int) -> str:
        return "" if (unit := self.sheet.text(self.top + 1, column)) == "n.a." else unit

    def columns(self, *titles: str) -> list[int]:
        """By whole title, so that Area % and Rel Area are no Area."""
        return [self.left + index for index, title in enumerate(self.titles) if title in titles]

    def absolute(self, *titles: str) -> list[int]:
        return [column for column in self.columns(*titles) if "%" not in self.unit(column)]

    def numbered(self, *openings: str) -> list[int]:
        return [self.left + index for index, title in enumerate(self.titles) if title.startswith(openings)]

    def rows(self, first: int) -> Iterator[int]:
        """Down to the totals or the next table. An empty row ends it, unless more peaks follow."""
        sheet, figures = self.sheet, self.columns(*TIMES) or [self.left + 1]
        ends = ("Peak Name", *_NAME_LABELS, "Total:", "Total", "Sum", "Maximum", "Minimum", "Average", "Rel.Std.Dev.")
        adjoining = True
        for row in range(first, len(sheet.rows)):
            name, figure = sheet.cell(row, self.left), sheet.cell(row, figures[0])
            if name in ends or sheet.cell(row, self.left - 1) in ends:
                return
            is_peak = isinstance(figure, int | float) or str(figure).startswith("n.a.")
            adjoining = (name != "" or figure != "") and (adjoining or (is_peak and name != ""))
            if adjoining:
                yield row


def tables_of(sheet: Sheet) -> list[Table]:
    tables = []
    for row, column in sheet.places("Peak Name"):
        titles = [sheet.text(row, c) for c in range(column + 1, len(sheet.rows[row]))]
        titles = list(takewhile(lambda title: title != "Peak Name", titles))
        table = Table(sheet, row, column, ["Peak Name", *takewhile(bool, titles)])
        if table.is_summary or any(table.unit(column) in PER_MINUTE for column in table.columns(*TIMES)):
            tables.append(table)
    return tables


class Details:
    """An injection's labelled fields. Where a sheet holds several injections, those above the table."""

    def __init__(self, sheet: Sheet, table: Table | None = None, others: list[Table] | None = None) -> None:
        self._sheet = sheet
        self._rows, self._columns = range(len(sheet.rows)), range(1 << 20)
        names = list(sheet.places(*_NAME_LABELS))
        above = [place for place in names if table and place[0] < table.top]
        if table and len(names) > 1 and above:
            row = above[-1][0]
            beside = [column for r, column in above if r == row]
            left = max((column for column in beside if column <= table.left), default=beside[0])
            self._rows = range(max((t.top for t in others or () if t.top < row), default=0), table.top)
            self._columns = range(left, min((column for column in beside if column > left), default=1 << 20))

    def __call__(self, *labels: str) -> str:
        """The value one or two cells to the right of its label, as merged cells leave it."""
        for row, column in self._sheet.places(*labels):
            if row in self._rows and column in self._columns:
                value = self._sheet.text(row, column + 1) or self._sheet.text(row, column + 2)
                return "" if value.endswith(":") else value
        return ""

    @property
    def name(self) -> str:
        return self(*_NAME_LABELS)


def detector_of(channel: str) -> str:
    return "MS" if channel == "TIC" or channel.startswith("MS") else detector_kind(channel)


def level_name(text: str) -> str:
    """Level "01", 01 and 1 are one level."""
    name = re.sub(r"^Level\s*", "", text).strip('" ')
    return "" if name == "n.a." else name.lstrip("0") or name


def is_spectrum(sheet: Sheet) -> bool:
    return any(sheet.places("Raw Data:")) and any(sheet.places("Mass (m/z)"))


def described_part(details: Details, numbers: Numbers, otherwise: str = "") -> Part:
    def factor(column: str, *labels: str) -> float | None:
        text = details(*labels)
        as_date = re.fullmatch(r"1900-01-(\d\d)", text)  # a small number, pasted into a cell formatted as a date
        return numbers.factor(
            as_date[1] if as_date else float(text) if re.fullmatch(r"\d+\.\d+", text) else text, None, column
        )

    day, clock = details("Injection Date"), details("Injection Time")
    return Part(
        name=details.name or otherwise,
        sample_name=details.name or otherwise,
        acquired=details("Injection Date/Time:") or f"{day.partition('T')[0]} {clock.rpartition('T')[2]}".strip(),
        dilution=factor("dilution", "Dilution Factor:", "Dilution Factor"),
        weight=factor("weight", "Sample Weight:", "Weight"),
        sample_type=details("Injection Type:"),
        level=level_name(details("Calibration Level:")),
    )


def spectrum(sheet: Sheet, numbers: Numbers) -> Part:
    """A raw spectrum, as exported for a tune. Of the points that round to one mass, the highest is that ion."""
    top, left = next(sheet.places("Raw Data:"))
    ions: dict[int, float] = {}
    for row in takewhile(lambda row: sheet.cell(row, left) != "", range(top + 2, len(sheet.rows))):
        mass = int(numbers.required(sheet.cell(row, left), row + 1, "Mass (m/z)") + 0.5)
        ions[mass] = max(ions.get(mass, 0), numbers.required(sheet.cell(row, left + 1), row + 1, "Value (counts)"))
    details = Details(sheet)
    part = described_part(details, numbers, sheet.name)
    part.area_source = SOURCE
    is_tune = "bfb" in f"{sheet.name} {part.name}".casefold() or "tune" in sheet.name.casefold()
    rt = numbers.if_any(details("Retention Time (min)"))
    part.peaks = [Peak(analyte="BFB" if is_tune else None, detector="MS", rt=rt, ions=tuple(sorted(ions.items())))]
    part.type_hint = "tune" if is_tune else None
    return part
