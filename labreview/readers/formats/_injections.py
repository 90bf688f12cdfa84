"""Makes one injection of the parts that describe it."""

import dataclasses
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePosixPath
from typing import TypeVar

import numpy as np
from msgspec.structs import replace

from labreview.chemistry.traces import Scans, Trace
from labreview.engine.records import Peak
from labreview.readers.compounds import Compound, role_marked
from labreview.readers.exported import ExportedInjection
from labreview.readers.formats import _joining, _units
from labreview.readers.formats._base import type_hint
from labreview.readers.formats._joining import Piece
from labreview.readers.formats._part import Part, is_found

_Signal = TypeVar("_Signal", Trace, Scans)


def joined(group: list[Piece], beside: Mapping[object, list[str]]) -> ExportedInjection:
    group = sorted(group, key=lambda piece: -piece.part.rank)
    parts = [piece.part for piece in group]
    peaks, tables, peak_notes = _joining.chosen_peaks(group)
    scans, (traces, trace_notes) = _one_each(each for part in parts for each in part.scans), _traces(group)
    traces = _one_each([*(each.total() for each in scans), *traces])
    names = _joining.detector_names({peak.detector for peak in peaks} | {trace.detector for trace in traces})
    moments = [piece.moment for piece in group]
    # A time that needed no settling is the surest, then one with its own offset; one with seconds is the finest.
    dated = sorted(
        (m for m in moments if m.time), key=lambda m: (bool(m.note), not m.zone_stated, not (m.time and m.time.second))
    )
    moment = dated[0] if dated else next((m for m in moments if m.note), moments[0])
    folder = next((piece.data_folder for piece in group if piece.data_folder), None)
    name = folder.stem.strip() if folder else _first(part.name for part in parts)
    notes = [moment.note, *peak_notes, *trace_notes, *(note for part in parts for note in part.notes), *_repeats(peaks)]
    # The file whose peaks are used is the last word on the factors, which can be changed when reprocessing.
    factors = [part for part in (*tables, *parts) if part.dilution or part.multiplier]
    stated = list(dict.fromkeys(f"{(part.dilution or 1) * (part.multiplier or 1):g}" for part in factors))
    if len(stated) > 1:
        notes.append(f"Its files give different dilutions: {' and '.join(stated)}. The first was taken.")
    paths = sorted(piece.path for piece in group)
    sample_type, level = _first(part.sample_type for part in parts), _first(part.level for part in parts)
    compounds = _compounds(tables, peaks, names)
    at_level = {each.name: value for each in compounds for name, value in each.levels if name == level}
    return ExportedInjection(
        name=name or PurePosixPath(group[0].path).stem,
        sample_name=_first(part.sample_name for part in parts),
        acquired=moment.time,
        time_unread="" if moment.time else moment.note,
        zone_stated=moment.zone_stated,
        instrument=_first(part.instrument for part in parts),
        operator=_first(part.operator for part in parts),
        dilution=(factors[0].dilution or 1) * (factors[0].multiplier or 1) if factors else None,
        multiplier=factors[0].multiplier if factors else None,
        type_hint=next((part.type_hint for part in parts if part.type_hint), type_hint(sample_type)),
        sample_type=sample_type,
        level=level,
        concentrations=tuple(({k: v for part in tables for k, v in part.concentrations.items()} or at_level).items()),
        amount_unit=_first(_units.amount_unit(part) for part in tables)
        or _first(c.unit for c in compounds if at_level),
        calibrated_only=bool(tables) and all(part.calibrated_only for part in tables) and not traces,
        manual_unknown=any(map(is_found, peaks)) and not all(part.marks_manual for part in tables),
        compounds=compounds,
        area_source=tables[0].area_source if tables else "",
        peaks=tuple(replace(peak, detector=names[peak.detector]) for peak in peaks),
        traces=tuple(dataclasses.replace(trace, detector=names[trace.detector]) for trace in traces),
        scans=tuple(scans),
        files=(*paths, *(other for home in (*paths, folder or "") for other in beside.get(home, ()))),
        notes=tuple(dict.fromkeys(filter(None, notes))),
    )


def _compounds(tables: list[Part], peaks: list[Peak], detectors: dict[str, str]) -> tuple[Compound, ...]:
    """Those that the files describe, and then those that only their peaks name."""
    compounds: dict[str, Compound] = {}
    for compound in (each for part in tables for each in part.compounds):
        compounds.setdefault(compound.name, compound)
    for peak in sorted(peaks, key=lambda peak: not is_found(peak)):
        if peak.analyte and peak.analyte not in compounds and (peak.area or not peak.ions):
            role = role_marked(peak.analyte)
            compounds[peak.analyte] = Compound(name=peak.analyte, role=role, detector=peak.detector, rt=peak.rt)
    order = dict.fromkeys([*(each.name for part in tables for each in part.compounds), *(p.analyte for p in peaks)])
    return tuple(
        each
        if (detector := detectors.get(each.detector, each.detector)) == each.detector
        else replace(each, detector=detector)
        for each in (compounds[name] for name in order if name and name in compounds)
    )


def _first(texts: Iterable[str]) -> str:
    return next((text.replace("\0", "").strip() for text in texts if text.strip()), "")


def _traces(group: list[Piece]) -> tuple[list[Trace], list[str]]:
    """One for each detector, and a note on any other that is not the same signal again."""
    kept: dict[str, tuple[Trace, str]] = {}
    notes = []
    for piece in group:
        for trace in piece.part.traces:
            first, path = kept.setdefault(trace.detector, (trace, piece.path))
            if not np.array_equal(first.values, trace.values):
                notes.append(
                    f"{piece.path} has a second {trace.detector or 'unnamed'} signal. That of {path} was used."
                )
    return [trace for trace, _ in kept.values()], notes


def _one_each(signals: Iterable[_Signal]) -> list[_Signal]:
    kept: dict[str, _Signal] = {}
    for signal in signals:
        kept.setdefault(signal.detector, signal)
    return list(kept.values())


def _repeats(peaks: list[Peak]) -> Iterator[str]:
    counts = Counter((peak.analyte, peak.detector) for peak in peaks if peak.analyte and peak.area)
    for (analyte, _), count in counts.items():
        if count > 1:
            yield f"{count} peaks are named {analyte}."


def uniquely_named(injections: list[ExportedInjection]) -> list[ExportedInjection]:
    """Two folders or workbooks may use one name for different injections; their places then tell them apart.

    Within one file, the later ones are numbered.
    """
    counts = Counter(injection.name.casefold() for injection in injections)
    taken = {name for name, count in counts.items() if count == 1}
    homes = defaultdict(set)
    for injection in injections:
        homes[injection.name.casefold()].add(injection.files[0])
    named = []
    for injection in injections:
        if counts[injection.name.casefold()] > 1:
            path = PurePosixPath(injection.files[0])
            steps = [PurePosixPath(step).stem for step in (path.parent.parts if path.parent.suffix else path.parts)]
            place = next((step for step in reversed(steps) if step.casefold() != injection.name.casefold()), "")
            name = base = (
                f"{injection.name} ({place})" if place and len(homes[injection.name.casefold()]) > 1 else injection.name
            )
            number = 1
            while name.casefold() in taken:
                number += 1
                name = f"{base} #{number}"
            taken.add(name.casefold())
            note = f"Another injection is also named {injection.name}."
            injection = dataclasses.replace(injection, name=name, notes=(*injection.notes, note))
        named.append(injection)
    return named
