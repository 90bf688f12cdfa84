"""Which of a laboratory's injections an SDG's review judges, and which others it depends on."""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import TypeVar

from labreview.engine.decision_log import rejected_injections
from labreview.engine.inputs import ReviewInput
from labreview.engine.rulebook import Rulebook
from labreview.engine.sequence import InitialCalibration, Slot, hours_between, in_order, lay_out
from labreview.methods.bench import BATCH_QC, OF_A_SAMPLE, STANDARDS
from labreview.methods.definition import Method
from labreview.methods.plan import Plan

_T = TypeVar("_T")


def needed_injections(inputs: ReviewInput) -> set[str]:
    """The keys of the injections that give the same review as all of them. Peaks and standards are not read."""
    book = Rulebook(inputs.method, inputs.plan, inputs.edition)
    return {slot.key for slot in Scope(sequence_of(inputs).values(), book, inputs.runs).needed}


def sequence_of(inputs: ReviewInput) -> dict[str, Slot]:
    """Each injection's place, by its key."""
    return lay_out(inputs, Rulebook(inputs.method, inputs.plan, inputs.edition), rejected_injections(inputs))


def history_depth(method: Method, plan: Plan | None = None) -> int:
    """How many calibrations or CCVs before an SDG's own the rules look back."""
    book = Rulebook(method, plan or Plan())
    return int(max(_ccv_depth(book), book.limits("calibration_streak").get("most", 0)))


def _ccv_depth(book: Rulebook) -> float:
    return max(
        book.limits("ccv_streak").get("most", 0), "ccv_sensitivity" in book.rules or "ccv_area_rise" in book.rules
    )


def history(start: _T | None, step: Callable[[_T], _T | None], count: float) -> Iterator[_T]:
    """Up to `count` things, walking back from `start`."""
    for _ in range(int(count)):
        if start is None:
            return
        yield start
        start = step(start)


def shift_start(slot: Slot, book: Rulebook) -> Slot | None:
    """The tune that began the injection's shift; the opening check, where only calibrations need a tune."""
    start = slot.tune if book.method.tune_scope == "shift" and book.method.tune else slot.opening
    return start if start and hours_between(start, slot) <= book.limits("shift_qc").get("hours", 0) else None


def shift_controls(start: Slot, book: Rulebook) -> dict[str, Slot]:
    """The shift's first method blank and first LCS, whichever batch they belong to."""
    found = {"lcs": start} if start.is_a("lcs") else {}
    for slot in start.line[start.index + 1 :]:
        if shift_start(slot, book) is not start:
            break
        for kind in ("method_blank", "lcs"):
            if slot.is_a(kind) and not slot.rejected:
                found.setdefault(kind, slot)
    return found


class Scope:
    """Every list is in order of time and, `own` and `needed` apart, without rejected injections."""

    def __init__(
        self, slots: Iterable[Slot], book: Rulebook, whole: Collection[str] = (), *, everything: bool = False
    ) -> None:
        """In the runs named `whole`, or with `everything`, quality control is judged whoever depends on it."""
        given = list(slots)
        self.own = [slot for slot in given if slot.sample]
        self.strays = [s for s in given if s.type in OF_A_SAMPLE and not s.sample and not s.injection.foreign]
        asked = given if everything else self.own + self.strays + [s for s in given if s.injection.run in whole]
        runs = {(slot.injection.instrument, slot.injection.run) for slot in asked}
        in_runs = [slot for slot in given if (slot.injection.instrument, slot.injection.run) in runs]
        kept = [slot for slot in in_runs if not slot.rejected]

        self.samples = [slot for slot in self.own if slot.type == "sample" and not slot.rejected]
        self.batches = list(dict.fromkeys(slot.batch for slot in self.samples))
        # Quality control in the SDG's runs counts as its own, unless it is there for other samples alone.
        foreign = [
            slot for slot in in_runs if slot.injection.foreign and not everything and slot.injection.run not in whole
        ]
        theirs = {(slot.batch, slot.injection.run) for slot in foreign}
        self.prepared = in_order(
            [slot for slot in self.own + self.strays * everything if not slot.rejected]
            + [slot for batch in self.batches for slot in batch.of_type(*BATCH_QC)]
            + [slot for slot in kept if slot.is_a(*BATCH_QC) and (slot.batch, slot.injection.run) not in theirs]
        )
        self.bracketed = [slot for slot in self.prepared if slot.type not in STANDARDS]  # a CCV/LCS answers for itself
        # Other SDGs' spikes and duplicates that serve these batches, and the analyses of their parents.
        lent = [slot for slot in given if slot.parent and not slot.sample and not slot.rejected]
        self.borrowed = [slot for slot in lent if slot.type != "sample" and slot.batch in self.batches]
        self.parents = [s for s in lent if s.type == "sample" and any(s.parent is b.parent for b in self.borrowed)]
        their_checks = {(check, slot.injection.run) for slot in foreign for check in (slot.opening, slot.closing)}
        self.ccvs = in_order(
            [
                check
                for slot in self.bracketed
                for check in (slot.opening, slot.closing)
                if check and check.type == "ccv"
            ]
            + [slot for slot in self.prepared if slot.type == "ccv"]
            + [slot for slot in kept if slot.type == "ccv" and (slot, slot.injection.run) not in their_checks]
        )
        served = self.prepared + self.ccvs + [slot for slot in kept if slot.type in ("calibration", "second_source")]
        self.calibrations = sorted(
            {slot.calibration for slot in served if slot.calibration}, key=lambda s: s.members[0].place
        )
        self.solvent_blanks = [s for s in kept if s.type == "solvent_blank" and s.calibration in self.calibrations]
        self.standards = [slot for calibration in self.calibrations for slot in calibration.standards]
        self.second_sources = [slot for calibration in self.calibrations for slot in calibration.second_sources]
        self.measured = in_order(self.prepared + self.ccvs + self.second_sources + self.solvent_blanks)
        self.tunes = in_order(
            [slot.tune for slot in self.measured + self.standards if slot.tune]
            + [slot for slot in kept if slot.type == "tune"]
        )
        self.judged = in_order(self.measured + self.standards + self.tunes)

        needed = {*self.judged, *_whole_runs(in_runs), *self._context(book)}
        needed.update([slot for slot in given if slot.rejected and self._would_count(slot, book)])
        size = 0
        while size < (size := len(needed)):
            self._complete(needed, book)
        self.needed = in_order(needed)

    def of_type(self, *types: str) -> list[Slot]:
        return [slot for slot in self.prepared + self.borrowed if slot.is_a(*types)]

    def _context(self, book: Rulebook) -> Iterator[Slot]:
        for batch in self.batches:
            yield from batch.members
        for first, last in {(slot.opening or slot, slot.closing or slot) for slot in self.bracketed}:
            yield from first.through(last)
        for slot in self.borrowed + self.parents:
            yield from (slot, *(slot.calibration.members if slot.calibration else ()))
        yield from (slot.before for slot in self.samples if slot.before)
        for start in {start for slot in self.samples if (start := shift_start(slot, book))}:
            yield from shift_controls(start, book).values()
        for ccv in self.ccvs:
            yield from history(ccv.last_ccv, lambda earlier: earlier.last_ccv, _ccv_depth(book))
        for calibration in self.calibrations:
            for older in history(
                calibration.previous, lambda s: s.previous, book.limits("calibration_streak").get("most", 0)
            ):
                yield from older.members

    def _would_count(self, rejected: Slot, book: Rulebook) -> bool:
        """Whether the review would use the injection had it not been rejected, so that the decision belongs to it."""
        later = [slot for slot in self.judged if slot.line is rejected.line and slot.index > rejected.index]
        if rejected.type == "tune":
            return any(slot.tune is rejected.tune for slot in later)
        if rejected.type == "second_source":
            return rejected.calibration in self.calibrations
        if rejected.type == "calibration":
            return any(
                not s.calibration or s.calibration.members[0].index < rejected.index for s in later if not s.member_of
            )
        if rejected.type != "ccv":
            return False
        prepared = (s for s in self.prepared if s.line is rejected.line and (book.method.closing_check or s in later))
        looking_back = (
            earlier
            for ccv in self.ccvs
            if ccv in later
            for earlier in history(ccv, lambda s: s.last_ccv, _ccv_depth(book))
            if earlier.index > rejected.index
        )
        in_gap = any(slot.opening is rejected.opening for slot in prepared)
        return in_gap or any(slot.last_ccv is rejected.last_ccv for slot in looking_back)

    def _complete(self, needed: set[Slot], book: Rulebook) -> None:
        """Add what keeps each needed injection in its true place once the others are left out."""
        families = {slot.batch.family for slot in self.prepared if slot.batch.name}
        for batch in {slot.batch for slot in needed if slot.batch.family in families and slot in slot.batch.members}:
            needed.update(batch.members)
        if "shift_qc" in book.rules:
            controls = [slot for slot in needed if slot.is_a("method_blank", "lcs")]
            needed.update(start for slot in controls for start in (slot.tune, slot.opening) if start)
        whole: set[InitialCalibration] = {
            slot.calibration for slot in needed if slot.calibration and slot.type in STANDARDS
        }
        needed.update(slot for calibration in whole for slot in calibration.members)
        latest = {
            calibration.instrument: calibration for calibration in sorted(whole, key=lambda s: s.members[0].place)
        }
        # Without the injection that ended it, a calibration would run into the next.
        needed.update(s.ended_by for s in whole if s.ended_by and s is not latest[s.instrument])


def _whole_runs(slots: list[Slot]) -> Iterator[Slot]:
    ends: dict[tuple[str, str], list[Slot]] = {}
    for slot in slots:
        ends.setdefault((slot.injection.instrument, slot.injection.run), [slot, slot])[1] = slot
    for first, last in ends.values():
        yield from first.through(last)
