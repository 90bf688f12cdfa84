"""A project's quality plan for one method: where it departs from the method's defaults."""

from msgspec.structs import replace

from labreview.methods.definition import Definition, Limits, Method

BY_MASS = "ug/m3"
# Each unit's size, in µg per litre of water or per kilogram of soil, or in ppbv. That of µg/m³ is for 1 g/mol.
UNITS = {
    "water": {"mg/L": 1000.0, "ug/L": 1.0, "ng/L": 0.001},
    "soil": {"mg/kg": 1000.0, "ug/kg": 1.0},
    "gas": {"ppmv": 1000.0, "ppbv": 1.0, "%": 1e7, BY_MASS: 24.465},
}


class ActionLevel(Definition, frozen=True, kw_only=True):
    """An action level or cleanup standard. Where an analyte has several, the strictest counts."""

    analyte: str
    value: float
    unit: str  # this also says which matrix it is for
    name: str = ""


class ReportingLimit(Definition, frozen=True, kw_only=True):
    """For an undiluted sample. It outranks the method's, and never goes under the curve."""

    analyte: str
    value: float
    unit: str  # this also says which matrix it is for


class Plan(Definition, frozen=True, kw_only=True):
    """Limits that are concentrations are in `limit_units`, whatever `units` says."""

    limits: dict[str, Limits] = {}  # by rule
    analyte_limits: dict[str, dict[str, Limits]] = {}  # by analyte, then rule
    actions: dict[str, dict[str, str]] = {}  # the qualifier table, by rule
    analytes: tuple[str, ...] = ()  # those to report; empty: all
    units: dict[str, str] = {}  # by matrix
    action_levels: tuple[ActionLevel, ...] = ()
    report_to_mdl: bool = False
    report_uncertainty: bool = False
    require_mdl: bool = False
    require_capability: bool = False
    heated_purge: bool = False
    optional_components: bool = False  # such as n-nonane in the C9-C12 aliphatics' calibration
    tentative_compounds: bool = False  # report unnamed peaks as tentatively identified compounds
    as_received: bool = False  # soil results are not corrected to dry weight
    reporting_limits: tuple[ReportingLimit, ...] = ()
    blanks_raise_limits: bool = False  # a detect within a blank's reach is a non-detect at its own level
    limit_units: dict[str, str] = {}  # by matrix; where one is missing, the method's unit

    def limit_unit(self, method: Method, matrix: str) -> str:
        """The unit of the concentrations in `limits` and `analyte_limits`."""
        return self.limit_units.get(matrix) or method.units[matrix]

    def under(self, method: Method) -> "Plan":
        """For a review's inputs: without the `limit_units` that say nothing, as a plan signed before them was."""
        units = {matrix: unit for matrix, unit in self.limit_units.items() if method.units.get(matrix, unit) != unit}
        return replace(self, limit_units=units)


def convert(value: float, unit: str, to: str, molecular_weight: float | None = None) -> float:
    """Between two units of one matrix.

    µg/m³ = ppbv × molecular weight / 24.465, the litres that a mole of ideal gas fills at 25 °C and 1 atm.
    """
    for sizes in UNITS.values():
        if unit in sizes and to in sizes:
            if unit == to:
                return value
            if BY_MASS in (unit, to):
                if not molecular_weight:
                    raise ValueError(f"{unit} cannot be converted to {to} without a molecular weight")
                sizes = sizes | {BY_MASS: sizes[BY_MASS] / molecular_weight}
            return value * sizes[unit] / sizes[to]
    raise ValueError(f"{unit} cannot be converted to {to}")
