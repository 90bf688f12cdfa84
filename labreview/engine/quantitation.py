"""Each analyte's concentration in each injection."""

from dataclasses import dataclass
from math import isfinite

from labreview.chemistry.rounding import compare
from labreview.engine.bench import Bench, NoFigureError
from labreview.engine.calibration import Curves, Fit
from labreview.engine.in_effect import InEffect
from labreview.engine.outputs import Measurement
from labreview.engine.peaks import PeakTable
from labreview.engine.preparation import Figures
from labreview.engine.ranges import summed_peak
from labreview.engine.records import Peak
from labreview.engine.retention import misnamed, unnamed
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import InitialCalibration, Slot
from labreview.methods.bench import SPIKES, STANDARDS
from labreview.methods.plan import UNITS, convert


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
    diluted: float = 1.0  # the bench sheet's dilution, and any smaller volume
    dilution_factor: float = 1.0  # as reported
    overall_dilution: float = 1.0  # to rank a sample's injections by
    highest: float | None = None  # the highest standard
    excess: float | None = None  # how many times the top of its range it is
    by_data_system: bool = False  # `found` is the file's amount
    misnamed: Peak | None = None  # a peak of unknown name in its place
    stated_limit: bool = False  # `limit` is the method's or the project's, which is above the curve's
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
            instrument_amount=peak.amount if peak else None,
            curve=self.fit.number if self.fit else 0,
            by_data_system=self.by_data_system,
        )


class Quantifier:
    def __init__(self, bench: Bench, curves: Curves, studies: InEffect) -> None:
        self._bench, self._curves, self._studies = bench, curves, studies
        self._readings: dict[Slot, dict[Channel, Reading]] = {}

    def __call__(self, slot: Slot) -> dict[Channel, Reading]:
        if slot not in self._readings:
            self._readings[slot] = self._read(slot)
        return self._readings[slot]

    def has_areas(self, calibration: InitialCalibration) -> bool:
        return not all(self._bench.peaks(slot).amounts_only for slot in calibration.members)

    def by_data_system(self, slot: Slot) -> bool:
        """Whether its amounts are all that there is to go by."""
        table = self._bench.peaks(slot)
        return bool(table.amounts) and not (table.found and slot.calibration and self.has_areas(slot.calibration))

    def _read(self, slot: Slot) -> dict[Channel, Reading]:
        book, table, theirs = self._bench.book, self._bench.peaks(slot), self.by_data_system(slot)
        as_injected = slot.type in STANDARDS or slot.type == "solvent_blank"
        unit = book.method.calibration_unit if as_injected else book.unit(slot.matrix)
        spiked = slot.type in STANDARDS or slot.type in SPIKES
        shared: dict[Channel | None, tuple[float, float, float, float]] = {}
        standards: dict[Channel, tuple[float, float]] = {}
        readings, preparation = {}, self._bench.preparation(slot)
        for channel in book.calibrated:
            if channel.role == "component" and not spiked:
                continue
            reading = readings[channel] = Reading(slot, channel, unit, by_data_system=theirs)
            try:
                fits = self._curves.fits(slot.calibration, channel) if slot.calibration and not theirs else []
                reading.fit = fits[0] if fits else None
                self._find_peak(reading, table, spiked)
                if not (theirs or (reading.fit and reading.fit.curve)):
                    raise NoFigureError(no_calibration(reading))
                owner = channel if preparation and preparation.by_analyte else None
                if owner not in shared:
                    shared[owner] = self._factors(slot, channel, as_injected)
                reading.factor, reading.diluted, reading.dilution_factor, reading.overall_dilution = shared[owner]
                if theirs:
                    self._take_amount(reading)
                else:
                    if standard := channel.internal_standard:
                        if standard not in standards:
                            standards[standard] = self._bench.internal_standard(slot, standard)
                        reading.standard_area, reading.scale = standards[standard]
                        reading.manual |= bool(reading.peak and table.found[standard].manual)
                    self._quantify(reading, fits)
                if book.reporting_limits or theirs:
                    self._apply_stated_limit(reading, as_injected)
            except NoFigureError as error:
                reading.problem, reading.limit = str(error), None
        return readings

    def _factors(self, slot: Slot, channel: Channel, as_injected: bool) -> tuple[float, float, float, float]:
        source = slot.injection.area_source
        theirs = self._curves.area_sources(slot.calibration) if slot.calibration else []
        if source and theirs and source not in theirs and not self.by_data_system(slot):
            raise NoFigureError(f"its areas come from {source}, and the calibration's from {theirs[0]}")
        dilution = self._curves.dilution(slot)
        nominal = slot.injection.dilution if self._curves.among_the_standards(slot) else dilution
        if as_injected:
            return dilution, dilution, nominal, dilution
        figures = Figures(self._bench, slot, channel)
        if not (isfinite(factor := figures.factor() * dilution) and factor > 0):
            raise NoFigureError("the bench sheet's volumes give no usable factor")
        preparation = figures.preparation
        overall = preparation.dilution_factor(figures, dilution) * preparation.nominal_dilution
        return factor, dilution, preparation.dilution_factor(figures, nominal), overall

    def _find_peak(self, reading: Reading, table: PeakTable, spiked: bool) -> None:
        bench, slot, channel = self._bench, reading.slot, reading.channel
        if channel.components and spiked and not reading.by_data_system:
            area = bench.component_area(slot, channel)
            reading.peak = Peak(area=area) if area else None
        elif channel in table.problems:
            raise NoFigureError(table.problems[channel])
        elif not channel.components or channel in table.stated:
            reading.peak = (table.amounts if reading.by_data_system else table.found).get(channel)
            if reading.peak is None and (table.unknown or table.absent or not table.stated or reading.by_data_system):
                self._account_for_absence(reading, table)
        elif slot.injection.calibrated_only or reading.by_data_system:
            raise NoFigureError("its file lists calibrated compounds only, so the range was never measured")
        elif channel not in bench.rejected_peaks.get(slot, ()):
            reading.peak, reading.summed = summed_peak(bench, slot, channel)
        reading.manual |= reading.peak is not None and reading.peak.manual

    def _account_for_absence(self, reading: Reading, table: PeakTable) -> None:
        """No peak is a non-detect only where nothing says otherwise."""
        bench, slot, channel, edition = self._bench, reading.slot, reading.channel, self._bench.book.edition
        if channel in bench.rejected_peaks.get(slot, ()):
            return
        row = table.absent.get(channel)
        reading.manual = bool(edition.deleted_peaks and row and row.manual)
        if reading.by_data_system and channel in table.found:
            raise NoFigureError("it has a peak without an amount, and there is no calibration to read that off")
        if row and row.amount and row.amount > 0 and not reading.by_data_system:
            raise NoFigureError(f"its file gives an amount of {row.amount:g} and no area")
        if not (table.stated or table.unknown_names) and (peak := unnamed(bench, slot, channel)):
            cause = f"no peak has a name, and one at {peak.rt:.3f} min may be {channel.name}"
            raise NoFigureError(f"{cause}; name the run's peaks on the injection's page")
        if edition.misnamed_peaks and table.unknown and channel.role == "target":
            reading.misnamed = misnamed(bench, self._studies, slot, channel, reading.fit)
            if reading.misnamed:
                raise NoFigureError(f"a peak named {reading.misnamed.analyte!r} lies in its place")

    def _quantify(self, reading: Reading, fits: list[Fit]) -> None:
        """Off the first curve on which it is no more than the highest standard, or else off the last."""
        reading.limit, reading.highest = fits[0].floor * reading.factor, fits[-1].highest
        if not (reading.peak and reading.peak.area):
            return
        response = reading.peak.area / (reading.standard_area or 1.0)
        for fitted in fits:
            reading.fit = fitted
            if not (curve := fitted.curve):
                raise NoFigureError(no_calibration(reading))
            x = curve.concentration(response)
            if x is None and response < curve.response(curve.lowest):
                if self._bench.book.edition.limit_read_back_pct and fitted is fits[0]:
                    return  # under every standard, so under the reporting limit
                raise NoFigureError("the response is below the foot of the curve, so no concentration gives it")
            if fitted is fits[-1] or (x is not None and compare(x, curve.highest) <= 0):
                break
        if x is None or not curve or not isfinite(x * reading.scale * reading.factor):
            reading.over_range = True
            raise NoFigureError("the response is beyond the top of the curve, so the sample needs diluting")
        reading.found = x * reading.scale
        reading.value = reading.found * reading.factor
        reading.detected = compare(reading.found, fits[0].floor) >= 0
        if not reading.detected and fitted is not fits[0]:
            raise NoFigureError(f"it is above curve {fitted.number - 1}, yet curve {fitted.number} reads it as absent")
        if fitted.constant:  # one level is no range to be over or under
            reading.detected = True
        elif not reading.channel.components:
            reading.over_range, reading.excess = compare(x, curve.highest) > 0, x / curve.highest
        elif reading.detected and reading.peak.height and (tallest := self.tallest_component(fitted)):
            reading.over_range, reading.excess = (
                compare(reading.peak.height, tallest) > 0,
                reading.peak.height / tallest,
            )
        if reading.peak.clipped:
            reading.over_range, reading.excess = True, None

    def _take_amount(self, reading: Reading) -> None:
        """Its range is that of the standards, or of the laboratory's curve, where either is known."""
        slot, channel, peak = reading.slot, reading.channel, reading.peak
        standards = self._curves.standards(slot.calibration) if slot.calibration else []
        levels = [level for standard in standards if (level := self._curves.level(standard, channel))]
        choices = self._curves.choices(slot.calibration, channel)
        floor = (choices and choices[0].lowest) or min(levels, default=None)
        reading.highest = (choices and choices[-1].highest) or max(levels, default=None)
        reading.limit = floor and floor * reading.factor
        if peak and peak.amount is not None:
            reading.found, reading.value = peak.amount, peak.amount * reading.factor
            reading.detected = peak.amount > 0 and compare(peak.amount, floor or 0.0) >= 0
            reading.excess = peak.amount / reading.highest if reading.highest and not peak.clipped else None
            reading.over_range = peak.clipped or compare(reading.excess or 0.0, 1) > 0

    def _apply_stated_limit(self, reading: Reading, as_injected: bool) -> None:
        """The method's or the project's reporting limit counts where it is above the curve's."""
        book, slot, channel = self._bench.book, reading.slot, reading.channel
        stated = book.reporting_limits.get((channel.name, slot.matrix))
        if stated and as_injected:
            same_kind = any({reading.unit, book.unit(slot.matrix)} <= set(units) for units in UNITS.values())
            weight = channel.analyte.molecular_weight
            stated = convert(stated, book.unit(slot.matrix), reading.unit, weight) if same_kind else None
        elif stated:
            figures = Figures(self._bench, slot, channel)
            stated = figures.preparation.scaled(figures, stated * reading.dilution_factor)
        if stated and compare(stated, reading.limit or 0.0) > 0:
            reading.limit, reading.stated_limit = stated, True
            reading.detected = reading.detected and compare(reading.value or 0.0, stated) >= 0
        if not (reading.limit or reading.detected or slot.type in STANDARDS or channel.role == "surrogate"):
            raise NoFigureError("no reporting limit is known for it; give the method one")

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
        figures = Figures(self._bench, slot, channel)
        if figures.preparation.spiked_by_mass and not self._bench.by_mass(slot, channel):
            return amount * reading.factor  # added at the purge
        return figures.added(amount, reading.diluted)

    def against_standard(self, slot: Slot, channel: Channel) -> tuple[float, float]:
        """What was found, and what the standards put in."""
        reading = self(slot)[channel]
        found, true = reading.figure(), self.true_value(reading)
        if not true and slot.type in STANDARDS:
            raise NoFigureError(f"the standard {slot.injection.standard} does not hold it")
        if not true:
            raise NoFigureError("no standard named on the bench sheet holds it")
        if channel.role == "surrogate" and slot.matrix == "water" and slot.type not in STANDARDS:
            return found / reading.diluted, true / reading.diluted  # added after the dilution
        return found, true


def no_calibration(reading: Reading) -> str:
    if reading.fit is None:
        return f"no calibration comes before it{reading.slot.on_instrument}"
    return f"the calibration has no curve for it, as {reading.fit.problem}"
