"""One injection, as its instrument's files give it."""

from dataclasses import dataclass
from datetime import datetime

from labreview.chemistry.traces import Scans, Trace
from labreview.engine.records import InjectionType, Peak
from labreview.readers.compounds import Compound


@dataclass(frozen=True, kw_only=True, eq=False)
class ExportedInjection:
    name: str  # unique among the injections read together
    sample_name: str = ""
    acquired: datetime | None = None  # None where no file settles it; a note says why
    time_unread: str = ""  # why a time that a file does hold could not be settled
    zone_stated: bool = False  # the file gave its own offset from UTC
    instrument: str = ""
    operator: str = ""
    dilution: float | None = None  # times the multiplier
    multiplier: float | None = None  # the part of `dilution` that the file calls a multiplier
    type_hint: InjectionType | None = None
    sample_type: str = ""  # the file's own word
    level: str = ""  # a standard's calibration level, as `Compound.levels` names it
    concentrations: tuple[tuple[str, float], ...] = ()  # a standard's true values, by compound
    amount_unit: str = ""  # of the peaks' amounts and of `concentrations`, as written; empty where the file has none
    calibrated_only: bool = False  # the file lists calibrated compounds and no other peak, and there is no trace
    manual_unknown: bool = False  # no file says which peaks were integrated by hand
    compounds: tuple[Compound, ...] = ()  # in the file's order
    area_source: str = ""  # empty: no file held a peak table, so the traces are still to be integrated
    peaks: tuple[Peak, ...] = ()  # named as the file names them
    traces: tuple[Trace, ...] = ()  # one for each detector; for a mass spectrometer, the total ion current
    scans: tuple[Scans, ...] = ()
    files: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def amounts_only(self) -> bool:
        return any(peak.amount is not None for peak in self.peaks) and not any(peak.area for peak in self.peaks)
