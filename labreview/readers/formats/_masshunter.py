"""The groups of columns in a MassHunter table, and what they say of the method's compounds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from labreview.readers.compounds import Compound, model_named, role_marked, role_named, weighting_named
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part
from labreview.readers.formats._sheets import cell_text

Row = tuple[int, list[Any]]

_QUALIFIER = re.compile(r"Qualifier \((?:[\d.,]+ -> )?(\d{1,5})(?:[.,](\d))?\d*\)")
_TITLE = re.compile(r"(.*?)( \(ISTD\))?(?: (Method|Results))?", re.DOTALL)


class Group(NamedTuple):
    title: str
    columns: dict[str, int]

    def cell(self, cells: list[Any], *names: str) -> Any:
        return next((cells[self.columns[name]] for name in names if name in self.columns), "")

    def text(self, cells: list[Any], *names: str) -> str:
        return cell_text(self.cell(cells, *names))

    @property
    def has_areas(self) -> bool:
        return "Area" in self.columns or "Resp." in self.columns

    @property
    def has_results(self) -> bool:
        return self.has_areas or "Calc. Conc." in self.columns or "Final Conc." in self.columns

    @property
    def qualifier(self) -> int | None:
        mass = _QUALIFIER.match(self.title)
        return round(float(f"{mass[1]}.{mass[2] or 0}")) if mass else None


@dataclass
class Entry:
    """One compound's groups."""

    name: str
    method: Group
    results: Group
    is_standard: bool = False
    qualifiers: list[Group] = field(default_factory=list)

    def cell(self, cells: list[Any], *names: str) -> Any:
        """Some of a method's columns can be shown in either group."""
        return self.method.cell(cells, *names) or self.results.cell(cells, *names)


def groups_of(titles: list[Any], names: list[Any]) -> list[Group]:
    groups: list[Group] = []
    for index, name in enumerate(names):
        title = cell_text(titles[index]) if index < len(titles) else ""
        if title or not groups:
            groups.append(Group(title, {}))
        groups[-1].columns.setdefault(cell_text(name), index)
    return groups


def entries_of(groups: list[Group]) -> list[Entry]:
    entries: list[Entry] = []
    methods: dict[str, Group] = {}
    latest = None
    for group in groups:
        name, standard, kind = title.groups() if (title := _TITLE.fullmatch(group.title)) else ("", "", "")
        if group.title.startswith("Qualifier"):
            if latest and kind != "Method":
                latest.qualifiers.append(group)
        elif kind == "Method":
            methods[name] = group
        else:
            latest = Entry(name, methods.get(name, Group("", {})), group, bool(standard)) if group.has_results else None
            entries += [latest] if latest else []
    return entries


def described(
    entries: list[Entry], rows: list[Row], standards: Sequence[Part], numbers: Numbers, detector: str
) -> list[Compound]:
    """Where a table shows internal standards, each one's group follows the compound that it serves."""
    following = [after.name if after.is_standard else "" for after in entries[1:]] + [""]
    served = all(name or entry.is_standard for entry, name in zip(entries, following, strict=False))
    compounds: dict[str, Compound] = {}
    for entry, standard in zip(entries, following, strict=False):
        if entry.name and entry.name not in compounds:
            standard = standard if served and not entry.is_standard else ""
            compounds[entry.name] = _compound(entry, standard, rows, standards, numbers, detector)
    return list(compounds.values())


def _compound(
    entry: Entry, standard: str, rows: list[Row], standards: Sequence[Part], numbers: Numbers, detector: str
) -> Compound:
    def first(*names: str) -> Any:
        return next(filter(None, (entry.method.cell(cells, *names) for _, cells in rows)), "")

    curve, weight, origin = (cell_text(first(name)) for name in ("CF", "CF Weight", "CF Origin"))
    role = "internal_standard" if entry.is_standard else role_named(str(first("Type"))) or role_marked(entry.name)
    found = (numbers.if_any(entry.results.cell(cells, "RT")) for _, cells in rows)
    levels = {part.level or part.name: value for part in standards if (value := part.concentrations.get(entry.name))}
    amount = numbers.if_any(first("ISTD Conc.", "Conc.") if role == "internal_standard" else first("Surrogate Conc."))
    constant = set(levels.values()) if role in ("internal_standard", "surrogate") else set()
    return Compound(
        name=entry.name,
        role=role,
        detector=detector,
        internal_standard=cell_text(first("ISTD Compound Name", "ISTD")) or standard,
        quant_ion=numbers.ion(first("MZ", "Product Ion", "Transition")),
        qualifier_ions=tuple(dict.fromkeys(filter(None, (group.qualifier for group in entry.qualifiers)))),
        rt=numbers.if_any(first("RT")) or next(filter(None, found), None),
        amount=amount or (constant.pop() if len(constant) == 1 else None),
        unit=cell_text(first("Units", "Unit")),
        model=model_named(curve, through_origin=origin.casefold().startswith("force")),
        weighting=weighting_named(weight) if weight else "",
        curve=", ".join(filter(None, (curve, origin, weight))),
        levels=tuple(levels.items()),
    )
