"""Whether a calibration is straight, and how well it reads (ISO 8466-1; Karmacharya 2015, §1.7)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from labreview.chemistry import curves
from labreview.chemistry.replicates import NotApplicableError, f_quantile, f_tail, mean, t_quantile
from labreview.chemistry.rounding import within

LINES = ("linear", "linear_origin")
STANDARDIZED_LIMITS = 85.0, 115.0
RIKILT_LIMITS = 90.0, 110.0
_NOISE = 1e-12  # of the largest response: anything smaller is the arithmetic's own rounding
_EXACT = "The standards lie exactly on the curve, so they show no scatter."


@dataclass(frozen=True)
class FTest:
    statistic: float
    numerator: int
    denominator: int
    simpler: float  # the residual sum of squares of the model under test
    fuller: float  # that of the model that it is tested against

    @property
    def critical(self) -> float:
        return f_quantile(0.95, self.numerator, self.denominator)

    @property
    def p(self) -> float:
        return f_tail(self.statistic, self.numerator, self.denominator)


class Regression:
    def __init__(self, x: Sequence[float], y: Sequence[float], model: str = "linear", weighting: str = "none") -> None:
        try:
            self.curve = curves.fit(x, y, model, weighting, to_read=False)
        except curves.CurveError as error:
            raise NotApplicableError(f"There is no fit: {error}.") from None
        self.x, self.y, self.n = x, y, len(x)
        self.weights = [1 / value ** curves.WEIGHTINGS.index(weighting) for value in x]
        self.total_weight = math.fsum(self.weights)  # N, where there is no weighting
        self.freedom = self.n - self.curve.parameters
        floor = _NOISE * max(map(abs, y))
        self.fitted = [self.curve.response(value) for value in x]
        self.flat = max(abs(one - self.curve.response(0)) for one in self.fitted) <= floor
        self.exact = all(abs(one - other) <= floor for one, other in zip(y, self.fitted, strict=True))
        self.ss_residual = 0.0 if self.exact else self.curve.ss_residual
        self._floor = floor

    @property
    def centre(self) -> float:
        """The weighted mean concentration; zero for a line that is held to the origin."""
        if self.curve.model != "linear":
            return 0.0
        return math.fsum(w * x for w, x in zip(self.weights, self.x, strict=True)) / self.total_weight

    @property
    def sxx(self) -> float:
        centre = self.centre
        return math.fsum(w * (x - centre) ** 2 for w, x in zip(self.weights, self.x, strict=True))

    def require_rise(self) -> None:
        if self.flat:
            raise NotApplicableError("The slope is zero: the area does not change with concentration.")
        if self.curve.response(self.curve.highest) < self.curve.response(0 if self.n == 1 else self.curve.lowest):
            raise NotApplicableError("The slope is negative: the area falls as concentration rises.")
        if self.curve.model == "cubic" and not self.curve.rises:
            raise NotApplicableError("The cubic does not rise over the whole range of the standards.")

    def residual_sd(self) -> float:
        """Sy/x = √(SSres / (N - p))."""
        if self.freedom < 1:
            raise NotApplicableError(f"It needs {self.curve.parameters + 1} standards, not {self.n}.")
        return math.sqrt(self.ss_residual / self.freedom)

    def t(self) -> float:
        return t_quantile(0.975, self.freedom)

    def slope_se(self) -> float:
        if self.curve.model not in LINES:
            raise NotApplicableError("It is given for a straight line only.")
        return self.residual_sd() / math.sqrt(self.sxx)

    def intercept_se(self) -> float:
        if self.curve.model != "linear":
            raise NotApplicableError("It is given for a straight line with an intercept only.")
        return self.residual_sd() * math.sqrt(1 / self.total_weight + self.centre**2 / self.sxx)

    def method_sd(self) -> float:
        """Sx0 = Sy/x / b."""
        if self.curve.model not in LINES or self.curve.weighting != "none":
            raise NotApplicableError("It applies to an unweighted straight line only.")
        self.require_rise()
        if (spread := self.residual_sd()) == 0:
            raise NotApplicableError(_EXACT)
        return spread / self.curve.slope

    def uncertainty(self, concentration: float, readings: int = 1) -> float:
        """u = Sx0 √(1/m + 1/N + (x0 - mean x)² / Sxx). A line through zero has no 1/N, and takes x from zero."""
        method_sd = self.method_sd()
        level = 1 / self.n if self.curve.model == "linear" else 0.0
        return method_sd * math.sqrt(1 / readings + level + (concentration - self.centre) ** 2 / self.sxx)

    def residuals_pct(self) -> list[float | None]:
        """Of the fitted area."""
        return [
            100 * (y - fitted) / fitted if x and abs(fitted) > self._floor else None
            for x, y, fitted in zip(self.x, self.y, self.fitted, strict=True)
        ]

    def best_point(self) -> int:
        """The standard whose found-over-fitted area is nearest 1."""
        errors = [
            (abs(error), i) for i, error in enumerate(self.residuals_pct()) if error is not None and self.y[i] > 0
        ]
        if not errors:
            raise NotApplicableError("No standard has a concentration and an area above zero.")
        return min(errors)[1]

    def standardized_areas(self) -> list[float | None]:
        """100 (y/x) / (y/x of the best point), §1.7.7."""
        best = self.best_point()
        return _relative(self.x, self.y, self.y[best] / self.x[best])

    def lack_of_fit(self) -> FTest:
        """The scatter of the levels' means about the curve, against that of replicates about their means."""
        if self.curve.model in curves.RESPONSE_FACTOR_MODELS:
            raise NotApplicableError("It applies to a regression only.")
        levels: defaultdict[tuple[float, float], list[float]] = defaultdict(list)
        for x, weight, y in zip(self.x, self.weights, self.y, strict=True):
            levels[x, weight].append(y)
        between, inside = len(levels) - self.curve.parameters, self.n - len(levels)
        if not inside:
            raise NotApplicableError("No level has replicates.")
        if between < 1:
            raise NotApplicableError(f"It needs {self.curve.parameters + 1} levels, not {len(levels)}.")
        means = {level: mean(areas) for level, areas in levels.items()}
        pure = math.fsum(level[1] * (y - means[level]) ** 2 for level, areas in levels.items() for y in areas)
        if not pure:
            raise NotApplicableError("The replicates are identical, so they show no pure error.")
        return FTest(
            max(self.ss_residual - pure, 0) / between / (pure / inside), between, inside, self.ss_residual, pure
        )


def mandel(x: Sequence[float], y: Sequence[float]) -> FTest:
    """Whether a quadratic fits significantly better than a line, both unweighted (ISO 8466-1:1990)."""
    if len(x) < 4 or len(set(x)) < 3:
        raise NotApplicableError("Mandel's test needs 4 standards, at 3 or more levels.")
    line, bend = Regression(x, y), Regression(x, y, "quadratic")
    if line.exact:
        raise NotApplicableError(_EXACT)
    if bend.exact:
        raise NotApplicableError("The standards lie exactly on a quadratic, so the statistic has no bound.")
    statistic = max(line.ss_residual - bend.ss_residual, 0) / (bend.ss_residual / bend.freedom)
    return FTest(statistic, 1, bend.freedom, line.ss_residual, bend.ss_residual)


def rikilt(x: Sequence[float], y: Sequence[float]) -> list[float | None]:
    """100 (y/x) / mean(y/x), §1.7.6."""
    factors = [area / level for level, area in zip(x, y, strict=True) if level]
    if not factors or mean(factors) <= 0:
        raise NotApplicableError("The mean response factor is not above zero.")
    return _relative(x, y, mean(factors))


def _relative(x: Sequence[float], y: Sequence[float], factor: float) -> list[float | None]:
    return [100 * (area / level) / factor if level else None for level, area in zip(x, y, strict=True)]


def working_range(regression: Regression) -> list[int]:
    """The standards left after dropping those outside 85 to 115, fitting again, and repeating."""
    x, y, curve = regression.x, regression.y, regression.curve
    kept = list(range(regression.n))
    while True:
        areas = zip(kept, regression.standardized_areas(), strict=True)
        inside = [i for i, area in areas if area is None or within(area, *STANDARDIZED_LIMITS)]
        if inside == kept:
            return [i for i in kept if x[i]]
        kept = inside
        try:
            regression = Regression([x[i] for i in kept], [y[i] for i in kept], curve.model, curve.weighting)
        except NotApplicableError:
            raise NotApplicableError("Too few standards remain within 85 to 115% to fit again.") from None
