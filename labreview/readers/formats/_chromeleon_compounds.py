"""What a Chromeleon workbook says of its compounds: a pasted component table, peak tables, and reporting limits."""

import re
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from labreview.readers.compounds import Compound, model_named, role_marked, weighting_named
from labreview.readers.formats._chromeleon import TIMES, level_name
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._sheets import Sheet

_NAMES = ("Name", "Peak Name", "Component", "Component Name")
_LIMITS = ("MRL", "RL", "LOQ", "LLOQ")
_CURVE = re.compile(r"(Lin|Quad|Cubic|P-P|AvCF|Exp)\b.*")
_WINDOW = re.compile(r"([\d.,]+)(?: ?([AR])[A-Z]?)?")


def described(
    sheets: Sequence[Sheet], listed: Sequence[Compound], numbers: Numbers
) -> tuple[list[Compound], list[str], set[str]]:
    """The compounds, notes, and the sheets that described them. `listed` are those of the peak tables."""
    compounds: dict[str, Compound] = {}
    used, notes = set(), []
    for sheet in sheets:
        for compound in _components(sheet, numbers):
            compounds.setdefault(compound.name, compound)
            used.add(sheet.name)
    differing = []
    for seen in listed:
        known = compounds.setdefault(seen.name, seen)
        if seen.quant_ion and seen.quant_ion != known.quant_ion:  # a peak table shows what was really measured
            differing += [f"{seen.name} ({seen.quant_ion}, not {known.quant_ion})"] if known.quant_ion else []
            known = replace(known, quant_ion=seen.quant_ion, qualifier_ions=seen.qualifier_ions)
        compounds[seen.name] = replace(
            known, detector=known.detector or seen.detector, rt=known.rt or seen.rt, unit=known.unit or seen.unit
        )
    if differing:
        notes.append(
            f"The peak tables' quantitation ions were taken over the component table's: {'; '.join(differing)}."
        )
    limits: dict[str, float] = {}
    disputed = {}
    # The limits beside the samples' results are the ones that the laboratory reported with.
    for sheet in sorted(sheets, key=lambda sheet: not any(sheet.places("First Injection"))):
        for name, limit in _limits(sheet, numbers):
            used.add(sheet.name)
            if name in compounds and limits.setdefault(name, limit) != limit:
                disputed[name] = f"{name} ({limits[name]:g}, not {limit:g})"
    if disputed:
        notes.append(f"The sheets give different reporting limits. Taken: {'; '.join(disputed.values())}.")
    return [replace(each, reporting_limit=limits.get(name)) for name, each in compounds.items()], notes, used


def _components(sheet: Sheet, numbers: Numbers) -> Iterator[Compound]:
    for top, left in sheet.places(*_NAMES):
        titles = [sheet.text(top, column) for column in range(left, len(sheet.rows[top]))]
        titles = titles[: next((i for i, title in enumerate(titles) if i and title in _NAMES), None)]
        if {"RT", *TIMES} & set(titles) and any(title.startswith(("Window", "Level ")) for title in titles):
            for row in _named_rows(sheet, top, left):
                cells = [sheet.value(row, left + index) for index in range(len(titles))]
                yield _component(titles, cells, numbers)


def _named_rows(sheet: Sheet, top: int, column: int) -> Iterator[int]:
    for row in range(top + 1, len(sheet.rows)):
        if sheet.cell(row, column) != "":
            yield row
        elif row > top + 2:  # past the rows of units and channels
            return


def _component(titles: list[str], cells: list[object], numbers: Numbers) -> Compound:
    def cell(*wanted: str) -> object:
        return next((cell for title, cell in zip(titles, cells, strict=True) if title in wanted), "")

    name, standard = str(cells[0]), str(cell("IS", "ISTD", "Stand.Meth.", "Standard Method"))
    role = "internal_standard" if standard.startswith("ISTD") else role_marked(name)
    curve = str(cell("Cal.Type", "Cal. Type")) or next(
        (str(cell) for title, cell in zip(titles, cells, strict=True) if not title and _CURVE.fullmatch(str(cell))), ""
    )
    levels: dict[str, float | None] = {}
    for title, value in zip(titles, cells, strict=True):
        if title.startswith("Level "):  # later columns of the same titles hold what was measured
            levels.setdefault(level_name(title), numbers.if_any(value))
    given = {level: value for level, value in levels.items() if value and value > 0}
    rt, window = numbers.if_any(cell("RT", *TIMES)), _WINDOW.fullmatch(str(cell("Window")))
    width = numbers.if_any(window[1]) if window else None
    confirming = (numbers.ion(cell) for title, cell in zip(titles, cells, strict=True) if title.startswith("Conf"))
    return Compound(
        name=name,
        role=role,
        internal_standard=standard.partition(" ")[2] if standard.startswith("Internal ") else "",
        quant_ion=numbers.ion(cell("Quant", "Quant. Ion")),
        qualifier_ions=tuple(filter(None, confirming)),
        rt=rt,
        rt_window=width * (rt or 0) / 100 if width and window and window[2] == "R" else width,
        amount=next(iter(given.values())) if role and len(set(given.values())) == 1 else None,
        unit=str(cell("Unit", "Conc.Unit", "Conc. Unit")),
        model=model_named(curve, through_origin="WithOffset" not in curve),
        weighting=weighting_named(curve) if curve else "",
        curve=curve,
        levels=tuple(given.items()),
    )


def _limits(sheet: Sheet, numbers: Numbers) -> Iterator[tuple[str, float]]:
    """A column of limits belongs to the nearest column of names that begins beside it."""
    for top, column in sheet.places(*_LIMITS):
        names = [c for r, c in sheet.places(*_NAMES) if top - 3 <= r <= top + 1]
        if names:
            left = min(names, key=lambda c: (c > column + 5, abs(c - column)))
            for row in _named_rows(sheet, top, left):
                if (limit := numbers.if_any(sheet.value(row, column))) and limit > 0:
                    yield sheet.text(row, left), limit
