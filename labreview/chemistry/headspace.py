"""From a gas in a vial's headspace to its concentration in the water sampled.

US EPA Region 1, Technical Guidance for the Natural Attenuation Indicators, revision 1 (2002), section 9.7.
The constants default to the guidance's own rounded ones, so that results match its examples.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

KELVIN = 273.0
MOLAR_VOLUME_L = 22.4
WATER_MOL_PER_L = 55.5
CONSTANTS = {"kelvin": KELVIN, "molar_volume_l": MOLAR_VOLUME_L, "water_mol_per_l": WATER_MOL_PER_L}


class Partition(NamedTuple):
    """The mg/L of sample that one ppmv in the headspace stands for, phase by phase."""

    henry: float
    density: float
    in_headspace: float
    in_water: float

    @property
    def total(self) -> float:
        return self.in_headspace + self.in_water


def henry_constant(table: Sequence[tuple[float, float]], temperature_c: float) -> float:
    """Interpolate linearly between (°C, H) pairs; a temperature outside them is refused."""
    points = sorted(table)
    for temperature, constant in points:
        if temperature == temperature_c:
            return constant
    for (cold, low), (warm, high) in pairwise(points):
        if cold < temperature_c < warm:
            return low + (high - low) * (temperature_c - cold) / (warm - cold)
    if not points:
        raise ValueError("the method has no Henry's constants")
    raise ValueError(
        f"{temperature_c:g} °C is outside the table of Henry's constants ({points[0][0]:g} to {points[-1][0]:g} °C)"
    )


def gas_density(molecular_weight: Any, temperature_c: Any, kelvin: Any, molar_volume_l: Any) -> Any:
    """In g/L. This and the next two take anything that does arithmetic, such as a workbook's cells."""
    return molecular_weight * kelvin / (molar_volume_l * (kelvin + temperature_c))


def in_headspace(ppmv: Any, density: Any, headspace_ml: Any, water_ml: Any) -> Any:
    return ppmv * density * headspace_ml / (water_ml * 1000)


def in_water(ppmv: Any, water_mol_per_l: Any, molecular_weight: Any, henry: Any) -> Any:
    return ppmv * water_mol_per_l * molecular_weight / (henry * 1000)


def partition(
    *,
    molecular_weight: float,
    henry_table: Sequence[tuple[float, float]],
    temperature_c: float,
    headspace_ml: float,
    water_ml: float,
    kelvin: float = KELVIN,
    molar_volume_l: float = MOLAR_VOLUME_L,
    water_mol_per_l: float = WATER_MOL_PER_L,
) -> Partition:
    """In headspace: density × headspace / (water × 1000). In water: 55.5 × MW / (H × 1000)."""
    if headspace_ml <= 0 or water_ml <= 0:
        raise ValueError("the headspace and water volumes must be above zero")
    henry = henry_constant(henry_table, temperature_c)
    density = gas_density(molecular_weight, temperature_c, kelvin, molar_volume_l)
    gas = in_headspace(1, density, headspace_ml, water_ml)
    return Partition(henry, density, gas, in_water(1, water_mol_per_l, molecular_weight, henry))


def spike_micrograms(density: float, ppmv: float, spike_ul: float) -> float:
    """µg = density × ppmv × µL / 10⁶."""
    return density * ppmv * spike_ul / 1e6
