"""A project's quality plan for one method: where it departs from the method's defaults."""

from labreview.methods.definition import Definition, Limits

# Each unit's size, in µg per litre of water or per kilogram of dry soil.
UNITS = {
    "water": {"mg/L": 1000.0, "ug/L": 1.0, "ng/L": 0.001},
    "soil": {"mg/kg": 1000.0, "ug/kg": 1.0},
}


class ActionLevel(Definition, frozen=True, kw_only=True):
    """An action level or cleanup standard. Where an analyte has several, the strictest counts."""

    analyte: str
    value: float
    unit: str  # this also says which matrix it is for
    name: str = ""


class Plan(Definition, frozen=True, kw_only=True):
    """Limits that are concentrations are in the method's own unit, whatever `units` says."""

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


def convert(value: float, unit: str, to: str) -> float:
    """Between two units of one matrix."""
    for sizes in UNITS.values():
        if unit in sizes and to in sizes:
            return value if unit == to else value * sizes[unit] / sizes[to]
    raise ValueError(f"{unit} cannot be converted to {to}")
