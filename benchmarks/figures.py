"""Figures beside their baselines, and the ways of timing that the benchmarks share."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from statistics import median
from typing import NamedTuple

HEADING = "| work | measured | baseline | ratio | target | verdict |\n|---|---|---|---|---|---|"


class Figure(NamedTuple):
    work: str
    measured: str
    baseline: str = ""
    ratio: float | None = None
    target: str = ""
    met: bool | None = None  # None: it has no target

    def __str__(self) -> str:
        ratio = "" if self.ratio is None else f"{self.ratio:.2f}"
        verdict = {True: "met", False: "MISSED", None: ""}[self.met]
        return f"| {' | '.join((self.work, self.measured, self.baseline, ratio, self.target, verdict))} |"


class WrongAnswerError(Exception):
    """A time means nothing if the work came out wrong."""


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.{0 if seconds >= 0.01 else 1}f} ms"


def percentile(values: Iterable[float], percent: float) -> float:
    """By nearest rank."""
    ordered = sorted(values)
    return ordered[math.ceil(percent / 100 * len(ordered)) - 1]


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def medians(works: Sequence[Callable[[], object]], rounds: int) -> list[float]:
    """After one round to warm up. The works take turns, so that a busy moment falls on all alike."""
    times = [[timed(work) for work in works] for _ in range(rounds + 1)]
    return [median(own) for own in zip(*times[1:], strict=True)]
