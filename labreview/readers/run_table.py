"""A laboratory's run table, read as an instrument's export is."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, time
from typing import Any
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from labreview.engine.records import Peak
from labreview.methods.bench import BLANKS, OF_A_STANDARD, STANDARDS
from labreview.readers import limits
from labreview.readers.compounds import Compound
from labreview.readers.exported import ExportedInjection
from labreview.readers.gases import GASES, gas_named
from labreview.readers.guessing import type_named
from labreview.readers.source import Conventions, Fault
from labreview.readers.summary import condensed, some
from labreview.readers.tables.columns import keyword
from labreview.readers.tables.grids import Cell, Grid, cell_text
from labreview.readers.tables.reading import Row, Table, read_grid
from labreview.readers.tables.run_layout import RUN_TABLE, STATED_COLUMNS, RunLayout, analyte_key, is_no_peak

_FACTORS = ("dilution", "multiplier")
_DAY_AS_NUMBER = re.compile(r"(19|20)[,. ]?(\d{3})[,. ]?(\d{3})(?:[.,]0+)?")


@dataclass(kw_only=True)
class RunTable:
    table: Table
    injections: list[ExportedInjection] = field(default_factory=list)
    stated: dict[str, dict[str, Any]] = field(default_factory=dict)  # bench values, by injection
    days: dict[str, date] = field(default_factory=dict)  # of those without a time
    unknown_types: dict[str, str] = field(default_factory=dict)  # the table's word, by injection


def read_run_table(path: str, grid: Grid, layout: RunLayout, conventions: Conventions, taken: set[str]) -> RunTable:
    """`taken` holds the names, in lower case, that other injections have; this table's are added to it."""
    return _Reader(path, grid, layout, conventions, taken).read()


class _Reader:
    def __init__(self, path: str, grid: Grid, layout: RunLayout, conventions: Conventions, taken: set[str]) -> None:
        self.path, self.layout, self.taken = path, layout, taken
        self.zone = ZoneInfo(conventions.zone)
        self.grid = _with_dates_as_text(grid, layout)
        self.table = read_grid(self.grid, layout.spec, conventions, layout.header)
        self.run = RunTable(table=self.table)
        self.odd = {(f.row, f.column): f for f in self.table.faults if (f.row or 0) > layout.header.index + 1}
        self.costs: list[Fault] = [self._cost(f, "the row was left out") for f in self.odd.values() if not f.column]
        self.table.faults = [self._named(f) for f in self.table.faults if (f.row, f.column) not in self.odd]
        self.table.notes = [note for note in self.table.notes if "no time of day" not in note.text]
        self.compounds = tuple(Compound(name=analyte, role="target") for analyte in layout.analytes)

    def _named(self, fault: Fault) -> Fault:
        return replace(fault, column=self.layout.headings.get(fault.column or "", fault.column))

    def _cost(self, fault: Fault, cost: str) -> Fault:
        return replace(self._named(fault), cause=f"{fault.cause}; {cost}")

    def _text(self, row: Row, column: str) -> str:
        text = str(row.values.get(column, ""))
        return "" if keyword(text) == "na" else text

    def read(self) -> RunTable:
        table = self.table
        rows = [row for row in table.rows if self._is_injection(row)]
        if len(rows) > limits.INJECTIONS:
            table.fault(None, None, f"a run may have {limits.INJECTIONS:,} injections at most; split it")
        self.columns, self.unit = self._concentration_columns(rows)
        if table.faults:
            return self.run
        own_names = Counter(self._text(row, "injection").casefold() for row in rows)
        timed = self._is_timed(rows)
        self._fill_down(rows, timed)
        self._settle_dilutions(rows)
        for row in rows:
            own = self._text(row, "injection")
            self._take(row, own if own_names[own.casefold()] == 1 else "", timed)
        self._label_calibrations()
        self._doubt_dilutions()
        for cost in condensed(self.costs):
            table.doubt(f"In {str(cost).removeprefix(f'{cost.file}, ')}.")
        return self.run

    def _is_injection(self, row: Row) -> bool:
        columns = ("sample", "injection", *(f"area {analyte}" for analyte in self.layout.analytes))
        return any(self._text(row, column) or (row.number, column) in self.odd for column in columns)

    def _is_timed(self, rows: list[Row]) -> bool:
        """Times are used only if every row has one of its own: the order of the rows is surer than a part of them."""
        times = [row.values.get("acquired") for row in rows]
        if odd := next((fault for (_, column), fault in self.odd.items() if column == "acquired"), None):
            self.table.note(f"Only the order of the rows was used for their times, as in row {odd.row} {odd.cause}.")
        return all(times) and len(set(times)) * 2 > len(times) and any(at and at.time() != time() for at in times)

    def _fill_down(self, rows: list[Row], timed: bool) -> None:
        """A date or an instrument is often written once for the rows under it."""
        for column in ("acquired", "instrument"):
            value = next((row.values[column] for row in rows if self._text(row, column)), None)
            for row in rows if value else ():
                value = row.values[column] = row.values[column] if self._text(row, column) else value
        days = [row.values["acquired"] for row in rows if "acquired" in row.values]
        if not timed and days != sorted(days):
            self.table.note("The dates are not in order, so all rows were taken to be of the first row's day.")
            for row in rows:
                row.values["acquired"] = days[0]

    def _settle_dilutions(self, rows: list[Row]) -> None:
        """A standard's concentration is as injected, unless one concentration comes with several dilutions."""
        columns = (*self.columns.values(), "concentration")
        dilutions: dict[tuple[object, ...], set[tuple[object, ...]]] = {}
        standards = [row for row in rows if self._type(row) in STANDARDS and any(c in row.values for c in columns)]
        for row in standards:
            held = (self._text(row, "type"), *map(row.values.get, columns))
            dilutions.setdefault(held, set()).add(tuple(row.values.get(column, 1) for column in _FACTORS))
        if any(len(found) > 1 for found in dilutions.values()):
            self.table.doubt("Standards of one concentration differ in dilution, so each was divided by its own.")
            return
        if diluted := [str(row.number) for row in standards if any(row.values.get(c, 1) != 1 for c in _FACTORS)]:
            self.table.doubt(f"Standards' concentrations were taken as injected, not diluted, in rows {some(diluted)}.")
        for row in [*standards, *(row for row in rows if self._type(row) in BLANKS)]:
            for column in _FACTORS:
                self.odd.pop((row.number, column), None)
                if row.values.get(column, 1) != 1 and self._type(row) in STANDARDS:
                    del row.values[column]

    def _concentration_columns(self, rows: list[Row]) -> tuple[dict[str, str], str]:
        """Each analyte's own column. One that has figures for samples holds results, and a standard's may be too."""
        present = self.table.columns
        columns = {each: f"conc {each}" for each in self.layout.analytes if f"conc {each}" in present}
        samples = [row for row in rows if self._type(row) == "sample"]
        for analyte, column in list(columns.items()):
            if any(row.values.get(column) for row in samples):
                said = (
                    f"The column “{self.layout.headings[column]}” has figures for samples too, so it may hold results."
                )
                if "concentration" in present:
                    self.table.note(f"{said} It was not used.")
                    del columns[analyte]
                else:
                    self.table.doubt(f"{said} Its figures for standards were taken as their true concentrations.")
        units = self.layout.units | self.table.units
        used = {units[c].casefold(): units[c] for c in (*columns.values(), "concentration") if c in units}
        if len(used) > 1:
            self.table.fault(None, None, f"the concentrations are in {' and '.join(used.values())}; give them in one")
        return columns, next(iter(used.values()), "")

    def _type(self, row: Row) -> str | None:
        return type_named(_analytes_in(self._text(row, "type"), self.layout.analytes)[1])

    def _take(self, row: Row, own_name: str, timed: bool) -> None:
        values, word, kind = row.values, self._text(row, "type"), self._type(row)
        sample_name = self._text(row, "sample") or self._text(row, "injection") or self._raw_name(row)
        name = self._unique(own_name or sample_name)
        stated = {column: values[column] for column in STATED_COLUMNS if self._text(row, column)}
        dilution, multiplier = stated.pop("dilution", None), stated.pop("multiplier", None)
        if kind and kind.split("/")[0] not in OF_A_STANDARD:
            stated.pop("standard", None)
        if kind:
            stated |= dict(zip(("type", "also"), kind.split("/"), strict=False))
        elif word:
            self.run.unknown_types[name] = word
        if not timed and "acquired" in values:
            self.run.days[name] = values["acquired"].astimezone(self.zone).date()
        concentrations = dict(self._concentrations(row, word, sample_name, stated.get("type")))
        self.run.stated[name] = stated
        self.run.injections.append(
            ExportedInjection(
                name=name,
                sample_name=sample_name,
                acquired=values["acquired"] if timed else None,
                instrument=self._text(row, "instrument"),
                operator=self._text(row, "analyst"),
                dilution=(dilution or 1) * (multiplier or 1) if dilution or multiplier else None,
                multiplier=multiplier,
                type_hint=stated.get("type"),
                sample_type=word,
                concentrations=tuple(concentrations.items()),
                amount_unit=self.unit,
                calibrated_only=True,
                manual_unknown=True,
                compounds=self.compounds,
                area_source=RUN_TABLE,
                peaks=tuple(self._peaks(row, concentrations if kind == "calibration" else {})),
                files=(self.path,),
            )
        )

    def _raw_name(self, row: Row) -> str:
        if odd := self.odd.get((row.number, "sample")):
            self.costs.append(self._cost(odd, "the injection was named after its row"))
        return f"Row {row.number}"

    def _unique(self, name: str) -> str:
        unique, number = name, 1
        while unique.casefold() in self.taken:
            number += 1
            unique = f"{name} #{number}"
        self.taken.add(unique.casefold())
        return unique

    def _concentrations(self, row: Row, word: str, name: str, kind: str | None) -> Iterator[tuple[str, float]]:
        """The one column belongs to the analytes that the type names, or else the name, or else to all."""
        if kind and kind not in OF_A_STANDARD:
            return
        analytes = self.layout.analytes
        named = _analytes_in(word, analytes)[0] or _analytes_in(name, analytes)[0]
        for analyte in analytes:
            own = self.columns.get(analyte)
            shared = not named or analyte_key(analyte) in named
            for column in filter(None, (own, "concentration" if shared else None)):
                if column in row.values:
                    yield analyte, row.values[column]
                    break
                if kind and (odd := self.odd.get((row.number, column))):
                    self.costs.append(self._cost(odd, "the standard has no concentration there"))
                    break

    def _peaks(self, row: Row, concentrations: dict[str, float]) -> Iterator[Peak]:
        """A factor that cannot be read would make every result of the row wrong."""
        spoilt = None
        for column in STATED_COLUMNS:
            if (odd := self.odd.get((row.number, column))) and column in _FACTORS:
                spoilt = odd
                self.costs.append(self._cost(odd, "the injection gives no result"))
            elif odd:
                self.costs.append(self._cost(odd, "it was left empty"))
        cells = self.grid.rows[row.number - 1]
        for analyte in self.layout.analytes:
            column = f"area {analyte}"
            area, position = row.values.get(column), self.layout.header.positions[column]
            if spoilt:
                yield Peak(analyte=analyte, unread=f"its {self._named(spoilt).column} in the run table cannot be read")
            elif odd := self.odd.get((row.number, column)):
                self.costs.append(self._cost(odd, f"the injection gives no result for {analyte}"))
                yield Peak(analyte=analyte, unread="its area in the run table cannot be read")
            elif area is None and not (position < len(cells) and is_no_peak(cells[position])):
                yield Peak(analyte=analyte, unread="the run table has no area for it")
            else:
                nothing = 0.0 if concentrations.get(analyte) == 0 else None  # a zero standard is a point of the curve
                yield Peak(analyte=analyte, area=area or nothing, rt=row.values.get(f"rt {analyte}"))

    def _label_calibrations(self) -> None:
        """The table's standards serve all its rows, wherever they stand, until a later day repeats most levels."""
        untimed = [each for each in self.run.injections if not each.acquired]
        levels: dict[date | None, set[tuple[str, float]]] = {}
        for each in untimed:
            found = levels.setdefault(self.run.days.get(each.name), set())
            found.update(each.concentrations if each.type_hint == "calibration" else ())
        if "calibration" in self.table.columns or not any(each.type_hint == "calibration" for each in untimed):
            return
        labels, label, held = {}, self.table.file[-80:], Counter[str]()
        seen: set[tuple[str, float]] = set()
        for day, found in levels.items():
            repeated = Counter(analyte for analyte, _ in found & seen)
            if held and all(repeated[analyte] > max(count / 2, 2) for analyte, count in held.items()):
                label, seen = f"{self.table.file[-80:]}, {day}", set()
            seen |= found
            labels[day], held = label, Counter(analyte for analyte, _ in seen)
        for each in untimed:
            self.run.stated[each.name]["calibration"] = labels[self.run.days.get(each.name)]

    def _doubt_dilutions(self) -> None:
        samples = [each for each in self.run.injections if each.type_hint == "sample"]
        bare = [each.name for each in samples if each.dilution is None and any(peak.area for peak in each.peaks)]
        if bare and all(each.dilution != 1 for each in samples) and sum(bool(e.dilution) for e in samples) > len(bare):
            self.table.doubt(f"Most samples are diluted, but these have no dilution, so it is 1: {some(bare)}.")


def _with_dates_as_text(grid: Grid, layout: RunLayout) -> Grid:
    """Spreadsheets and scripts take 20250922 for a number, and write it as one."""
    at = layout.header.positions.get("acquired", -1)

    def written(position: int, cell: Cell) -> Cell:
        number = _DAY_AS_NUMBER.fullmatch(cell_text(cell)) if position == at else None
        return "".join(number.groups()) if number else cell

    return replace(grid, rows=[[written(*each) for each in enumerate(row)] for row in grid.rows])


def _analytes_in(text: str, analytes: tuple[str, ...]) -> tuple[set[str], str]:
    """The analytes that a type or a name mentions, whether or not the table has their areas; and the rest of it."""
    spellings = {*analytes, *(spelling for gas in GASES for spelling in (gas.formula, gas.name))}
    own = {analyte_key(analyte) for analyte in analytes}
    found = set()
    for spelling in sorted(spellings, key=lambda spelling: (-len(spelling), spelling)):
        if (gas := gas_named(spelling)) and gas.formula == "N2" and analyte_key(spelling) not in own:
            continue  # the balance gas, as in "5 ppm in N2"
        start = r"(?:(?<![a-z])|(?<=pp[mb])|(?<=pp[mb]v)|(?<=std)|(?-i:(?<=[a-z])(?=[A-Z])))"
        end = r"(?!\d|(?-i:[a-z]))" if spelling[-1].isdigit() else r"(?![a-z\d])"
        text, count = re.subn(f"{start}{re.escape(spelling)}{end}", " ", text, flags=re.IGNORECASE)
        found |= {analyte_key(spelling)} if count else set()
    return found, text
