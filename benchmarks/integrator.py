"""Compares labreview's areas with the vendors', on files that hold both a trace and a peak table.

python -m benchmarks.integrator FOLDER
"""

import math
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from labreview.chemistry.integration import find_peaks, peak_at, well_resolved
from labreview.readers import archive
from labreview.readers.exports import ExportedInjection, read_exports
from labreview.readers.source import Conventions


class Comparison(NamedTuple):
    source: str
    injection: str
    detector: str
    rt: float
    difference_pct: float | None  # None: labreview found no peak there
    resolved: bool
    manual: bool


def compare(folder: Path) -> list[Comparison]:
    injections = read_exports(archive.load(folder)[0], Conventions()).injections
    return [each for injection in injections for each in _compared(injection)]


def _compared(injection: ExportedInjection) -> Iterator[Comparison]:
    for trace in injection.traces:
        theirs = [p for p in injection.peaks if p.detector == trace.detector and p.area and p.rt is not None]
        ours = find_peaks(trace) if theirs else []
        resolved = well_resolved(ours)
        pairs = [(peak, peak_at(ours, peak.rt or 0)) for peak in theirs]
        ratios = [(peak.area or 0) / own.area for peak, own in pairs if own]
        # Areas differ from signal times seconds by a unit. Only its power of ten is taken from the data.
        unit = 10 ** round(math.log10(abs(np.median(ratios)))) if ratios else 1
        for peak, own in pairs:
            difference = 100 * (own.area * unit / (peak.area or 1) - 1) if own else None
            yield Comparison(
                injection.area_source,
                injection.name,
                trace.detector,
                peak.rt or 0,
                difference,
                own in resolved,
                peak.manual,
            )


def _row(title: str, comparisons: list[Comparison]) -> str:
    sizes = np.abs([each.difference_pct or 0 for each in comparisons])
    figures = " | ".join(f"{figure:.2f}" for figure in np.quantile(sizes, (0.5, 0.75, 0.9, 1)))
    return f"| {title} | {len(sizes)} | {figures} | {100 * np.mean(sizes <= 2):.0f} |"


def main(folder: Path) -> None:
    began = time.perf_counter()
    everything = compare(folder)
    found = [each for each in everything if each.difference_pct is not None]
    resolved = [each for each in found if each.resolved]
    by_source = defaultdict(list)
    for each in resolved:
        by_source[each.source].append(each)
    print("| peaks | count | median | 75th percentile | 90th percentile | worst | % within 2% |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    print(_row("all well-resolved", resolved))
    for source, comparisons in sorted(by_source.items()):
        print(_row(source, comparisons))
    print(_row("not well-resolved", [each for each in found if not each.resolved]))
    print("\n| worst well-resolved | source | minutes | difference, % |\n|---|---|--:|--:|")
    for each in sorted(resolved, key=lambda each: -abs(each.difference_pct or 0))[:10]:
        source = each.source + ", manual" * each.manual
        print(f"| {each.injection} | {source} | {each.rt:.2f} | {each.difference_pct:+.1f} |")
    print(f"\n{len(found)} of the vendors' {len(everything)} peaks were found, in {time.perf_counter() - began:.1f} s.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
