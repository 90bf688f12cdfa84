"""Each analyte's curve in each calibration, with the levels and model that reviewers left it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from labreview.chemistry.curves import POWERS, RESPONSE_FACTOR_MODELS, Curve, CurveError, error_pct, fit
from labreview.chemistry.rounding import compare, within
from labreview.engine.bench import Bench, NoFigureError
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Calibration, Level
from labreview.engine.records import CurveChoice, Peak
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import InitialCalibration, Slot
from labreview.methods.bench import STANDARDS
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
    number: int = 0  # among an analyte's several curves, from 1
    zeros: list[Point] = field(default_factory=list)  # standards without the analyte, as points of the curve
    missing: list[Slot] = field(default_factory=list)  # interior standards that give no level
    constant: bool = False  # a surrogate that every standard holds alike
    floor_level: float = 0.0  # the standard that sets `floor`

    @property
    def raised(self) -> bool:
        """The lowest standard does not read back, so a higher one sets the limit."""
        return self.floor_level > self.lowest

    @property
    def part(self) -> str:
        return f"curve {self.number}" if self.number else ""

    @property
    def label(self) -> str:
        return f"{self.channel.label}{f' ({self.part})' * bool(self.number)} in {self.calibration.label}"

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
        self._fits: dict[tuple[InitialCalibration, Channel], list[Fit]] = {}
        self._points: dict[tuple[InitialCalibration, Channel], tuple[list[Point], dict[Slot, str]]] = {}
        self._choices = grouped(bench.inputs.curves, lambda choice: bench.book.resolve(choice.analyte))

    def standards(self, calibration: InitialCalibration) -> list[Slot]:
        return [slot for slot in calibration.standards if not slot.replaced and (slot, None) not in self.dropped]

    def volume(self, slot: Slot) -> float | None:
        """How much was injected or purged. A soil is measured by its weight instead."""
        if slot.type not in STANDARDS and (preparation := self._bench.preparation(slot)) and not preparation.by_volume:
            return None
        volume: float | None = getattr(slot.injection, self.arithmetic.volume)
        return volume

    def usual_volume(self, calibration: InitialCalibration | None) -> float | None:
        return calibration.volume if calibration else None

    def dilution(self, slot: Slot) -> float:
        """The bench sheet's dilution, times the standards' volume over this injection's."""
        usual, volume = self.usual_volume(slot.calibration), self.volume(slot)
        if not slot.injection.dilution > 0 or (usual and volume is not None and volume <= 0):
            raise NoFigureError("its dilution or injection volume is not above zero")
        return slot.injection.dilution * (usual / volume if usual and volume else 1)

    def among_the_standards(self, slot: Slot) -> bool:
        """Whether its volume is like one of the several that the standards had, and so no dilution."""
        volumes, volume = slot.calibration and slot.calibration.volumes, self.volume(slot)
        return bool(volumes and volume and volumes[0] <= volume <= volumes[1])

    def choices(self, calibration: InitialCalibration | None, channel: Channel) -> list[CurveChoice]:
        """The laboratory's for this calibration, or else for every one. Several are ranges."""
        own = [each for each in self._choices.get(channel.name, ()) if each.detector in ("", channel.detector)]
        keys = {slot.key for slot in calibration.members} if calibration and own else ()
        return [each for each in own if each.calibration in keys] or [each for each in own if not each.calibration]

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
        if (calibration, channel) not in self._points:
            points, unusable = [], {}
            for slot in calibration.members:
                try:
                    if point := self._point(slot, channel):
                        points.append(point)
                except NoFigureError as error:
                    unusable[slot] = str(error)
            self._points[calibration, channel] = sorted(points, key=lambda point: point.concentration), unusable
        return self._points[calibration, channel]

    def level(self, slot: Slot, channel: Channel) -> float | None:
        """What a standard holds, as injected, whether or not it was found."""
        try:
            return (amount := self._bench.amount(slot, channel)) and amount / self.dilution(slot)
        except NoFigureError:
            return None

    def _zeros(self, fitted: Fit) -> Iterator[Point]:
        """A zero cannot be weighted by its concentration, and says nothing to a curve through the origin."""
        bench, channel = self._bench, fitted.channel
        for slot in (
            fitted.calibration.members if 0 in POWERS.get(fitted.model, ()) and fitted.weighting == "none" else ()
        ):
            with suppress(NoFigureError):
                table, stated = bench.peaks(slot), bench.stated(slot, channel)
                measured = channel in table.stated and channel not in table.problems
                if stated and not stated[0].concentration and measured and not self.is_dropped(slot, channel):
                    area, standard = table.area(channel) or 0.0, channel.internal_standard
                    divisor, scale = bench.internal_standard(slot, standard) if standard else (1.0, 1.0)
                    yield Point(slot, 0.0, area, table.found.get(channel), 0.0, area / divisor, scale)

    def _missing(self, fitted: Fit) -> Iterator[Slot]:
        """A standard without a row for the analyte is placed by another analyte that it shares with its neighbours."""
        used, levels = {point.slot for point in fitted.points}, {point.concentration for point in fitted.points}
        for slot in self.standards(fitted.calibration):
            if slot in used or any(point.slot is slot for point in fitted.dropped):
                continue
            if level := self.level(slot, fitted.channel):
                if fitted.lowest < level < fitted.highest and level not in levels:
                    yield slot
            elif other := next((c for c in self._bench.book.targets if self.level(slot, c)), None):
                theirs = [amount for each in used if (amount := self.level(each, other))]
                if (
                    theirs
                    and min(theirs) < (level := self.level(slot, other) or 0) < max(theirs)
                    and level not in theirs
                ):
                    yield slot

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
        return slot.rejected or slot.replaced or (slot, None) in self.dropped or (slot, channel) in self.dropped

    def fit(self, calibration: InitialCalibration, channel: Channel) -> Fit:
        """The analyte's curve; of several, the lowest."""
        return self.fits(calibration, channel)[0]

    def fits(self, calibration: InitialCalibration, channel: Channel) -> list[Fit]:
        key = (calibration, channel)
        if key not in self._fits:
            self._fits[key] = self._fit_all(calibration, channel, self.choices(*key), self.models.get(key))
        return self._fits[key]

    @contextmanager
    def trying(
        self, calibration: InitialCalibration, channel: Channel, choices: Sequence[CurveChoice]
    ) -> Iterator[list[Fit]]:
        in_force = self.fits(calibration, channel)
        self._fits[calibration, channel] = self._fit_all(calibration, channel, choices, None) if choices else in_force
        try:
            yield self._fits[calibration, channel]
        finally:
            self._fits[calibration, channel] = in_force

    def _fit_all(
        self,
        calibration: InitialCalibration,
        channel: Channel,
        choices: Sequence[CurveChoice],
        decided: tuple[str, str] | None,
    ) -> list[Fit]:
        fits = []
        for number, choice in enumerate(choices or [CurveChoice(analyte=channel.name)], 1):
            model, weighting = decided or self._bench.book.model(channel, choice.model, choice.weighting)
            fits.append(self.fit_as(calibration, channel, model, weighting, choice))
            fits[-1].number = number if len(choices) > 1 else 0
        return fits

    def fit_as(
        self,
        calibration: InitialCalibration,
        channel: Channel,
        model: str,
        weighting: str,
        choice: CurveChoice | None = None,
    ) -> Fit:
        """On the levels within the bounds of `choice`, or else of the one in force."""
        choice = choice or [*self.choices(calibration, channel), CurveChoice(analyte=channel.name)][0]
        (points, unusable), edition = self.points(calibration, channel), self._bench.book.edition
        fitted = Fit(calibration, channel, model, weighting, [], [])
        for point in points:
            used = within(point.concentration, choice.lowest, choice.highest) and not self.is_dropped(
                point.slot, channel
            )
            (fitted.points if used else fitted.dropped).append(point)
        for slot, why in unusable.items():
            level = self.level(slot, channel)
            if not self.is_dropped(slot, channel) and (not level or within(level, choice.lowest, choice.highest)):
                fitted.unusable[slot] = why
        if not fitted.points:
            causes = "; ".join(dict.fromkeys(fitted.unusable.values()))
            fitted.problem = f"no standard can be used ({causes})" if causes else "no standard in use holds it"
            return fitted
        fitted.lowest, fitted.highest = fitted.points[0].concentration, fitted.points[-1].concentration
        fitted.floor = self._floor(fitted, fitted.points[0])
        if edition.constant_surrogates and channel.role == "surrogate" and fitted.lowest == fitted.highest:
            fitted.constant, fitted.model, fitted.weighting = True, "average", "none"
        if len(fitted.points) < len(calibration.members):
            fitted.zeros = list(self._zeros(fitted)) if edition.zero_standards and not choice.lowest else []
            fitted.missing = list(self._missing(fitted)) if edition.interior_levels else []
        model, every = fitted.model, fitted.zeros + fitted.points
        if len(sources := self.area_sources(calibration)) > 1:
            fitted.problem = f"the standards' areas come from different integrators ({', '.join(sources)})"
            return fitted
        try:
            curve = fit([point.x for point in every], [point.y for point in every], model, fitted.weighting)
        except CurveError as error:
            fitted.problem = str(error)
            return fitted
        if curve.rises:
            fitted.curve = curve
            if edition.limit_read_back_pct and 0 in POWERS[model]:
                self._raise_floor(fitted, edition.limit_read_back_pct)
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

    def _raise_floor(self, fitted: Fit, limit: float) -> None:
        """An intercept can turn noise into a detect, so the limit is the lowest level that reads back."""
        for level, points in grouped(fitted.points, lambda point: point.concentration).items():
            found = sum(fitted.read_back(point) or 0.0 for point in points) / len(points)
            fitted.floor, fitted.floor_level = self._floor(fitted, points[0]), level
            if compare(abs(error_pct(found, level)), limit) <= 0:
                return

    def _floor(self, fitted: Fit, point: Point) -> float:
        if not fitted.channel.components:
            return point.concentration
        slot = point.slot
        least = min(amount for part in fitted.channel.components if (amount := self._bench.amount(slot, part)))
        return self._bench.book.method.constants["range_limit_factor"] * least / self.dilution(slot)

    def record(self, fitted: Fit) -> Calibration:
        curve, channel, first = fitted.curve, fitted.channel, fitted.calibration.members[0].injection
        levels = [_level(fitted, point, False) for point in fitted.zeros + fitted.points]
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
            curve=fitted.number,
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
        response_factor=point.y / point.x if point.x else None,
        fitted_y=fitted.curve.response(point.x) if fitted.curve else None,
        found=found,
        error_pct=None if found is None or not point.x else error_pct(found, point.concentration),
        dropped=dropped,
    )
