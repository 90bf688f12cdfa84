"""The inputs of one review, indexed. Each injection is read only when something asks for it."""

from datetime import date, datetime
from math import fsum
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from labreview.engine.decision_log import DecisionLog, rejected_injections
from labreview.engine.grouping import grouped
from labreview.engine.inputs import ReviewInput
from labreview.engine.peaks import PeakSorter, PeakTable
from labreview.engine.records import Component, Standard
from labreview.engine.rulebook import Channel, Rulebook
from labreview.engine.sequence import Slot, lay_out, natural
from labreview.methods.bench import SPIKES, STANDARDS
from labreview.methods.definition import name_key
from labreview.methods.preparations import Preparation


class NoFigureError(Exception):
    """A figure cannot be worked out. The message is a clause that says why."""


class Bench:
    def __init__(self, inputs: ReviewInput) -> None:
        self.inputs = inputs
        self.book = Rulebook(inputs.method, inputs.plan, inputs.edition)
        self.log = DecisionLog(inputs.decisions)
        self.samples = sorted(inputs.samples, key=lambda sample: natural(sample.lab_id))
        self.standards = {standard.name: standard for standard in inputs.standards}
        self.slots = lay_out(inputs, self.book, rejected_injections(inputs, self.log))
        self.sorter = PeakSorter(self.book)
        self.rejected_peaks: dict[Slot, set[Channel]] = {}
        self._unit = inputs.method.calibration_unit
        self.zone = ZoneInfo(inputs.zone)
        self._peaks: dict[Slot, PeakTable] = {}
        self._offered = {matrix: self.book.method.preparations_of(matrix) for matrix in inputs.method.units}
        self._contents: dict[str, dict[str, set[Component]]] = {}

    def peaks(self, slot: Slot) -> PeakTable:
        if slot not in self._peaks:
            self._peaks[slot] = self.sorter.sort(slot.injection, self.rejected_peaks.get(slot, ()))
        return self._peaks[slot]

    def day(self, moment: datetime) -> date:
        return moment.astimezone(self.zone).date()

    def clock(self, moment: datetime) -> str:
        return f"{moment.astimezone(self.zone):%Y-%m-%d %H:%M}"

    def preparation(self, slot: Slot) -> Preparation | None:
        """Of its matrix's, the simplest that has a place for all that was recorded. None: there is none."""
        offered = self._offered.get(slot.matrix, ())
        if len(offered) < 2:
            return offered[0] if offered else None
        filled = {name for each in offered for name in each.columns if getattr(slot.injection, name) is not None}
        return min(offered, key=lambda each: (len(filled - set(each.columns)), len(each.columns)))

    def standards_in(self, slot: Slot) -> list[Standard]:
        names = dict.fromkeys((slot.injection.standard, slot.injection.surrogate_mix))
        return [self.standards[name] for name in names if name in self.standards]

    def contents(self, standard: str) -> dict[str, set[Component]]:
        if standard not in self._contents:
            if standard not in self.standards:
                raise NoFigureError(f"the standard {standard} is not on file")
            self._contents[standard] = self._resolved(self.standards[standard])
        return self._contents[standard]

    def _resolved(self, standard: Standard) -> dict[str, set[Component]]:
        """A pair's isomers add up. A row without an analyte is for every target that has none of its own."""
        resolve, contents = self.book.resolve, dict[str, set[Component]]()
        isomers = [part for part in standard.components if name_key(part.analyte) in resolve.isomers]
        for part in standard.components:
            if part not in isomers and (name := resolve(part.analyte)):
                contents.setdefault(name, set()).add(replace(part, analyte=name))
        for (pair, unit), parts in grouped(isomers, lambda part: (resolve(part.analyte) or "", part.unit)).items():
            total = Component(analyte=pair, concentration=fsum(part.concentration for part in parts), unit=unit)
            contents.setdefault(pair, set()).add(total)
        if rest := {part for part in standard.components if not part.analyte}:
            contents = {c.name: rest for c in self.book.channels if c.role in ("target", "component")} | contents
        return contents

    def stated(self, slot: Slot, channel: Channel) -> tuple[Component, str] | None:
        """The analyte's row in the injection's standard, or else in its surrogate mix, and which that is."""
        injection = slot.injection
        if not injection.standard and channel.role not in _ADDED and (slot.type in STANDARDS or slot.type in SPIKES):
            raise NoFigureError("the bench sheet names no standard for it")
        for standard in (injection.standard, injection.surrogate_mix):
            if standard and (stated := self.contents(standard).get(channel.name)):
                if len(stated) > 1:
                    raise NoFigureError(f"the standard {standard} lists {channel.name} twice, with different amounts")
                return next(iter(stated)), standard
        return None

    def amount(self, slot: Slot, channel: Channel) -> float | None:
        """How much of it the injection's standards hold; None if they hold none.

        That is µg where it is added `by_mass`, and otherwise a concentration in the calibration's unit.
        """
        if channel.components:
            amounts = [amount for part in channel.components if (amount := self.amount(slot, part))]
            return sum(amounts) if amounts else None
        if not (stated := self.stated(slot, channel)):
            return None
        (component, standard), unit = stated, "ug" if self.by_mass(slot, channel) else self._unit
        if not 0 <= component.concentration < float("inf"):
            raise NoFigureError(f"the standard {standard} gives {channel.name} as {component.concentration:g}")
        if component.unit == unit:
            return component.concentration or None
        if (component.unit, unit) == ("ppmv", "ug/L") and channel.analyte.gas_factor:
            if not slot.injection.spike_ul:
                raise NoFigureError(f"the volume of the gas standard {standard} (spike_ul) is not recorded")
            return channel.analyte.gas_factor * component.concentration * slot.injection.spike_ul / 1000 or None
        raise NoFigureError(f"the standard {standard} is in {component.unit}, where {unit} is needed")

    def by_mass(self, slot: Slot, channel: Channel) -> bool:
        """Whether it was added to the sample's vial, in µg."""
        if slot.type in STANDARDS or channel.role == "internal_standard":
            return False
        if not ((preparation := self.preparation(slot)) and preparation.spiked_by_mass):
            return False
        stated = preparation.spiked_at_purge and self.stated(slot, (*channel.components, channel)[0])
        return not (stated and stated[0].unit == self._unit)

    def component_area(self, slot: Slot, channel: Channel, like: Slot | None = None) -> float | None:
        """A range as standards and spikes have it: the summed areas of the components that were put in."""
        table = self.peaks(slot)
        parts = [part for part in channel.components if self.amount(like or slot, part)] or channel.components
        for part in parts:
            if part in table.problems:
                raise NoFigureError(table.problems[part])
        return sum(table.area(part) or 0.0 for part in parts) or None

    def internal_standard(self, slot: Slot, standard: Channel) -> tuple[float, float]:
        """Its area and concentration."""
        table = self.peaks(slot)
        if standard in table.problems:
            raise NoFigureError(table.problems[standard])
        if not (area := table.area(standard)):
            raise NoFigureError(f"the internal standard {standard.name} has no peak")
        if not (concentration := self.amount(slot, standard)):
            raise NoFigureError(f"no standard on the bench sheet holds the internal standard {standard.name}")
        return area, concentration


_ADDED = ("surrogate", "internal_standard")
