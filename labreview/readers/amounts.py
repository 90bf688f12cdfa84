"""The units of a data system's amounts, and their conversion to a calibration's."""

import unicodedata
from collections.abc import Sequence

from msgspec.structs import replace

from labreview.engine.records import Peak

# What one of each is, in water and in gas. "ppm" and "ppb" are either.
_SCALES = (
    {"ug/l": 1, "ng/ml": 1, "ppb": 1, "pg/ul": 1}
    | {"mg/l": 1e3, "ug/ml": 1e3, "ng/ul": 1e3, "ppm": 1e3}
    | {"ng/l": 1e-3, "pg/ml": 1e-3, "ppt": 1e-3},
    {"ppmv": 1, "ppm": 1, "ul/l": 1, "umol/mol": 1, "ppbv": 1e-3, "ppb": 1e-3, "nmol/mol": 1e-3}
    | {"%": 1e4, "vol%": 1e4, "%vol": 1e4, "%v/v": 1e4, "mol%": 1e4},
)


def _key(unit: str) -> str:
    return "".join(unicodedata.normalize("NFKC", unit).casefold().replace("μ", "u").strip("[]() ").split())


def unit_factor(unit: str, to: str) -> float | None:
    """What an amount in `unit` is multiplied by. One without a unit is taken to be in `to`."""
    unit, to = _key(unit), _key(to)
    if unit in ("", to):
        return 1.0
    return next((scale[unit] / scale[to] for scale in _SCALES if unit in scale and to in scale), None)


def scaled(peak: Peak, by: float) -> Peak:
    if peak.amount is None or by == 1:
        return peak
    return replace(peak, amount=peak.amount * by, amount_step=peak.amount_step and peak.amount_step * by)


def without_amount(peak: Peak, cause: str) -> Peak:
    """Where the amount was all that was known of a peak, it must not become a non-detect."""
    if peak.amount is None:
        return peak
    return replace(peak, amount=None, amount_step=None, unread="" if peak.area else cause)


def in_unit(peaks: Sequence[Peak], unit: str, to: str) -> tuple[tuple[Peak, ...], str]:
    """The peaks with their amounts in `to`, and a note where that changed them."""
    by = unit_factor(unit, to)
    if by == 1 or all(peak.amount is None for peak in peaks):
        return tuple(peaks), ""
    if by is None:
        cause = f"the data system's amounts are in {unit}, which does not convert to {to}"
        return tuple(without_amount(peak, cause) for peak in peaks), f"Not used: {cause}."
    return tuple(scaled(peak, by) for peak in peaks), f"The data system's amounts were converted from {unit} to {to}."
