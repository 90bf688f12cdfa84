"""All that is wrong with a method or a plan, in words for the person editing it."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from math import isfinite

from labreview.chemistry.curves import MODELS, RESPONSE_FACTOR_MODELS, WEIGHTINGS
from labreview.methods.catalogue import CONSTANT_LABELS, DETECT_CODES, NONDETECT_CODES, QUALIFIERS, RULES
from labreview.methods.definition import Analyte, Limits, Method, Resolver, name_key
from labreview.methods.plan import UNITS, Plan
from labreview.methods.preparations import PREPARATIONS

_Problems = Iterator[str]
_ORDERED = (("low", "high"), ("severe", "low"), ("warn_low", "high"), ("narrow_span", "medium_span"))
_PAIRED = (("narrow_span", "narrow_minimum"), ("medium_span", "medium_minimum"))
_CEILINGS = {"r_squared": 1, "r": 1, "ph": 14, "ph_basic": 14, "share": 100, "confidence": 99.999, "most": 20}
_ABOVE_ZERO = ("samples_per_spike_pair", "samples_per_lcs", "confidence", "days", "days_soil", "hours", "most")


def validate_method(method: Method) -> list[str]:
    """Empty when the method can be used."""
    parts = (_header, _names, _analytes, _ranges, _totals, _tune, _rules)
    return list(dict.fromkeys(problem for part in parts for problem in part(method)))


def validate_plan(plan: Plan, method: Method) -> list[str]:
    """Empty when the plan can be used with this method."""
    return list(dict.fromkeys((*_plan_reporting(plan, method), *_plan_rules(plan, method))))


def _header(method: Method) -> _Problems:
    if not re.fullmatch(r"[a-z0-9]+([-_.][a-z0-9]+)*", method.key):
        yield f"The key {method.key!r} must be lower-case letters and digits, joined by hyphens."
    if not method.title.strip():
        yield "The method needs a title."
    if method.version < 1:
        yield "The version must be 1 or more."
    if not method.units:
        yield "The method needs a reporting unit for at least one matrix."
    yield from _units(method.units)
    for matrix in (matrix for matrix in method.units if matrix in UNITS and not method.preparations_of(matrix)):
        yield f"{method.arithmetic.capitalize()} arithmetic is not for {matrix}."
    for key in (key for key in method.preparations if key not in PREPARATIONS):
        yield f"There is no preparation {key!r}. Choose from {', '.join(PREPARATIONS)}."
    qualifiers = [code.qualifier for code in method.codes]
    for code in method.codes:
        if code.qualifier not in QUALIFIERS or qualifiers.count(code.qualifier) > 1 or not code.printed.strip():
            yield f"Each of {', '.join(QUALIFIERS)} may be given one code of the laboratory's; see {code.qualifier!r}."
    printed = [next((code.printed for code in method.codes if code.qualifier == each), each) for each in QUALIFIERS]
    yield from (f"The code {code} would stand for two qualifiers." for code in printed if printed.count(code) > 1)
    if not method.detectors or not all(detector.strip() for detector in method.detectors):
        yield "The method needs at least one detector, and each needs a name."
    for kind, allowed, known in (
        ("model", method.allowed_models, MODELS),
        ("weighting", method.allowed_weightings, WEIGHTINGS),
    ):
        yield from (f"There is no {kind} {n!r}. Choose from {', '.join(known)}." for n in allowed if n not in known)
    yield from _model("The method", method.model, method.weighting, method)
    for name, value in method.constants.items():
        if name not in CONSTANT_LABELS:
            yield f"There is no constant {name!r}. Choose from {', '.join(CONSTANT_LABELS)}."
        elif not _positive(value):
            yield f"The constant {name} must be above zero."
    needed = [name for each in method.preparations_of() for name in each.constants]
    needed += ["range_limit_factor"] * bool(method.ranges)
    yield from (f"The constant {name} is missing." for name in needed if name not in method.constants)


def _units(units: Mapping[str, str]) -> _Problems:
    for matrix, unit in units.items():
        if matrix not in UNITS:
            yield f"There is no matrix {matrix!r}. Choose from {', '.join(UNITS)}."
        elif unit not in UNITS[matrix]:
            yield f"{unit!r} is not a unit for {matrix}. Choose from {', '.join(UNITS[matrix])}."


def _model(who: str, model: str, weighting: str, method: Method) -> _Problems:
    if model not in method.allowed_models:
        yield f"{who} uses the model {model!r}, which is not among the allowed models."
    if model in RESPONSE_FACTOR_MODELS:
        if weighting != "none":
            yield f"{who} uses the model {model}, which takes no weighting."
    elif weighting not in method.allowed_weightings:
        yield f"{who} uses the weighting {weighting!r}, which is not among the allowed weightings."


def _names(method: Method) -> _Problems:
    if not method.reportable:
        yield "The method has no analyte to report."
    for name, count in Counter(analyte.name for analyte in method.analytes).items():
        if count > 1:
            yield f"{name} is listed {count} times."
    owners: dict[str, str] = {}
    for analyte in method.analytes:
        if not name_key(analyte.name):
            yield "An analyte has no name."
        if analyte.cas and not _is_cas(analyte.cas):
            yield f"{analyte.name}: {analyte.cas!r} is not a CAS number, or its check digit is wrong."
        for spelling in (analyte.name, analyte.cas, *analyte.synonyms):
            if (key := name_key(spelling)) and owners.setdefault(key, analyte.name) != analyte.name:
                yield f"{spelling!r} would match both {owners[key]} and {analyte.name}."


def _is_cas(text: str) -> bool:
    if not re.fullmatch(r"[0-9]{2,7}-[0-9]{2}-[0-9]", text):
        return False
    *digits, check = map(int, text.replace("-", ""))
    return sum(place * digit for place, digit in enumerate(reversed(digits), 1)) % 10 == check


def _analytes(method: Method) -> _Problems:
    standards = {analyte.name for analyte in method.analytes if analyte.role == "internal_standard"}
    for analyte in method.analytes:
        name = analyte.name
        for detector in analyte.detectors:
            if detector not in method.detectors:
                yield f"{name}: the method has no detector {detector!r}."
        if len(analyte.detectors) > 1 and analyte.role != "surrogate":
            yield f"{name}: only a surrogate can be measured on more than one detector."
        if analyte.internal_standard:
            if analyte.role not in ("target", "surrogate", "component"):
                yield f"{name}: only a single compound that is calibrated can have an internal standard."
            elif analyte.internal_standard not in standards:
                yield f"{name}: {analyte.internal_standard!r} is not one of the method's internal standards."
        if analyte.model or analyte.weighting:
            model = analyte.model or method.model
            inherited = "none" if model in RESPONSE_FACTOR_MODELS else method.weighting
            yield from _model(name, model, analyte.weighting or inherited, method)
        if analyte.gas_factor is not None and not _positive(analyte.gas_factor):
            yield f"{name}: the gas factor must be above zero."
        if any("henry" in each.lines for each in method.preparations_of()):
            yield from _gas(analyte)
        for matrix, limit in analyte.reporting_limits.items():
            if matrix not in method.units or not _positive(limit):
                yield f"{name}: a reporting limit must be above zero, and for a matrix that the method covers."
        for rule, limits in analyte.limits.items():
            yield from _own_limits(name, rule, limits, method)


def _gas(analyte: Analyte) -> _Problems:
    if analyte.role == "total" or (analyte.role == "target" and analyte.gas_only):
        return
    if analyte.role != "target":
        yield f"{analyte.name}: headspace arithmetic has only targets and totals."
    if not _positive(analyte.molecular_weight or 0):
        yield f"{analyte.name}: headspace arithmetic needs its molecular weight."
    if not analyte.henry or not all(_positive(constant) and 0 <= degrees <= 100 for degrees, constant in analyte.henry):
        yield f"{analyte.name}: headspace arithmetic needs Henry's constants above zero, between 0 and 100 °C."
    if len(dict(analyte.henry)) < len(analyte.henry):
        yield f"{analyte.name}: a temperature has two Henry's constants."


def _ranges(method: Method) -> _Problems:
    roles = {analyte.name: analyte.role for analyte in method.analytes}
    for role, defined in (
        ("range", [span.name for span in method.ranges]),
        ("adjusted_range", [span.adjusted for span in method.ranges if span.adjusted]),
        ("total", [total.name for total in method.totals]),
    ):
        yield from (f"{n} must be among the analytes, with the role {role}." for n in defined if roles.get(n) != role)
        for name in (name for name, own in roles.items() if own == role and defined.count(name) != 1):
            yield f"{name} has the role {role}, so exactly one row of the ranges or totals must define it."
    for span in method.ranges:
        if not span.components:
            yield f"{span.name} needs at least one component to calibrate it."
        if not (isfinite(span.start_offset) and isfinite(span.end_offset)):
            yield f"{span.name}: each offset must be a number."
        for name in (*span.components, *span.optional_components, span.start_marker, span.end_marker):
            if roles.get(name) not in ("target", "component"):
                yield f"{span.name}: {name!r} is not a target or component of the method."
        for name in span.subtract:
            if roles.get(name) not in ("target", "range") or name == span.name:
                yield f"{span.name}: {name!r} is not a target or another range, so it cannot be subtracted."


def _totals(method: Method) -> _Problems:
    targets = {analyte.name for analyte in method.analytes if analyte.role == "target"}
    for total in method.totals:
        if not total.members or len(set(total.members)) < len(total.members):
            yield f"{total.name} needs members, each named once."
        yield from (f"{total.name}: {n!r} is not a target of the method." for n in total.members if n not in targets)


def _tune(method: Method) -> _Problems:
    if "tune" in method.rules and method.rules["tune"].enabled and not method.tune:
        yield "The tune rule is on, but the method has no tune criteria."
    for criterion in method.tune:
        bounds = [bound for bound in (criterion.low, criterion.high) if bound is not None]
        if (criterion.of is None) == bool(bounds):
            yield f"Tune, m/z {criterion.mz}: give both a reference mass and a limit, or neither for the base peak."
        if bounds != sorted(bounds) or not all(isfinite(bound) and bound >= 0 for bound in bounds):
            yield f"Tune, m/z {criterion.mz}: the limits must be zero or more, the lower one first."


def _rules(method: Method) -> _Problems:
    for name, rule in method.rules.items():
        if name not in RULES:
            yield f"There is no rule {name!r}."
            continue
        if not rule.title.strip():
            yield f"{name}: the rule needs a title."
        yield from _limits(name, name, rule.limits)
        yield from _actions(name, rule.actions)
        if rule.enabled:
            yield from (f"{name}: the limit {n} is missing." for n in RULES[name].required if n not in rule.limits)
    if (fit := method.rules.get("calibration_fit")) and fit.enabled:
        for model in method.allowed_models:
            judges = {"average": ["rsd"], "lowest_standard": ["rikilt"]}.get(model, ["r_squared", "r", "rse"])
            if not any(limit in fit.limits for limit in judges):
                yield f"calibration_fit: the model {model} is allowed, so it needs the limit {' or '.join(judges)}."


def _limits(where: str, rule: str, limits: Limits) -> _Problems:
    known = RULES[rule].limits
    for name, value in limits.items():
        if name not in known:
            yield f"{where}: there is no limit {name!r}. This rule takes {', '.join(known) or 'none'}."
        elif not isfinite(value) or (value < 0 and rule != "receipt_temperature"):
            yield f"{where}: {name} must be a number, zero or more."
        elif name in _ABOVE_ZERO and not value:
            yield f"{where}: {name} must be above zero."
        elif value > _CEILINGS.get(name, value):
            yield f"{where}: {name} cannot be above {_CEILINGS[name]}."
    for lower, upper in _ORDERED:
        if lower in limits and upper in limits and limits[lower] > limits[upper]:
            yield f"{where}: {lower} ({limits[lower]:g}) is above {upper} ({limits[upper]:g})."
    for first, second in _PAIRED:
        if (first in limits) != (second in limits):
            yield f"{where}: {first} and {second} go together."


def _own_limits(analyte: str, rule: str, limits: Limits, method: Method, base: Limits | None = None) -> _Problems:
    if (limits and rule in RULES and not RULES[rule].per) or "most" in limits:
        yield f"{analyte}, {rule}: {'most' if 'most' in limits else 'this rule'} cannot be set for one analyte."
    else:
        yield from _override(f"{analyte}, {rule}", rule, limits, method, base)


def _override(where: str, rule: str, limits: Limits, method: Method, base: Limits | None = None) -> _Problems:
    if not _runs(rule, method):
        yield f"{where}: the method has no rule {rule!r}."
    else:
        own = method.rules[rule].limits if rule in method.rules else RULES[rule].general or {}
        yield from _limits(where, rule, own | (base or {}) | limits)


def _runs(rule: str, method: Method) -> bool:
    return rule in RULES and (rule in method.rules or RULES[rule].general is not None)


def _actions(rule: str, actions: Mapping[str, str]) -> _Problems:
    known = RULES[rule].actions
    for name, code in actions.items():
        codes = DETECT_CODES if name.startswith("detect") else NONDETECT_CODES
        if name not in known:
            yield f"{rule}: there is no action {name!r}. This rule takes {', '.join(known) or 'none'}."
        elif code not in codes:
            yield f"{rule}: {code!r} is not a qualifier for {name}. Choose from {', '.join(codes[1:])}, or none."


def _plan_reporting(plan: Plan, method: Method) -> _Problems:
    resolve, reportable = Resolver(method), {analyte.name for analyte in method.reportable}
    for name in (*plan.analytes, *(a.analyte for a in plan.action_levels), *(r.analyte for r in plan.reporting_limits)):
        if resolve(name) not in reportable:
            yield f"{name!r} is not an analyte that {method.key} reports."
    yield from _units(plan.units)
    yield from (f"{method.key} does not cover {m}." for m in plan.units if m in UNITS and m not in method.units)
    units = [unit for matrix in method.units for unit in UNITS.get(matrix, ())]
    yield from _units(plan.limit_units)
    for limit in plan.reporting_limits:
        if limit.unit not in units or not _positive(limit.value):
            yield f"The reporting limit of {limit.analyte} must be above zero, and in one of {', '.join(units)}."
    for level in plan.action_levels:
        if level.unit not in units:
            yield f"The action level of {level.analyte} is in {level.unit!r}. Choose from {', '.join(units)}."
        if not _positive(level.value):
            yield f"The action level of {level.analyte} must be above zero."


def _plan_rules(plan: Plan, method: Method) -> _Problems:
    resolve = Resolver(method)
    for rule, limits in plan.limits.items():
        yield from _override(rule, rule, limits, method)
    for name, rules in plan.analyte_limits.items():
        if resolve(name) is None:
            yield f"{name!r} is not an analyte of {method.key}."
        for rule, limits in rules.items():
            yield from _own_limits(name, rule, limits, method, plan.limits.get(rule))
    for rule, actions in plan.actions.items():
        if _runs(rule, method):
            yield from _actions(rule, actions)
        else:
            yield f"{rule}: the method has no rule {rule!r}."


def _positive(value: float) -> bool:
    return isfinite(value) and value > 0
