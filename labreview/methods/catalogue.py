"""The rules that the engine can run, as each declares itself with `@rule`: what editors and validation go by."""

from collections.abc import Callable, Iterator, Mapping
from inspect import cleandoc
from typing import Any, Literal, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from labreview.methods.definition import Limits, Method, Rule

Level = Literal["calibration", "batch", "sample", "sdg"]
DETECT_CODES = ("", "J", "J+", "J-", "NJ", "R")
NONDETECT_CODES = ("", "UJ", "R")
QUALIFIERS = ("U", "UJ", *DETECT_CODES[1:])
ACTION_LABELS = {
    "detect": "Detects",
    "nondetect": "Non-detects",
    "detect_high": "Detects, when high",
    "detect_low": "Detects, when low",
    "nondetect_high": "Non-detects, when high",
    "nondetect_low": "Non-detects, when low",
    "nondetect_severe": "Non-detects, when far out",
}
CONSTANT_LABELS = {
    "kelvin": "0 °C in kelvin",
    "molar_volume_l": "Molar volume of a gas at 0 °C, L",
    "water_mol_per_l": "Moles in a litre of water",
    "purge_volume_ul": "Water purged, µL",
    "nominal_extract_ul": "Extract purged when undiluted, µL",
    "nominal_weight_g": "Soil purged directly, for which limits are stated, g",
    "range_limit_factor": "A range's reporting limit, times the lowest standard of one component",
}
# The usual qualifier tables.
ESTIMATED = {"detect": "J", "nondetect": "UJ"}
LOSS = {"detect": "J-", "nondetect": "UJ"}
IMPRECISE = {"detect": "J", "nondetect": ""}
UNQUALIFIED = {"detect": "", "nondetect": ""}
BIASED = {"detect_high": "J+", "detect_low": "J-", "nondetect_high": "", "nondetect_low": "UJ"}
RECOVERED = {**BIASED, "nondetect_severe": "R"}

_Function = TypeVar("_Function", bound=Callable[..., None])


class RuleKind(Struct, frozen=True):
    title: str
    limits: dict[str, str] = {}  # each limit's name, and its label with the unit
    required: tuple[str, ...] = ()  # the limits that it cannot do without
    actions: dict[str, str] = {}  # the default qualifier table; empty where the rule qualifies nothing
    level: Level = "batch"
    per: Literal["analyte", "component", ""] = "analyte"  # what it judges singly, and so may have limits of its own
    always: bool = False  # it looks at the data themselves, for every method, and has nothing to set
    general: Limits | None = None  # its limits where a method leaves it out; None: it then does not run
    beneath: Limits = {}  # general limits that lie under a method's own as well
    rerun: bool = False  # running the sample again can cure its failure
    since: int = 1  # the first edition that runs it
    text: str = ""  # its formula and source
    apply: Callable[..., None] = print


_declared: dict[str, RuleKind] = {}


def rule(
    title: str, level: Level, actions: dict[str, str] | None = None, limits: dict[str, str] | None = None, **traits: Any
) -> Callable[[_Function], _Function]:
    """Declare a rule under its function's name. A limit whose label ends in an asterisk is required."""
    labels = {name: label.rstrip("*") for name, label in (limits or {}).items()}
    required = tuple(name for name, label in (limits or {}).items() if label.endswith("*"))

    def declare(function: _Function) -> _Function:
        text = cleandoc(function.__doc__ or "")
        kind = RuleKind(title, labels, required, actions or {}, level, text=text, apply=function, **traits)
        _declared[function.__name__] = kind
        return function

    return declare


def declared() -> dict[str, RuleKind]:
    """Every rule, in the order in which they run."""
    import labreview.engine.rules  # noqa: F401  # the one upward read, since the rules declare themselves

    return _declared


class _Settable(Mapping[str, RuleKind]):
    def __getitem__(self, name: str) -> RuleKind:
        if (kind := _declared.get(name) or declared()[name]).always:
            raise KeyError(name)
        return kind

    def __iter__(self) -> Iterator[str]:
        return (name for name, kind in declared().items() if not kind.always)

    def __len__(self) -> int:
        return sum(1 for _ in self)


RULES: Mapping[str, RuleKind] = _Settable()  # those that a method can set


def new_rule(name: str, *, section: str = "", strict: bool = False, **limits: float) -> Rule:
    """A row for a method's rule table, with the rule's usual title and qualifiers."""
    kind = RULES[name]
    return Rule(title=kind.title, section=section, limits=limits, strict=strict, actions=dict(kind.actions))


def with_general_rules(method: Method) -> dict[str, Rule]:
    """The method's table laid over the general rules. One of those stays on unless a reason is given."""
    rules = dict(method.rules)
    for name, kind in RULES.items():
        own = rules.get(name)
        if kind.general is not None and (own is None or not (own.enabled or own.reason.strip())):
            usual = replace(new_rule(name, strict="rl_fraction" in kind.general), limits=kind.general)
            own = replace(own, enabled=True, limits=usual.limits | own.limits) if own else usual
        if own:
            actions = kind.actions | own.actions if kind.general is not None else own.actions
            rules[name] = replace(own, limits=kind.beneath | own.limits, actions=actions)
    return rules


def rule_title(name: str, method: Method | None = None) -> str:
    """The heading for any check's `rule`."""
    if method is not None and name in method.rules:
        return method.rules[name].title
    return kind.title if (kind := _declared.get(name) or declared().get(name)) else name


def rule_level(name: str) -> Level:
    return (_declared.get(name) or declared()[name]).level


def is_concentration(rule: str, limit: str) -> bool:
    """Whether the limit is in the reporting unit, and so changes with it."""
    return rule in RULES and "method's unit" in RULES[rule].limits.get(limit, "")
