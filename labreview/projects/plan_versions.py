"""One plan serves every version of its method, and an SDG may stay on an old one."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import TypeVar

from msgspec.structs import replace

from labreview.methods.catalogue import is_concentration, with_general_rules
from labreview.methods.definition import Method, Resolver
from labreview.methods.library import validate_plan
from labreview.methods.plan import UNITS, ActionLevel, Plan, ReportingLimit

_Value = TypeVar("_Value")


class _Version:
    def __init__(self, method: Method) -> None:
        self.method, self.resolve = method, Resolver(method)
        self.rules = {name for name, rule in with_general_rules(method).items() if rule.enabled}
        self._reported = {analyte.name for analyte in method.reportable}
        self._units = {unit for matrix in method.units for unit in UNITS[matrix]}

    def reports(self, name: str) -> bool:
        return self.resolve(name) in self._reported

    def uses(self, level: ActionLevel | ReportingLimit) -> bool:
        return self.reports(level.analyte) and level.unit in self._units


def part_for(plan: Plan, method: Method, *, used: bool = True) -> Plan:
    """What this version has the analytes, rules and matrices for; or, unless `used`, all the rest."""
    version = _Version(method)

    def of_rules(table: Mapping[str, _Value], known: bool = True) -> dict[str, _Value]:
        return {rule: own for rule, own in table.items() if (known and rule in version.rules) == used}

    by_analyte = {name: of_rules(own, bool(version.resolve(name))) for name, own in plan.analyte_limits.items()}
    return replace(
        plan,
        limits=of_rules(plan.limits),
        actions=of_rules(plan.actions),
        analyte_limits={name: own for name, own in by_analyte.items() if own},
        analytes=tuple(name for name in plan.analytes if version.reports(name) == used),
        units={matrix: unit for matrix, unit in plan.units.items() if (matrix in method.units) == used},
        action_levels=tuple(level for level in plan.action_levels if version.uses(level) == used),
        reporting_limits=tuple(level for level in plan.reporting_limits if version.uses(level) == used),
    )


def only_for_others(plan: Plan, method: Method) -> Plan:
    """Without the switches, which every version uses."""
    rest = part_for(plan, method, used=False)
    names = ("limits", "actions", "analyte_limits", "analytes", "units", "action_levels", "reporting_limits")
    return Plan(**{name: getattr(rest, name) for name in names})


def with_other_versions(plan: Plan, was: Plan, method: Method) -> Plan:
    """With the parts of the earlier plan that only other versions use. An empty list of analytes still means all."""
    kept = part_for(was, method, used=False)
    names = kept.analyte_limits | plan.analyte_limits

    def merged(levels: tuple[_Value, ...], others: tuple[_Value, ...]) -> tuple[_Value, ...]:
        return (*levels, *(each for each in others if each not in levels))

    given = {(level.analyte, level.unit) for level in plan.action_levels}
    limited = {(level.analyte, level.unit) for level in plan.reporting_limits}
    return replace(
        plan,
        limits=kept.limits | plan.limits,
        actions=kept.actions | plan.actions,
        analyte_limits={name: kept.analyte_limits.get(name, {}) | plan.analyte_limits.get(name, {}) for name in names},
        analytes=plan.analytes and merged(plan.analytes, kept.analytes),
        units=kept.units | plan.units,
        action_levels=(*plan.action_levels, *(e for e in kept.action_levels if (e.analyte, e.unit) not in given)),
        reporting_limits=(
            *plan.reporting_limits,
            *(e for e in kept.reporting_limits if (e.analyte, e.unit) not in limited),
        ),
    )


def with_limit_units(plan: Plan, method: Method) -> Plan:
    """Its concentrations are in the method's units, unless it says otherwise."""
    tables = (plan.limits, *plan.analyte_limits.values())
    if not any(is_concentration(rule, limit) for table in tables for rule, own in table.items() for limit in own):
        return replace(plan, limit_units={})
    return replace(plan, limit_units=method.units | plan.limit_units)


def problems_of(plan: Plan, newest: Method, others: list[Method]) -> Iterator[str]:
    """A part that the newest version lacks is no problem where another version can use it."""
    own = validate_plan(part_for(plan, newest), newest)
    elsewhere = [set(validate_plan(plan, method)) for method in others]
    for problem in validate_plan(plan, newest):
        if problem in own or all(problem in found for found in elsewhere):
            yield problem
    if not part_for(plan, newest).analytes and any(part_for(plan, method).analytes for method in others):
        yield "The list of analytes holds none of the newest version's, so it would report nothing."
    resolve = Resolver(newest)
    limits = ((resolve(each.analyte) or each.analyte, each.unit) for each in plan.reporting_limits)
    counts = Counter((name, matrix) for name, unit in limits for matrix in UNITS if unit in UNITS[matrix])
    yield from (f"{name} has {n} reporting limits for {matrix}." for (name, matrix), n in counts.items() if n > 1)
