"""Each analyte's curve in each calibration, with the levels and model that reviewers left it."""

from collections import Counter
from dataclasses import dataclass, field

from labreview.chemistry.curves import RESPONSE_FACTOR_MODELS, Curve, CurveError, error_pct, fit
from labreview.chemistry.rounding import compare
from labreview.engine.bench import Bench, NoFigureError
from labreview.engine.outputs import Calibration, Level
from labreview.engine.records import Peak
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import InitialCalibration, Slot
from labreview.methods.preparations import ARITHMETICS


@dataclass(slots=True)
class Point:
    slot: Slot
    concentration: float
    area: float
    peak: Peak | None  # None for a range
    x: float
    y: float
    scale: float  # the internal standard's concentration, or 1


@dataclass(slots=True)
class Fit:
    calibration: InitialCalibration
    channel: Channel
    model: str
    weighting: str
    points: list[Point]  # those in use, from the lowest up
    dropped: list[Point]
    unusable: dict[Slot, str] = field(default_factory=dict)
    curve: Curve | None = None
    problem: str = ""  # why there is no curve, as a clause
    objection: str = ""  # why this curve may not be chosen
    lowest: float = 0.0
    highest: float = 0.0
    floor: float = 0.0  # the concentration that the reporting limit stands for

    @property
    def label(self) -> str:
        return f"{self.channel.label} in {self.calibration.label}"

    def read_back(self, point: Point) -> float | None:
        x = self.curve.concentration(point.y) if self.curve else None
        return None if x is None else x * point.scale

    def factor_spread(self) -> float:
        """The RIKILT test's worst figure: how far, in percent, a response factor lies from their mean."""
        factors = [point.y / point.x for point in self.points]
        return max(abs(error_pct(factor, sum(factors) / len(factors))) for factor in factors)


class Curves:
    def __init__(self, bench: Bench) -> None:
        self._bench, self.arithmetic = bench, ARITHMETICS[bench.book.method.arithmetic]
        self.models: dict[tuple[InitialCalibration, Channel], tuple[str, str]] = {}
        self.dropped: set[tuple[Slot, Channel | None]] = set()  # None: the whole injection
        self._fits: dict[tuple[InitialCalibration, Channel], Fit] = {}
        self._volumes: dict[InitialCalibration, float | None] = {}

    def standards(self, calibration: InitialCalibration) -> list[Slot]:
        return [slot for slot in calibration.standards if (slot, None) not in self.dropped]

    def volume(self, slot: Slot) -> float | None:
        """How much was injected or purged."""
        volume: float | None = getattr(slot.injection, self.arithmetic.volume)
        return volume

    def usual_volume(self, calibration: InitialCalibration | None) -> float | None:
        """That of most of the standards."""
        if calibration and calibration not in self._volumes:
            volumes = Counter(filter(None, map(self.volume, calibration.members)))
            self._volumes[calibration] = max(volumes, key=lambda volume: (volumes[volume], volume), default=None)
        return self._volumes[calibration] if calibration else None

    def dilution(self, slot: Slot) -> float:
        """The bench sheet's dilution, times the standards' volume over this injection's."""
        usual, volume = self.usual_volume(slot.calibration), self.volume(slot)
        if not slot.injection.dilution > 0 or (usual and volume is not None and volume <= 0):
            raise NoFigureError("its dilution or injection volume is not above zero")
        return slot.injection.dilution * (usual / volume if usual and volume else 1)

    def area_sources(self, calibration: InitialCalibration) -> list[str]:
        return sorted({slot.injection.area_source for slot in self.standards(calibration)} - {""})

    def middle(self, calibration: InitialCalibration) -> Slot | None:
        """The middle standard, by the median amount of what each holds."""

        def strength(slot: Slot) -> float:
            standard = self._bench.standards.get(slot.injection.standard)
            amounts = sorted(part.concentration for part in standard.components) if standard else []
            return amounts[len(amounts) // 2] if amounts else 0.0

        ranked = sorted(self.standards(calibration), key=strength)
        return ranked[len(ranked) // 2] if ranked else None

    def points(self, calibration: InitialCalibration, channel: Channel) -> tuple[list[Point], dict[Slot, str]]:
        """Every level, dropped or not, and why each other standard that holds the analyte gave none."""
        points, unusable = [], {}
        for slot in calibration.members:
            try:
                if point := self._point(slot, channel):
                    points.append(point)
            except NoFigureError as error:
                unusable[slot] = str(error)
        return sorted(points, key=lambda point: point.concentration), unusable

    def _point(self, slot: Slot, channel: Channel) -> Point | None:
        bench, table = self._bench, self._bench.peaks(slot)
        if not (amount := bench.amount(slot, channel)):
            return None
        if channel in table.problems and not channel.components:
            raise NoFigureError(table.problems[channel])
        area = bench.component_area(slot, channel) if channel.components else table.area(channel)
        if not area:
            raise NoFigureError("no peak was found")
        concentration = amount / self.dilution(slot)
        standard = channel.internal_standard
        divisor, scale = bench.internal_standard(slot, standard) if standard else (1.0, 1.0)
        peak = None if channel.components else table.found[channel]
        return Point(slot, concentration, area, peak, concentration / scale, area / divisor, scale)

    def is_dropped(self, slot: Slot, channel: Channel) -> bool:
        return slot.rejected or (slot, None) in self.dropped or (slot, channel) in self.dropped

    def fit(self, calibration: InitialCalibration, channel: Channel) -> Fit:
        key = (calibration, channel)
        if key not in self._fits:
            self._fits[key] = self.fit_as(
                calibration, channel, *self.models.get(key) or self._bench.book.model(channel)
            )
        return self._fits[key]

    def fit_as(self, calibration: InitialCalibration, channel: Channel, model: str, weighting: str) -> Fit:
        points, unusable = self.points(calibration, channel)
        fitted = Fit(calibration, channel, model, weighting, [], [])
        for point in points:
            (fitted.dropped if self.is_dropped(point.slot, channel) else fitted.points).append(point)
        fitted.unusable = {slot: why for slot, why in unusable.items() if not self.is_dropped(slot, channel)}
        if not fitted.points:
            causes = "; ".join(dict.fromkeys(fitted.unusable.values()))
            fitted.problem = f"no standard can be used ({causes})" if causes else "no standard in use holds it"
            return fitted
        fitted.lowest, fitted.highest = fitted.points[0].concentration, fitted.points[-1].concentration
        fitted.floor = self._floor(fitted)
        if len(sources := self.area_sources(calibration)) > 1:
            fitted.problem = f"the standards' areas come from different integrators ({', '.join(sources)})"
            return fitted
        try:
            curve = fit([p.x for p in fitted.points], [p.y for p in fitted.points], model, weighting)
        except CurveError as error:
            fitted.problem = str(error)
            return fitted
        if curve.rises:
            fitted.curve = curve
            limit = self._bench.book.limits("calibration_fit", channel).get("rikilt")
            if model not in RESPONSE_FACTOR_MODELS and curve.n <= curve.parameters:
                fitted.objection = f"it passes through any {curve.n} standards exactly, so its fit cannot be judged"
            elif model == "lowest_standard" and limit is not None and compare(fitted.factor_spread(), limit) > 0:
                fitted.objection = (
                    f"a response factor is more than {limit:g}% from their mean, so the RIKILT test fails"
                )
        else:
            fitted.problem = "the curve does not rise over the whole range of the standards"
        return fitted

    def _floor(self, fitted: Fit) -> float:
        if not fitted.channel.components:
            return fitted.lowest
        slot = fitted.points[0].slot
        least = min(amount for part in fitted.channel.components if (amount := self._bench.amount(slot, part)))
        return self._bench.book.method.constants["range_limit_factor"] * least / self.dilution(slot)

    def record(self, fitted: Fit) -> Calibration:
        curve, channel, first = fitted.curve, fitted.channel, fitted.calibration.members[0].injection
        levels = [_level(fitted, point, False) for point in fitted.points]
        levels += [_level(fitted, point, True) for point in fitted.dropped]
        return Calibration(
            calibration=fitted.calibration.key,
            instrument=first.instrument,
            started=first.acquired,
            analyte=channel.name,
            detector=channel.detector,
            unit=self._bench.book.method.calibration_unit,
            internal_standard=channel.analyte.internal_standard or None,
            model=fitted.model,
            weighting=fitted.weighting,
            slope=curve.slope if curve else None,
            intercept=curve.intercept if curve else None,
            quadratic=curve.quadratic if curve and curve.parameters > 2 else None,
            cubic=curve.cubic if curve and curve.parameters > 3 else None,
            r_squared=curve.r_squared if curve else None,
            r_squared_uncentred=curve.r_squared_uncentred if curve else None,
            rsd_pct=curve.rsd_pct if curve else None,
            rse_pct=curve.rse_pct if curve else None,
            lowest=fitted.lowest or None,
            highest=fitted.highest or None,
            levels=sorted(levels, key=lambda level: level.concentration),
            problem=(fitted.problem and f"There is no curve: {fitted.problem}.")
            or (fitted.objection and f"This model may not be chosen: {fitted.objection}."),
        )


def _level(fitted: Fit, point: Point, dropped: bool) -> Level:
    injection, found = point.slot.injection, fitted.read_back(point)
    return Level(
        injection=injection.name,
        run=injection.run,
        standard=injection.standard,
        concentration=point.concentration,
        area=point.area,
        rt=point.peak.rt if point.peak else None,
        x=point.x,
        y=point.y,
        response_factor=point.y / point.x,
        fitted_y=fitted.curve.response(point.x) if fitted.curve else None,
        found=found,
        error_pct=None if found is None else error_pct(found, point.concentration),
        dropped=dropped,
    )
