"""Which of a sample's injections is reported for an analyte."""

from collections.abc import Callable, Sequence

from labreview.chemistry.rounding import compare
from labreview.engine.quantitation import Reading

Fails = Callable[[Reading, tuple[str, ...]], bool]  # whether any of these rules would qualify the reading
_CLEARLY_PRESENT = 5  # times the reporting limit
_DISAGREEMENT = 2  # times the other injection's result
WHY = (
    "of those within range: one within its holding time, then the least diluted, then one whose surrogates and "
    "internal standard passed, then the latest; if none is within range, the most diluted"
)
WHY_BY_DILUTION = "the least diluted within range, the latest among equals; if none is within range, the most diluted"


def by_dilution(readings: Sequence[Reading]) -> Reading:
    """Edition 1's choice."""
    usable = [reading for reading in readings if not reading.problem] or readings
    within = [reading for reading in usable if not reading.over_range]
    sign = -1 if within else 1
    return max(within or usable, key=lambda reading: (sign * _dilution(reading), reading.slot.place))


def by_evidence(readings: Sequence[Reading], fails: Fails) -> Reading:
    """As `WHY` says. Evidence that the analyte is present never gives way to a non-detect."""
    if conflict := disagreement(readings):
        return conflict[0]
    over = [reading for reading in readings if reading.over_range]
    left = [r for r in readings if not (r.problem or r.over_range) and (r.detected or not over)]
    if not left:
        return max(over or readings, key=lambda r: (not r.problem, _dilution(r) * bool(over), r.slot.place))
    preferences: tuple[Callable[[Reading], float], ...] = (
        lambda reading: fails(reading, ("holding_time",)),
        _dilution,
        lambda reading: fails(reading, ("surrogate_recovery", "internal_standard_area")),
    )
    for against in preferences:
        if len(left) > 1:
            least = min(map(against, left))
            left = [reading for reading in left if against(reading) == least]
    return max(left, key=lambda reading: reading.slot.place)


def disagreement(readings: Sequence[Reading]) -> tuple[Reading, Reading] | None:
    """The highest clear detect that is over twice what an injection within range found, and the lowest of those."""
    clear = [r for r in readings if r.value and compare(r.value, _CLEARLY_PRESENT * (r.limit or 0.0)) >= 0]
    within = [reading for reading in readings if not (reading.problem or reading.over_range)]
    if len(readings) < 2 or not (clear and within):
        return None
    high, low = max(clear, key=stands_at), min(within, key=stands_at)
    return (high, low) if compare(stands_at(high), _DISAGREEMENT * stands_at(low)) > 0 else None


def stands_at(reading: Reading) -> float:
    """A non-detect stands at its reporting limit."""
    return (reading.value if reading.detected else reading.limit) or 0.0


def _dilution(reading: Reading) -> float:
    return float(f"{reading.overall_dilution:.8e}")
