"""From a concentration as injected to one in the sample, and how much a spike added."""

from typing import NamedTuple

from labreview.chemistry import headspace
from labreview.engine.bench import NoFigureError
from labreview.engine.rulebook import Channel, Rulebook
from labreview.engine.sequence import OF_A_SAMPLE, Slot
from labreview.methods.plan import convert

_GAS_CONSTANTS = ("kelvin", "molar_volume_l", "water_mol_per_l")


class Extract(NamedTuple):
    """A soil's methanol extract (MassDEP VPH, section 9.6)."""

    moisture_pct: float
    volume_ml: float  # Vt: methanol, added solutions and the soil's own water
    dry_weight_g: float  # Wd
    purged_ul: float


def _recorded(slot: Slot, *columns: str) -> list[float]:
    values = [getattr(slot.injection, column) for column in columns]
    if missing := [column for column, value in zip(columns, values, strict=True) if value is None]:
        raise NoFigureError(f"the bench sheet lacks {' and '.join(missing)}")
    return values


def gas_partition(book: Rulebook, slot: Slot, channel: Channel) -> headspace.Partition:
    temperature_c, headspace_ml, water_ml = _recorded(slot, "temperature_c", "headspace_ml", "water_ml")
    try:
        return headspace.partition(
            molecular_weight=channel.analyte.molecular_weight or 0.0,
            henry_table=channel.analyte.henry,
            temperature_c=temperature_c,
            headspace_ml=headspace_ml,
            water_ml=water_ml,
            **{name: value for name, value in book.method.constants.items() if name in _GAS_CONSTANTS},
        )
    except ValueError as error:
        raise NoFigureError(str(error)) from error


def soil_extract(slot: Slot) -> Extract:
    weight, methanol, purged = _recorded(slot, "wet_weight_g", "methanol_ml", "extract_ul")
    added, sample = slot.injection.added_ml or 0.0, slot.sample
    if min(weight, methanol, purged) <= 0 or added < 0:
        raise NoFigureError("its weight, methanol or extract volume is not above zero")
    unknown = slot.type in OF_A_SAMPLE and not sample and not slot.injection.foreign
    if unknown or (sample and sample.moisture_pct is None and sample.type != "field_blank"):
        raise NoFigureError("the sample's moisture is not recorded")
    moisture = (sample and sample.moisture_pct) or 0.0
    if not 0 <= moisture < 100:
        raise NoFigureError(f"a moisture of {moisture:g}% is impossible")
    return Extract(moisture, methanol + added + weight * moisture / 100, weight * (1 - moisture / 100), purged)


def undiluted_factor(book: Rulebook, slot: Slot, channel: Channel) -> float:
    """Reporting units for each unit off the curve, before the bench sheet's dilution."""
    method, unit = book.method, book.unit(slot.matrix)
    if slot.matrix not in method.units:
        raise NoFigureError(f"the method does not cover {slot.matrix}")
    if method.arithmetic == "headspace":
        return convert(gas_partition(book, slot, channel).total, "mg/L", unit)
    if slot.matrix == "water":
        return convert(1.0, "ug/L", unit)
    extract = soil_extract(slot)
    in_purge = method.constants["purge_volume_ul"] / extract.purged_ul
    return convert(in_purge * extract.volume_ml / extract.dry_weight_g / 1000, "mg/kg", unit)


def added(book: Rulebook, slot: Slot, channel: Channel, amount: float) -> float:
    """What `amount` of a spike or surrogate adds to the result, in reporting units."""
    unit = book.unit(slot.matrix)
    if book.method.arithmetic == "headspace":
        spike_ul, water_ml = _recorded(slot, "spike_ul", "water_ml")
        if spike_ul <= 0:
            raise NoFigureError("its spike_ul is not above zero")
        micrograms = headspace.spike_micrograms(gas_partition(book, slot, channel).density, amount, spike_ul)
        return convert(micrograms / water_ml, "mg/L", unit)
    if slot.matrix == "soil":
        return convert(amount / soil_extract(slot).dry_weight_g, "mg/kg", unit)
    return convert(amount * slot.injection.dilution, "ug/L", unit)
