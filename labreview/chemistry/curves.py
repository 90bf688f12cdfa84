"""Calibration curves: response fitted on concentration, and read back (EPA SW-846 8000D, section 11.5).

Plain Python, because a curve has a handful of points and NumPy takes longer to import than a review takes to run.
"""

from collections.abc import Sequence
from math import copysign, fsum, hypot, isfinite, sqrt

from msgspec import Struct
from msgspec.structs import replace

POWERS = {
    "average": (1,),
    "linear_origin": (1,),
    "linear": (0, 1),
    "quadratic": (0, 1, 2),
    "cubic": (0, 1, 2, 3),
    "lowest_standard": (1,),
}
MODELS = tuple(POWERS)
WEIGHTINGS = ("none", "1/x", "1/x2")
RESPONSE_FACTOR_MODELS = ("average", "lowest_standard")  # not regressions, so they take no weighting


class CurveError(ValueError):
    """The points cannot give this curve; the message says why."""


class Curve(Struct, frozen=True, kw_only=True):
    """y = intercept + slope x + quadratic x² + cubic x³, over concentrations from `lowest` to `highest`."""

    model: str
    weighting: str
    n: int
    intercept: float
    slope: float
    quadratic: float
    cubic: float
    lowest: float
    highest: float
    ss_residual: float  # weighted
    r_squared: float | None  # about the weighted mean, for every model
    r_squared_uncentred: float | None
    rsd_pct: float | None  # of the response factors
    rse_pct: float | None

    @property
    def parameters(self) -> int:
        return len(POWERS[self.model])

    @property
    def rises(self) -> bool:
        """Whether response grows with concentration over the whole range, so that each response has one answer."""
        turns = any(self.lowest < x < self.highest for x in self._turning_points())
        return not turns and self.gradient((self.lowest + self.highest) / 2) > 0

    def response(self, x: float) -> float:
        return self.intercept + x * (self.slope + x * (self.quadratic + x * self.cubic))

    def gradient(self, x: float) -> float:
        return self.slope + x * (2 * self.quadratic + 3 * x * self.cubic)

    def concentration(self, y: float) -> float | None:
        """The concentration that gives this response, on the rising branch; None where there is none."""
        if self.cubic:
            return self._bisect(y)
        net = y - self.intercept
        if not self.quadratic:
            return net / self.slope if self.slope else None
        discriminant = self.slope**2 + 4 * self.quadratic * net
        if discriminant < 0:
            return None
        # Two forms of the same root; each avoids the cancellation that the other would suffer.
        if self.slope > 0:
            return 2 * net / (self.slope + sqrt(discriminant))
        return (sqrt(discriminant) - self.slope) / (2 * self.quadratic)

    def _turning_points(self) -> list[float]:
        a, b, c = 3 * self.cubic, 2 * self.quadratic, self.slope
        if not a:
            return [-c / b] if b else []
        if b * b <= 4 * a * c:
            return []
        q = -(b + copysign(sqrt(b * b - 4 * a * c), b)) / 2
        return [q / a, c / q]

    def _bisect(self, y: float) -> float | None:
        turns, reach = self._turning_points(), 1e6 * self.highest
        low = max([-reach, *(x for x in turns if x <= self.lowest)])
        high = min([reach, *(x for x in turns if x >= self.highest)])
        if not self.response(low) <= y <= self.response(high):
            return None
        while high - low > 1e-16 * self.lowest and low < (middle := (low + high) / 2) < high:
            low, high = (middle, high) if self.response(middle) < y else (low, middle)
        return (low + high) / 2


def fit(
    x: Sequence[float], y: Sequence[float], model: str = "linear", weighting: str = "none", *, to_read: bool = True
) -> Curve:
    """Fit responses `y` on concentrations `x`. A zero concentration is left out of every ratio.

    A cubic that turns cannot be read back, so it is refused unless it is wanted for its coefficients alone.
    """
    _refuse_unfit(x, y, model, weighting)
    weights = [1 / value ** WEIGHTINGS.index(weighting) for value in x]
    factors = [response / value for value, response in zip(x, y, strict=True) if value]
    terms = [0.0] * 4
    if model == "average":
        terms[1] = fsum(factors) / len(factors)
    elif model == "lowest_standard":
        least = min(value for value in x if value)
        responses = [response for value, response in zip(x, y, strict=True) if value == least]
        terms[1] = fsum(responses) / len(responses) / least
    else:
        for power, term in zip(POWERS[model], least_squares(x, y, POWERS[model], weights), strict=True):
            terms[power] = term
    a, b, c, d = terms
    points = list(zip(x, y, weights, strict=True))
    residual = fsum(w * (yi - (a + xi * (b + xi * (c + xi * d)))) ** 2 for xi, yi, w in points)
    mean = fsum(w * yi for _, yi, w in points) / fsum(weights)
    centred = fsum(w * (yi - mean) ** 2 for _, yi, w in points) if len(set(y)) > 1 else 0.0
    uncentred = fsum(w * yi * yi for _, yi, w in points)
    curve = Curve(
        model=model,
        weighting=weighting,
        n=len(x),
        intercept=a,
        slope=b,
        quadratic=c,
        cubic=d,
        lowest=min(x),
        highest=max(x),
        ss_residual=residual,
        r_squared=1 - residual / centred if centred else None,
        r_squared_uncentred=1 - residual / uncentred if uncentred else None,
        rsd_pct=_rsd_pct(factors),
        rse_pct=None,
    )
    if model == "cubic" and not curve.rises:
        if not to_read:
            return curve
        raise CurveError("the cubic does not rise over the whole range of the standards")
    read_back = [(xi, found) for xi, yi, _ in points if xi and (found := curve.concentration(yi)) is not None]
    if len(read_back) < len(factors):
        return curve
    true, found_values = zip(*read_back, strict=True)
    return replace(curve, rse_pct=rse_pct(true, found_values, curve.parameters))


def _refuse_unfit(x: Sequence[float], y: Sequence[float], model: str, weighting: str) -> None:
    if model not in POWERS:
        raise CurveError(f"there is no model {model!r}; choose from {', '.join(MODELS)}")
    if weighting not in WEIGHTINGS:
        raise CurveError(f"there is no weighting {weighting!r}; choose from {', '.join(WEIGHTINGS)}")
    if model in RESPONSE_FACTOR_MODELS and weighting != "none":
        raise CurveError(f"the model {model} is not a regression and takes no weighting")
    if len(x) != len(y):
        raise CurveError(f"there are {len(x)} concentrations and {len(y)} responses")
    if not all(isfinite(value) and (not value or 1e-40 < abs(value) < 1e40) for value in (*x, *y)):
        raise CurveError("a concentration or response is not a number of a usable size")
    if any(value < 0 for value in x):
        raise CurveError("a concentration is negative")
    if weighting != "none" and 0 in x:
        raise CurveError(f"a zero concentration cannot be weighted by {weighting}")
    powers = POWERS[model]
    levels = len({value for value in x if value or 0 in powers})
    if levels < len(powers):
        raise CurveError(f"the model {model} needs {len(powers)} or more different concentrations, and has {levels}")


def least_squares(
    x: Sequence[float], y: Sequence[float], powers: Sequence[int], weights: Sequence[float] | None = None
) -> list[float]:
    """The coefficient of each power of x, by Householder QR on columns scaled to unit length."""
    roots = [1.0] * len(x) if weights is None else [sqrt(weight) for weight in weights]
    columns = [[root * value**power for root, value in zip(roots, x, strict=True)] for power in powers]
    scales = [hypot(*column) or 1.0 for column in columns]
    columns = [[value / scale for value in column] for column, scale in zip(columns, scales, strict=True)]
    target = [root * value for root, value in zip(roots, y, strict=True)]
    for k, pivot in enumerate(columns):
        mirror = pivot[k:]
        length = hypot(*mirror)
        if length < 1e-13:
            raise CurveError("the concentrations are too close together to tell the curve's terms apart")
        mirror[0] += copysign(length, mirror[0])
        size = fsum(value * value for value in mirror)
        for column in (*columns[k:], target):
            share = 2 * fsum(m * value for m, value in zip(mirror, column[k:], strict=True)) / size
            column[k:] = [value - share * m for m, value in zip(mirror, column[k:], strict=True)]
    solved = [0.0] * len(powers)
    for k in reversed(range(len(powers))):
        known = fsum(columns[j][k] * solved[j] for j in range(k + 1, len(powers)))
        solved[k] = (target[k] - known) / columns[k][k]
    return [value / scale for value, scale in zip(solved, scales, strict=True)]


def mean_and_sd(values: Sequence[float]) -> tuple[float, float]:
    """The mean, and the standard deviation with n - 1; 0 for a single value."""
    mean = fsum(values) / len(values)
    return mean, sqrt(fsum((value - mean) ** 2 for value in values) / max(len(values) - 1, 1))


def _rsd_pct(values: Sequence[float]) -> float | None:
    if len(values) < 2:
        return None
    mean, sd = mean_and_sd(values)
    return 100 * sd / abs(mean) if mean else None


def error_pct(found: float, true: float) -> float:
    """100 (found - true) / true, so that positive means reading high."""
    return 100 * (found - true) / true


def rse_pct(true: Sequence[float], found: Sequence[float], parameters: int) -> float | None:
    """%RSE = sqrt(sum(%RE²) / (n - p)), 8000D section 11.5.4.2; None where no degree of freedom is left."""
    if len(true) <= parameters:
        return None
    return sqrt(fsum(error_pct(f, t) ** 2 for t, f in zip(true, found, strict=True)) / (len(true) - parameters))
