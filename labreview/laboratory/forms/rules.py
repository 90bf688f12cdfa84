"""Forms for limits and qualifiers, as a method sets them and as a project's plan overrides them."""

from collections import Counter
from collections.abc import Callable, Mapping

from django import forms
from msgspec.structs import replace

from labreview.core.errors import refuse_any
from labreview.laboratory.forms.methods import Section
from labreview.laboratory.forms.widgets import Number, Row, Text, choice, switch
from labreview.methods.catalogue import (
    ACTION_LABELS,
    DETECT_CODES,
    NONDETECT_CODES,
    RULES,
    new_rule,
    with_general_rules,
)
from labreview.methods.definition import Limits, Method

_AnalyteLimits = dict[str, dict[str, Limits]]
_PARTS = ("enabled", "section", "strict", "reason")
NO_QUALIFIER = "none"


def rules_on(method: Method) -> list[str]:
    table = with_general_rules(method)
    return [name for name in RULES if name in table and table[name].enabled]


def limits_posted(cleaned: Row, rule: str) -> Limits:
    return {name: value for name in RULES[rule].limits if (value := cleaned[f"{rule}.limits.{name}"]) is not None}


def rules(method: Method) -> Section[Method]:
    """The method's rules and the general ones come first; the rest of the catalogue can be switched on."""
    shown = with_general_rules(method)
    order = sorted(RULES, key=lambda name: (name not in shown, name not in method.rules))
    groups: dict[str, dict[str, forms.Field]] = {}
    initial: Row = {}
    for name in order:
        kind, rule = RULES[name], shown.get(name) or replace(new_rule(name), enabled=False)
        groups[kind.title] = {
            f"{name}.enabled": switch("On"),
            f"{name}.section": Text("Section of the source", 60),
            **{f"{name}.limits.{limit}": Number(label) for limit, label in kind.limits.items()},
            **({f"{name}.strict": switch("Fails on the limit")} if kind.limits else {}),
            **({f"{name}.reason": Text("Reason, if switched off", 300)} if kind.general is not None else {}),
        }
        initial |= {f"{name}.{part}": getattr(rule, part) for part in _PARTS}
        initial |= {f"{name}.limits.{limit}": value for limit, value in rule.limits.items()}

    def apply(cleaned: Row) -> Method:
        table = {name: rule for name, rule in method.rules.items() if name in RULES}
        unexplained = []
        for name in order:
            given = {part: cleaned[key] for part in _PARTS if (key := f"{name}.{part}") in cleaned}
            rule = replace(shown.get(name) or new_rule(name), limits=limits_posted(cleaned, name), **given)
            if RULES[name].general is not None and not (rule.enabled or rule.reason):
                unexplained.append(f"“{rule.title}” is a general rule. Say why it is switched off: reports print that.")
            if rule != shown.get(name) and (name in shown or rule.enabled or rule.limits):
                table[name] = rule
        refuse_any(unexplained, "Nothing was saved.")
        return replace(method, rules=table)

    intro = "An empty limit is not applied, unless it has a general value. Single analytes have their own page."
    return Section({"groups": groups}, initial, apply, intro, {"compact": True})


def qualifier_layout(method: Method, blank: Callable[[str, str], str | None]) -> dict[str, object]:
    """`blank(rule, action)` labels the choice that leaves a code as it is, where there is one."""

    def cell(rule: str, action: str) -> forms.Field:
        codes = DETECT_CODES if action.startswith("detect") else NONDETECT_CODES
        field = choice(ACTION_LABELS[action], [code or NO_QUALIFIER for code in codes], blank=blank(rule, action))
        field.widget.attrs["aria-label"] = f"{RULES[rule].title}: {field.label}"
        return field

    table = {
        RULES[rule].title: {
            f"{rule}.{action}": cell(rule, action) if action in RULES[rule].actions else None
            for action in ACTION_LABELS
        }
        for rule in rules_on(method)
        if RULES[rule].actions
    }
    return {"table": table, "headings": ["When this fails", *ACTION_LABELS.values()]}


def actions_posted(cleaned: Row, rule: str) -> dict[str, str]:
    chosen = {action: cleaned.get(f"{rule}.{action}") for action in RULES[rule].actions}
    return {action: "" if code == NO_QUALIFIER else code for action, code in chosen.items() if code}


def qualifiers(method: Method) -> Section[Method]:
    shown = with_general_rules(method)
    initial = {
        f"{name}.{action}": shown[name].actions.get(action) or NO_QUALIFIER
        for name in rules_on(method)
        for action in RULES[name].actions
    }

    def apply(cleaned: Row) -> Method:
        table = dict(method.rules)
        for name in rules_on(method):
            known = shown[name].actions
            posted = {action: code for action, code in actions_posted(cleaned, name).items() if code or action in known}
            if posted != known:
                table[name] = replace(table.get(name) or shown[name], actions=posted)
        return replace(method, rules=table)

    intro = "What a failed check does to the results that it touches. A warning qualifies nothing."
    return Section(qualifier_layout(method, lambda *_: None), initial, apply, intro)


def analyte_limit_grid(method: Method, given: Mapping[str, Mapping[str, Limits]]) -> Section[_AnalyteLimits]:
    rows = [
        {"analyte": analyte, "limit": f"{rule}.{limit}", "value": value}
        for analyte, by_rule in given.items()
        for rule, limits in by_rule.items()
        for limit, value in limits.items()
    ]
    on = {*method.rules, *rules_on(method)}
    labels = {
        f"{rule}.{limit}": f"{kind.title}: {label}"
        for rule, kind in RULES.items()
        for limit, label in kind.limits.items()
        if (kind.per and (rule in on)) or any(rule in by_rule for by_rule in given.values())
    }
    names = dict.fromkeys((*(one.name for one in method.analytes), *given))
    columns = {
        "analyte": choice("Analyte", list(names), blank="", required=True),
        "limit": choice("Limit", labels, blank="", required=True),
        "value": Number("Value", required=True),
    }

    def apply(cleaned: Row) -> _AnalyteLimits:
        counts = Counter((row["analyte"], row["limit"]) for row in cleaned["rows"])
        twice = [f"{name} has two values for “{labels[limit]}”." for (name, limit), n in counts.items() if n > 1]
        refuse_any(twice, "Nothing was saved.")
        table: _AnalyteLimits = {}
        for row in cleaned["rows"]:
            rule, limit = row["limit"].split(".")
            table.setdefault(row["analyte"], {}).setdefault(rule, {})[limit] = row["value"]
        return table

    units = " and ".join(f"{unit.replace('ug', 'µg')} for {matrix}" for matrix, unit in method.units.items())
    intro = f"Each replaces the rule's own limit for one analyte. Concentrations are in {units}."
    return Section({"columns": columns}, {"rows": rows}, apply, intro)


def analyte_limits(method: Method) -> Section[Method]:
    grid = analyte_limit_grid(method, {one.name: one.limits for one in method.analytes})

    def apply(cleaned: Row) -> Method:
        table = grid.apply(cleaned)
        return replace(method, analytes=tuple(replace(one, limits=table.get(one.name, {})) for one in method.analytes))

    return Section(grid.layout, grid.initial, apply, grid.intro)
