"""Shewhart control limits, and four of Nelson's run rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from labreview.chemistry.replicates import NotApplicableError, mean, scatter

BASELINE_POINTS = 20
_FEWEST_BASELINE_POINTS = 7
MEMORY = 8  # the most earlier points that a rule looks at

RULES = {
    "beyond_3sd": "beyond 3 SD",
    "two_of_three": "2 of 3 in a row beyond 2 SD on one side",
    "nine_on_a_side": "9 in a row on one side of the mean",
    "trend": "6 in a row rising or falling",
}


@dataclass(frozen=True)
class ControlLimits:
    mean: float
    sd: float

    def at(self, deviations: float) -> float:
        return self.mean + deviations * self.sd

    def deviations(self, value: float) -> float:
        """Rounded, so that binary noise never puts a point over a line."""
        return round((value - self.mean) / self.sd, 9)


def control_limits(baseline: Sequence[float]) -> ControlLimits:
    if len(baseline) < _FEWEST_BASELINE_POINTS:
        raise NotApplicableError(f"A baseline needs {_FEWEST_BASELINE_POINTS} points, not {len(baseline)}.")
    return ControlLimits(mean(baseline), scatter(baseline))


def broken_rules(values: Sequence[float], limits: ControlLimits, *, high_only: bool = False) -> list[str]:
    """The rules that the last of `values` breaks. For a blank only a high reading is a fault: `high_only`."""
    recent = [limits.deviations(value) for value in values[-MEMORY - 1 :]]
    broken = set()
    for side in (1,) if high_only else (1, -1):
        z = [side * deviation for deviation in recent]
        if z[-1] > 3:
            broken.add("beyond_3sd")
        if z[-1] > 2 and any(earlier > 2 for earlier in z[-3:-1]):
            broken.add("two_of_three")
        if len(z) >= 9 and min(z) > 0:
            broken.add("nine_on_a_side")
        if len(z) >= 6 and all(before < after for before, after in pairwise(z[-6:])):
            broken.add("trend")
    return [rule for rule in RULES if rule in broken]
