"""The batch at a glance: a run's injections by its analytes, with each outlier marked."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from django.utils.safestring import SafeString, mark_safe

from labreview.batches.masking import Seen
from labreview.chemistry.rounding import plain
from labreview.documents.phrases import INJECTION_TYPES, figure, unit_name
from labreview.engine.outputs import Check, Level, Measurement
from labreview.engine.phrases import upper_first
from labreview.engine.records import Injection, injection_key
from labreview.methods.definition import Method, Resolver

_MARKS = {
    "fail": '<i aria-hidden="true">✕</i><span class="sr">Failed: </span>',
    "warn": '<i aria-hidden="true">▲</i><span class="sr">Warning: </span>',
}
_OPENINGS = {"": "<td>", **{kind: f'<td class="{kind}">' for kind in ("fail", "warn", "soft")}}
# The rules whose figure stands in a cell, and what is added to it to give a percentage of the true value.
_SHARES = {"ccv": 100, "second_source": 100, "component_ccv": 100} | dict.fromkeys(
    ("lcs_recovery", "ms_recovery", "component_recovery", "surrogate_recovery", "internal_standard_area"), 0
)
_ROLES = {"internal_standard": 0, "surrogate": 1, "target": 2, "range": 2, "component": 3}
_Place = tuple[str, str, str]  # an injection's key, an analyte and a detector


class Channel(NamedTuple):
    number: int  # its place in the method, which addresses use
    analyte: str
    detector: str
    role: str
    label: str


_Cell = tuple[str, str]  # its text, which needs no escaping; and fail or warn for an outlier, or soft for a faint one


@dataclass
class Row:
    injection: Injection
    hidden: bool
    rejected: bool
    unlogged: bool
    address: str  # of its marks, without the analyte's number
    unit: str
    status: str  # of the checks on the injection as a whole
    cells: list[_Cell]
    channels: list[Channel]

    @property
    def kind(self) -> str:
        kinds = filter(None, (self.injection.type, self.injection.also))
        return upper_first(
            "/".join(INJECTION_TYPES.get(kind, kind) for kind in kinds).removesuffix(" standard")
        ).replace("-", " ")

    @property
    def failures(self) -> int:
        """Most columns are out of sight, so each row says how many of its cells failed."""
        return sum(kind == "fail" for _, kind in self.cells)

    @property
    def html(self) -> SafeString:
        """Thousands of cells are too many for the template language. Only outliers are stops for the keyboard."""
        written, address = [], self.address
        for (text, kind), channel in zip(self.cells, self.channels, strict=True):
            mark = _MARKS.get(kind, "")
            if address and (text or mark):
                stop = "" if mark else ' tabindex="-1"'
                written.append(f'{_OPENINGS[kind]}<a href="{address}{channel.number}/"{stop}>{mark}{text}</a></td>')
            else:
                written.append(f"{_OPENINGS[kind]}{mark}{text}</td>")
        return mark_safe("".join(written))


def channels_of(method: Method) -> list[Channel]:
    pairs = [(analyte, detector) for analyte in method.analytes for detector in method.detectors_of(analyte)]
    return [
        Channel(
            number, each.name, detector, each.role, f"{each.name} ({detector})" if each.detectors[1:] else each.name
        )
        for number, (each, detector) in enumerate(pairs)
        if each.role in _ROLES
    ]


def worst(checks: list[Check]) -> str:
    statuses = {check.status for check in checks}
    return "fail" if "fail" in statuses else "warn" if "warn" in statuses else ""


class Glance:
    def __init__(self, seen: Seen, reference: str) -> None:
        self.seen, self.reference = seen, reference
        review = seen.part.review
        self.injections = [each for each in seen.part.inputs.injections if each.run == reference]
        self.measured: dict[_Place, Measurement] = {
            (injection_key(each.run, each.injection), each.analyte, each.detector): each for each in seen.measurements
        }
        self.levels: dict[_Place, Level] = {}
        for curve in review.calibrations:
            for level in curve.levels:
                place = injection_key(level.run, level.injection), curve.analyte, curve.detector
                if place not in self.levels or self.levels[place].dropped:  # of ranges, the one that uses it
                    self.levels[place] = level
        self._rejected = {injection_key(place.run, place.injection) for place in review.sequence if place.rejected}
        channels = channels_of(seen.part.inputs.method)
        self._first = {channel.analyte: channel.detector for channel in reversed(channels)}
        self._checks: dict[_Place, list[Check]] = defaultdict(list)
        self._shares: dict[_Place, float] = {
            place: 100 + level.error_pct for place, level in self.levels.items() if level.error_pct is not None
        }
        for check in review.checks:
            if (check.status != "pass" or check.rule in _SHARES) and (shown := seen.check(check)):
                for place in self._places(check):
                    if shown.status != "pass":
                        self._checks[place].append(shown)
                    if shown.rule in _SHARES and shown.value is not None and shown.unit == "%":
                        self._shares.setdefault(place, shown.value + _SHARES[shown.rule])
        known = {place[1:] for place in (*self.measured, *self.levels)}
        used = (each for each in channels if each.role == "internal_standard" or each[1:3] in known)
        self.channels = sorted(used, key=lambda channel: _ROLES[channel.role])

    def _places(self, check: Check) -> Iterator[_Place]:
        known = check.analyte in self._first
        about = (check.analyte or "", check.detector or self._first[check.analyte or ""]) if known else ("", "")
        if check.injection:
            yield injection_key(check.run or "", check.injection), *about
        elif check.sample:
            yield from ((each.key, *about) for each in self.injections if each.sample == check.sample)

    def checks(self, key: str, channel: Channel | None) -> list[Check]:
        """The exceptions."""
        return self._checks.get((key, channel.analyte, channel.detector) if channel else (key, "", ""), [])

    def table(self, *, outliers_only: bool) -> tuple[list[Channel], list[Row]]:
        channels = self.channels
        rows = [self._row(each, channels) for each in self.injections]
        if outliers_only:
            kept = [at for at in range(len(channels)) if any(row.cells[at][1] in _MARKS for row in rows)]
            channels = [channels[at] for at in kept]
            for row in rows:
                row.cells, row.channels = [row.cells[at] for at in kept], channels
            rows = [row for row in rows if row.status or any(kind in _MARKS for _, kind in row.cells)]
        return channels, rows

    @cached_property
    def standard_areas(self) -> dict[tuple[str, str], float]:
        """Each internal standard's area, by the injection's key and the standard's name."""
        resolve = Resolver(self.seen.part.inputs.method)
        names = {channel.analyte for channel in self.channels if channel.role == "internal_standard"}
        return {
            (key, name): peak.area
            for each in (self.injections if names else ())
            if (key := each.key) not in self.seen.hidden
            for peak in each.peaks
            if peak.analyte and peak.area is not None and (name := resolve(peak.analyte)) and name in names
        }

    def share(self, key: str, channel: Channel) -> float | None:
        """As a percentage of what it should be, for a standard, spike, surrogate or internal standard."""
        place = key, channel.analyte, channel.detector
        if place in self._shares:
            return self._shares[place]
        measured = self.measured.get(place)
        if channel.role == "surrogate" and measured and measured.added and measured.value is not None:
            return 100 * measured.value / measured.added
        return None

    def _row(self, injection: Injection, channels: list[Channel]) -> Row:
        key = injection.key
        cells = [self._cell(key, channel) for channel in channels]
        # Only concentrations have one: a standard's row is all percentages.
        amounts = (c for c, (text, _) in zip(channels, cells, strict=True) if "%" not in text)
        measured = (self.measured.get((key, each.analyte, each.detector)) for each in amounts)
        return Row(
            injection=injection,
            hidden=key in self.seen.hidden,
            rejected=key in self._rejected,
            unlogged=bool(injection.sample) and injection.sample in self.seen.unlogged,
            address=url and f"{url}marks/" if (url := self.seen.url(key)) else "",
            unit=unit_name(next((each.unit for each in measured if each), "")),
            status=worst(self.checks(key, None)),
            cells=cells,
            channels=channels,
        )

    def _cell(self, key: str, channel: Channel) -> _Cell:
        place = key, channel.analyte, channel.detector
        status = worst(self._checks[place]) if place in self._checks else ""
        measured = self.measured.get(place)
        if measured is None and place in self.levels and self.levels[place].dropped:
            return "unused", status or "soft"
        share = self.share(key, channel) if channel.role == "surrogate" else self._shares.get(place)
        if share is not None:
            return f"{share:z.0f}%{' M' if measured and measured.manual else ''}", status
        if channel.role == "internal_standard":
            area = self.standard_areas.get((key, channel.analyte))
            return "" if area is None else plain(area, 3), status or "soft"
        if measured is None:
            return "", status
        if measured.problem:
            return "no result", status or "warn"
        if measured.value is None:
            return "·", status or "soft"
        if not measured.detected:
            return f"({plain(measured.value, 2)})", status or "soft"
        flags = " E" * measured.over_range + " M" * measured.manual
        return figure(measured.value) + flags, status or ("warn" if measured.over_range else "")
