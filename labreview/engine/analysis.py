"""One review in progress: what the rules read."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

from labreview.engine.applying import AppliedDecisions
from labreview.engine.bench import Bench
from labreview.engine.calibration import Curves
from labreview.engine.grouping import grouped
from labreview.engine.in_effect import InEffect
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Check
from labreview.engine.quantitation import Quantifier, Reading
from labreview.engine.records import Sample
from labreview.engine.results import Outcome, outcomes_of
from labreview.engine.rulebook import Channel
from labreview.engine.scope import Scope
from labreview.engine.sequence import Batch, InitialCalibration, Slot


class Analysis:
    def __init__(self, inputs: ReviewInput, *, everything: bool = False) -> None:
        self.bench = Bench(inputs)
        self.book, self.samples = self.bench.book, self.bench.samples
        self.scope = Scope(self.bench.slots.values(), self.book, everything=everything)
        self.curves = Curves(self.bench)
        self.decided = AppliedDecisions(self.bench, self.scope, self.curves)
        self.readings = Quantifier(self.bench, self.curves)
        self.studies = InEffect(self.bench)
        self.checks: dict[str, Check] = {}
        self.explained: set[Outcome] = set()  # without a number, and with a failed check that says why
        self.analyses: dict[str, list[Slot]] = {sample.lab_id: [] for sample in self.samples}
        self.analyses |= grouped(self.scope.samples, lambda slot: slot.injection.sample)
        self._outcomes: dict[str, dict[str, Outcome]] = {}

    def outcomes(self, sample: Sample) -> dict[str, Outcome]:
        if sample.lab_id not in self._outcomes:
            slots, chosen = self.analyses[sample.lab_id], self.decided.chosen
            self._outcomes[sample.lab_id] = outcomes_of(self.bench, self.readings, self.studies, sample, slots, chosen)
        return self._outcomes[sample.lab_id]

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
