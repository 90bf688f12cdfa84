"""Each analyte's concentration in each injection."""

from dataclasses import dataclass
from math import isfinite

from labreview.chemistry.rounding import compare
from labreview.engine.bench import Bench, NoFigureError
from labreview.engine.calibration import Curves, Fit
from labreview.engine.outputs import Measurement
from labreview.engine.peaks import NAMING_WINDOW
from labreview.engine.preparation import Figures
from labreview.engine.ranges import summed_peak
from labreview.engine.records import Peak
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot
from labreview.methods.bench import SPIKES, STANDARDS


@dataclass(slots=True)
class Reading:
    slot: Slot
    channel: Channel
    unit: str
    fit: Fit | None = None
    peak: Peak | None = None
    summed: int = 0  # peaks in a range's window, where it had no row
    standard_area: float | None = None  # of the internal standard
    scale: float = 1.0  # the internal standard's concentration
    found: float | None = None  # off the curve
    factor: float = 1.0  # `unit` for each unit found, dilution included
    dilution_factor: float = 1.0
    value: float | None = None
    limit: float | None = None  # the reporting limit
    detected: bool = False
    over_range: bool = False
    manual: bool = False  # its peak, or its internal standard's, was integrated by hand
    problem: str = ""  # a clause

    def figure(self) -> float:
        """The value for quality control, where no peak counts as 0."""
        if self.problem:
            raise NoFigureError(self.problem)
        return self.value or 0.0

    def record(self) -> Measurement:
        injection, peak = self.slot.injection, self.peak
        return Measurement(
            injection=injection.name,
            run=injection.run,
            analyte=self.channel.name,
            detector=self.channel.detector,
            calibration=self.slot.calibration.key if self.slot.calibration else None,
            rt=peak.rt if peak else None,
            area=peak.area if peak else None,
            internal_standard_area=self.standard_area,
            found=self.found,
            value=self.value,
            unit=self.unit,
            reporting_limit=self.limit,
            dilution_factor=self.dilution_factor,
            detected=self.detected,
            over_range=self.over_range,
            manual=self.manual,
            problem=self.problem and f"There is no result: {self.problem}.",
        )


class Quantifier:
    def __init__(self, bench: Bench, curves: Curves) -> None:
        self._bench, self._curves = bench, curves
        self._readings: dict[Slot, dict[Channel, Reading]] = {}

    def __call__(self, slot: Slot) -> dict[Channel, Reading]:
        if slot not in self._readings:
            self._readings[slot] = self._read(slot)
        return self._readings[slot]

    def _read(self, slot: Slot) -> dict[Channel, Reading]:
        book = self._bench.book
        as_injected = slot.type in STANDARDS or slot.type == "solvent_blank"
        unit = book.method.calibration_unit if as_injected else book.unit(slot.matrix)
        spiked = slot.type in STANDARDS or slot.type in SPIKES
        shared: dict[Channel | None, tuple[float, float]] = {}
        standards: dict[Channel, tuple[float, float]] = {}
        readings, preparation = {}, self._bench.preparation(slot)
        for channel in book.calibrated:
            if channel.role == "component" and not spiked:
                continue
            reading = readings[channel] = Reading(slot, channel, unit)
            try:
                reading.fit = self._curves.fit(slot.calibration, channel) if slot.calibration else None
                self._find_peak(reading, spiked)
                reading.manual = reading.peak is not None and reading.peak.manual
                if not (reading.fit and reading.fit.curve):
                    raise NoFigureError(no_calibration(reading))
                owner = channel if preparation and preparation.by_analyte else None
                if owner not in shared:
                    shared[owner] = self._factors(slot, channel, as_injected)
                reading.factor, reading.dilution_factor = shared[owner]
                if standard := channel.internal_standard:
                    if standard not in standards:
                        standards[standard] = self._bench.internal_standard(slot, standard)
                    reading.standard_area, reading.scale = standards[standard]
                    if reading.peak and self._bench.peaks(slot).found[standard].manual:
                        reading.manual = True
                self._quantify(reading, reading.fit)
            except NoFigureError as error:
                reading.problem, reading.limit = str(error), None
        return readings

    def _factors(self, slot: Slot, channel: Channel, as_injected: bool) -> tuple[float, float]:
        source = slot.injection.area_source
        theirs = self._curves.area_sources(slot.calibration) if slot.calibration else []
        if source and theirs and source not in theirs:
            raise NoFigureError(f"its areas come from {source}, and the calibration's from {theirs[0]}")
        dilution = self._curves.dilution(slot)
        if as_injected:
            return dilution, dilution
        figures = Figures(self._bench, slot, channel)
        if not (isfinite(factor := figures.factor() * dilution) and factor > 0):
            raise NoFigureError("the bench sheet's volumes give no usable factor")
        return factor, figures.preparation.dilution_factor(figures, dilution)

    def _find_peak(self, reading: Reading, spiked: bool) -> None:
        slot, channel = reading.slot, reading.channel
        table = self._bench.peaks(slot)
        if channel.components and spiked:
            area = self._bench.component_area(slot, channel)
            reading.peak = Peak(area=area) if area else None
        elif channel in table.problems:
            raise NoFigureError(table.problems[channel])
        elif not channel.components or channel in table.stated:
            reading.peak = table.found.get(channel)
            if not table.stated and not table.unknown_names:
                self._refuse_unnamed(slot, channel)
        elif channel not in self._bench.rejected_peaks.get(slot, ()):
            reading.peak, reading.summed = summed_peak(self._bench, slot, channel)

    def _refuse_unnamed(self, slot: Slot, channel: Channel) -> None:
        """Peaks that were saved before any retention time was known have no names: that is not a non-detect."""
        peaks = self._bench.peaks
        standards = [slot.opening] if slot.opening else slot.calibration.standards if slot.calibration else []
        times = [rt for standard in standards if (rt := peaks(standard).times().get(channel.name)) is not None]
        for detector, peak in peaks(slot).in_windows:
            unnamed = detector == channel.detector and not (peak.analyte or peak.label)
            if unnamed and peak.rt is not None and any(abs(peak.rt - rt) <= NAMING_WINDOW for rt in times):
                raise NoFigureError(
                    f"no peak has a name, and one at {peak.rt:.3f} min may be {channel.name}; "
                    "name the run's peaks on the injection's page"
                )

    def _quantify(self, reading: Reading, fitted: Fit) -> None:
        reading.limit = fitted.floor * reading.factor
        if not (reading.peak and reading.peak.area and fitted.curve):
            return
        response = reading.peak.area / (reading.standard_area or 1.0)
        x = fitted.curve.concentration(response)
        if x is None and response < fitted.curve.response(fitted.curve.lowest):
            raise NoFigureError("the response is below the foot of the curve, so no concentration gives it")
        if x is None or not isfinite(x * reading.scale * reading.factor):
            reading.over_range = True
            raise NoFigureError("the response is beyond the top of the curve, so the sample needs diluting")
        reading.found = x * reading.scale
        reading.value = reading.found * reading.factor
        reading.detected = compare(reading.found, fitted.floor) >= 0
        if not reading.channel.components:
            reading.over_range = compare(x, fitted.curve.highest) > 0
        elif reading.detected and reading.peak.height and (tallest := self.tallest_component(fitted)):
            reading.over_range = compare(reading.peak.height, tallest) > 0

    def tallest_component(self, fitted: Fit) -> float | None:
        """The height that a range's tallest peak may reach: that of its tallest component in the highest standard."""
        found = self._bench.peaks(fitted.points[-1].slot).found
        return max((found[c].height or 0.0 for c in fitted.channel.components if c in found), default=0.0) or None

    def true_value(self, reading: Reading) -> float | None:
        """What the injection's standards put in, in the reading's unit; None if they hold none of the analyte."""
        slot, channel = reading.slot, reading.channel
        amount = self._bench.amount(slot, channel)
        if not amount or slot.type in STANDARDS or slot.type == "solvent_blank":
            return amount
        reading.figure()
        return Figures(self._bench, slot, channel).added(amount, self._curves.dilution(slot))

    def against_standard(self, slot: Slot, channel: Channel) -> tuple[float, float]:
        """What was found, and what the standards put in."""
        reading = self(slot)[channel]
        found, true = reading.figure(), self.true_value(reading)
        if not true and slot.type in STANDARDS:
            raise NoFigureError(f"the standard {slot.injection.standard} does not hold it")
        if not true:
            raise NoFigureError("no standard named on the bench sheet holds it")
        if channel.role == "surrogate" and slot.matrix == "water" and slot.type not in STANDARDS:
            return found / reading.dilution_factor, true / reading.dilution_factor  # added after the dilution
        return found, true


def no_calibration(reading: Reading) -> str:
    if reading.fit is None:
        return f"no calibration comes before it{reading.slot.on_instrument}"
    return f"the calibration has no curve for it, as {reading.fit.problem}"
