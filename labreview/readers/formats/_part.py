"""What a format module returns: what one file says of one injection."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from msgspec.structs import replace

from labreview.chemistry.traces import Scans, Trace
from labreview.engine.records import InjectionType, Peak
from labreview.readers.compounds import Compound
from labreview.readers.source import Fault, UnreadableError


class Amount(NamedTuple):
    value: float
    step: float | None  # what it was rounded to


@dataclass
class Part:
    name: str = ""  # the data file's name without its suffix; empty where the file does not say
    sample_name: str = ""
    acquired: str = ""  # as written: dates are settled later, from all the files together
    other_dates: list[str] = field(default_factory=list)  # written the same way, so they can show its order
    instrument: str = ""
    operator: str = ""
    dilution: float | None = None
    multiplier: float | None = None
    weight: float | None = None  # what the data system divided its amounts by
    sample_type: str = ""
    type_hint: InjectionType | None = None  # where `sample_type` does not say it
    level: str = ""
    concentrations: dict[str, float] = field(default_factory=dict)
    area_source: str = ""  # set by a file that holds a peak table, even an empty one
    rank: int = 0  # where two files list one detector's peaks, the higher rank is used
    peaks: list[Peak] = field(default_factory=list)
    area_units: dict[str, str] = field(default_factory=dict)  # by detector
    amount_units: dict[str, str] = field(default_factory=dict)  # by compound
    as_injected: bool = False  # the amounts do not include the dilution, multiplier and weight
    listed_only: bool = False  # a line of a sequence, which is no injection without a file of its data
    calibrated_only: bool = False
    marks_manual: bool = False  # the table has a column that would show a manual integration
    compounds: list[Compound] = field(default_factory=list)
    outlines: list[Peak] = field(default_factory=list)  # baselines for peaks that another file lists
    traces: list[Trace] = field(default_factory=list)
    scans: list[Scans] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    odd_lines: list[Fault] = field(default_factory=list)

    @property
    def amounts_only(self) -> bool:
        return any(peak.amount for peak in self.peaks) and not any(peak.area for peak in self.peaks)

    @property
    def signals(self) -> list[Trace | Scans]:
        return [*self.traces, *self.scans]

    def add(self, peak: Peak, amount: Amount | None = None, unit: str = "") -> None:
        """Vendors list a compound that they did not find with its expected time and no area: it has neither."""
        if amount and amount.value > 0 and peak.analyte and (peak.area is None or peak.area > 0):
            peak = replace(peak, amount=amount.value, amount_step=amount.step)
        if peak.analyte and unit:
            self.amount_units[peak.analyte] = unit
        if peak.area and peak.area < 0:
            which = peak.analyte or f"the peak at {peak.rt or 0:g} min"
            self.notes.append(f"The area of {which} is negative ({peak.area:.10g}), and was taken as no peak.")
        if peak.amount is not None or (peak.area and 0 < peak.area < math.inf):
            self.peaks.append(peak)
        elif peak.analyte:
            self.peaks.append(Peak(analyte=peak.analyte, detector=peak.detector))

    @contextmanager
    def line(self, analyte: str | None = None, detector: str = "") -> Iterator[None]:
        """A refusal inside costs one line of a table. Its compound is then unread, which is no non-detect."""
        try:
            yield
        except UnreadableError as error:
            fault = error.faults[0]
            self.odd_lines.append(fault)
            loss = f"{analyte} was not read" if analyte else "A line was not read"
            self.notes.append(f"{loss}: {fault}.")
            if analyte:
                self.peaks.append(Peak(analyte=analyte, detector=detector, unread=str(fault)))


def is_found(peak: Peak) -> bool:
    return bool(peak.area) or peak.amount is not None
