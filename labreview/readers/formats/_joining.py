"""Which parts describe the same injection, and which of them speaks for each detector."""

import math
import re
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath

from msgspec.structs import replace

from labreview.engine.records import Peak
from labreview.readers.formats._dates import Moment
from labreview.readers.formats._part import Part
from labreview.readers.formats._units import amount_unit

_CHANNEL = re.compile(r"(FID|PID|TCD|ECD|ELCD|NPD|FPD|SCD|NCD)\d[A-Z]", re.IGNORECASE)
_FARTHEST_ZONE = 15 * 3600
_SAME_TIME_SECONDS = 60  # some files give no seconds


@dataclass
class Piece:
    """A part, with where it came from and its settled time."""

    part: Part
    path: str
    format: str
    moment: Moment
    is_batch: bool  # its file speaks of other injections too

    @cached_property
    def folder(self) -> PurePosixPath:
        return PurePosixPath(self.path).parent

    @cached_property
    def data_folder(self) -> PurePosixPath | None:
        """Agilent keeps all of one injection's files in a folder named for it."""
        folders = () if self.is_batch else PurePosixPath(self.path).parents
        return next((folder for folder in folders if folder.suffix.casefold() == ".d"), None)

    @cached_property
    def detectors(self) -> set[str]:
        part = self.part
        return {peak.detector for peak in part.peaks} | {each.detector for each in part.signals}


def grouped(pieces: Sequence[Piece]) -> list[list[Piece]]:
    folders: dict[PurePosixPath, list[Piece]] = defaultdict(list)
    loose = []
    for piece in pieces:
        if piece.data_folder:
            folders[piece.data_folder].append(piece)
        else:
            loose.append(piece)
    groups = list(folders.values())
    index: dict[object, list[list[Piece]]] = defaultdict(list)
    for group in groups:
        for key in {key for piece in group for key in _keys(piece)}:
            index[key].append(group)
    # Those that give both a name and a time go first: the rest can then join by either.
    place = {id(piece): number for number, piece in enumerate(pieces)}
    for piece in sorted(loose, key=lambda piece: not (piece.part.name and piece.moment.time)):
        candidates = (group for key in _keys(piece) for group in index[key])
        home = next((group for group in candidates if _belongs(piece, group)), None)
        if home is None:
            groups.append(home := [])
        home.append(piece)
        for key in _keys(piece):
            index[key].append(home)
    return sorted(groups, key=lambda group: min(place[id(piece)] for piece in group))


def _keys(piece: Piece) -> list[object]:
    keys: list[object] = [*_names(piece)]
    if piece.moment.time:
        keys.append((piece.folder, piece.moment.time.replace(second=0)))
    return keys


def _names(piece: Piece) -> list[str]:
    names = (piece.part.name, piece.data_folder.stem if piece.data_folder else "")
    return [name.strip().casefold() for name in names if name]


def _shared_names(one: Piece, other: Piece) -> set[str]:
    return set(_names(one)) & set(_names(other))


def _belongs(piece: Piece, group: list[Piece]) -> bool:
    return not any(_excludes(piece, other) for other in group) and any(_matches(piece, other) for other in group)


def _are_rivals(one: Piece, other: Piece) -> bool:
    """Files of one kind, for one detector or for one that is not named."""
    shared = one.detectors & other.detectors or "" in one.detectors ^ other.detectors
    return one.format == other.format and bool(shared and one.detectors and other.detectors)


def _excludes(one: Piece, other: Piece) -> bool:
    if one.path == other.path:
        return True
    rivals = _are_rivals(one, other)
    if one.moment.time and other.moment.time:
        apart = abs((one.moment.time - other.moment.time).total_seconds())
        if one.moment.zone_stated != other.moment.zone_stated and apart < _FARTHEST_ZONE and _shared_names(one, other):
            apart = abs(math.remainder(apart, 1800))  # the instrument's zone is not the one that was assumed
        return apart > 0 if rivals else apart >= _SAME_TIME_SECONDS
    # Without times, only their areas can show that two files of one kind describe the same injection.
    fewer, more = sorted((one.part.peaks, other.part.peaks), key=len)
    return rivals and not (any(peak.area for peak in fewer) and _all_among(fewer, more))


def _matches(one: Piece, other: Piece) -> bool:
    samples = {piece.part.sample_name.casefold() for piece in (one, other)} - {""}
    timed = one.moment.time and other.moment.time
    if shared := _shared_names(one, other):
        return bool(timed) or len(samples - shared) < 2
    if not timed or len(samples) > 1 or _are_rivals(one, other):
        return False
    # Files that name no injection, or one file for each detector of the same sample.
    unnamed = not (one.part.name and other.part.name)
    return unnamed or (one.moment.time == other.moment.time and bool(one.part.sample_name and other.part.sample_name))


def chosen_peaks(group: Sequence[Piece]) -> tuple[list[Peak], list[Part], list[str]]:
    """The peaks, the parts that gave them, and notes. One file speaks for each detector, so no peak counts twice."""
    tables = sorted(
        (piece for piece in group if piece.part.area_source),
        key=lambda piece: (piece.part.amounts_only, -piece.part.rank),
    )
    if not tables:
        return [], [], []
    _name_detector(group)
    source = tables[0].part.area_source
    chosen: dict[str, tuple[Piece, list[Peak]]] = {}
    notes = []
    for piece in tables:
        if piece.part.area_source != source:
            notes.append(
                f"The peaks in {piece.path} were set aside: {piece.part.area_source} and {source} areas do not mix."
            )
            continue
        for detector, peaks in _by_detector(piece.part.peaks).items():
            used, kept = chosen.setdefault(detector, (piece, peaks))
            if used is not piece and amount_unit(used.part) in ("", amount_unit(piece.part)):
                chosen[detector] = used, (kept := _with_amounts(kept, peaks))
                used.part.amount_units = piece.part.amount_units | used.part.amount_units
            if piece.part.amounts_only:
                continue
            if _all_among(kept, peaks) and _all_among(peaks, kept):
                continue
            if kept and _all_among(kept, peaks):  # the finer file has lost some lines
                chosen[detector] = piece, peaks
            notes.append(
                f"{used.path} and {piece.path} list different {detector} peaks. {chosen[detector][0].path} was used."
            )
    outlines = [peak for piece in group for peak in (*piece.part.outlines, *piece.part.peaks) if peak.baseline]
    speaking = [piece.part for piece, _ in chosen.values()] or [tables[0].part]
    return [_outlined(peak, outlines) for _, peaks in chosen.values() for peak in peaks], speaking, notes


def _name_detector(group: Sequence[Piece]) -> None:
    """A table that names no detector is of the only one that the injection's other files have."""
    parts = [piece.part for piece in group]
    signals = {each.detector for part in parts for each in part.signals} - {"SIM"}
    named = signals | {peak.detector for part in parts for peak in part.peaks} - {""}
    if len(named) == 1 and (detector := named.pop()):
        for part in parts:
            part.peaks = [replace(peak, detector=peak.detector or detector) for peak in part.peaks]


def _with_amounts(kept: list[Peak], others: list[Peak]) -> list[Peak]:
    """The file with the finest areas may have no amounts."""
    given = {peak.analyte: peak for peak in others if peak.amount is not None}
    return [
        replace(peak, amount=other.amount, amount_step=other.amount_step)
        if peak.area and peak.amount is None and (other := given.get(peak.analyte)) and _all_among([other], [peak])
        else peak
        for peak in kept
    ]


def _by_detector(peaks: Iterable[Peak]) -> dict[str, list[Peak]]:
    found = defaultdict(list)
    for peak in peaks:
        found[peak.detector].append(peak)
    return found


def _all_among(some: list[Peak], others: list[Peak]) -> bool:
    """By area, to the digits that a printed report keeps."""
    areas = sorted(abs(peak.area) for peak in others if peak.area)
    wanted = (abs(peak.area) for peak in some if peak.area)
    return all(bisect_left(areas, area * 0.999) < bisect_right(areas, area * 1.001) for area in wanted)


def _outlined(peak: Peak, outlines: list[Peak]) -> Peak:
    if peak.baseline or not peak.area or peak.rt is None:
        return peak
    for other in outlines:
        same = other.detector == peak.detector and math.isclose(other.area or 0, peak.area, rel_tol=1e-4)
        if same and other.baseline and other.baseline.start <= peak.rt <= other.baseline.end:
            return replace(peak, baseline=other.baseline)
    return peak


def detector_names(channels: set[str]) -> dict[str, str]:
    """FID1A is plain FID, unless the injection has another. An input such as AIB2B could be any, and keeps its name."""
    kinds = {channel: match[1].upper() if (match := _CHANNEL.fullmatch(channel)) else channel for channel in channels}
    counts = Counter(kinds.values())
    return {channel: kind if counts[kind] == 1 else channel for channel, kind in kinds.items()}
