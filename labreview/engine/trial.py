"""Asking the rules what they would say, without touching a review."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from typing import TYPE_CHECKING

from labreview.engine.checking import run_rules
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Calibration, Check
from labreview.engine.records import CurveChoice
from labreview.engine.results import Outcome
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot

if TYPE_CHECKING:
    from labreview.engine.analysis import Analysis

_OF_ONE_CURVE = ("calibration_levels", "calibration_fit", "calibration_signal_to_noise", "calibration_read_back")


def _aside(work: "Analysis", touched: set[tuple[Slot, Channel]]) -> "Analysis":
    """A twin that keeps its own checks, and notes what they would qualify instead of qualifying it."""

    def results(
        slots: Iterable[Slot], channels: Sequence[Channel] | None = None, _: object = None
    ) -> Iterator[Outcome]:
        touched.update((slot, c) for slot in slots for c in (work.book.quantified if channels is None else channels))
        yield from ()

    twin = copy(work)
    twin.checks, twin.scope = {}, copy(work.scope)
    twin.results = results  # type: ignore[assignment, method-assign]
    return twin


def would_qualify(work: "Analysis", slots: list[Slot], rules: tuple[str, ...]) -> set[tuple[Slot, Channel]]:
    """The analytes in these sample injections that fail any of these rules."""
    touched: set[tuple[Slot, Channel]] = set()
    twin = _aside(work, touched)
    twin.scope.samples = twin.scope.prepared = slots
    twin.scope.ccvs = []
    run_rules(twin, rules)
    return touched


class Trial:
    """Judges one analyte's calibration under other curves."""

    def __init__(self, inputs: ReviewInput) -> None:
        from labreview.engine.analysis import Analysis  # which uses `would_qualify`

        self._work = _aside(Analysis(inputs), set())
        self._book, self._curves = self._work.book, self._work.curves
        self._work.book, self._work.scope.measured = copy(self._book), []

    def judge(
        self, calibration: str, analyte: str, detector: str, choices: Sequence[CurveChoice]
    ) -> tuple[list[Calibration], list[Check]]:
        """`calibration` is the key of any of its standards. Without choices, the curves are those in force."""
        work, channel = self._work, self._book.find(analyte, detector)
        standard = work.bench.slots.get(calibration)
        if not (channel and standard and standard.member_of):
            raise KeyError(f"There is no curve of {analyte} in the calibration {calibration}.")
        work.checks, work.scope.calibrations = {}, [standard.member_of]
        work.book.judged, work.book.surrogates = [channel], []
        with self._curves.trying(standard.member_of, channel, choices) as fits:
            run_rules(work, _OF_ONE_CURVE)
        return [self._curves.record(fitted) for fitted in fits], list(work.checks.values())
