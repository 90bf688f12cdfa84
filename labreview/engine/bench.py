"""The inputs of one review, indexed. Each injection is read only when something asks for it."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

from labreview.engine.decision_log import DecisionLog, rejected_injections
from labreview.engine.inputs import ReviewInput
from labreview.engine.peaks import PeakSorter, PeakTable
from labreview.engine.records import Component, Standard
from labreview.engine.rulebook import Channel, Rulebook
from labreview.engine.sequence import Slot, lay_out, natural
from labreview.methods.bench import SPIKES, STANDARDS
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
        self._zone = ZoneInfo(inputs.zone)
        self._peaks: dict[Slot, PeakTable] = {}
        self._contents: dict[str, dict[str, set[Component]]] = {}

    def peaks(self, slot: Slot) -> PeakTable:
        if slot not in self._peaks:
            self._peaks[slot] = self.sorter.sort(slot.injection, self.rejected_peaks.get(slot, ()))
        return self._peaks[slot]

    def day(self, moment: datetime) -> date:
        return moment.astimezone(self._zone).date()

    def clock(self, moment: datetime) -> str:
        return f"{moment.astimezone(self._zone):%Y-%m-%d %H:%M}"

    def preparation(self, slot: Slot) -> Preparation | None:
        """None where the method does not cover its matrix."""
        method = self.book.method
        return next(iter(method.preparations_of(slot.matrix)), None) if slot.matrix in method.units else None

    def standards_in(self, slot: Slot) -> list[Standard]:
        names = dict.fromkeys((slot.injection.standard, slot.injection.surrogate_mix))
        return [self.standards[name] for name in names if name in self.standards]

    def contents(self, standard: str) -> dict[str, set[Component]]:
        if standard not in self._contents:
            if standard not in self.standards:
                raise NoFigureError(f"the standard {standard} is not on file")
            contents = self._contents[standard] = {}
            for component in self.standards[standard].components:
                if name := self.book.resolve(component.analyte):
                    stated = Component(analyte=name, concentration=component.concentration, unit=component.unit)
                    contents.setdefault(name, set()).add(stated)
        return self._contents[standard]

    def amount(self, slot: Slot, channel: Channel) -> float | None:
        """How much of it the injection's standards hold; None if they hold none.

        That is µg in the vial for soil, and otherwise a concentration in the calibration's unit.
        """
        if channel.components:
            amounts = [amount for part in channel.components if (amount := self.amount(slot, part))]
            return sum(amounts) if amounts else None
        injection = slot.injection
        if not injection.standard and channel.role not in _ADDED and (slot.type in STANDARDS or slot.type in SPIKES):
            raise NoFigureError("the bench sheet names no standard for it")
        for standard in (injection.standard, injection.surrogate_mix):
            if standard and (stated := self.contents(standard).get(channel.name)):
                if len(stated) > 1:
                    raise NoFigureError(f"the standard {standard} lists {channel.name} twice, with different amounts")
                return self._in_working_unit(next(iter(stated)), standard, slot, channel) or None
        return None

    def _in_working_unit(self, component: Component, standard: str, slot: Slot, channel: Channel) -> float:
        in_vial = slot.matrix == "soil" and slot.type not in STANDARDS and channel.role != "internal_standard"
        unit = "ug" if in_vial else self.book.method.calibration_unit
        if not 0 <= component.concentration < float("inf"):
            raise NoFigureError(f"the standard {standard} gives {channel.name} as {component.concentration:g}")
        if component.unit == unit:
            return component.concentration
        if (component.unit, unit) == ("ppmv", "ug/L") and channel.analyte.gas_factor:
            if not slot.injection.spike_ul:
                raise NoFigureError(f"the volume of the gas standard {standard} (spike_ul) is not recorded")
            return channel.analyte.gas_factor * component.concentration * slot.injection.spike_ul / 1000
        raise NoFigureError(f"the standard {standard} is in {component.unit}, where {unit} is needed")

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
