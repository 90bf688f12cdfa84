"""From readings to reported results: the choice of injection, adjusted ranges, totals and qualifiers."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from math import fsum
from typing import NamedTuple

from labreview.chemistry.rounding import compare, significant
from labreview.engine.bench import Bench
from labreview.engine.in_effect import InEffect
from labreview.engine.outputs import Check, Finding, Result
from labreview.engine.preparation import Figures
from labreview.engine.quantitation import Reading
from labreview.engine.ranges import subtracted_from
from labreview.engine.records import Sample
from labreview.engine.rulebook import Channel

_NO_RESULT = "No result"
_NOT_DETERMINED = "Not Determined"


class Effect(NamedTuple):
    """What a check does to a result, whichever it turns out to be."""

    check: Check
    detect: str
    nondetect: str
    flag: str = ""


@dataclass(eq=False, slots=True)
class Outcome:
    """A result in the making."""

    sample: Sample
    name: str
    reading: Reading | None = None  # for an adjusted range, that of its unadjusted range
    value: float | None = None  # None: a non-detect, or no number
    limit: float | None = None
    mdl: float | None = None
    problem: str = ""  # a clause
    raised: bool = False  # a detect that a blank made a non-detect
    source: "Outcome | None" = None  # the unadjusted range
    parts: list["Outcome"] = field(default_factory=list)  # what is subtracted, or summed
    effects: list[Effect] = field(default_factory=list)

    @property
    def under_limit(self) -> bool:
        """Reported between the MDL and the reporting limit."""
        return bool(self.reading and self.value is not None and self.limit and compare(self.value, self.limit) < 0)

    def take(self, value: float | None) -> None:
        """Keep the value if it reaches the least that may be reported."""
        least = min(filter(None, (self.limit, self.mdl)), default=None)
        if value is not None and least is not None and compare(value, least) >= 0:
            self.value = value


def outcomes_of(bench: Bench, studies: InEffect, sample: Sample, chosen: dict[Channel, Reading]) -> dict[str, Outcome]:
    """`chosen` has the reading to report for each analyte, unless the sample has no injection."""
    book, outcomes = bench.book, {}
    for channel in book.quantified:
        outcome = outcomes[channel.name] = Outcome(sample, channel.name)
        if not (reading := chosen.get(channel)):
            outcome.problem = "the sample has no injection that can be reported"
            continue
        outcome.reading, outcome.problem, outcome.limit = reading, reading.problem, reading.limit
        if reading.detected and not reading.problem:
            outcome.value = reading.value
        elif book.plan.report_to_mdl and not reading.problem:
            outcome.mdl = sample_mdl(bench, studies, reading)
            outcome.take(reading.value)
    return _with_derived(bench, studies, sample, outcomes)


def _with_derived(bench: Bench, studies: InEffect, sample: Sample, outcomes: dict[str, Outcome]) -> dict[str, Outcome]:
    for span in bench.book.method.ranges:
        if span.adjusted:
            outcomes[span.adjusted] = _adjusted(bench, studies, span.adjusted, outcomes[span.name], outcomes)
    for total in bench.book.method.totals:
        members = [outcomes[name] for name in total.members]
        outcomes[total.name] = _total(sample, total.name, members, bench.book.edition.derived_inherit)
    return outcomes


def raise_limits_to_blanks(bench: Bench, studies: InEffect, sample: Sample, outcomes: dict[str, Outcome]) -> None:
    """A project's option: a detect within a blank's reach becomes a non-detect, at the level that was found."""
    reached = [o for o in outcomes.values() if o.value and any(effect.flag == "B" for effect in o.effects)]
    for outcome in reached:
        outcome.limit, outcome.value, outcome.raised = max(outcome.value or 0.0, outcome.limit or 0.0), None, True
    if reached:
        _with_derived(bench, studies, sample, outcomes)


def sample_mdl(bench: Bench, studies: InEffect, reading: Reading) -> float | None:
    """The current MDL, scaled as the sample was: by its dilution and, for soil, its extract for each dry gram."""
    slot = reading.slot
    if reading.problem or not (mdl := studies.current_mdl(slot, reading.channel)):
        return None
    figures = Figures(bench, slot, reading.channel)
    value = bench.book.from_method_unit(mdl.value, reading.channel, slot.matrix) * reading.dilution_factor
    return float(figures.preparation.scaled(figures, value))


def _adjusted(bench: Bench, studies: InEffect, name: str, source: Outcome, outcomes: dict[str, Outcome]) -> Outcome:
    reading = source.reading
    outcome = Outcome(source.sample, name, reading, limit=source.limit, problem=source.problem, source=source)
    if reading is None or source.problem:
        return outcome
    times = {n: o.reading.peak.rt for n, o in outcomes.items() if o.value and o.reading and o.reading.peak}
    outcome.parts = [outcomes[n] for n in subtracted_from(bench, reading.channel, reading.slot, times)]
    if missing := [part.name for part in outcome.parts if part.problem]:
        outcome.problem, outcome.limit = f"{', '.join(missing)} could not be subtracted, for want of a result", None
    elif source.value is not None:
        outcome.mdl = sample_mdl(bench, studies, reading) if bench.book.plan.report_to_mdl else None
        outcome.take(source.value - fsum(part.value or 0.0 for part in outcome.parts))
    return outcome


def _total(sample: Sample, name: str, parts: list[Outcome], partly: bool) -> Outcome:
    """With `partly`, detects are summed even where a member has no result."""
    outcome, missing = Outcome(sample, name, parts=parts), [part.name for part in parts if part.problem]
    if missing and not (partly and any(part.value for part in parts)):
        outcome.problem = f"{', '.join(missing)} could not be added, for want of a result"
    else:
        outcome.limit = max(part.limit or 0.0 for part in parts)
        outcome.value = fsum(part.value or 0.0 for part in parts) or None
    return outcome


def merge_codes(codes: Iterable[str], detected: bool) -> str:
    """R outranks all, then NJ. A detect keeps a direction only where all its findings agree on it."""
    found = set(codes) - {"", "U"}
    if "R" in found:
        return "R"
    if not detected:
        return "UJ" if found else "U"
    if "NJ" in found:
        return "NJ"
    return "J" if len(found) > 1 else "".join(found)


def result_of(bench: Bench, studies: InEffect, outcome: Outcome, done: dict[str, Result]) -> Result:
    """`done` holds the sample's results so far, overrides applied: adjusted ranges and totals build on them."""
    book, sample, reading, value = bench.book, outcome.sample, outcome.reading, outcome.value
    detected = value is not None
    findings, flags = _findings(outcome, done)
    if outcome.problem:
        reported = _NOT_DETERMINED if outcome.source and not outcome.source.problem else _NO_RESULT
        qualifier = "R" if findings or reported == _NO_RESULT else ""
    else:
        reported = significant(value) if value is not None else f"<{significant(outcome.limit or 0.0)}"
        codes = _codes(outcome, findings, done)
        if outcome.parts and book.edition.derived_inherit:
            findings, flags, codes = (_inherited_by_range if outcome.source else _inherited_by_total)(
                outcome, findings, flags, codes, done
            )
        qualifier = merge_codes(codes, detected)
    injection = reading.slot.injection if reading else None
    result = Result(
        sample=sample.lab_id,
        analyte=outcome.name,
        cas=book.analytes[outcome.name].cas,
        injection=injection.name if injection else None,
        run=injection.run if injection else None,
        value=value,
        unit=book.unit(sample.matrix),
        reporting_limit=outcome.limit,
        mdl=sample_mdl(bench, studies, reading) if reading and not outcome.problem else None,
        dilution_factor=reading.dilution_factor if reading and not outcome.problem else None,
        reported=reported,
        flags=flags,
        qualifier=qualifier,
        suggested_qualifier=qualifier,
        findings=findings,
        action_level=book.action_level(outcome.name, sample.matrix),
        problem=outcome.problem and f"There is no result: {outcome.problem}.",
    )
    if value is not None and book.plan.report_uncertainty:
        entry = studies.uncertainty(outcome.name, sample.matrix, analysis_day(bench, outcome))
        result.uncertainty = value * entry.expanded_pct / 100 if entry else None
    figure = value if detected else outcome.limit
    if result.action_level is not None and figure is not None and compare(figure, result.action_level) > 0:
        result.exceedance = "above" if detected else "limit_above"
    return result


def analysis_day(bench: Bench, outcome: Outcome) -> date:
    readings = [outcome.reading] if outcome.reading else [part.reading for part in outcome.parts if part.reading]
    return max(bench.day(reading.slot.injection.acquired) for reading in readings)


def _counted(outcome: Outcome) -> list[Outcome]:
    """The members whose qualifiers a total takes."""
    if outcome.problem:
        return [part for part in outcome.parts if part.problem]
    return [part for part in outcome.parts if part.value is not None] or outcome.parts


def _findings(outcome: Outcome, done: dict[str, Result]) -> tuple[list[Finding], list[str]]:
    detected, reading = outcome.value is not None, outcome.reading
    if outcome.parts and (outcome.source is None or outcome.problem):
        merged = {(f.check, f.code): f for part in _counted(outcome) for f in done[part.name].findings}
        return list(merged.values()), [] if detected or outcome.problem else ["U"]
    effects = outcome.effects
    if outcome.source:
        effects = [e for e in outcome.source.effects if e.check.rule != "below_reporting_limit"] + effects
    findings = [Finding(check=e.check.id, code=e.detect if detected else e.nondetect) for e in effects]
    if outcome.problem or reading is None:
        return [finding for finding in findings if finding.code == "R"], []
    raised = {effect.flag for effect in effects}
    shown = {
        "U": not detected,
        "J": "J" in raised,
        "B": (detected or outcome.raised) and "B" in raised,
        "D": compare(reading.dilution_factor, 1) > 0,
        "E": detected and reading.over_range,
        "H": "H" in raised,
        "M": reading.manual,
    }
    return findings, [flag for flag, on in shown.items() if on]


def _codes(outcome: Outcome, findings: list[Finding], done: dict[str, Result]) -> list[str]:
    if outcome.parts and outcome.source is None:
        return [done[part.name].qualifier for part in _counted(outcome)]
    if outcome.source and (source := done[outcome.source.name]).qualifier != source.suggested_qualifier:
        return [
            source.qualifier,
            *(["J"] if outcome.under_limit else []),
        ]  # a reviewer's word on the range carries over
    return [finding.code for finding in findings]


def _inherited_by_range(
    outcome: Outcome, findings: list[Finding], flags: list[str], codes: list[str], done: dict[str, Result]
) -> tuple[list[Finding], list[str], list[str]]:
    """What is taken from a detected range makes it an estimate, if it is R or has doubts that the range lacks."""
    shared, code = {_rule(finding) for finding in findings if finding.code}, "UJ" if outcome.value is None else "J"
    for part in (done[each.name] for each in outcome.parts) if outcome.source and outcome.source.value else ():
        if part.qualifier == "R" or (part.value is not None and part.qualifier):
            own = [f for f in part.findings if f.code == "R" or (f.code and _rule(f) not in shared)]
            known = {finding.check for finding in findings}
            findings = findings + [Finding(check=f.check, code=code) for f in own if f.check not in known]
            codes = codes + [code] * bool(own or part.qualifier != part.suggested_qualifier)
    return findings, flags, codes


def _inherited_by_total(
    outcome: Outcome, findings: list[Finding], flags: list[str], codes: list[str], done: dict[str, Result]
) -> tuple[list[Finding], list[str], list[str]]:
    """It has its detects' flags, or every member's. With a usable detect, a member that is R leaves it low."""
    counted = [done[part.name] for part in _counted(outcome)]
    flags = [flag for flag in "UJBDEHM" if any(flag in member.flags for member in counted)]
    rejected = [done[part.name] for part in outcome.parts if done[part.name].qualifier == "R"]
    if rejected and outcome.value is not None and any(member.qualifier != "R" for member in counted):
        causes = dict.fromkeys(f.check for member in rejected for f in member.findings if f.code == "R")
        findings = [f for f in findings if f.check not in causes] + [Finding(check=c, code="J-") for c in causes]
        codes = [*(code for code in codes if code != "R"), "J-"]
    return findings, flags, codes


def _rule(finding: Finding) -> str:
    return finding.check.split("|")[1]
