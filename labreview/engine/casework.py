"""One review in progress: what the rules read, and where they write their checks."""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, TypeVar

from labreview.chemistry.rounding import compare, within
from labreview.engine.bench import Bench, NoFigureError
from labreview.engine.calibration import Curves
from labreview.engine.in_effect import InEffect
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Check, Status
from labreview.engine.phrases import bounds, listing, micro
from labreview.engine.quantitation import Quantifier
from labreview.engine.records import Sample
from labreview.engine.results import Effect, Outcome, outcomes_of
from labreview.engine.rulebook import Channel
from labreview.engine.rulings import Rulings
from labreview.engine.scope import Scope
from labreview.engine.sequence import OF_A_SAMPLE, Series, Slot
from labreview.methods.catalogue import rule_title

_Figure = TypeVar("_Figure")
_NAMED_SINGLY = 3  # more analytes than this with one cause share a check, so that one omission is one warning


class Casework:
    def __init__(self, inputs: ReviewInput, *, everything: bool = False) -> None:
        self.bench = Bench(inputs)
        self.book = self.bench.book
        self.scope = Scope(self.bench.slots.values(), self.book, everything=everything)
        self.curves = Curves(self.bench)
        self.rulings = Rulings(self.bench, self.scope, self.curves)
        self.readings = Quantifier(self.bench, self.curves)
        self.standing = InEffect(self.bench)
        self.checks: dict[str, Check] = {}
        self.explained: set[Outcome] = set()  # without a number, and with a failed check that says why
        self.analyses: dict[str, list[Slot]] = {sample.lab_id: [] for sample in self.bench.samples}
        for slot in self.scope.samples:
            self.analyses[slot.injection.sample].append(slot)
        self._outcomes: dict[str, dict[str, Outcome]] = {}

    def outcomes(self, sample: Sample) -> dict[str, Outcome]:
        if sample.lab_id not in self._outcomes:
            slots, chosen = self.analyses[sample.lab_id], self.rulings.chosen
            self._outcomes[sample.lab_id] = outcomes_of(self.bench, self.readings, self.standing, sample, slots, chosen)
        return self._outcomes[sample.lab_id]

    @cached_property
    def reported(self) -> list[Outcome]:
        """Every result of the project's that comes straight from an injection."""
        return [self.outcomes(sample)[channel.name] for sample in self.bench.samples for channel in self.book.judged]

    def reported_from(self, slots: Iterable[Slot], channels: Iterable[Channel] | None = None) -> list[Outcome]:
        """The results that these injections supply: only a reported injection passes on its findings."""
        wanted = self.book.quantified if channels is None else [c for c in channels if c.role in ("target", "range")]
        return [
            outcome
            for slot in slots
            if slot.sample and slot.type == "sample"
            for channel in wanted
            if (outcome := self.outcomes(slot.sample)[channel.name]).reading and outcome.reading.slot is slot
        ]

    def served_by(self, series: Series) -> list[Slot]:
        return [slot for slot in self.scope.samples if slot.series is series]

    def bracketed_by(self, ccv: Slot) -> list[Slot]:
        return [slot for slot in self.scope.samples if ccv in (slot.opening, slot.closing)]

    def note(
        self,
        rule: str,
        status: Status,
        message: str,
        *,
        slot: Slot | None = None,
        sample: str | None = None,
        channel: Channel | None = None,
        series: Series | None = None,
        part: str = "",  # tells apart a rule's checks on one subject
        analyte: str | None = None,
        criterion: str = "",
        **details: Any,
    ) -> Check:
        subject = slot.key if slot else series.key if series else sample or ""
        identity = f"{self.book.method.key}|{rule}|{subject}|{channel.label if channel else analyte or ''}|{part}"
        while identity in self.checks:
            identity += "+"
        if slot and slot.type in OF_A_SAMPLE:
            sample = slot.injection.sample or None
        series = series or (slot.series if slot and slot.type != "tune" and rule != "unknown_sample" else None)
        definition = self.book.rules.get(rule)
        check = self.checks[identity] = Check(
            id=identity,
            rule=rule,
            status=status,
            injection=slot.injection.name if slot else None,
            run=slot.injection.run if slot else None,
            sample=sample,
            analyte=channel.name if channel else analyte,
            detector=channel.detector if channel else None,
            calibration=series.key if series else None,
            section=definition.section if definition else "",
            message=micro(message),
            criterion=micro(criterion),
            **details,
        )
        return check

    def judge(
        self,
        rule: str,
        statement: str,
        value: float,
        *,
        low: float | None = None,
        high: float | None = None,
        unit: str = "",
        criterion: str = "",
        otherwise: Status = "fail",
        strict: bool | None = None,
        **where: Any,
    ) -> Check:
        """Compare a figure with its limits. `statement` gives the figure; the criterion is added to it."""
        strict = self.book.rules[rule].strict if strict is None else strict
        status = "pass" if within(value, low, high, strict=strict) else otherwise
        criterion = criterion or bounds(low, high, unit, strict)
        message = f"{statement}; {'it should be' if otherwise == 'warn' else 'it must be'} {criterion}."
        if status == "pass":
            message = f"{statement}, which meets the criterion ({criterion})."
        return self.note(
            rule, status, message, value=value, low=low, high=high, unit=unit, criterion=criterion, **where
        )

    def qualify(
        self, check: Check, outcomes: Iterable[Outcome], *, direction: str = "", severe: bool = False, flag: str = ""
    ) -> None:
        """Pass a failed check's qualifiers to the results that it touches."""
        if check.status != "fail":
            return
        actions, suffix = self.book.rules[check.rule].actions, direction and f"_{direction}"
        nondetect = (severe and actions.get("nondetect_severe")) or actions.get(f"nondetect{suffix}", "")
        effect = Effect(check, actions.get(f"detect{suffix}", ""), nondetect, flag)
        for outcome in outcomes:
            outcome.effects.append(effect)

    def reject(self, check: Check, outcomes: Iterable[Outcome]) -> None:
        """The failed check is why these results have no number, so they are R whatever the qualifier table says."""
        for outcome in outcomes if check.status == "fail" else ():
            outcome.effects.append(Effect(check, "R", "R"))
            self.explained.add(outcome)

    def qualify_recovery(self, check: Check, outcomes: Iterable[Outcome], severe_under: float | None) -> None:
        recovery = check.value or 0.0
        high = check.high is not None and compare(recovery, check.high) >= 0
        severe = severe_under is not None and compare(recovery, severe_under) < 0
        self.qualify(check, outcomes, direction="high" if high else "low", severe=severe)

    def each(
        self, rule: str, channels: Iterable[Channel], figure: Callable[[Channel], _Figure], about: str, **where: Any
    ) -> Iterator[tuple[Channel, _Figure]]:
        """Each analyte with its figure. Where there is none, a warning says so: such a check never passes."""
        for channel in channels:
            try:
                value = figure(channel)
            except NoFigureError as error:
                title = rule_title(rule, self.book.method)
                message = f"{title} was not judged for {channel.label} in {about}: {error}."
                self.note(rule, "warn", message, channel=channel, **where)
            else:
                yield channel, value

    def note_group(self, rule: str, status: Status, group: list[Channel], template: str, **where: Any) -> list[Check]:
        """One check for each analyte, or one for them all if they are many. The names replace `{}`.

        Not for a rule that can pass: programs look its checks up by analyte.
        """
        if len(group) <= _NAMED_SINGLY:
            return [self.note(rule, status, template.replace("{}", c.label, 1), channel=c, **where) for c in group]
        where["part"] = f"{where.get('part', '')}{group[0].label}"
        return [self.note(rule, status, template.replace("{}", listing((c.label for c in group), 5), 1), **where)]

    def calibration_label(self, series: Series) -> str:
        on = f" on {series.instrument}" if series.instrument else ""
        return f"the calibration of {self.bench.clock(series.members[0].injection.acquired)}{on}"
