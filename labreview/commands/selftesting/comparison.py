"""What was expected, beside what was obtained."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple


class Comparison(NamedTuple):
    subject: str
    quantity: str
    expected: str
    obtained: str
    agrees: bool
    remark: str = ""


@dataclass(frozen=True)
class Example:
    title: str
    source: str  # where the expected answers come from, and how near counts as equal
    simulated: bool
    comparisons: list[Comparison]

    @property
    def differences(self) -> list[Comparison]:
        return [each for each in self.comparisons if not each.agrees]


def tried(title: str, source: str, compare: Callable[[], Iterable[Comparison]], *, simulated: bool) -> Example:
    """An example that cannot be run, or that compares nothing, has failed. The others are still run."""
    try:
        comparisons = list(compare()) or [Comparison("The example", "Answers", "some", "none", False)]
    except Exception as error:
        comparisons = [Comparison("The example", "Running it", "an answer", f"{type(error).__name__}: {error}", False)]
    return Example(title, source, simulated, comparisons)


def as_printed(
    subject: str,
    quantity: str,
    printed: str,
    obtained: float | None,
    *,
    places: int | None = None,
    within: float = 0,
    remark: str = "",
) -> Comparison:
    """Equal once rounded to the last digit printed, or to `places`; or no further apart than `within`."""
    if obtained is None:
        return Comparison(subject, quantity, printed, "none", False, remark)
    places = -int(Decimal(printed).as_tuple().exponent) if places is None else places
    agrees = abs(obtained - float(printed)) <= max(0.5001 * 10.0**-places, within)
    return Comparison(subject, quantity, printed, f"{obtained:.{places + 2}f}", agrees, remark)
