"""One review in progress: what the rules read."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

from labreview.engine.applying import AppliedDecisions
from labreview.engine.bench import Bench
from labreview.engine.calibration import Curves
from labreview.engine.checking import Checker
from labreview.engine.grouping import grouped
from labreview.engine.in_effect import InEffect
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Check
from labreview.engine.quantitation import Quantifier, Reading
from labreview.engine.records import Sample
from labreview.engine.results import Outcome, outcomes_of
from labreview.engine.rulebook import Channel
from labreview.engine.scope import Scope
from labreview.engine.selection import by_dilution, by_evidence
from labreview.engine.sequence import Batch, InitialCalibration, Slot
from labreview.engine.trial import would_qualify


class Analysis:
    def __init__(self, inputs: ReviewInput, *, everything: bool = False) -> None:
        self.bench = Bench(inputs)
        self.book, self.samples = self.bench.book, self.bench.samples
        self.scope = Scope(self.bench.slots.values(), self.book, inputs.runs, everything=everything)
        self.curves = Curves(self.bench)
        self.decided = AppliedDecisions(self.bench, self.scope, self.curves)
        self.studies = InEffect(self.bench)
        self.readings = Quantifier(self.bench, self.curves, self.studies)
        self.is_sdg = not inputs.runs  # a run is reviewed without the rules that need a whole SDG
        self.scope.calibrations = [each for each in self.scope.calibrations if self.readings.has_areas(each)]
        if self.book.edition.unused_surrogates:
            self._leave_out_unused()
        self.checks: dict[str, Check] = {}
        self.alike: list[tuple[str, Checker, Check]] = []  # the running rule's warnings that may be folded
        self.explained: set[Outcome] = set()  # without a number, and with a failed check that says why
        self.analyses: dict[str, list[Slot]] = {sample.lab_id: [] for sample in self.samples}
        self.analyses |= grouped(self.scope.samples, lambda slot: slot.injection.sample)
        self.analyses |= grouped(self.scope.parents, lambda slot: slot.injection.foreign_sample)
        self._outcomes: dict[str, dict[str, Outcome]] = {}
        self._failures: dict[tuple[str, tuple[str, ...]], set[tuple[Slot, Channel]]] = {}

    def _leave_out_unused(self) -> None:
        """A method may list more surrogates and internal standards than a laboratory adds."""
        bench, book = self.bench, self.book
        mixes = {standard.name for slot in self.scope.judged for standard in bench.standards_in(slot)}
        held = {name for mix in mixes for name in bench.contents(mix)}
        needed = {channel.internal_standard for channel in book.quantified + book.surrogates}
        for listed in (book.surrogates, book.internal_standards):
            absent = [channel for channel in listed if channel.name not in held and channel not in needed]
            if len(absent) < len(listed):
                book.leave_out([c for c in absent if not any(c in bench.peaks(s).found for s in self.scope.prepared)])

    def outcomes(self, sample: Sample) -> dict[str, Outcome]:
        if sample.lab_id not in self._outcomes:
            slots = self.analyses.get(sample.lab_id, [])
            chosen = self.readings(slots[0]) if slots else {}
            if len(slots) > 1:
                chosen = {channel: self._chosen(sample, slots, channel) for channel in self.book.quantified}
            self._outcomes[sample.lab_id] = outcomes_of(self.bench, self.studies, sample, chosen)
        return self._outcomes[sample.lab_id]

    def _chosen(self, sample: Sample, slots: list[Slot], channel: Channel) -> Reading:
        def fails(reading: Reading, rules: tuple[str, ...]) -> bool:
            if (sample.lab_id, rules) not in self._failures:
                self._failures[sample.lab_id, rules] = would_qualify(self, slots, rules)
            return (reading.slot, channel) in self._failures[sample.lab_id, rules]

        if slot := self.decided.chosen.get((sample.lab_id, channel)):
            return self.readings(slot)[channel]
        readings = [self.readings(slot)[channel] for slot in slots]
        return by_evidence(readings, fails) if self.book.edition.evidence_decides else by_dilution(readings)

    @cached_property
    def reported(self) -> list[tuple[Outcome, Reading]]:
        """Every result of the project's that comes straight from an injection."""
        outcomes = (self.outcomes(sample)[channel.name] for sample in self.samples for channel in self.book.judged)
        return [(outcome, outcome.reading) for outcome in outcomes if outcome.reading]

    @cached_property
    def detects(self) -> list[tuple[Outcome, Reading]]:
        return [pair for pair in self.reported if pair[0].value is not None]

    def results(
        self, slots: Iterable[Slot], channels: Sequence[Channel] | None = None, only: Callable[[Outcome], bool] = bool
    ) -> Iterator[Outcome]:
        """Those that these injections supply: only a reported injection passes on its findings."""
        wanted = self.book.quantified if channels is None else [c for c in channels if c.role in ("target", "range")]
        for slot in slots:
            for channel in wanted if slot.sample and slot.type == "sample" else ():
                outcome = self.outcomes(slot.sample)[channel.name] if slot.sample else None
                if outcome and outcome.reading and outcome.reading.slot is slot and only(outcome):
                    yield outcome

    def served_by(self, calibration: InitialCalibration) -> Iterator[Slot]:
        return (slot for slot in self.scope.samples if slot.calibration is calibration)

    def bracketed_by(self, ccv: Slot) -> Iterator[Slot]:
        return (slot for slot in self.scope.samples if ccv in (slot.opening, slot.closing))

    def in_batch(self, batch: Batch) -> Iterator[Slot]:
        return (slot for slot in self.scope.samples if slot.batch is batch)
