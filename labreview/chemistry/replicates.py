"""Statistics of repeated measurements, and the quantiles that judge them."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

GRUBBS_MINIMUM = 7


class NotApplicableError(ValueError):
    """The figure cannot be had from these data. The message is the reason, fit to show."""


def t_quantile(probability: float, freedom: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, probability))


def f_quantile(probability: float, numerator: int, denominator: int) -> float:
    from scipy.special import fdtri

    return float(fdtri(numerator, denominator, probability))


def f_tail(statistic: float, numerator: int, denominator: int) -> float:
    """The chance of an F this large or larger."""
    from scipy.special import fdtrc

    return float(fdtrc(numerator, denominator, statistic))


def chi_squared_quantile(probability: float, freedom: int) -> float:
    from scipy.special import chdtri

    return float(chdtri(freedom, 1 - probability))


def mean(values: Sequence[float]) -> float:
    if not values:
        raise NotApplicableError("There are no values.")
    return float(statistics.mean(values))


def sd(values: Sequence[float]) -> float:
    """With n - 1. The sums are exact, so identical values give exactly zero."""
    if len(values) < 2:
        raise NotApplicableError(f"A standard deviation needs 2 values, not {len(values)}.")
    return statistics.stdev(values)


def scatter(values: Sequence[float]) -> float:
    """The standard deviation, for a limit that would be meaningless at zero."""
    if (found := sd(values)) == 0:
        raise NotApplicableError("The values are identical, so they show no scatter. Enter them unrounded.")
    return found


def rsd_pct(values: Sequence[float]) -> float:
    spread, centre = sd(values), mean(values)
    if centre <= 1e-12 * spread:
        raise NotApplicableError("The mean is not above zero, so there is no relative standard deviation.")
    return 100 * spread / centre


def rpd(first: float, second: float) -> float:
    if first + second <= 0:
        raise NotApplicableError("The mean of the two is not above zero.")
    return 200 * abs(first - second) / (first + second)


@dataclass(frozen=True)
class GrubbsRound:
    n: int
    suspect: int  # its place among the values as given
    mean: float
    sd: float
    statistic: float
    critical: float

    @property
    def outlier(self) -> bool:
        return self.statistic > self.critical


def grubbs_critical(n: int, *, sides: int = 2) -> float:
    """At 95%: (n - 1) / √n × √(t² / (n - 2 + t²)), with t at 0.05 / (sides × n) and n - 2 degrees of freedom."""
    t = t_quantile(1 - 0.05 / (sides * n), n - 2)
    return (n - 1) / math.sqrt(n) * math.sqrt(t * t / (n - 2 + t * t))


def grubbs(values: Sequence[float], *, sides: int = 2) -> list[GrubbsRound]:
    """Tests the farthest value, and again without it, while 7 values remain (Karmacharya 2015, §1.7.8)."""
    if len(values) < GRUBBS_MINIMUM:
        raise NotApplicableError(f"Grubbs' test needs {GRUBBS_MINIMUM} values, not {len(values)}.")
    scatter(values)
    kept = dict(enumerate(values))
    rounds: list[GrubbsRound] = []
    while len(kept) >= GRUBBS_MINIMUM and (spread := sd(left := list(kept.values()))) > 0:
        centre = mean(left)
        distance, suspect = max((abs(value - centre), place) for place, value in kept.items())
        critical = grubbs_critical(len(kept), sides=sides)
        rounds.append(GrubbsRound(len(kept), suspect, centre, spread, distance / spread, critical))
        if not rounds[-1].outlier:
            break
        del kept[suspect]
    return rounds
