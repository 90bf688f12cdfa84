"""One injection's figures, as its preparation's formulas ask for them."""

from labreview.chemistry import headspace
from labreview.engine.bench import Bench, NoFigureError
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot
from labreview.methods.bench import OF_A_SAMPLE
from labreview.methods.plan import convert


class Figures:
    """A `labreview.methods.preparations.Sheet` of plain numbers."""

    def __init__(self, bench: Bench, slot: Slot, channel: Channel) -> None:
        if (preparation := bench.preparation(slot)) is None:
            raise NoFigureError(f"the method does not cover {slot.matrix}")
        self.preparation, self.slot, self.analyte, self._book = preparation, slot, channel.analyte, bench.book
        self.as_received = bench.book.plan.as_received
        self._require(preparation.columns)
        if impossible := preparation.impossible(self.bench):
            raise NoFigureError(impossible)

    def _require(self, columns: tuple[str, ...]) -> None:
        if missing := [column for column in columns if getattr(self.slot.injection, column) is None]:
            raise NoFigureError(f"the bench sheet lacks {' and '.join(missing)}")

    def bench(self, column: str) -> float:
        return getattr(self.slot.injection, column) or 0.0

    def constant(self, key: str) -> float:
        if key == "purge_volume_ul" and self.slot.calibration and self.slot.calibration.volume:
            return 1000 * self.slot.calibration.volume
        return self._book.method.constants.get(key) or headspace.CONSTANTS[key]

    def moisture(self) -> float:
        slot, sample = self.slot, self.slot.parent
        unknown = slot.type in OF_A_SAMPLE and not sample and not slot.injection.foreign
        if unknown or (sample and sample.moisture_pct is None and sample.type != "field_blank"):
            raise NoFigureError("the sample's moisture is not recorded")
        if not 0 <= (moisture := (sample and sample.moisture_pct) or 0.0) < 100:
            raise NoFigureError(f"a moisture of {moisture:g}% is impossible")
        return moisture

    def molecular_weight(self) -> float:
        return self.analyte.molecular_weight or 0.0

    def henry(self) -> float:
        try:
            return headspace.henry_constant(self.analyte.henry, self.bench("temperature_c"))
        except ValueError as error:
            raise NoFigureError(str(error)) from error

    def line(self, key: str, value: float) -> float:
        return value

    def factor(self) -> float:
        """Reporting units for each unit off the curve, before any dilution."""
        return self._reported(self.preparation.result(self, 1.0, 1.0))

    def added(self, amount: float, dilution: float) -> float:
        """What this amount of a spike or surrogate adds to the result, in reporting units."""
        self._require(self.preparation.spike_columns)
        if "spike_ul" in self.preparation.spike_columns and self.bench("spike_ul") <= 0:
            raise NoFigureError("its spike_ul is not above zero")
        return self._reported(self.preparation.spike(self, amount, dilution))

    def _reported(self, value: float) -> float:
        try:
            return convert(value, self.preparation.unit, self._book.unit(self.slot.matrix), self.molecular_weight())
        except ValueError as error:
            raise NoFigureError(str(error)) from error
