"""A project's plan laid out for reading."""

from labreview.documents.phrases import unit_name
from labreview.laboratory.differences import figure
from labreview.laboratory.method_tables import Table, limit_label, table
from labreview.methods.catalogue import ACTION_LABELS, is_concentration, rule_title, with_general_rules
from labreview.methods.definition import Method, Resolver
from labreview.methods.plan import Plan
from labreview.projects.forms.plans import SWITCHES, units_of


def tables_of(plan: Plan, method: Method) -> list[Table]:
    rules = with_general_rules(method)

    def usual_limit(rule: str, limit: str, analyte: str) -> float | str:
        own = method.analyte(name).limits.get(rule, {}) if (name := Resolver(method)(analyte)) else {}
        return own.get(limit, rules[rule].limits.get(limit, "none") if rule in rules else "none")

    def in_units(rule: str, limit: str, value: float | str, of: Plan) -> float | str:
        if isinstance(value, str) or not is_concentration(rule, limit):
            return value
        return f"{figure(value)} {units_of(of, method)}"

    def usual_code(rule: str, action: str) -> str:
        return (rules[rule].actions.get(action) if rule in rules else "") or "none"

    choices = [
        *((f"Unit for {matrix}", unit_name(unit)) for matrix, unit in plan.units.items()),
        *((label, "yes") for name, label in SWITCHES.items() if getattr(plan, name)),
        *([("Analytes reported", "; ".join(plan.analytes))] if plan.analytes else []),
    ]
    levels = ((one.analyte, f"{figure(one.value)} {unit_name(one.unit)}", one.name) for one in plan.action_levels)
    lowest = ((one.analyte, f"{figure(one.value)} {unit_name(one.unit)}") for one in plan.reporting_limits)
    own_limits = (
        (
            rule_title(rule, method),
            limit_label(rule, limit).replace(", in the method's unit", "").replace("In the method's unit", "Limit"),
            analyte,
            in_units(rule, limit, value, plan),
            in_units(rule, limit, usual_limit(rule, limit, analyte), Plan()),
        )
        for analyte, by_rule in {"": plan.limits, **plan.analyte_limits}.items()
        for rule, own in by_rule.items()
        for limit, value in own.items()
    )
    codes = (
        (rule_title(rule, method), ACTION_LABELS[action], code or "none", usual_code(rule, action))
        for rule, own in plan.actions.items()
        for action, code in own.items()
    )
    tables = [
        table("Reporting", ("Choice", "This project"), choices),
        table("Reporting limits", ("Analyte", "Undiluted"), lowest),
        table("Action levels", ("Analyte", "Level", "Name or source"), levels),
        table("Limits", ("Rule", "Limit", "Analyte", "This project", "The method"), own_limits),
        table("Qualifiers", ("When this fails", "For", "This project", "The method"), codes),
    ]
    return [found for found in tables if found.rows]
