"""How long a sample keeps."""

from datetime import UTC, datetime, time, timedelta

from labreview.chemistry.rounding import compare
from labreview.engine.bench import Bench
from labreview.engine.records import Sample
from labreview.engine.rulebook import Channel
from labreview.methods.definition import Limits

_ACIDS = ("HCl", "H2SO4", "NaHSO4")


def days_allowed(sample: Sample, limits: Limits) -> float:
    if "days_unpreserved" in limits and sample.matrix == "water" and not _acidified(sample, limits):
        return limits["days_unpreserved"]
    return limits.get(f"days_{sample.matrix}", limits["days"])


def _acidified(sample: Sample, limits: Limits) -> bool:
    """By its pH. Without one, an acid preservative is taken at its word, unless the pH has a lower limit too."""
    if sample.ph is None:
        return sample.preservative in _ACIDS and "ph_low" not in limits
    if sample.ph_bound == ">" or ("ph_low" in limits and (sample.ph_bound or sample.ph < limits["ph_low"])):
        return False
    if "ph_under" in limits:
        return compare(sample.ph, limits["ph_under"]) < (sample.ph_bound == "<")
    return compare(sample.ph, limits.get("ph_high", 2)) <= 0


def hours_allowed(bench: Bench, collected: datetime, days: float, limits: Limits) -> float:
    """By calendar day, the time runs to the end of the last day in the laboratory's zone."""
    if not limits.get("calendar"):
        return 24 * days
    end = datetime.combine(bench.day(collected) + timedelta(days=int(days) + 1), time(), bench.zone)
    return (end.timestamp() - collected.timestamp()) / 3600


def deadline(bench: Bench, sample: Sample, channel: Channel) -> datetime | None:
    if not (sample.collected and (limits := bench.book.limits("holding_time", channel))):
        return None
    hours = hours_allowed(bench, sample.collected, days_allowed(sample, limits), limits)
    return sample.collected.astimezone(UTC) + timedelta(hours=min(hours, 1e6))
