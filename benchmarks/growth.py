"""Ten times the injections, trace points and pages: time, and the memory that the work itself allocates."""

import tracemalloc
from collections.abc import Callable, Iterator

from benchmarks.figures import Figure, duration, medians
from benchmarks.pdf_package import package_of, pages_in
from benchmarks.reviewing import read_and_review
from benchmarks.setting import Setting
from benchmarks.workload import FULL, METHOD, TRACE_POINTS, delivery
from labreview.chemistry.integration import find_peaks
from labreview.chemistry.traces import pack, thin, unpack
from labreview.operations.demo.simulation import Simulator

_MOST = 12
_MOST_FOR_INJECTIONS = 11

Work = Callable[[], object]


def tenfold(setting: Setting) -> Iterator[Figure]:
    rounds = setting.rounds(5)
    few, many = delivery(0), delivery(0, samples=10 * FULL)
    one, ten = few.write(setting.folder / "few"), many.write(setting.folder / "many")
    work = f"read and review {len(many.injections)} injections, against {len(few.injections)}"
    yield from _grown(
        work, lambda: read_and_review(one), lambda: read_and_review(ten), setting.rounds(11), most=_MOST_FOR_INJECTIONS
    )

    work = f"store, integrate and thin {10 * TRACE_POINTS:,} trace points, against {TRACE_POINTS:,}"
    yield from _grown(work, _tracing(TRACE_POINTS), _tracing(10 * TRACE_POINTS), rounds)

    # The opening and closing chapters do not grow, so ten times the pages take more than ten times the samples.
    short, long = package_of(FULL), package_of(11 * FULL)
    pages = pages_in(short()), pages_in(long())
    work = f"a package of {pages[1]:,} pages, against {pages[0]}, scaled to ten times"
    yield from _grown(work, short, long, min(rounds, 3), scale=10 * pages[0] / pages[1])


def _tracing(points: int) -> Work:
    standard = next(injection for injection in delivery(0).injections if injection.type == "ccv")
    traces = Simulator(METHOD, "MS-1").traces(standard, points)

    def work() -> object:
        (trace,), _ = unpack(pack(traces))
        return find_peaks(trace), thin(trace)

    return work


def _grown(work: str, small: Work, large: Work, rounds: int, scale: float = 1, most: int = _MOST) -> Iterator[Figure]:
    before, after = medians([small, large], rounds)
    ratio = scale * after / before
    yield Figure(work, duration(after), duration(before), ratio, f"at most {most}", ratio <= most)
    before, after = _megabytes(small), _megabytes(large)
    ratio = scale * after / before
    yield Figure("its memory", f"{after:.1f} MB", f"{before:.1f} MB", ratio, f"at most {_MOST}", ratio <= _MOST)


def _megabytes(work: Work) -> float:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()
