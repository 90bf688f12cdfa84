"""Rounding for reports, and comparison with limits."""

from decimal import ROUND_HALF_EVEN, Decimal
from functools import lru_cache


@lru_cache(maxsize=1024)  # most results are non-detects, which share a few limits
def significant(value: float, figures: int = 3) -> str:
    """Round half to even and write without an exponent: 0.0690, 12.3, 1230.

    The value is first cut to 12 digits, so that a tie such as 2.675 is one whatever its binary form.
    """
    exact = Decimal(f"{value:.12g}")
    if not exact.is_finite():
        raise ValueError(f"{value} cannot be reported")
    if not exact:
        return "0"
    rounded = exact.quantize(Decimal(1).scaleb(exact.adjusted() - figures + 1), ROUND_HALF_EVEN)
    if rounded.adjusted() > exact.adjusted():  # 9.996 became 10.00, one figure too many
        rounded = rounded.quantize(Decimal(1).scaleb(rounded.adjusted() - figures + 1))
    return f"{rounded:f}"


def plain(value: float, figures: int = 4) -> str:
    """A figure for a sentence: no exponent, no trailing zeros, and whole numbers kept whole."""
    text = f"{value:.{figures}g}"
    if "e" not in text:
        return "0" if text == "-0" else text
    return f"{value:.0f}" if abs(value) >= 1 else f"{Decimal(text):f}"


def compare(value: float, limit: float) -> int:
    """-1, 0 or 1 as the value is under, on or over the limit at 9 significant digits."""
    if abs(value - limit) <= 2e-8 * abs(limit):
        value, limit = float(f"{value:.8e}"), float(f"{limit:.8e}")
    return (value > limit) - (value < limit)


def within(value: float, low: float | None = None, high: float | None = None, *, strict: bool = False) -> bool:
    """Whether the value meets its limits. With `strict`, one exactly on a limit does not."""
    margin = int(strict)
    return (low is None or compare(value, low) >= margin) and (high is None or compare(value, high) <= -margin)
