"""The forms on which a project's plan departs from a method."""

from collections.abc import Iterable

from django import forms
from msgspec.structs import asdict, replace

from labreview.documents.phrases import unit_name
from labreview.laboratory.differences import figure
from labreview.laboratory.forms import rules as rule_forms
from labreview.laboratory.forms.methods import Section, unit_choices
from labreview.laboratory.forms.widgets import Number, Row, Text, choice, several, switch
from labreview.methods.catalogue import RULES, is_concentration, with_general_rules
from labreview.methods.definition import Method, Resolver
from labreview.methods.plan import ActionLevel, Plan, ReportingLimit

SWITCHES = {
    "report_to_mdl": "Report down to the MDL, flagged J",
    "report_uncertainty": "Report uncertainty, ±U",
    "require_mdl": "Require a current MDL",
    "require_capability": "Require a demonstration of capability",
    "heated_purge": "Samples are purged heated",
    "optional_components": "Calibrate ranges on their optional components too",
    "tentative_compounds": "Report tentatively identified compounds",
    "as_received": "Report soil as received, not by dry weight",
    "blanks_raise_limits": "Report a detect within a blank's reach as a non-detect, at a raised limit",
}


def reporting(plan: Plan, method: Method) -> Section[Plan]:
    applies = {
        "heated_purge": "preservation" in method.rules and "ph_basic" in method.rules["preservation"].limits,
        "optional_components": any(span.optional_components for span in method.ranges),
        "as_received": "soil" in method.units,
    }
    switches = {
        name: switch(label) for name, label in SWITCHES.items() if applies.get(name, True) or getattr(plan, name)
    }
    resolve, listed = Resolver(method), {each.name: each.name for each in method.reportable}
    ticked = [known if (known := resolve(name)) in listed else name for name in plan.analytes]
    listed |= {name: f"{name} (other versions)" for name in ticked if name not in listed}
    groups: dict[str, dict[str, forms.Field]] = {
        "Units": {
            f"units.{matrix}": choice(
                matrix.capitalize(), unit_choices(matrix), blank=f"As the method: {unit_name(unit)}"
            )
            for matrix, unit in method.units.items()
        },
        "Reporting": dict(switches),
        "Analyte list": {"analytes": several("Report only these (none ticked: all)", listed)},
    }
    initial = asdict(plan) | {f"units.{matrix}": unit for matrix, unit in plan.units.items()}
    initial["analytes"] = ticked

    def apply(cleaned: Row) -> Plan:
        units = {matrix: unit for matrix in method.units if (unit := cleaned[f"units.{matrix}"])}
        units |= {matrix: unit for matrix, unit in plan.units.items() if matrix not in method.units}
        return replace(
            plan, units=units, analytes=tuple(cleaned["analytes"]), **{name: cleaned[name] for name in switches}
        )

    return Section({"groups": groups}, initial, apply)


def _concentrations(
    levels: Iterable[ActionLevel | ReportingLimit], method: Method, label: str
) -> tuple[list[Row], dict[str, forms.Field]]:
    """A grid's rows and columns. They keep the analytes and units that only another version of the method has."""
    resolve = Resolver(method)
    rows = [asdict(level) | {"analyte": resolve(level.analyte) or level.analyte} for level in levels]
    names = dict.fromkeys((*(one.name for one in method.reportable), *(row["analyte"] for row in rows)))
    units = (*(unit for matrix in method.units for unit in unit_choices(matrix)), *(row["unit"] for row in rows))
    return rows, {
        "analyte": choice("Analyte", list(names), blank="", required=True),
        "value": Number(label, required=True),
        "unit": choice("Unit", {unit: unit_name(unit) for unit in units}, blank="", required=True),
    }


def reporting_limits(plan: Plan, method: Method) -> Section[Plan]:
    rows, columns = _concentrations(plan.reporting_limits, method, "Reporting limit")
    intro = (
        "For an undiluted sample; the unit says which matrix. "
        "A limit under the lowest standard of a calibration rises to that standard."
    )

    def apply(cleaned: Row) -> Plan:
        return replace(plan, reporting_limits=tuple(ReportingLimit(**row) for row in cleaned["rows"]))

    return Section({"columns": columns}, {"rows": rows}, apply, intro)


def action_levels(plan: Plan, method: Method) -> Section[Plan]:
    rows, columns = _concentrations(plan.action_levels, method, "Level")
    columns["name"] = Text("Name or source", size=30)
    intro = (
        "Results above a level are highlighted, and so are non-detects whose limit is above it. "
        "Where an analyte has several levels, the strictest counts."
    )

    def apply(cleaned: Row) -> Plan:
        return replace(plan, action_levels=tuple(ActionLevel(**row) for row in cleaned["rows"]))

    return Section({"columns": columns}, {"rows": rows}, apply, intro)


def units_of(plan: Plan, method: Method) -> str:
    """Those of the plan's concentrations."""
    units = {matrix: unit_name(plan.limit_unit(method, matrix)) for matrix in method.units}
    return " and ".join(f"{unit} for {matrix}" if len(units) > 1 else unit for matrix, unit in units.items())


def _in_units(label: str, plan: Plan, method: Method) -> str:
    return label.replace("the method's unit", units_of(plan, method))


def limits(plan: Plan, method: Method) -> Section[Plan]:
    shown = [rule for rule in rule_forms.rules_on(method) if RULES[rule].limits]

    def cell(rule: str, limit: str) -> Number:
        field, usual = (
            Number(_in_units(RULES[rule].limits[limit], plan, method)),
            with_general_rules(method)[rule].limits.get(limit),
        )
        unit = f" {units_of(Plan(), method)}" if is_concentration(rule, limit) else ""
        field.widget.attrs["placeholder"] = "" if usual is None else f"method: {figure(usual)}{unit}"
        return field

    groups = {
        RULES[rule].title: {f"{rule}.limits.{limit}": cell(rule, limit) for limit in RULES[rule].limits}
        for rule in shown
    }
    initial = {f"{rule}.limits.{limit}": value for rule, own in plan.limits.items() for limit, value in own.items()}

    def apply(cleaned: Row) -> Plan:
        posted = plan.limits | {rule: rule_forms.limits_posted(cleaned, rule) for rule in shown}
        return replace(plan, limits={rule: own for rule, own in posted.items() if own})

    intro = "Fill in only where the project departs from the method."
    return Section({"groups": groups}, initial, apply, intro, {"compact": True})


def analyte_limits(plan: Plan, method: Method) -> Section[Plan]:
    grid = rule_forms.analyte_limit_grid(method, plan.analyte_limits)
    field = grid.layout["columns"]["limit"]
    field.choices = [(key, _in_units(text, plan, method)) for key, text in field.choices]
    intro = f"Each replaces the rule's own limit for one analyte. Concentrations are in {units_of(plan, method)}."
    return Section(grid.layout, grid.initial, lambda cleaned: replace(plan, analyte_limits=grid.apply(cleaned)), intro)


def qualifiers(plan: Plan, method: Method) -> Section[Plan]:
    table = with_general_rules(method)

    def usual(rule: str, action: str) -> str:
        return f"method: {table[rule].actions.get(action) or rule_forms.NO_QUALIFIER}"

    initial = {
        f"{rule}.{action}": code or rule_forms.NO_QUALIFIER
        for rule, own in plan.actions.items()
        for action, code in own.items()
    }

    def apply(cleaned: Row) -> Plan:
        posted = plan.actions | {rule: rule_forms.actions_posted(cleaned, rule) for rule in rule_forms.rules_on(method)}
        return replace(plan, actions={rule: own for rule, own in posted.items() if own})

    intro = "What a failed check does to the results that it touches, where the project departs from the method."
    return Section(rule_forms.qualifier_layout(method, usual), initial, apply, intro)
