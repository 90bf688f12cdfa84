"""MassHunter Quantitative Analysis tables: two header rows, of which the first names groups of columns.

A batch table has a row for each injection and a group for each compound; a compound table is the other way round.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace

from labreview.engine.records import Peak
from labreview.readers.formats._base import ExportFile, Part, data_file_name, found_peak, type_hint
from labreview.readers.formats._numbers import Numbers

NAME = "Agilent MassHunter Quant batch or compound table (.csv)"
EXPECTED = "two header rows: groups such as Sample and Benzene Results, then columns such as Name, RT and Area or Resp."

_AREAS = "MassHunter"
_OPENING = re.compile(r'"?(Sample|Compound Method)"?([,;\t])')
_QUALIFIER = re.compile(r"Qualifier \((?:[\d.,]+ -> )?(\d{1,5})(?:[.,](\d))?\d*\)")
_FIGURES = ("RT", "Area", "Resp.", "Height", "S/N", "Ratio")


class _Group(NamedTuple):
    title: str
    columns: dict[str, int]

    def cell(self, cells: list[str], *names: str) -> str:
        return next((cells[self.columns[name]] for name in names if name in self.columns), "")

    @property
    def has_areas(self) -> bool:
        return "Area" in self.columns or "Resp." in self.columns


_Rows = list[tuple[int, list[str]]]


def recognises(file: ExportFile) -> bool:
    opening = _OPENING.match(file.head)
    if not opening:
        return False
    return opening[1] == "Compound Method" or bool(
        re.search(rf'\S (Results|Method)"?{opening[2]}{{2}}| Results"?$', file.head.partition("\n")[0])
    )


def read(file: ExportFile) -> list[Part]:
    opening = _OPENING.match(file.head)
    delimiter = opening[2] if opening else ","
    table = [(row, file.cells(line, row, delimiter)) for row, line in enumerate(file.lines, 1)]
    table = [(row, cells) for row, cells in table if any(cells)]
    if len(table) < 3:
        raise file.refuse("it has no rows under its headers")
    (_, titles), (_, names), *rows = table
    for row, cells in rows:
        if len(cells) < len(names) or any(cells[len(names) :]):
            raise file.cut_short(f"the line has {len(cells)} columns, and the header {len(names)}", row)
    if names[-1] in _FIGURES and not file.text.endswith("\n"):
        file.notes.append(
            f"The last line has no line end. Check that its last {names[-1]}, {rows[-1][1][-1]}, is whole."
        )
    first, *groups = _groups(titles, names)
    if not any(group.has_areas for group in groups):
        raise file.refuse("it has no Area or Resp. column. Add one to the table and export it again", 2)
    figures, times = ([i for i, name in enumerate(names) if name in wanted] for wanted in (_FIGURES, ("RT",)))
    numbers = Numbers.settled(
        file, (cells[i] for _, cells in rows for i in figures), (cells[i] for _, cells in rows for i in times)
    )
    if first.title == "Sample":
        return [_injection(file, first, groups, row, cells, numbers) for row, cells in rows]
    return _by_compound(file, first, groups, rows, numbers)


def _groups(titles: list[str], names: list[str]) -> list[_Group]:
    groups: list[_Group] = []
    for index, name in enumerate(names):
        title = titles[index] if index < len(titles) else ""
        if title or not groups:
            groups.append(_Group(title, {}))
        groups[-1].columns.setdefault(name, index)
    return groups


def _peak(analyte: str, group: _Group, row: int, cells: list[str], numbers: Numbers) -> Peak:
    def figure(*names: str) -> float | None:
        return numbers.optional(group.cell(cells, *names), row, f"{group.title} {names[0]}")

    peak = Peak(
        analyte=analyte,
        detector="MS",
        rt=figure("RT"),
        area=figure("Area", "Resp."),
        height=figure("Height"),
        signal_to_noise=None if group.cell(cells, "S/N") in ("∞", "Infinity") else figure("S/N"),
        manual=group.cell(cells, "MI").casefold() == "true",
    )
    return found_peak(peak)


def _injection(
    file: ExportFile, sample: _Group, groups: list[_Group], row: int, cells: list[str], numbers: Numbers
) -> Part:
    name = data_file_name(sample.cell(cells, "Data File")) or sample.cell(cells, "Name")
    if not name:
        raise file.refuse("the row has neither a Data File nor a Name", row)
    return Part(
        name=name,
        sample_name=sample.cell(cells, "Name"),
        acquired=sample.cell(cells, "Acq. Date-Time"),
        instrument=sample.cell(cells, "Instrument", "Instrument Name"),
        operator=sample.cell(cells, "Acq. Operator"),
        dilution=numbers.dilution(sample.cell(cells, "Dil.", "Dilution"), row),
        type_hint=type_hint(sample.cell(cells, "Type")),
        area_source=_AREAS,
        rank=4,
        peaks=list({peak.analyte: peak for peak in _compounds(groups, row, cells, numbers)}.values()),
    )


def _compounds(groups: list[_Group], row: int, cells: list[str], numbers: Numbers) -> Iterator[Peak]:
    """An internal standard's group recurs after each compound that it serves. A qualifier adds an ion to its peak."""
    peak, quant_ion = None, None
    quant_ions: dict[str, float | None] = {}
    for group in groups:
        qualifier = _QUALIFIER.match(group.title)
        compound = re.sub(r"( \(ISTD\))? (Method|Results)$", "", group.title)
        if group.title.endswith(" Method"):
            quant_ions[compound] = numbers.optional(group.cell(cells, "MZ", "Product Ion"), row, group.title)
        elif not group.title.startswith("Qualifier"):
            peak, quant_ion = None, quant_ions.get(compound)
            if group.has_areas:
                yield (peak := _peak(compound, group, row, cells, numbers))
        elif qualifier and peak and peak.area and quant_ion:
            ratio = numbers.optional(group.cell(cells, "Ratio"), row, group.title)
            area = numbers.optional(group.cell(cells, "Area", "Resp."), row, group.title)
            if share := ratio or (area and 100 * area / peak.area):
                ions = peak.ions or ((round(quant_ion), 100.0),)
                mass = round(float(f"{qualifier[1]}.{qualifier[2] or 0}"))
                yield (peak := replace(peak, ions=(*ions, (mass, share))))


def _by_compound(file: ExportFile, compound: _Group, groups: list[_Group], rows: _Rows, numbers: Numbers) -> list[Part]:
    if "Name" not in compound.columns:
        raise file.refuse("the Compound Method group has no Name column", 2)
    return [
        Part(
            name=data_file_name(group.title),
            sample_name=data_file_name(group.title),
            area_source=_AREAS,
            rank=3,
            peaks=[_peak(compound.cell(cells, "Name"), group, row, cells, numbers) for row, cells in rows],
        )
        for group in groups
        if group.has_areas and not group.title.startswith("Qualifier")
    ]
