"""Measures labreview against its targets, on servers of its own. docs/performance.md describes each benchmark."""

import argparse
import os
import platform
import signal
import sys
import tempfile
import traceback
from importlib.util import find_spec
from pathlib import Path

from benchmarks import (
    batches,
    browsing,
    growth,
    lists,
    pages,
    pdf_package,
    reviewing,
    saving,
    scans,
    spectra,
    throughput,
)
from benchmarks.figures import HEADING
from benchmarks.setting import Setting

# Those that add to the laboratories come after those that only read them.
_BENCHMARKS = {
    "review": reviewing.in_process,
    "command": reviewing.as_command,
    "pdf": pdf_package.against_plain_tables,
    "ions": spectra.files_to_peaks,
    "stage4": spectra.stage_four,
    "wall": spectra.wall,
    "scans": scans.memory,
    "growth": growth.tenfold,
    "workers": throughput.two_workers,
    "pages": pages.main_pages,
    "searches": lists.sorts_and_filters,
    "saving": saving.save_to_visible,
    "browsing": browsing.crowd,
    "suggest": batches.suggestion,
    "glance": batches.at_a_glance,
    "watch": batches.watched,
}


def main(argv: list[str]) -> int:
    """Exits with 1 if a target was missed, or a benchmark failed."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(_BENCHMARKS)} (default: all)")
    parser.add_argument("--scale", type=float, default=1, help="a share of the data and rounds, such as 0.05")
    parser.add_argument("--quick", dest="scale", action="store_const", const=0.02, help="the same as --scale 0.02")
    options = parser.parse_args(argv)
    if unknown := set(options.names) - set(_BENCHMARKS):
        parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")
    if not 0 < options.scale <= 10:
        parser.error("--scale must be above 0, and at most 10")
    chosen = [name for name in _BENCHMARKS if name in options.names or not options.names]
    if {"review", "command"} & set(chosen) and not find_spec("statsmodels"):
        parser.error("the baseline needs: pip install -r benchmarks/requirements.txt")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the servers are stopped
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, scale {options.scale:g}")
    missed, failed = 0, []
    with tempfile.TemporaryDirectory(prefix="labreview-") as folder, Setting(Path(folder), options.scale) as setting:
        for name in chosen:
            print(f"\n{name} (load average {os.getloadavg()[0]:.1f})\n\n{HEADING}", flush=True)
            try:
                for figure in _BENCHMARKS[name](setting):
                    print(figure, flush=True)
                    missed += figure.met is False
            except Exception:  # the others are still worth their figures
                traceback.print_exc()
                failed.append(name)
    print(f"\nTargets missed: {missed}. Benchmarks that failed: {', '.join(failed) or 'none'}.")
    return int(bool(missed or failed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
