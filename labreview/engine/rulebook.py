"""The general rules, a method and a project's plan in layers: what is measured and reported, by which limits."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass

from msgspec.structs import replace

from labreview.chemistry.curves import RESPONSE_FACTOR_MODELS
from labreview.engine.editions import NEWEST, edition_of
from labreview.methods.catalogue import RULES, new_rule, with_general_rules
from labreview.methods.definition import Analyte, Limits, Method, Range, Resolver, Rule
from labreview.methods.plan import UNITS, Plan, convert

MDL_DAYS = 396  # 40 CFR 136 Appendix B asks for a new MDL every 13 months


@dataclass(eq=False, slots=True)
class Channel:
    """One analyte on one detector."""

    analyte: Analyte
    name: str
    role: str
    detector: str
    label: str  # the name, with the detector where the analyte has several
    internal_standard: "Channel | None" = None
    span: Range | None = None
    components: tuple["Channel", ...] = ()  # of a range


class Rulebook:
    def __init__(self, method: Method, plan: Plan, edition: int = NEWEST) -> None:
        self.method, self.plan, self.edition = method, plan, edition_of(edition)
        self.resolve = Resolver(method, pairs=self.edition.pairs)
        self.analytes = {analyte.name: analyte for analyte in method.analytes}
        self.rules = self._merge_rules()
        self._analyte_limits = {self.resolve(name): limits for name, limits in plan.analyte_limits.items()}
        self._limits: dict[tuple[str, str], Limits] = {}
        self._tied: dict[Channel, list[Channel]] = {}

        self.channels = self._channels()
        self.channel = {channel.name: channel for channel in reversed(self.channels)}  # on its first detector
        for channel in self.channels:
            channel.internal_standard = self.channel.get(channel.analyte.internal_standard)
        for span in method.ranges:
            names = span.components + (span.optional_components if plan.optional_components else ())
            self.channel[span.name].span = span
            self.channel[span.name].components = tuple(self.channel[name] for name in names)

        chosen = {self.resolve(name) for name in plan.analytes}
        self.listed = [analyte.name for analyte in method.reportable if not chosen or analyte.name in chosen]
        wanted = set(self.listed)
        wanted.update(span.name for span in method.ranges if span.adjusted in wanted)
        wanted.update([name for total in method.totals if total.name in wanted for name in total.members])
        self.calibrated = [channel for channel in self.channels if channel.role != "internal_standard"]
        self.quantified = self.with_role("target", "range")
        self.judged = [channel for channel in self.quantified if channel.name in wanted]
        self.targets = [channel for channel in self.judged if channel.role == "target"]
        self.surrogates = self.with_role("surrogate")
        self.internal_standards = self.with_role("internal_standard")
        self.components = self.with_role("component")

        self._action_levels: dict[tuple[str | None, str], float] = {}
        for level in plan.action_levels:
            for key, value in self._by_matrix(level.analyte, level.value, level.unit):
                self._action_levels[key] = min(value, self._action_levels.get(key, value))
        stated = [(a.name, v, method.units.get(m, "")) for a in method.analytes for m, v in a.reporting_limits.items()]
        stated += [(limit.analyte, limit.value, limit.unit) for limit in plan.reporting_limits]
        self.reporting_limits = {key: value for limit in stated for key, value in self._by_matrix(*limit)}

    def _by_matrix(self, analyte: str, value: float, unit: str) -> Iterator[tuple[tuple[str | None, str], float]]:
        """In the reporting unit of the matrix that the unit is for."""
        name = self.resolve(analyte)
        weight = self.analytes[name].molecular_weight if name else None
        for matrix in (matrix for matrix in self.method.units if unit in UNITS[matrix]):
            with suppress(ValueError):  # by mass, without a molecular weight
                yield (name, matrix), convert(value, unit, self.unit(matrix), weight)

    def leave_out(self, unused: Collection[Channel]) -> None:
        self.calibrated, self.surrogates, self.internal_standards = (
            [channel for channel in channels if channel not in unused]
            for channels in (self.calibrated, self.surrogates, self.internal_standards)
        )

    def _merge_rules(self) -> dict[str, Rule]:
        plan, table = self.plan, with_general_rules(self.method) if self.edition.general_rules else self.method.rules
        rules = {name: rule for name, rule in table.items() if rule.enabled}
        if plan.require_mdl or plan.report_to_mdl:
            rules.setdefault("mdl", new_rule("mdl", days=MDL_DAYS))
        if plan.require_capability:
            rules.setdefault("capability", new_rule("capability"))
        return {
            name: replace(
                rule, limits=rule.limits | plan.limits.get(name, {}), actions=rule.actions | plan.actions.get(name, {})
            )
            for name, rule in rules.items()
        }

    def _channels(self) -> list[Channel]:
        return [
            Channel(analyte, name, analyte.role, detector, f"{name} ({detector})" if len(detectors) > 1 else name)
            for name, analyte in self.analytes.items()
            if analyte.role not in ("adjusted_range", "total")
            for detectors in [self.method.detectors_of(analyte)]
            for detector in detectors
        ]

    def with_role(self, *roles: str) -> list[Channel]:
        return [channel for channel in self.channels if channel.role in roles]

    def find(self, analyte: str, detector: str = "") -> Channel | None:
        """By any spelling; without a detector, on the analyte's first."""
        name = self.resolve(analyte)
        return next((c for c in self.channels if c.name == name and detector in ("", c.detector)), None)

    def limits(self, rule: str, channel: Channel | None = None) -> Limits:
        """The plan outranks the method, and in each an analyte's own limit outranks the rule's."""
        if rule not in self.rules:
            return {}
        if channel is None:
            return self.rules[rule].limits
        key = (rule, channel.name)
        if key not in self._limits:
            limits: Limits = {}
            for layer in (
                self.rules[rule].limits,
                channel.analyte.limits.get(rule, {}),
                self.plan.limits.get(rule, {}),
                self._analyte_limits.get(channel.name, {}).get(rule, {}),
            ):
                if "rl_fraction" in layer:  # the two ways of stating one limit must not both survive
                    limits.pop("concentration", None)
                limits |= layer
            self._limits[key] = limits
        return self._limits[key]

    def model(self, channel: Channel, model: str = "", weighting: str = "") -> tuple[str, str]:
        """Those given, or else the analyte's, or else the method's."""
        model = model or channel.analyte.model or self.method.model
        if model in RESPONSE_FACTOR_MODELS:
            return model, "none"
        return model, weighting or channel.analyte.weighting or self.method.weighting

    def unit(self, matrix: str) -> str:
        chosen = self.plan.units.get(matrix, "")
        return chosen if chosen in UNITS[matrix] else self.method.units.get(matrix, "")

    def from_method_unit(self, value: float, channel: Channel, matrix: str) -> float:
        return convert(value, self.method.units[matrix], self.unit(matrix), channel.analyte.molecular_weight)

    def planned(self, rule: str, channel: Channel) -> Limits:
        """The limits that the project's plan sets."""
        return self.plan.limits.get(rule, {}) | self._analyte_limits.get(channel.name, {}).get(rule, {})

    def concentration(self, rule: str, limit: str, channel: Channel, matrix: str) -> float | None:
        """A limit that is a concentration, in the reporting unit. Those of a method for water say nothing of gas."""
        value = self.limits(rule, channel).get(limit)
        if value is None or matrix not in self.method.units or (matrix == "gas" and len(self.method.units) > 1):
            return None
        planned = limit in self.planned(rule, channel)
        unit = self.plan.limit_unit(self.method, matrix) if planned else self.method.units[matrix]
        return convert(value, unit, self.unit(matrix), channel.analyte.molecular_weight)

    def closing_hours(self) -> float:
        """How long after an injection a CCV still closes it."""
        usual = RULES["ccv_frequency"].beneath["closing_hours"] if self.edition.general_rules else float("inf")
        return self.limits("ccv_frequency").get("closing_hours", usual)

    def action_level(self, name: str, matrix: str) -> float | None:
        """The strictest, in the reporting unit."""
        return self._action_levels.get((name, matrix))

    def tied_to(self, channel: Channel) -> list[Channel]:
        """The analytes that an internal standard or surrogate vouches for."""
        if channel not in self._tied:
            shared = channel if channel.role == "internal_standard" else channel.internal_standard
            same = [other for other in self.quantified if other.internal_standard is shared]
            self._tied[channel] = [other for other in same if shared is channel or other.detector == channel.detector]
        return self._tied[channel]
