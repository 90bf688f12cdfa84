"""What each result was calculated from, as plain records: all that a document needs beyond the review itself."""

from typing import NamedTuple

from labreview.engine.analysis import Analysis
from labreview.engine.calibration import Fit
from labreview.engine.inputs import ReviewInput
from labreview.engine.quantitation import Reading
from labreview.engine.ranges import Window, marker_times, range_windows
from labreview.engine.records import Component, Injection, Peak
from labreview.engine.results import Outcome
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot
from labreview.engine.spectra import Ion, compare_ions
from labreview.engine.standing import Mdl
from labreview.methods.definition import Analyte
from labreview.methods.preparations import Preparation


class UsedPeak(NamedTuple):
    analyte: str
    detector: str
    peak: Peak
    summable: bool  # a range's window may take it in


class Used(NamedTuple):
    """An injection, as the arithmetic took it."""

    injection: Injection
    preparation: Preparation | None  # None for anything but a sample
    moisture_pct: float | None
    volume: float | None
    standards_volume: float | None
    volume_dilutes: bool
    peaks: list[UsedPeak]


class Portion(NamedTuple):
    """One compound in one injection: its place in `Used.peaks`, and its row in a standard."""

    analyte: Analyte
    peak: int | None
    standard: str = ""
    stated: Component | None = None


class UsedLevel(NamedTuple):
    injection: str
    portions: list[Portion]  # a range has several
    internal_standard: Portion | None
    in_use: bool
    is_zero: bool
    sets_limit: bool


class UsedCurve(NamedTuple):
    calibration: str
    label: str
    model: str
    weighting: str
    of_a_range: bool
    levels: list[UsedLevel]


class Summed(NamedTuple):
    """A range's window, between two markers of the opening check."""

    peaks: int
    detector: str
    opening: str
    edges: list[tuple[int | None, float]]  # each marker's peak, and the minutes added to it


class Measured(NamedTuple):
    injection: str
    portion: Portion
    internal_standard: Portion | None
    summed: Summed | None
    curve: UsedCurve | None  # None: the data system calculated `found`
    limit_curve: UsedCurve | None
    found: float | None
    lowest_level: float | None  # where there is no curve, and this sets the limit
    stated_limit: float | None
    mdl: Mdl | None
    ions: list[Ion]


class Derivation(NamedTuple):
    matrix: str
    unit: str
    problem: str
    measured: Measured | None
    source: str  # of an adjusted range
    parts: list[str]  # what is subtracted, or summed


class Derivations:
    """Worked out when asked for. They are no part of a review's hash, so they serve every edition."""

    def __init__(self, inputs: ReviewInput) -> None:
        self._work = Analysis(inputs)
        self._samples = {sample.lab_id: sample for sample in inputs.samples}
        self._used: dict[str, Used] = {}
        self._places: dict[str, dict[int, int]] = {}
        self._curves: dict[int, UsedCurve] = {}
        used = map(self._work.bench.preparation, self._work.scope.samples)
        self.preparations = list(dict.fromkeys(filter(None, used)))

    def of(self, sample: str, analyte: str) -> Derivation:
        """Of any analyte that the method can report, whether or not the project lists it."""
        outcome: Outcome = self._work.outcomes(self._samples[sample])[analyte]
        matrix, reading = outcome.sample.matrix, outcome.reading
        measured = self._measured(reading) if reading and not reading.problem else None
        source, parts = outcome.source.name if outcome.source else "", [part.name for part in outcome.parts]
        return Derivation(matrix, self._work.book.unit(matrix), outcome.problem, measured, source, parts)

    def windows(self, injection: str) -> dict[str, Window]:
        """Each range's, by the injection's key."""
        bench, slot = self._work.bench, self._work.bench.slots.get(injection)
        return range_windows(bench.book.method, marker_times(bench, slot)) if slot else {}

    def used(self, injection: str) -> Used:
        if injection not in self._used:
            bench, curves, slot = self._work.bench, self._work.curves, self._work.bench.slots[injection]
            table, peaks = bench.peaks(slot), dict[int, UsedPeak]()
            names = {id(peak): channel.name for channel, peak in table.found.items()}
            for detector, peak in sorted(table.in_windows, key=lambda pair: pair[0]):
                peaks.setdefault(id(peak), UsedPeak(names.get(id(peak)) or peak.analyte or "", detector, peak, True))
            for channel, peak in table.found.items():
                peaks.setdefault(id(peak), UsedPeak(channel.name, channel.detector, peak, False))
            self._places[injection] = {identity: place for place, identity in enumerate(peaks)}
            self._used[injection] = Used(
                slot.injection,
                bench.preparation(slot) if slot.sample else None,
                slot.sample.moisture_pct if slot.sample else None,
                curves.volume(slot),
                curves.usual_volume(slot.calibration),
                not curves.among_the_standards(slot),
                list(peaks.values()),
            )
        return self._used[injection]

    def _portion(self, slot: Slot, channel: Channel, *, stated: bool = True) -> Portion:
        self.used(slot.key)
        place = self._places[slot.key].get(id(self._work.bench.peaks(slot).found.get(channel)))
        row = self._work.bench.stated(slot, channel) if stated else None
        return Portion(channel.analyte, place, row[1], row[0]) if row else Portion(channel.analyte, place)

    def _measured(self, reading: Reading) -> Measured:
        work, slot, channel, fit = self._work, reading.slot, reading.channel, reading.fit
        summed = None
        if reading.summed and (span := channel.span) and slot.opening:
            markers = ((span.start_marker, span.start_offset), (span.end_marker, span.end_offset))
            edges = [
                (self._portion(slot.opening, work.book.channel[name], stated=False).peak, by) for name, by in markers
            ]
            summed = Summed(reading.summed, channel.detector, slot.opening.key, edges)
        return Measured(
            slot.key,
            self._portion(slot, channel, stated=False),
            self._portion(slot, channel.internal_standard) if fit and channel.internal_standard else None,
            summed,
            self._curve(fit) if fit else None,
            self._curve(work.curves.fit(fit.calibration, channel)) if fit else None,
            reading.found,
            None if fit or reading.stated_limit else (reading.limit or 0.0) / reading.factor,
            work.book.reporting_limits.get((channel.name, slot.matrix)),
            work.studies.current_mdl(slot, channel),
            compare_ions(work, reading) if reading.peak and reading.peak.ions else [],
        )

    def _curve(self, fit: Fit) -> UsedCurve:
        if id(fit) not in self._curves:
            bench, channel, levels = self._work.bench, fit.channel, []
            for point in sorted((*fit.zeros, *fit.points, *fit.dropped), key=lambda point: point.concentration):
                slot, standard = point.slot, channel.internal_standard
                parts = [part for part in channel.components if bench.amount(slot, part)] or [channel]
                portions, in_use = [self._portion(slot, part) for part in parts], point not in fit.dropped
                sets_limit = point.concentration >= (fit.floor_level if fit.raised else 0) and bool(point.x)
                levels.append(
                    UsedLevel(
                        slot.key,
                        portions,
                        self._portion(slot, standard) if standard else None,
                        in_use,
                        not point.x,
                        sets_limit,
                    )
                )
            label = f"{channel.label} {fit.part}".strip()
            self._curves[id(fit)] = UsedCurve(
                fit.calibration.key, label, fit.model, fit.weighting, bool(channel.components), levels
            )
        return self._curves[id(fit)]
