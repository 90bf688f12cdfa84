"""How long a sample keeps."""

from collections.abc import Iterable
from datetime import UTC, datetime, time, timedelta, tzinfo

from labreview.chemistry.rounding import compare
from labreview.engine.records import Sample
from labreview.engine.rulebook import Channel, Rulebook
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


def hours_allowed(zone: tzinfo, collected: datetime, days: float, limits: Limits) -> float:
    """By calendar day, the time runs to the end of the last day in the laboratory's zone."""
    if not limits.get("calendar"):
        return 24 * days
    end = datetime.combine(collected.astimezone(zone).date() + timedelta(days=min(int(days), 36500) + 1), time(), zone)
    return (end.timestamp() - collected.timestamp()) / 3600


def deadline(book: Rulebook, zone: tzinfo, sample: Sample, channels: Iterable[Channel]) -> datetime | None:
    """When the holding time of the first of these analytes ends."""
    if not (sample.collected and "holding_time" in book.rules):
        return None
    every = {tuple(book.limits("holding_time", channel).items()) for channel in channels}
    hours = [hours_allowed(zone, sample.collected, days_allowed(sample, dict(own)), dict(own)) for own in every]
    return sample.collected.astimezone(UTC) + timedelta(hours=min(*hours, 1e6)) if hours else None
