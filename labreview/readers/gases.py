"""Gases that run tables name by their formulas, beyond those that the built-in methods report."""

from typing import NamedTuple

from labreview.methods.definition import name_key


class Gas(NamedTuple):
    formula: str
    name: str
    cas: str
    molecular_weight: float


GASES = (
    Gas("CH4", "Methane", "74-82-8", 16.04),
    Gas("C2H6", "Ethane", "74-84-0", 30.07),
    Gas("C2H4", "Ethene", "74-85-1", 28.05),
    Gas("C2H2", "Acetylene", "74-86-2", 26.04),
    Gas("C3H8", "Propane", "74-98-6", 44.10),
    Gas("CO2", "Carbon dioxide", "124-38-9", 44.01),
    Gas("CO", "Carbon monoxide", "630-08-0", 28.01),
    Gas("N2O", "Nitrous oxide", "10024-97-2", 44.01),
    Gas("SF6", "Sulfur hexafluoride", "2551-62-4", 146.06),
    Gas("H2S", "Hydrogen sulfide", "7783-06-4", 34.08),
    Gas("H2", "Hydrogen", "1333-74-0", 2.016),
    Gas("O2", "Oxygen", "7782-44-7", 32.00),
    Gas("N2", "Nitrogen", "7727-37-9", 28.01),
)
_BY_KEY = {name_key(spelling): gas for gas in GASES for spelling in (gas.formula, gas.name)}


def gas_named(label: str) -> Gas | None:
    return _BY_KEY.get(name_key(label))
