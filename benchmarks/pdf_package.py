"""The full data package against ReportLab's own time for as many pages of plain tables."""

import multiprocessing
import re
from collections.abc import Callable, Iterator
from io import BytesIO
from pathlib import Path

from pypdf import PdfReader
from reportlab import rl_config
from reportlab.lib.pagesizes import letter
from reportlab.platypus import PageBreak, SimpleDocTemplate, Table

from benchmarks.figures import Figure, duration, medians
from benchmarks.setting import Setting
from benchmarks.workload import FULL, METHOD, TRACE_POINTS, delivery
from labreview.documents.dossier import Dossier, Part
from labreview.documents.pdf.reports import data_package
from labreview.engine.review import review
from labreview.operations.demo.simulation import Simulator

_TIMES_PLAIN = 2
_MEGABYTES = 400


def package_of(samples: int) -> Callable[[], bytes]:
    """With a chromatogram for each injection. Later batches borrow the first one's, which are slow to simulate."""
    inputs, simulator = delivery(0, samples=samples).inputs, Simulator(METHOD, "MS-1")
    first = [simulator.traces(injection, TRACE_POINTS) for injection in delivery(0).injections]
    traces = {injection.key: first[at % len(first)] for at, injection in enumerate(inputs.injections)}
    dossier = Dossier(sdg="Simulated", parts=(Part(inputs=inputs, review=review(inputs)),), traces=traces)
    return lambda: data_package(dossier)


def pages_in(pdf: bytes) -> int:
    return len(PdfReader(BytesIO(pdf)).pages)


def against_plain_tables(setting: Setting) -> Iterator[Figure]:
    yield from package_figures("the PDF package", package_of(FULL), setting.rounds(7), _peak_megabytes)


def package_figures(
    name: str, package: Callable[[], bytes], rounds: int, memory: Callable[[], float]
) -> Iterator[Figure]:
    """Its time against plain tables, and what `memory` measures in a fresh process."""
    pages = pages_in(package())
    ours, plain = medians([package, lambda: plain_tables(pages)], rounds)
    work, ratio = f"{name} ({pages} pages)", ours / plain
    yield Figure(
        work,
        duration(ours),
        f"plain tables: {duration(plain)}",
        ratio,
        f"at most {_TIMES_PLAIN}",
        ratio <= _TIMES_PLAIN,
    )
    with multiprocessing.get_context("spawn").Pool(1) as fresh:
        megabytes = fresh.apply(memory)
    target = f"under {_MEGABYTES} MB"
    yield Figure("its process's peak memory", f"{megabytes:.0f} MB", target=target, met=megabytes < _MEGABYTES)


def plain_tables(pages: int) -> None:
    """One table a page: 35 rows of 8 short cells, in Helvetica, with a grid."""
    rl_config.useA85 = 0  # as the package does
    story = []
    for page in range(pages):
        rows = [[f"{page * row + column:.2f}" for column in range(8)] for row in range(35)]
        story += [Table(rows, style=[("GRID", (0, 0), (-1, -1), 0.25, "grey")]), PageBreak()]
    SimpleDocTemplate(BytesIO(), pagesize=letter).build(story)


def _peak_megabytes() -> float:
    package_of(FULL)()
    return peak_megabytes()


def peak_megabytes() -> float:
    """getrusage would also count what the parent held when it started this process."""
    (kilobytes,) = re.findall(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())
    return int(kilobytes) / 1024
