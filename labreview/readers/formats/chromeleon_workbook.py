"""Chromeleon reports in Excel, and laboratories' workbooks with Chromeleon's tables pasted anywhere in a sheet."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from msgspec.structs import replace

from labreview.engine.records import Peak
from labreview.readers.compounds import Compound, role_marked
from labreview.readers.formats._base import ExportFile
from labreview.readers.formats._chromeleon import (
    AREAS,
    PER_MINUTE,
    SOURCE,
    TIMES,
    Details,
    Table,
    described_part,
    detector_of,
    is_spectrum,
    spectrum,
    tables_of,
)
from labreview.readers.formats._chromeleon_compounds import described
from labreview.readers.formats._chromeleon_sequence import Listing, injections
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part
from labreview.readers.formats._sheets import Sheet, sheets_of

NAME = "Thermo Chromeleon report or workbook (.xls, .xlsx)"
EXPECTED = "a sheet with Peak Name, retention time and Area columns, above a row of units and a row of channels"
RESEMBLES = r"Injection Name:"


def recognises(file: ExportFile) -> bool:
    return any(is_spectrum(sheet) or tables_of(sheet) for sheet in sheets_of(file))


def read(file: ExportFile) -> list[Part]:
    book = _Book(file)
    sheets = sheets_of(file)
    used = {sheet.name for sheet in sheets if book.read(sheet)}
    parts = injections(book.listings)
    if not parts:
        raise file.refuse(" ".join(file.notes[:2]).rstrip(".") or "no sheet has a filled Area or Amount column")
    compounds, notes, describing = described(sheets, book.compounds, Numbers(file))
    file.notes += notes
    for part in parts:
        part.compounds = compounds
        if marked := book.manual.get(part.name):
            part.peaks = [replace(peak, manual=True) if peak.rt in marked else peak for peak in part.peaks]
        part.marks_manual = part.name in book.manual or part.type_hint == "tune"
    if passed_over := [sheet.name for sheet in sheets if sheet.name not in used | describing]:
        file.notes.append(f"These sheets hold no injection's peaks, and were passed over: {', '.join(passed_over)}.")
    return parts


@dataclass
class _Book:
    file: ExportFile
    listings: list[Listing] = field(default_factory=list)
    compounds: list[Compound] = field(default_factory=list)
    manual: dict[str, set[float | None]] = field(default_factory=dict)  # retention times, by injection

    def read(self, sheet: Sheet) -> bool:
        """Whether the sheet held anything."""
        tables, count = tables_of(sheet), len(self.listings)
        numbers = Numbers.settled(self.file.within(f"sheet {sheet.name}", b""), _figures_as_text(tables))
        if is_spectrum(sheet):
            self.listings.append(Listing(spectrum(sheet, numbers), (sheet.name,)))
        marks = False
        for table in tables:
            if table.is_summary:
                self._summary(table, numbers)
                continue
            details = Details(sheet, table, tables)
            marks |= self._marks(table, details.name or sheet.name, numbers)
            if table.absolute(*AREAS) or table.columns("Amount"):
                part = described_part(details, numbers, sheet.name)
                part.area_source = SOURCE
                self._peaks(table, part, details, numbers, alone=len(tables) == 1)
                if part.peaks or details.name:
                    self.listings.append(Listing(part, (sheet.name, table.top, table.left), named=bool(details.name)))
            elif any(title.startswith(AREAS) for title in table.titles):
                self.file.notes.append(f"Sheet {sheet.name} gives areas only as percentages, which are not used.")
        return marks or len(self.listings) > count

    def _marks(self, table: Table, name: str, numbers: Numbers) -> bool:
        """A star in a peak's type, which is often on another sheet than its area, marks a manual integration."""
        sheet, time, kinds = table.sheet, table.columns(*TIMES)[0], table.columns("Type", "Peak Type", "Manipulated?")
        if kinds:
            self.manual.setdefault(name, set()).update(
                rt / PER_MINUTE.get(table.unit(time), 1)
                for row in table.rows(table.top + 2)
                if any(re.search(r"\*|^yes$|^true$", sheet.text(row, kind).casefold()) for kind in kinds)
                if (rt := numbers.if_any(sheet.cell(row, time)))
            )
        return bool(kinds)

    def _peaks(self, table: Table, part: Part, details: Details, numbers: Numbers, *, alone: bool) -> None:
        """A table may give several channels side by side, each with its own columns."""
        sheet, top = table.sheet, table.top
        first = sheet.cell(top + 2, table.columns(*TIMES)[0])
        has_channel = isinstance(first, str) and not first.startswith("n.a.") and numbers.if_any(first) is None
        measured = table.absolute(*AREAS) or table.columns("Amount")
        channels = dict.fromkeys(sheet.text(top + 2, column) if has_channel else "" for column in measured)
        true = [c for r, c in sheet.places("True Value") if alone and top <= r <= top + 2]
        for channel in channels:
            own = [
                title if len(channels) == 1 or sheet.text(top + 2, table.left + index) == channel else ""
                for index, title in enumerate(table.titles)
            ]
            columns = table._replace(titles=own)
            detector = detector_of(channel or details("Channel:"))
            part.calibrated_only = channel == "MS Quantitation Peak"
            if areas := columns.absolute(*AREAS):
                part.area_units[detector] = table.unit(areas[0])
            for row in table.rows(top + 2 + has_channel):
                name = sheet.text(row, table.left)
                with part.line(name or None, detector):
                    self._peak(columns if columns.columns(*TIMES) else table, columns, row, part, detector, numbers)
                if true and name and (value := numbers.if_any(sheet.value(row, true[0]))):
                    part.concentrations[name] = value
        _finest_step(part)

    def _peak(self, timed: Table, table: Table, row: int, part: Part, detector: str, numbers: Numbers) -> None:
        sheet, name = table.sheet, table.sheet.text(row, table.left)

        def cell(columns: list[int]) -> object:
            return sheet.cell(row, columns[0]) if columns else ""

        def figure(columns: list[int]) -> float | None:
            return numbers.optional(cell(columns), row + 1, sheet.text(table.top, columns[0])) if columns else None

        times, areas, amounts = timed.columns(*TIMES), table.absolute(*AREAS), table.columns("Amount")
        quant_ion = numbers.ion(cell(table.numbered("Quant. Ion")))
        masses = [numbers.ion(sheet.cell(row, column)) for column in table.numbered("Conf. Ion", "Conf.Ion")]
        observed = [column for column in table.numbered("Ion Ratio") if table.unit(column) == "(Observed)"]
        ratios = [numbers.if_any(sheet.cell(row, column)) for column in observed]
        ions = [(mass, ratio) for mass, ratio in zip(masses, ratios, strict=False) if mass and ratio]
        rt, unit = figure(times), table.unit(amounts[0]) if amounts else ""
        peak = Peak(
            analyte=name or None,
            detector=detector,
            rt=rt and rt / PER_MINUTE.get(table.unit(times[0]), 1),
            area=figure(areas),
            height=figure(table.absolute("Height", "Peak Height")),
            signal_to_noise=numbers.if_any(cell(table.numbered("S/N"))),
            ions=((quant_ion, 100.0), *ions) if quant_ion and masses and observed else (),
        )
        part.add(peak, numbers.amount(cell(amounts), row + 1, alone=not areas), unit)
        if name:
            self._list(Compound(name=name, quant_ion=quant_ion, qualifier_ions=tuple(filter(None, masses))), peak, unit)

    def _list(self, compound: Compound, peak: Peak, unit: str) -> None:
        role = role_marked(compound.name)
        self.compounds.append(replace(compound, role=role, detector=peak.detector, rt=peak.rt, unit=unit))

    def _summary(self, table: Table, numbers: Numbers) -> None:
        """A column for each injection. A heading that is merged, or left empty, holds until the next."""
        sheet, top = table.sheet, table.top
        rows = [row for row in table.rows(top + 4) if sheet.cell(row, table.left) != ""]
        title = unit = name = channel = ""
        of_total_ions = []
        for column in range(table.left + 1, len(sheet.rows[top + 2])):
            if sheet.cell(top, column) == "Peak Name" or not (
                sheet.text(top + 2, column) or sheet.text(top + 3, column)
            ):
                break
            if sheet.text(top, column):
                title, unit = sheet.text(top, column), ""
            unit, name = table.unit(column) or unit, sheet.text(top + 2, column) or name
            channel = sheet.text(top + 3, column) or channel
            is_area = title in AREAS and "%" not in unit
            if not (is_area or title == "Amount") or all(sheet.value(row, column) == "" for row in rows):
                continue
            if is_area and channel == "TIC":
                of_total_ions.append(name)
                continue
            part = Part(name=name, sample_name=name, area_source=SOURCE, calibrated_only=True)
            detector = detector_of(channel)
            part.area_units = {detector: unit} if is_area else {}
            for row in rows:
                peak, cell = Peak(analyte=sheet.text(row, table.left), detector=detector), sheet.value(row, column)
                with part.line(peak.analyte, detector):
                    if is_area:
                        part.add(replace(peak, area=numbers.optional(cell, row + 1, name)))
                    else:
                        part.add(peak, numbers.amount(cell, row + 1, alone=True), unit)
                self._list(Compound(name=peak.analyte or ""), peak, "" if is_area else unit)
            _finest_step(part)
            self.listings.append(Listing(part, (sheet.name, top, table.left, is_area, channel), in_summary=True))
        if of_total_ions:
            self.file.notes.append(
                f"Sheet {sheet.name} has total-ion areas, which check the instrument and were left out: "
                f"{', '.join(of_total_ions)}."
            )


def _finest_step(part: Part) -> None:
    """A workbook keeps no trailing zeros, so a table's longest amount shows what all were rounded to."""
    step = min((peak.amount_step for peak in part.peaks if peak.amount_step), default=None)
    part.peaks = [replace(peak, amount_step=step) if peak.amount_step else peak for peak in part.peaks]


def _figures_as_text(tables: list[Table]) -> Iterator[str]:
    """Pasting can leave numbers as text, in the spelling of the computer that they came from."""
    for table in tables:
        right = None if table.is_summary else table.left + len(table.titles)
        cells = (cell for row in table.sheet.rows[table.top + 3 :] for cell in row[table.left + 1 : right])
        yield from (cell for cell in cells if isinstance(cell, str) and not re.search(r"[a-df-z]", cell))
