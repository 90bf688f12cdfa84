"""Puts the areas, traces and amounts of files that are read together on one footing."""

import dataclasses
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from labreview.readers import amounts
from labreview.readers.formats._part import Part

_UNIT = re.compile(r"(?:(\d+) ?)?([pnμumk]?)(A|V|AU|counts?)?(?: ?[*·×.x-]? ?(s|sec|min))?", re.IGNORECASE)
_PREFIXES = {"p": 1e-12, "n": 1e-9, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3}
_SECONDS = {"s": 1, "sec": 1, "min": 60}
# Each data system's usual unit of time, so that a calibration and samples of different uploads agree too.
_USUAL_TIME = {"Chromeleon": "min"}


class _Unit(NamedTuple):
    base: str
    size: float
    time: str


def _parsed(text: str) -> _Unit | None:
    match = _UNIT.fullmatch(unicodedata.normalize("NFKC", text).strip("[] "))
    if not match or not match[3]:
        return None
    size = float(match[1] or 1) * _PREFIXES[match[2].lower()]
    return _Unit(match[3].lower().removesuffix("s"), size, (match[4] or "").lower()) if 0 < size < 1e9 else None


def align_areas(parts: Sequence[Part]) -> None:
    """pA·s is not pA·min, nor mV µV. Areas of one data system and detector take the unit that most of them have."""
    alike: dict[tuple[str, str], list[tuple[Part, str, _Unit]]] = defaultdict(list)
    for part in parts:
        for detector, text in part.area_units.items():
            if unit := _parsed(text):
                alike[part.area_source, detector].append((part, text, unit))
    for (source, detector), found in alike.items():
        base, size = Counter(unit[:2] for _, _, unit in found).most_common(1)[0][0]
        time = _USUAL_TIME.get(source, "s")
        for part, text, unit in found:
            if unit.base != base:
                part.area_source = f"{source} ({text})"
                part.notes.append(
                    f"The {detector} areas are in {text}, unlike the others, and share no curve with them."
                )
                continue
            taller, longer = unit.size / size, _SECONDS[unit.time or time] / _SECONDS[time]
            if (taller, longer) != (1, 1):
                part.peaks = [
                    replace(p, area=p.area and p.area * taller * longer, height=p.height and p.height * taller)
                    if p.detector == detector
                    else p
                    for p in part.peaks
                ]
                part.notes.append(
                    f"The areas were in {text}, and were multiplied by {taller * longer:.6g} to match the others."
                )


def align_traces(parts: Sequence[Part]) -> None:
    """The same for the signals that labreview may integrate."""
    sizes: dict[tuple[str, str], Counter[tuple[float, str]]] = defaultdict(Counter)
    bare = [part for part in parts if not part.peaks and not part.outlines]  # a baseline is in its trace's unit
    for trace in (trace for part in bare for trace in part.traces):
        if unit := _parsed(trace.unit):
            sizes[trace.detector, unit.base][unit.size, trace.unit] += 1
    for part in bare:
        for index, trace in enumerate(part.traces):
            if unit := _parsed(trace.unit):
                size, text = sizes[trace.detector, unit.base].most_common(1)[0][0]
                if size != unit.size:
                    part.traces[index] = dataclasses.replace(trace, values=trace.values * (unit.size / size), unit=text)
                    part.notes.append(f"The trace was converted from {trace.unit} to {text}, the unit of the others.")


def settle_amounts(part: Part) -> None:
    """Leaves the amounts as injected, and in one unit. No data system dilutes its internal standards."""
    unit = amount_unit(part)
    added = {compound.name for compound in part.compounds if compound.role == "internal_standard"}
    applied = 1.0 if part.as_injected else (part.dilution or 1) * (part.multiplier or 1) / (part.weight or 1)
    for index, peak in enumerate(part.peaks):
        own = part.amount_units.get(peak.analyte or "", unit)
        if (by := amounts.unit_factor(own, unit)) is not None:
            part.peaks[index] = amounts.scaled(peak, by if peak.analyte in added else by / applied)
        elif peak.amount is not None:
            part.peaks[index] = amounts.without_amount(
                peak, cause := f"its amount is in {own}, and the others in {unit}"
            )
            part.notes += [f"The amount of {peak.analyte} was not used: {cause}."] * (peak.analyte not in added)
    part.concentrations = {
        name: value * by
        for name, value in part.concentrations.items()
        if (by := amounts.unit_factor(part.amount_units.get(name, unit), unit))
    }
    if part.weight not in (None, 1):
        part.notes.append(f"The file gives a sample weight or amount of {part.weight:g}, which is not used in results.")


def amount_unit(part: Part) -> str:
    return next((unit for unit, _ in Counter(part.amount_units.values()).most_common(1)), "")
