"""How a sample gets to the instrument, and so how a concentration as injected becomes one in the sample.

Each formula is written once, over a `Sheet`. The engine hands it numbers, the working hands it words with numbers, and
the workbook hands it cells.
"""

from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Protocol

from labreview.chemistry import headspace

Figure = Any  # whatever the sheet calculates with


class Arithmetic(NamedTuple):
    """What the instrument is given."""

    label: str
    unit: str  # of the standards
    volume: str  # the bench column of how much went in; less than the standards' is a dilution
    assumes_volume: bool = False  # leaving that column empty deserves a warning


ARITHMETICS = {
    "direct": Arithmetic("Direct: as purged or extracted", "ug/L", "sample_ml"),
    "headspace": Arithmetic("Headspace: Henry's law", "ppmv", "injection_ul", assumes_volume=True),
}


class Sheet(Protocol):
    """Where a formula gets its figures, and writes its lines."""

    as_received: bool  # soil is not corrected to dry weight

    def bench(self, column: str) -> Figure: ...
    def constant(self, key: str) -> Figure: ...
    def moisture(self) -> Figure: ...
    def molecular_weight(self) -> Figure: ...
    def henry(self) -> Figure: ...
    def line(self, key: str, value: Figure) -> Figure: ...


class Line(NamedTuple):
    """A step on the way to the result."""

    label: str
    symbol: str
    unit: str = ""


class Preparation:
    key: ClassVar[str]
    label: ClassVar[str]
    arithmetic: ClassVar[str] = "direct"
    matrix: ClassVar[str] = "water"
    unit: ClassVar[str]  # of `result` and `spike`
    columns: ClassVar[tuple[str, ...]] = ()  # of the bench sheet, without which there is no result
    optional_columns: ClassVar[tuple[str, ...]] = ()  # empty counts as 0
    spike_columns: ClassVar[tuple[str, ...]] = ()
    constants: ClassVar[tuple[str, ...]] = ()  # that the method must give
    lines: ClassVar[dict[str, Line]] = {}
    by_analyte: ClassVar[bool] = False  # each analyte has a factor of its own
    spiked_by_mass: ClassVar[bool] = False  # surrogates and spikes are µg in the vial
    spiked_at_purge: ClassVar[bool] = False  # or else µg/L, added as it is purged
    by_volume: ClassVar[bool] = True  # taking less than the standards' volume is a dilution
    extracted: ClassVar[bool] = False  # its controls are those extracted with it, whenever they are run
    nominal_dilution: ClassVar[float] = 1  # beside the matrix's other preparations
    usual: ClassVar[bool] = True  # a method has it without naming it

    def impossible(self, bench: Callable[[str], float]) -> str:
        """What is wrong with the bench sheet's figures, as a clause."""
        return ""

    def result(self, sheet: Sheet, found: Figure, dilution: Figure) -> Figure:
        return found * dilution

    def spike(self, sheet: Sheet, amount: Figure, dilution: Figure) -> Figure:
        """What this amount of a spike or surrogate adds to the result."""
        return amount * dilution

    def dilution_factor(self, sheet: Sheet, dilution: Figure) -> Figure:
        """As reported, and for the flag D."""
        return dilution

    def scaled(self, sheet: Sheet, limit: Figure) -> Figure:
        """A limit that was stated for a nominal portion, for the portion that was taken."""
        return limit


class Water(Preparation):
    """result = as injected × dilution (ASTM D5790 §13)."""

    key, label, unit = "water", "Water, as purged or extracted", "ug/L"


class Headspace(Preparation):
    """The gas in the headspace, plus what Henry's law leaves in the water (EPA Region 1 §9.7)."""

    key, label, arithmetic, unit = "headspace", "Water, by its headspace", "headspace", "mg/L"
    columns = ("temperature_c", "headspace_ml", "water_ml")
    spike_columns = ("spike_ul", "water_ml")
    by_analyte = True
    lines = {
        "henry": Line("Henry's constant", "H"),
        "density": Line("Density of the gas", "density", "g/L"),
        "in_headspace": Line("In the headspace", "in the headspace", "mg/L"),
        "in_water": Line("In the water", "in the water", "mg/L"),
    }

    def impossible(self, bench: Callable[[str], float]) -> str:
        empty = min(bench("headspace_ml"), bench("water_ml")) <= 0
        return "the headspace and water volumes must be above zero" * empty

    def _density(self, sheet: Sheet) -> Figure:
        weight, degrees = sheet.molecular_weight(), sheet.bench("temperature_c")
        density = headspace.gas_density(weight, degrees, sheet.constant("kelvin"), sheet.constant("molar_volume_l"))
        return sheet.line("density", density)

    def result(self, sheet: Sheet, found: Figure, dilution: Figure) -> Figure:
        henry, density = sheet.henry(), self._density(sheet)
        gas = headspace.in_headspace(found, density, sheet.bench("headspace_ml"), sheet.bench("water_ml"))
        water = headspace.in_water(found, sheet.constant("water_mol_per_l"), sheet.molecular_weight(), henry)
        return (sheet.line("in_headspace", gas) + sheet.line("in_water", water)) * dilution

    def spike(self, sheet: Sheet, amount: Figure, dilution: Figure) -> Figure:
        micrograms = headspace.spike_micrograms(self._density(sheet), amount, sheet.bench("spike_ul"))
        return micrograms / sheet.bench("water_ml")


class Gas(Preparation):
    """Soil gas, well headspace or air is injected as it is: result = ppmv as injected × dilution."""

    key, label, arithmetic, matrix, unit = "gas", "Gas, as injected", "headspace", "gas", "ppmv"
    by_analyte = True  # in µg/m³


_WEIGHTS = {"dry": Line("Dry weight, Wd", "Wd", "g"), "received": Line("Weight as received, W", "W", "g")}


class MethanolExtract(Preparation):
    """Part of a soil's methanol extract is purged in water, and the result is by dry weight (MassDEP VPH §9.6)."""

    key, label, matrix, unit = "methanol", "Soil, extracted in methanol", "soil", "mg/kg"
    columns = ("wet_weight_g", "methanol_ml", "extract_ul")
    optional_columns = ("added_ml",)
    constants = ("purge_volume_ul", "nominal_extract_ul")
    spiked_by_mass, by_volume, extracted = True, False, True
    lines = {"volume": Line("Extract volume, Vt", "Vt", "mL"), **_WEIGHTS}

    def impossible(self, bench: Callable[[str], float]) -> str:
        empty = min(map(bench, self.columns)) <= 0 or bench("added_ml") < 0
        return "its weight, methanol or extract volume is not above zero" * empty

    def _volume(self, sheet: Sheet) -> Figure:
        water = sheet.bench("wet_weight_g") * sheet.moisture() / 100
        return sheet.line("volume", sheet.bench("methanol_ml") + sheet.bench("added_ml") + water)

    def result(self, sheet: Sheet, found: Figure, dilution: Figure) -> Figure:
        in_purge = sheet.constant("purge_volume_ul") / sheet.bench("extract_ul")
        return found * dilution * in_purge * self._volume(sheet) / _dry_weight(sheet) / 1000

    def spike(self, sheet: Sheet, amount: Figure, dilution: Figure) -> Figure:
        return amount / _dry_weight(sheet)

    def dilution_factor(self, sheet: Sheet, dilution: Figure) -> Figure:
        return dilution * (sheet.constant("nominal_extract_ul") / sheet.bench("extract_ul"))

    def scaled(self, sheet: Sheet, limit: Figure) -> Figure:
        return limit * (self._volume(sheet) / _dry_weight(sheet))


class PurgedSoil(Preparation):
    """The soil is purged in its vial: µg/kg = µg/L as purged × dilution × the standards' mL / Wd (EPA 5035A)."""

    key, label, matrix, unit = "purged-soil", "Soil, purged directly", "soil", "ug/kg"
    columns = ("wet_weight_g",)
    constants = ("purge_volume_ul", "nominal_weight_g")
    spiked_by_mass, spiked_at_purge, by_volume, usual = True, True, False, False
    lines = _WEIGHTS

    def impossible(self, bench: Callable[[str], float]) -> str:
        return "its weight is not above zero" * (bench("wet_weight_g") <= 0)

    def result(self, sheet: Sheet, found: Figure, dilution: Figure) -> Figure:
        return found * dilution * (sheet.constant("purge_volume_ul") / 1000) / _dry_weight(sheet)

    def spike(self, sheet: Sheet, amount: Figure, dilution: Figure) -> Figure:
        return amount * 1000 / _dry_weight(sheet)

    def scaled(self, sheet: Sheet, limit: Figure) -> Figure:
        return limit * (sheet.constant("nominal_weight_g") / _dry_weight(sheet))


class HighLevelSoil(MethanolExtract):
    """A methanol extract, in a method whose soil limits are stated for a direct purge (EPA 5035A)."""

    key, label = "high-level-soil", "Soil, extracted in methanol, with limits stated for a direct purge"
    spiked_at_purge, nominal_dilution, usual = True, 50, False

    def scaled(self, sheet: Sheet, limit: Figure) -> Figure:
        in_purge = sheet.constant("purge_volume_ul") / sheet.constant("nominal_extract_ul")
        return super().scaled(sheet, limit * in_purge)


def _dry_weight(sheet: Sheet) -> Figure:
    if sheet.as_received:
        return sheet.line("received", sheet.bench("wet_weight_g"))
    return sheet.line("dry", sheet.bench("wet_weight_g") * (1 - sheet.moisture() / 100))


PREPARATIONS = {
    each.key: each for each in (Water(), Headspace(), Gas(), MethanolExtract(), PurgedSoil(), HighLevelSoil())
}
