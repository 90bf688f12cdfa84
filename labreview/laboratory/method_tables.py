"""A method laid out for reading."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from msgspec.structs import astuple

from labreview.laboratory.differences import figure
from labreview.methods.catalogue import ACTION_LABELS, CONSTANT_LABELS, RULES, RuleKind, rule_title, with_general_rules
from labreview.methods.definition import Limits, Method, TuneCriterion


class Table(NamedTuple):
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    """Without the columns that no row fills."""
    cells = [[_text(cell) for cell in row] for row in rows]
    kept = [place for place in range(len(headings)) if any(row[place] for row in cells)]
    return Table(title, [headings[place] for place in kept], [[row[place] for place in kept] for row in cells])


def limit_label(rule: str, limit: str) -> str:
    return RULES.get(rule, RuleKind(rule)).limits.get(limit, limit)


def _limit_lines(rule: str, limits: Limits) -> str:
    return "\n".join(f"{limit_label(rule, name)}: {figure(value)}" for name, value in limits.items())


def _action_lines(actions: Mapping[str, str]) -> str:
    return "\n".join(f"{ACTION_LABELS.get(action, action)}: {code}" for action, code in actions.items() if code)


def tables_of(method: Method) -> list[Table]:
    return [found for found in (*_rules(method), *_analytes(method), *_arithmetic(method)) if found.rows]


def _rules(method: Method) -> Iterator[Table]:
    yield table(
        "Rules",
        ("Rule", "Section", "Limits", "On the limit", "Qualifiers on failure"),
        (
            (
                rule.title,
                rule.section if name in method.rules else "general",
                _limit_lines(name, rule.limits),
                "fails" if rule.strict else "passes" if rule.limits else "",
                _action_lines(rule.actions),
            )
            for name, rule in with_general_rules(method).items()
            if rule.enabled
        ),
    )
    off = ((rule.title, rule.reason) for rule in method.rules.values() if rule.reason and not rule.enabled)
    yield table("Switched off", ("Rule", "Reason"), off)
    yield table("Own codes", ("Qualifier", "Printed as", "Legend"), map(astuple, method.codes))
    yield table(
        "Limits by analyte",
        ("Analyte", "Rule", "Limits"),
        (
            (one.name, rule_title(rule, method), _limit_lines(rule, limits))
            for one in method.analytes
            for rule, limits in one.limits.items()
        ),
    )
    yield table("Tune", ("m/z", "Abundance"), ((one.mz, _abundance(one)) for one in method.tune))


def _abundance(criterion: TuneCriterion) -> str:
    if criterion.of is None:
        return "the base peak"
    words = ("over", "under") if criterion.strict else ("at least", "at most")
    bounds = zip(words, (criterion.low, criterion.high), strict=True)
    return (
        f"{' and '.join(f'{word} {figure(bound)}%' for word, bound in bounds if bound is not None)} of {criterion.of}"
    )


def _analytes(method: Method) -> Iterator[Table]:
    fields = {
        "Name": "name",
        "CAS number": "cas",
        "Synonyms": "synonyms",
        "Role": "role",
        "Detectors": "detectors",
        "Internal standard": "internal_standard",
        "Quantitation ion": "quant_ion",
        "Secondary ions": "secondary_ions",
        "Molecular ion": "molecular_ion",
        "Molecular weight": "molecular_weight",
        "Gas factor": "gas_factor",
        "Model": "model",
        "Weighting": "weighting",
        "Retention time, min": "retention_time",
        "Isomers": "pair",
        "Reporting limits": "reporting_limits",
    }
    yield table(
        "Analytes",
        list(fields),
        (
            [
                getattr(one, name).replace("_", " ") if name in ("role", "model") else getattr(one, name)
                for name in fields.values()
            ]
            for one in method.analytes
        ),
    )
    yield table(
        "Ranges",
        ("Range", "From", "To", "Calibrated on", "Optionally also", "Less", "Gives"),
        (
            (
                span.name,
                f"{span.start_marker} {span.start_offset:+g} min",
                f"{span.end_marker} {span.end_offset:+g} min",
                span.components,
                span.optional_components,
                span.subtract,
                span.adjusted,
            )
            for span in method.ranges
        ),
    )
    yield table("Totals", ("Total", "Sum of"), ((total.name, total.members) for total in method.totals))


def _arithmetic(method: Method) -> Iterator[Table]:
    temperatures = sorted({degrees for one in method.analytes for degrees, _ in one.henry})
    yield table(
        "Henry's constants",
        ("Gas", *(f"{figure(degrees)} °C" for degrees in temperatures)),
        ((one.name, *map(dict(one.henry).get, temperatures)) for one in method.analytes if one.henry),
    )
    constants = ((CONSTANT_LABELS.get(name, name), value) for name, value in method.constants.items())
    yield table("Constants", ("Constant", "Value"), constants)


def _text(cell: object) -> str:
    if isinstance(cell, dict):
        return "; ".join(f"{figure(value)} in {matrix}" for matrix, value in cell.items())
    if isinstance(cell, tuple):
        return "; ".join(map(str, cell))
    return figure(cell) if isinstance(cell, float) else "" if cell is None else str(cell)
