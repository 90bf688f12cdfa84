"""One injection's peaks, sorted out by analyte and detector."""

import re
from collections.abc import Collection
from math import isfinite

from msgspec.structs import replace

from labreview.engine.records import Injection, Peak
from labreview.engine.rulebook import Channel, Rulebook
from labreview.methods.definition import name_key

NAMING_WINDOW = 0.1  # minutes on each side of an expected time. It names a peak; a narrower window may judge it
_DETECTOR_KINDS = re.compile(r"(?<![A-Z])(FID|PID|TCD|ECD|NPD|FPD|ELCD|MS)")


class PeakSorter:
    def __init__(self, book: Rulebook) -> None:
        self._book, self._isomers = book, book.resolve.isomers
        self._detectors: dict[str, str | None] = {}
        self._channels: dict[str, list[Channel]] = {}
        for channel in book.channels:
            self._channels.setdefault(channel.name, []).append(channel)

    def detector(self, written: str) -> str | None:
        """The method's name for it; empty where the text does not say, and None where it is another detector."""
        if written not in self._detectors:
            own, text = self._book.method.detectors, written.upper()
            matches = [d for d in own if d.upper() == text] or [d for d in own if d.upper() in text]
            if len(matches) == 1:
                self._detectors[written] = matches[0]
            elif not matches and _DETECTOR_KINDS.search(text):
                self._detectors[written] = None
            else:
                self._detectors[written] = own[0] if len(own) == 1 else ""
        return self._detectors[written]

    def sort(self, injection: Injection, rejected: Collection[Channel] = ()) -> "PeakTable":
        table, resolve = PeakTable(), self._book.resolve
        for peak in injection.peaks:
            name = resolve(peak.analyte) if peak.analyte else None
            channels = self._channels.get(name or "", [])
            if peak.analyte and not channels:
                table.unknown_names.add(peak.analyte)
            detector = self.detector(peak.detector)
            if detector is None:
                if channels and peak.area:
                    table.other_detectors.add(peak.detector)
                continue
            if peak.analyte and not channels and (peak.area or peak.amount):
                table.unknown.append((detector, peak))
            if name and self._isomers and name_key(peak.analyte or "") in self._isomers:
                peak = replace(peak, analyte=name)  # so that one peak, listed under both names, is seen to be one
            matches = [channel for channel in channels if detector in ("", channel.detector)]
            if len(matches) > 1:
                table.problems |= {c: f"the peak of {c.name} does not name its detector" for c in matches if peak.area}
            elif matches:
                table.add(matches[0], peak, matches[0] in rejected)
            elif peak.area and not (channels and channels[0].role in ("surrogate", "range")):
                table.in_windows.append((detector, peak))
        return table


class PeakTable:
    def __init__(self) -> None:
        self.found: dict[Channel, Peak] = {}
        self.stated: set[Channel] = set()  # those with a row, even one that says no peak was found
        self.repeats: dict[Channel, list[Peak]] = {}
        self.problems: dict[Channel, str] = {}
        self.in_windows: list[tuple[str, Peak]] = []  # what a range may sum, with its detector
        self.amounts: dict[Channel, Peak] = {}  # those with the data system's amount
        self.absent: dict[Channel, Peak] = {}  # rows that say that there is no peak
        self.unknown: list[tuple[str, Peak]] = []  # named, but not as the method knows
        self.unknown_names: set[str] = set()
        self.other_detectors: set[str] = set()

    def add(self, channel: Channel, peak: Peak, rejected: bool) -> None:
        self.stated.add(channel)
        if rejected:
            return
        if peak.unread:
            self.problems[channel] = peak.unread
        if peak.amount is not None and self.amounts.setdefault(channel, peak).amount != peak.amount and not peak.area:
            self.problems[channel] = f"more than one amount is given for {channel.label}"
        if not peak.area:
            self.absent[channel] = peak
            return
        if peak.area < 0 or not isfinite(peak.area):
            self.problems[channel] = f"the area of {channel.label} is {peak.area:g}"
            return
        if channel in self.found or channel in self.repeats:
            if channel not in self.repeats:
                self.repeats[channel] = [self.found[channel]]
            same = peak in self.repeats[channel]
            self.repeats[channel].append(peak)
            if same:
                return
            self.found.pop(channel, None)
            self.problems[channel] = f"more than one peak is named {channel.label}"
        else:
            self.found[channel] = peak
        if channel.role not in ("surrogate", "range", "internal_standard"):
            self.in_windows.append((channel.detector, peak))

    def area(self, channel: Channel) -> float | None:
        peak = self.found.get(channel)
        return peak.area if peak else None

    @property
    def amounts_only(self) -> bool:
        return bool(self.amounts) and not self.found

    def time(self, channel: Channel) -> float | None:
        peak = self.found.get(channel) or self.amounts.get(channel)
        return peak.rt if peak else None

    def times(self) -> dict[str, float]:
        return {channel.name: peak.rt for channel, peak in self.found.items() if peak.rt is not None}
