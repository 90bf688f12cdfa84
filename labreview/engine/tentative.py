"""Tentatively identified compounds: peaks that are no target, as an analyst settled them (8260D 11.6.2)."""

from datetime import datetime
from typing import Literal

from msgspec import Struct

from labreview.engine.records import Record, injection_key

UNKNOWN = "Unknown"
Spectrum = tuple[tuple[int, float], ...]  # nominal m/z and abundance


class Match(Record, frozen=True, kw_only=True):
    """A name that a search proposed."""

    name: str
    cas: str = ""
    factor: float | None = None  # out of 100
    source: str = ""  # the library, or the data system's report
    spectrum: Spectrum = ()  # the library's, where it is known


class Compound(Record, frozen=True, kw_only=True):
    """One peak of the total ion trace. Both areas are of total ions."""

    rt: float
    area: float
    internal_standard: str
    internal_standard_area: float
    spectrum: Spectrum = ()  # less the background
    matches: tuple[Match, ...] = ()  # best first
    verdict: Literal["", "accepted", "renamed", "rejected"] = ""
    name: str = ""  # as reported
    cas: str = ""
    reason: str = ""

    @property
    def match(self) -> Match | None:
        """The one that it is reported as."""
        return next((each for each in self.matches if each.name == self.name), None)

    @property
    def is_unknown(self) -> bool:
        """Also where only its class is named, as in "Unknown alkane"."""
        return self.name.casefold().startswith(UNKNOWN.casefold())


class Search(Record, frozen=True, kw_only=True):
    """One injection's compounds, each with its verdict. With none, the search found nothing."""

    injection: str  # its key
    compounds: tuple[Compound, ...] = ()
    by: str = ""
    at: datetime | None = None


class TentativeResult(Struct, kw_only=True):
    sample: str
    injection: str
    run: str
    name: str
    cas: str = ""
    rt: float
    match_factor: float | None = None
    internal_standard: str
    internal_standard_concentration: float | None  # as injected, in the calibration's unit
    found: float | None  # likewise
    value: float | None  # in `unit`
    unit: str
    dilution_factor: float | None = None
    reported: str
    qualifier: str  # NJ, or J for an unknown
    problem: str = ""  # why there is no number

    @property
    def key(self) -> str:
        return injection_key(self.run, self.injection)
