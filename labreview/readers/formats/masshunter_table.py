"""MassHunter Quantitative Analysis tables: two header rows, of which the first names groups of columns.

A batch table has a row for each injection and a group for each compound; a compound table is the other way round.
"""

import re
from collections.abc import Sequence
from statistics import median
from typing import Any

from msgspec.structs import replace

from labreview.engine.records import Peak
from labreview.readers.formats._base import ExportFile, data_file_name, type_hint
from labreview.readers.formats._masshunter import Entry, Group, Row, described, entries_of, groups_of
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part, is_found
from labreview.readers.formats._sheets import Sheet, cell_text, sheets_of

NAME = "Agilent MassHunter Quant batch or compound table (.csv, .xlsx)"
EXPECTED = "two header rows: groups such as Sample and Benzene Results, then columns such as Name, RT and Area or Resp."
RESEMBLES = r"Acq\. Date-Time|Calc\. Conc\.|Final Conc\."

_AREAS = "MassHunter"
_OPENING = re.compile(r'"?(Sample|Compound Method)"?([,;\t])')
_FIGURES = ("RT", "Area", "Resp.", "Height", "S/N", "Ratio", "Calc. Conc.", "Final Conc.")
_OF_IONS = ("MZ", "Product Ion", "Precursor Ion", "Transition")


def recognises(file: ExportFile) -> bool:
    if opening := _OPENING.match(file.head):
        return _is_heading([title.strip('" ') for title in file.head.partition("\n")[0].split(opening[2])])
    return any(map(_holds_table, sheets_of(file)))


def _is_heading(titles: Sequence[Any]) -> bool:
    if titles[0] == "Compound Method":
        return True
    groups = [title for title in titles[1:] if title != ""]
    # A laboratory's own "Sample, Benzene Results" has one header row, and so no empty title.
    spaced = len(groups) < len(titles) - 1 or str(titles[-1]).endswith(" Results")
    return titles[0] == "Sample" and spaced and any(str(title).endswith((" Results", " Method")) for title in groups)


def _holds_table(sheet: Sheet) -> bool:
    return len(sheet.rows) > 1 and _is_heading(sheet.rows[0])


def read(file: ExportFile) -> list[Part]:
    if opening := _OPENING.match(file.head):
        return _read_table(file, _text_rows(file, opening[2]))
    parts = []
    for sheet in sheets_of(file):
        if _holds_table(sheet):
            rows = [
                (r + 1, [sheet.value(r, c) if r > 2 else cell for c, cell in enumerate(row)])
                for r, row in enumerate(sheet.rows)
            ]
            parts += _read_table(file.within(f"sheet {sheet.name}", b""), rows)
        elif sheet.rows:
            file.notes.append(f"Sheet {sheet.name} is no MassHunter table, and was passed over.")
    return parts


def _text_rows(file: ExportFile, delimiter: str) -> list[Row]:
    lines = [(row, line) for row, line in enumerate(file.lines, 1) if line.strip()]
    heading = [(row, file.cells(line, row, delimiter)) for row, line in lines[:2]]
    names = heading[-1][1]
    rows = list(file.rows(lines[2:], delimiter, len(names)))
    if rows and not file.text.endswith("\n"):
        row, cells = rows[-1]
        if len(cells) < len(names):
            raise file.cut_short(f"the line has {len(cells)} columns, and the header {len(names)}", row)
        if names[-1] in _FIGURES:
            file.notes.append(f"The last line has no line end. Check that its last {names[-1]}, {cells[-1]}, is whole.")
    return [*heading, *rows]


def _read_table(file: ExportFile, table: list[Row]) -> list[Part]:
    table = [(row, cells) for row, cells in table if any(cell != "" for cell in cells)]
    if len(table) < 3:
        raise file.refuse("it has no rows under its headers")
    (_, titles), (_, names), *listed = table
    first, *groups = groups_of(titles, names)
    if not any(group.has_results for group in groups):
        raise file.refuse("it has no Area, Resp. or concentration column. Add one to the table and export it again", 2)
    rows = []
    for row, cells in listed:
        if len(cells) >= len(names) and all(cell == "" for cell in cells[len(names) :]):
            rows.append((row, cells))
            continue
        cause = f"has {len(cells)} columns, and the header {len(names)}"
        if row - listed[0][0] - len(rows) > max(len(listed) // 2, 1) or len(listed) == 1:
            raise file.cut_short(f"the line {cause}", row)
        file.notes.append(f"Row {row} was not read: it {cause}. It begins {', '.join(filter(None, cells))[:60]!r}.")

    def texts(*wanted: str) -> list[str]:
        places = [index for index, name in enumerate(names) if name in wanted]
        return [cells[i] for _, cells in rows for i in places if isinstance(cells[i], str)]

    numbers = Numbers.settled(file, texts(*_FIGURES), texts("RT"))
    ions = (cells[index] for _, cells in rows for index, name in enumerate(names) if name in _OF_IONS)
    detector = "MS" if any(group.qualifier for group in groups) or any(map(numbers.ion, ions)) else ""
    if first.title == "Sample":
        return _by_injection(file, first, entries_of(groups), rows, numbers, detector)
    return _by_compound(file, first, groups, rows, numbers, detector)


def _new_part(name: str, results: Sequence[Group], rank: int) -> Part:
    return Part(
        name=name,
        sample_name=name,
        area_source=_AREAS,
        rank=rank,
        as_injected=any("Calc. Conc." in group.columns for group in results),
        calibrated_only=True,
        marks_manual=any("MI" in group.columns for group in results),
    )


def _add_peak(part: Part, entry: Entry, row: int, cells: list[Any], numbers: Numbers, detector: str) -> None:
    """A calculated concentration is as injected; a final one includes the dilution and any multiplier."""
    group = entry.results

    def figure(group: Group, *names: str) -> float | None:
        return numbers.optional(group.cell(cells, *names), row, f"{group.title} {names[0]}")

    with part.line(entry.name, detector):
        area, quant_ion = (
            figure(group, "Area", "Resp."),
            numbers.ion(entry.cell(cells, "MZ", "Product Ion", "Transition")),
        )
        ions = []
        for qualifier in entry.qualifiers if area and quant_ion else ():
            share = numbers.if_any(qualifier.cell(cells, "Ratio"))
            share = share or 100 * (figure(qualifier, "Area", "Resp.") or 0) / (area or 1)
            ions += [(qualifier.qualifier, share)] if share and qualifier.qualifier else []
        peak = Peak(
            analyte=entry.name,
            detector=detector,
            rt=figure(group, "RT"),
            area=area,
            height=figure(group, "Height"),
            signal_to_noise=numbers.if_any(group.cell(cells, "S/N")),
            ions=((quant_ion, 100.0), *ions) if quant_ion and ions else (),
            manual=group.text(cells, "MI").casefold() in ("true", "1", "wahr", "vrai"),
        )
        amount = numbers.amount(group.cell(cells, "Calc. Conc.", "Final Conc."), row, alone=not group.has_areas)
        part.add(peak, amount, cell_text(entry.cell(cells, "Units", "Unit")))
    if expected := numbers.if_any(entry.cell(cells, "Exp. Conc.")):
        part.concentrations[entry.name] = expected


def _by_injection(
    file: ExportFile, sample: Group, entries: list[Entry], rows: list[Row], numbers: Numbers, detector: str
) -> list[Part]:
    parts = []
    for row, cells in rows:
        name = data_file_name(sample.text(cells, "Data File")) or sample.text(cells, "Name") or f"Row {row}"
        part = _new_part(name, [entry.results for entry in entries], rank=4)
        part.sample_name = sample.text(cells, "Name")
        part.acquired = sample.text(cells, "Acq. Date-Time")
        part.instrument = sample.text(cells, "Instrument", "Instrument Name")
        part.operator = sample.text(cells, "Acq. Operator")
        part.sample_type, part.level = sample.text(cells, "Type"), sample.text(cells, "Level")
        unread = Part()
        with unread.line():
            part.dilution = numbers.factor(sample.cell(cells, "Dil.", "Dilution"), row)
        if unread.odd_lines:  # without its dilution every result of the row would be wrong
            file.notes.append(f"{name} was not read: {unread.odd_lines[0].cause} for its dilution, in row {row}.")
            continue
        for entry in entries:
            _add_peak(part, entry, row, cells, numbers, detector)
        part.multiplier = _multiplier(part, entries, cells, numbers)
        part.peaks = _distinct(part.peaks)
        parts.append(part)
    standards = [part for part in parts if type_hint(part.sample_type) == "calibration"]
    compounds = described(entries, rows, standards, numbers, detector)
    for part in parts:
        part.compounds = compounds
    return parts


def _multiplier(part: Part, entries: list[Entry], cells: list[Any], numbers: Numbers) -> float | None:
    """The factor between calculated and final concentrations that the table's dilution does not account for."""
    ratios = []
    for entry in entries:
        calculated, final = (numbers.amount(entry.results.cell(cells, name)) for name in ("Calc. Conc.", "Final Conc."))
        if calculated and final and all(1e12 > each.value > 500 * (each.step or 0) for each in (calculated, final)):
            ratios += [final.value / calculated.value / (part.dilution or 1)] * (not entry.is_standard)
    if all(abs(ratio - 1) < 0.005 for ratio in ratios):
        return None
    ratio = float(f"{median(ratios):.3g}")
    if any(abs(each / ratio - 1) > 0.01 for each in ratios):
        part.notes.append(
            "Final and calculated concentrations differ by factors that vary by compound, which are not used."
        )
        return None
    part.notes.append(
        f"The final concentrations include a further factor of {ratio:g}, which was taken as a multiplier."
    )
    return ratio


def _distinct(peaks: list[Peak]) -> list[Peak]:
    """An internal standard's group recurs after each compound that it serves. A name's second entry hides no peak."""
    found = {peak.analyte for peak in peaks if is_found(peak) or peak.unread}
    kept: dict[tuple[object, ...], Peak] = {}
    for peak in peaks:
        key = peak.analyte, peak.rt, peak.area or peak.amount
        if is_found(peak) or peak.unread or peak.analyte not in found:
            kept[key] = max(kept.get(key, peak), peak, key=lambda each: (len(each.ions), each.amount is not None))
    return list(kept.values())


def _by_compound(
    file: ExportFile, method: Group, groups: list[Group], rows: list[Row], numbers: Numbers, detector: str
) -> list[Part]:
    if "Name" not in method.columns:
        raise file.refuse("the Compound Method group has no Name column", 2)
    results = [group for group in groups if group.has_results and not group.title.startswith(("Qualifier", "ISTD "))]
    if others := [group.title for group in groups if group.has_results and group not in results]:
        file.notes.append(f"These groups were not read; a batch table gives them: {', '.join(dict.fromkeys(others))}.")
    compounds = [
        compound
        for row in rows
        for compound in described([Entry(method.text(row[1], "Name"), method, method)], [row], [], numbers, detector)
    ]
    parts = []
    for group in results:
        part = _new_part(data_file_name(group.title), [group], rank=3)
        for row, cells in rows:
            _add_peak(part, Entry(method.text(cells, "Name"), method, group), row, cells, numbers, detector)
        part.peaks = [replace(peak, analyte=peak.analyte or None) for peak in _distinct(part.peaks)]
        part.compounds = compounds
        parts.append(part)
    return parts
