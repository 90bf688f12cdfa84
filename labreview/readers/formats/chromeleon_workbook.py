"""Chromeleon reports in Excel, and laboratories' workbooks with Chromeleon's tables pasted anywhere in a sheet.

A table has three header rows: titles, units and the channel. Areas are per minute, and stay so.
"""

import re
from collections.abc import Iterator
from datetime import date, datetime, time
from functools import lru_cache
from itertools import takewhile
from typing import Any

from labreview.engine.records import Peak
from labreview.readers.formats._base import ExportFile, Part, detector_kind, found_peak, type_hint
from labreview.readers.formats._numbers import Numbers
from labreview.readers.source import SourceFile, UnreadableError

NAME = "Thermo Chromeleon report or workbook (.xls, .xlsx)"
EXPECTED = "a sheet with Peak Name, retention time and Area columns, above a row of units and a row of channels"

_AREAS = "Chromeleon"
_TIME_TITLES = ("Retention Time", "Ret. Time", "Ret.Time")
_AREA_TITLES = ("Area", "Peak Area")


class _Sheet:
    def __init__(self, name: str, rows: list[list[Any]]) -> None:
        self.name = name
        self.rows = [[cell.strip() if isinstance(cell, str) else cell for cell in row] for row in rows]

    def cell(self, row: int, column: int) -> Any:
        return self.rows[row][column] if row < len(self.rows) and 0 <= column < len(self.rows[row]) else ""

    def text(self, row: int, column: int) -> str:
        cell = self.cell(row, column)
        return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)

    def places(self, *labels: str) -> Iterator[tuple[int, int]]:
        return ((r, c) for r, row in enumerate(self.rows) for c, cell in enumerate(row) if cell in labels)

    def field(self, *labels: str) -> str:
        """The value one or two cells to the right of its label, as merged cells leave it."""
        for row, column in self.places(*labels):
            value = self.cell(row, column + 1) or self.cell(row, column + 2)
            if isinstance(value, datetime | date | time):
                return value.isoformat()
            return self.text(row, column + (1 if self.cell(row, column + 1) else 2))
        return ""

    def peak_tables(self) -> Iterator[tuple[int, int, list[str]]]:
        """The row and column of each Peak Name title, with the titles from there on."""
        for row, column in self.places("Peak Name"):
            titles = [self.text(row, c) for c in range(column, len(self.rows[row]))]
            titles = titles[:1] + list(takewhile(lambda title: title not in ("", "Peak Name"), titles[1:]))
            timed = any(t in _TIME_TITLES and self.cell(row + 1, column + i) == "min" for i, t in enumerate(titles))
            if timed or self.cell(row + 2, column) == "First Injection":
                yield row, column, titles

    @property
    def is_spectrum(self) -> bool:
        return any(self.places("Raw Data:")) and any(self.places("Mass (m/z)"))


@lru_cache(maxsize=1)
def _sheets(path: str, content: bytes) -> list[_Sheet]:
    from labreview.readers.tables.workbooks import read_sheets

    return [_Sheet(name, rows) for name, rows in read_sheets(SourceFile(path, content))]


def recognises(file: ExportFile) -> bool:
    if not file.content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return False
    try:
        return any(sheet.is_spectrum or any(sheet.peak_tables()) for sheet in _sheets(file.path, file.content))
    except UnreadableError:
        return False  # it could be anyone's workbook, and the table reader says what is wrong with it


def read(file: ExportFile) -> list[Part]:
    sheets = _sheets(file.path, file.content)
    _sheets.cache_clear()
    manual = {key for sheet in sheets for key in _manual_peaks(sheet)}
    parts: dict[tuple[str, str], Part] = {}
    passed_over = []
    for sheet in sheets:
        place = ExportFile(SourceFile(f"{file.path}, sheet {sheet.name}", b""), file.conventions, {})
        found = list(_read_sheet(sheet, place, manual))
        for part in found:
            kept = parts.setdefault((part.name, part.acquired), part)
            listed = {peak.detector for peak in kept.peaks}
            kept.peaks += [peak for peak in part.peaks if peak.detector not in listed]
        if not found and any("Amount" in titles for _, _, titles in sheet.peak_tables()):
            file.notes.append(f"Sheet {sheet.name} holds amounts without areas, so its injections cannot be reviewed.")
        elif not found:
            passed_over.append(sheet.name)
    if not parts:
        raise file.refuse(" ".join(file.notes).rstrip(".") or "no sheet has an Area column")
    if passed_over:
        file.notes.append(f"These sheets hold no table of peak areas, and were passed over: {', '.join(passed_over)}.")
    return list(parts.values())


def _read_sheet(sheet: _Sheet, place: ExportFile, manual: set[tuple[str, object]]) -> Iterator[Part]:
    numbers = Numbers.settled(place, _figures_as_text(sheet))
    if sheet.is_spectrum:
        yield _spectrum(sheet, numbers)
    for top, left, titles in sheet.peak_tables():
        if not set(titles) & set(_AREA_TITLES):
            continue
        if sheet.cell(top + 2, left) == "First Injection":
            yield from _summary(sheet, top, left, numbers)
            continue
        part = _described(sheet, numbers)
        part.peaks = list(_peaks(sheet, top, left, titles, numbers, {rt for name, rt in manual if name == part.name}))
        yield part


def _figures_as_text(sheet: _Sheet) -> Iterator[str]:
    """Pasting can leave numbers as text, in the spelling of the computer that they came from."""
    for top, left, titles in sheet.peak_tables():
        cells = (cell for row in sheet.rows[top + 3 :] for cell in row[left + 1 : left + len(titles)])
        yield from (cell for cell in cells if isinstance(cell, str))


def _described(sheet: _Sheet, numbers: Numbers) -> Part:
    name = sheet.field("Injection Name:", "Injection")
    day, clock = sheet.field("Injection Date"), sheet.field("Injection Time")
    dilution = sheet.field("Dilution Factor:", "Dilution Factor")
    if as_date := re.fullmatch(r"1900-01-(\d\d)", dilution):  # a small number, pasted into a cell formatted as a date
        dilution = as_date[1]
    return Part(
        name=name or sheet.name,
        sample_name=name or sheet.name,
        acquired=sheet.field("Injection Date/Time:") or f"{day.partition('T')[0]} {clock.rpartition('T')[2]}",
        dilution=numbers.dilution(dilution),
        type_hint=type_hint(sheet.field("Injection Type:")),
        area_source=_AREAS,
    )


def _detector(channel: str) -> str:
    return "MS" if channel == "TIC" or channel.startswith("MS") else detector_kind(channel)


def _peaks(
    sheet: _Sheet, top: int, left: int, titles: list[str], numbers: Numbers, manual: set[object]
) -> Iterator[Peak]:
    def columns(*wanted: str) -> list[int]:
        return [left + index for index, title in enumerate(titles) if title.startswith(wanted)]

    def figure(row: int, places: list[int]) -> float | None:
        return numbers.optional(sheet.cell(row, places[0]), row + 1, sheet.text(top, places[0])) if places else None

    times, areas, heights = columns(*_TIME_TITLES), columns(*_AREA_TITLES), columns("Height")
    observed = [column for column in columns("Ion Ratio") if sheet.cell(top + 1, column) == "(Observed)"]
    confirming = list(zip(columns("Conf. Ion", "Conf.Ion"), observed, strict=False))
    has_channel = isinstance(sheet.cell(top + 2, times[0]), str) and sheet.cell(top + 2, times[0]) != "n.a."
    detector = _detector(sheet.text(top + 2, times[0]) if has_channel else sheet.field("Channel:"))
    for row in range(top + 2 + has_channel, len(sheet.rows)):
        if sheet.cell(row, times[0]) == "":
            break
        quant_ion = figure(row, columns("Quant. Ion"))
        pairs = [(figure(row, [mass]), figure(row, [ratio])) for mass, ratio in confirming]
        ions = [(round(mass), ratio) for mass, ratio in pairs if mass and ratio]
        peak = Peak(
            analyte=sheet.text(row, left) or None,
            detector=detector,
            rt=figure(row, times),
            area=figure(row, areas),
            height=figure(row, heights),
            signal_to_noise=figure(row, columns("S/N")),
            ions=((round(quant_ion), 100.0), *ions) if quant_ion and confirming else (),
            manual=sheet.cell(row, times[0]) in manual,
        )
        yield found_peak(peak)


def _manual_peaks(sheet: _Sheet) -> Iterator[tuple[str, object]]:
    """A star in a peak's type, which is often on another sheet than its area, marks a manual integration."""
    name = sheet.field("Injection Name:", "Injection") or sheet.name
    for top, left, titles in sheet.peak_tables():
        time_title = next((title for title in titles if title in _TIME_TITLES), None)
        if time_title and "Type" in titles:
            for row in range(top + 2, len(sheet.rows)):
                if "*" in sheet.text(row, left + titles.index("Type")):
                    yield name, sheet.cell(row, left + titles.index(time_title))


def _summary(sheet: _Sheet, top: int, left: int, numbers: Numbers) -> Iterator[Part]:
    """A column of areas for each injection. One of total ions is a check on the instrument, and is left out."""
    rows = list(takewhile(lambda row: sheet.cell(row, left) != "", range(top + 4, len(sheet.rows))))
    title = ""
    for column in takewhile(lambda c: sheet.cell(top + 2, c) != "", range(left + 1, len(sheet.rows[top + 2]))):
        name, channel = sheet.text(top + 2, column), sheet.text(top + 3, column)
        title = sheet.text(top, column) or title
        if title in _AREA_TITLES and channel != "TIC":
            areas = {sheet.text(row, left): numbers.optional(sheet.cell(row, column), row + 1, name) for row in rows}
            peaks = [Peak(analyte=analyte, detector=_detector(channel), area=area) for analyte, area in areas.items()]
            yield Part(name=name, sample_name=name, area_source=_AREAS, peaks=list(map(found_peak, peaks)))


def _spectrum(sheet: _Sheet, numbers: Numbers) -> Part:
    """A raw spectrum, as exported for a tune. Of the points that round to one mass, the highest is that ion."""
    top, left = next(sheet.places("Raw Data:"))
    ions: dict[int, float] = {}
    for row in takewhile(lambda row: sheet.cell(row, left) != "", range(top + 2, len(sheet.rows))):
        mass = int(numbers.required(sheet.cell(row, left), row + 1, "Mass (m/z)") + 0.5)
        ions[mass] = max(ions.get(mass, 0), numbers.required(sheet.cell(row, left + 1), row + 1, "Value (counts)"))
    part = _described(sheet, numbers)
    is_tune = "bfb" in f"{sheet.name} {part.name}".casefold() or "tune" in sheet.name.casefold()
    rt = numbers.optional(sheet.field("Retention Time (min)"), None, "Retention Time (min)")
    part.peaks = [Peak(analyte="BFB" if is_tune else None, detector="MS", rt=rt, ions=tuple(sorted(ions.items())))]
    part.type_hint = "tune" if is_tune else None
    return part
