"""Method detection limits by 40 CFR 136, Appendix B. A non-detect is None."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from labreview.chemistry.replicates import (
    NotApplicableError,
    chi_squared_quantile,
    f_quantile,
    mean,
    scatter,
    sd,
    t_quantile,
)

MINIMUM = 7
_MANY_BLANKS = 100


@dataclass(frozen=True)
class Limit:
    value: float
    t: float
    sd: float
    freedom: int

    def confidence_limits(self) -> tuple[float, float]:
        """95%, from chi-squared: 0.64 and 2.20 times the MDL for seven aliquots (revision 1.11)."""
        low, high = (math.sqrt(self.freedom / chi_squared_quantile(p, self.freedom)) for p in (0.975, 0.025))
        return self.value * low, self.value * high


@dataclass(frozen=True)
class BlankLimit:
    value: float
    formula: str
    numbers: str


def from_spikes(results: Sequence[float]) -> Limit:
    """t(n - 1, 0.99) × S. Whether there are enough spikes for it to count is the study's to judge."""
    if len(results) < 2:
        raise NotApplicableError(f"An MDL needs {MINIMUM} spikes with results, not {len(results)}.")
    t, spread = t_quantile(0.99, len(results) - 1), scatter(results)
    return Limit(t * spread, t, spread, len(results) - 1)


def from_blanks(results: Sequence[float | None], *, percentile: bool = False) -> BlankLimit:
    """Revision 2's MDLb. `percentile` takes the option open to 100 or more numeric blanks."""
    numeric = sorted(value for value in results if value is not None)
    n = len(results)
    if not numeric:
        raise NotApplicableError("No blank gave a numeric result." if results else "There are no blanks.")
    if n >= _MANY_BLANKS and (percentile or len(numeric) < n):
        rank = (99 * n + 50) // 100  # a half rounds up, to the higher blank
        place = rank - (n - len(numeric))  # non-detects rank lowest
        if place < 1:
            raise NotApplicableError(f"The blank at the 99th percentile, number {rank} of {n}, is a non-detect.")
        return BlankLimit(numeric[place - 1], "the blank at rank 0.99 n, ascending", f"number {rank} of {n}")
    if len(numeric) < n:
        return BlankLimit(numeric[-1], "the highest blank", f"{len(numeric)} of {n} are numeric")
    spread, centre, t = sd(numeric), max(mean(numeric), 0), t_quantile(0.99, n - 1)
    return BlankLimit(
        centre + t * spread, "max(mean, 0) + t(n − 1, 0.99) × S", f"{centre:.6g} + {t:.6g} × {spread:.6g}"
    )


def variance_ratio(first: Limit, second: Limit) -> tuple[float, float]:
    """Larger variance over smaller, and its limit: F(0.90), which is 3.05 for two sets of seven (revision 1.11)."""
    smaller, larger = sorted((first, second), key=lambda limit: limit.sd)
    return (larger.sd / smaller.sd) ** 2, round(f_quantile(0.90, larger.freedom, smaller.freedom), 2)


def pooled(first: Limit, second: Limit) -> Limit:
    """Revision 1.11's iteration: 2.681 × the pooled S, for two sets of seven."""
    freedom = first.freedom + second.freedom
    spread = math.sqrt((first.freedom * first.sd**2 + second.freedom * second.sd**2) / freedom)
    t = t_quantile(0.99, freedom)
    return Limit(t * spread, t, spread, freedom)
