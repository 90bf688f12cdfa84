"""A study's options as a person chooses them, and the criteria that a method sets."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import msgspec

from labreview.chemistry.curves import MODELS, RESPONSE_FACTOR_MODELS, WEIGHTINGS
from labreview.engine.phrases import model_name
from labreview.engine.records import Matrix
from labreview.engine.studies.inputs import Options
from labreview.engine.studies.kinds import Kind, StudyError, usable_size
from labreview.methods.definition import Method

CHOICE_NAMES = {
    **{model: model_name(model) for model in MODELS},
    "1/x2": "1/x²",
    "24-months": "the last 24 months",
    "vph": "MassDEP VPH",
    "purgeable-voc": "ASTM D5790",
}


@dataclass(frozen=True)
class Option:
    label: str
    type: Literal["choice", "number", "whole", "numbers", "flag", "date", "text"]
    help: str = ""
    choices: tuple[str, ...] = ()
    low: float = 0
    high: float = 1000


OPTIONS = {
    "model": Option("Model", "choice", choices=MODELS),
    "weighting": Option("Weighting", "choice", choices=WEIGHTINGS),
    "unknown": Option("Areas of an unknown", "numbers", "Its readings, separated by commas."),
    "min_r_squared": Option("Least r²", "number", high=1),
    "min_standards": Option("Fewest levels", "whole", low=2, high=100),
    "grubbs_sides": Option("Sides of Grubbs' test", "choice", choices=("2", "1")),
    "max_rsd": Option("Highest RSD, %", "number"),
    "recovery_low": Option("Lowest recovery, %", "number", high=100),
    "recovery_high": Option("Highest recovery, %", "number", low=100),
    "coverage": Option("Coverage factor", "choice", choices=("2", "3")),
    "dead_time": Option("Dead time, min", "number", "For retention and selectivity factors."),
    "column_length": Option("Column length, m", "number", "For the plate height."),
    "revision": Option("Revision", "choice", choices=("2", "1.11")),
    "percentile": Option("Use the 99th percentile of 100 or more numeric blanks", "flag"),
    "as_of": Option("Data up to", "date", "The 24 months end on this day."),
    "blank_window": Option(
        "Blanks to use", "choice", "recent: the last 6 months or latest 50, whichever is more.", ("24-months", "recent")
    ),
    "adopt_new": Option("Adopt the new MDL even where the old one may stay", "flag"),
    "new_instrument": Option("New instrument", "text", "Its name, to add it to the existing MDL."),
    "protocol": Option("Criteria", "choice", choices=("general", "vph", "purgeable-voc", "epa-8260d", "epa-624.1")),
    "baseline_points": Option("Points in the baseline", "whole", low=7),
}
_ON_THE_CURVE = ("linearity", "signal-to-noise")  # in the calibration's unit, not the result's


_PROTOCOLS = {"massdep-vph": "vph", "astm-d5790": "purgeable-voc", "epa-8260d": "epa-8260d", "epa-624.1": "epa-624.1"}


def defaults(kind: Kind, method: Method | None = None, matrix: Matrix = "water") -> Options:
    if method is None:
        return Options(matrix=matrix)
    if matrix not in method.units:
        raise StudyError(f"{method.title} does not cover {matrix}.")
    values: dict[str, Any] = {"matrix": matrix}
    values["unit"] = method.calibration_unit if kind.key in _ON_THE_CURVE else method.units[matrix]
    if kind.key in ("linearity", "uncertainty") and method.model == "linear_origin":
        values["model"] = method.model
    if kind.key == "linearity" and (levels := method.rules.get("calibration_levels")):
        values["min_standards"] = max(5, int(levels.limits.get("minimum", 5)))
    if kind.key.startswith("mdl") and (rule := method.rules.get("mdl")) and rule.enabled:
        limits = ((one.name, {**rule.limits, **one.limits.get("mdl", {})}) for one in method.analytes)
        values["mdl_limits"] = tuple((name, own["concentration"]) for name, own in limits if "concentration" in own)
        values["mdl_rl_fraction"] = rule.limits.get("rl_fraction")
    if kind.key == "capability":
        values["protocol"] = _PROTOCOLS.get(method.source, "general")
        stated = ((one.name, one.limits.get("capability", {})) for one in method.analytes)
        whole = [(name, each) for name, each in stated if {"low", "high", "sd"} <= set(each)]
        values["capability_limits"] = tuple((name, each["low"], each["high"], each["sd"]) for name, each in whole)
        roles = ("target", "range", "surrogate") if method.source == "astm-d5790" else ("target", "range")
        values["required_analytes"] = tuple(one.name for one in method.analytes if one.role in roles)
        if (lcs := method.rules.get("lcs_recovery")) and {"low", "high"} <= set(lcs.limits):
            values.update(recovery_low=lcs.limits["low"], recovery_high=lcs.limits["high"])
    return Options(**values)


def choose(kind: Kind, base: Options, chosen: Mapping[str, Any]) -> Options:
    """`chosen` may hold text, as typed. None or an empty text leaves the default."""
    values = msgspec.structs.asdict(base)
    for name, value in chosen.items():
        if name not in kind.options:
            offered = ", ".join(kind.options) or "none"
            raise StudyError(f"The study {kind.key} has no option {name!r}. Its options: {offered}.")
        if value is not None and value != "":
            values[name] = _read(name, value)
    options = Options(**values)
    if options.model in RESPONSE_FACTOR_MODELS and options.weighting != "none":
        raise StudyError(f"The model {options.model} is not a regression, and takes no weighting.")
    return options


def _read(name: str, value: Any) -> Any:
    option = OPTIONS[name]
    if option.type == "choice":
        if str(value) not in option.choices:
            raise StudyError(f"{name} must be one of {', '.join(option.choices)}.")
        return int(value) if name in ("grubbs_sides", "coverage") else str(value)
    if option.type == "numbers" and isinstance(value, str):
        value = [part.strip() for part in value.split(",")]
    elif option.type == "numbers" and not isinstance(value, list | tuple):
        value = [value]
    field = next(field for field in msgspec.structs.fields(Options) if field.name == name)
    try:
        if option.type == "numbers":
            read = tuple(float(part) for part in value)
        else:
            read = msgspec.convert(float(value) if option.type == "number" else value, field.type, strict=False)
    except (ValueError, TypeError, OverflowError):
        wanted = {"numbers": "numbers, separated by commas", "whole": "a whole number", "flag": "true or false"}
        raise StudyError(f"{name} must be {wanted.get(option.type, f'a {option.type}')}.") from None
    if option.type == "numbers" and not all(map(usable_size, read)):
        raise StudyError(f"{name} must be finite numbers of a usable size.")
    if option.type in ("number", "whole") and not option.low <= read <= option.high:  # type: ignore[operator]
        raise StudyError(f"{name} must be from {option.low:g} to {option.high:g}.")
    if option.type == "text" and not (len(read) <= 200 and str(read).isprintable()):
        raise StudyError(f"{name} must be one line of at most 200 characters.")
    return read


def described(kind: Kind, options: Options) -> list[tuple[str, str]]:
    """The options in force, for a page or a report."""
    pairs = []
    for name in kind.options:
        value = getattr(options, name)
        if value is True:
            pairs.append((OPTIONS[name].label, "yes"))
        elif isinstance(value, tuple) and value:
            pairs.append((OPTIONS[name].label, ", ".join(f"{one:.10g}" for one in value)))
        elif value and OPTIONS[name].type == "choice":
            pairs.append((OPTIONS[name].label, CHOICE_NAMES.get(value, str(value))))
        elif value:
            pairs.append((OPTIONS[name].label, f"{value:g}" if isinstance(value, float) else str(value)))
    return pairs
