"""The full data package against ReportLab's own time for as many pages of plain tables.

    python -m benchmarks.pdf_package

Each figure comes from a process of its own, so that its peak memory is its own. The SDG is simulated.
"""

import json
import resource
import subprocess
import sys
import time
from datetime import timedelta
from io import BytesIO

from msgspec.structs import replace

SIZES = (20, 200)
TRACE_POINTS = 18_000  # 30 minutes at 10 Hz
_BATCH = 10  # samples in a copy of the case's shift


def _package(samples: int) -> dict[str, float]:
    from pypdf import PdfReader

    from labreview.documents.dossier import Fetched
    from labreview.documents.pdf.reports import data_package
    from tests.documents.pdf.dossiers import dossier_of, inputs_of, part_of, simulated_traces

    case = inputs_of("voc-clean")
    first_day = case.injections[0].acquired.date()
    injections = [one for one in case.injections if one.acquired.date() == first_day]
    shift = case.injections[len(injections) :]
    model = next(one for one in shift if one.type == "sample")
    sample = next(one for one in case.samples if one.lab_id == model.sample)
    logged = []
    for day in range(samples // _BATCH):
        later = timedelta(days=day)
        controls = [one for one in shift if not one.sample]
        injections += [replace(one, run=f"R{day}", batch=f"B{day}", acquired=one.acquired + later) for one in controls]
        for place in range(_BATCH):
            name, acquired = f"S{day}-{place}", model.acquired + later + timedelta(minutes=30 * place)
            injections.append(replace(model, name=name, run=f"R{day}", batch=f"B{day}", sample=name, acquired=acquired))
            logged.append(
                replace(sample, lab_id=name, collected=sample.collected + later, received=sample.received + later)
            )
    part = part_of("voc-clean", samples=tuple(logged), injections=tuple(injections))
    # Made beforehand and shared, since simulating a trace is no part of the work.
    by_peaks = {one.peaks: simulated_traces(one, TRACE_POINTS) for one in case.injections}
    peaks = {one.key: one.peaks for one in injections}
    dossier = dossier_of(part, traces=Fetched(peaks, lambda key: by_peaks[peaks[key]]))
    started = time.process_time()
    pdf = data_package(dossier)
    measured = _measured(started)
    return {**measured, "pages": len(PdfReader(BytesIO(pdf)).pages), "results": len(part.review.results)}


def _plain_tables(pages: int) -> dict[str, float]:
    """One table a page: 35 rows of 8 short cells, in Helvetica, with a grid."""
    from reportlab import rl_config
    from reportlab.lib.pagesizes import letter
    from reportlab.platypus import PageBreak, SimpleDocTemplate, Table

    rl_config.useA85 = 0  # as the package does
    started = time.process_time()
    story = []
    for page in range(pages):
        rows = [[f"{page * row + column:.2f}" for column in range(8)] for row in range(35)]
        story += [Table(rows, style=[("GRID", (0, 0), (-1, -1), 0.25, "grey")]), PageBreak()]
    document = SimpleDocTemplate(BytesIO(), pagesize=letter)
    document.build(story)
    return {**_measured(started), "pages": document.page}


def _measured(started: float) -> dict[str, float]:
    return {
        "seconds": time.process_time() - started,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def _best(work: str, size: float) -> dict[str, float]:
    command = [sys.executable, "-m", "benchmarks.pdf_package", work, str(size)]
    runs = [json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout) for _ in range(3)]
    return min(runs, key=lambda run: run["seconds"])


def main() -> None:
    print("| samples | results | pages | package, s | plain tables, s | ratio | peak memory, MB |\n|" + "---|" * 7)
    for samples in SIZES:
        package = _best("package", samples)
        plain = _best("plain", package["pages"])
        print(
            f"| {samples} | {package['results']:,} | {package['pages']:,} | {package['seconds']:.2f} | "
            f"{plain['seconds']:.2f} | {package['seconds'] / plain['seconds']:.2f} | {package['megabytes']:.0f} |"
        )


if __name__ == "__main__":
    if len(sys.argv) == 3:
        print(json.dumps({"package": _package, "plain": _plain_tables}[sys.argv[1]](int(sys.argv[2]))))
    else:
        main()
