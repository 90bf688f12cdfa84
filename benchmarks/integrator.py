"""Compares labreview's areas with the truth of simulated pairs, and with the vendors' in FOLDER's files.

python -m benchmarks.integrator [FOLDER [HELD_OUT ...]]

Each HELD_OUT is the name of an injection that played no part in choosing the integrator's settings.
"""

import math
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from labreview.chemistry.integration import find_peaks, peak_at, well_resolved
from labreview.readers import archive
from labreview.readers.exports import ExportedInjection, read_exports
from labreview.readers.source import Conventions
from tests.simulated import tailing_trace

_SIGMA = 0.02  # minutes


class Comparison(NamedTuple):
    source: str
    injection: str
    detector: str
    rt: float
    difference_pct: float | None  # None: labreview found no peak there
    resolved: bool
    counted: bool  # it has at least 1% of the trace's second-largest area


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
        least = min(sorted(peak.area or 0 for peak in theirs)[-2:], default=0) / 100
        for peak, own in pairs:
            difference = 100 * (own.area * unit / (peak.area or 1) - 1) if own else None
            yield Comparison(
                injection.area_source,
                injection.name,
                trace.detector,
                peak.rt or 0,
                difference,
                own in resolved,
                (peak.area or 0) >= least,
            )


def pair_errors(tail: float, resolution: float) -> Iterator[float]:
    """In percent, for areas from 1:10 to 10:1. `tail` is the decay's time constant, in standard deviations."""
    for seed, ratio in enumerate((0.1, 0.2, 0.5, 1, 2, 5, 10)):
        areas = 2000 * max(ratio, 1), 2000 * max(1 / ratio, 1)
        times = 2, 2 + 4 * _SIGMA * resolution
        peaks = find_peaks(tailing_trace(zip(times, areas, strict=True), tail=tail * _SIGMA, seed=seed))
        found = [peak.area for peak in peaks] if len(peaks) == 2 else [0, 0]
        yield from (abs(100 * (ours / true - 1)) for ours, true in zip(found, areas, strict=True))


def _row(title: str, comparisons: list[Comparison]) -> str:
    sizes = np.abs([each.difference_pct for each in comparisons if each.difference_pct is not None])
    figures = f"{100 * len(sizes) / len(comparisons):.0f} | {np.median(sizes):.1f} | {100 * np.mean(sizes <= 5):.0f}"
    return f"| {title} | {len(comparisons)} | {figures} |"


def main(arguments: list[str]) -> None:
    tails, resolutions = (0.25, 0.5, 0.75, 1), (1, 1.1, 1.25, 1.5, 2)
    worst = {each: max(pair_errors(*each)) for each in product(tails, resolutions)}
    print(f"| tail | {' | '.join(f'resolution {each:g}' for each in resolutions)} |\n|---|{'--:|' * len(resolutions)}")
    for tail in tails:
        print(f"| {tail:g} | {' | '.join(f'{worst[tail, each]:.1f}' for each in resolutions)} |")
    if arguments:
        everything, held_out = compare(Path(arguments[0])), arguments[1:]
        groups = {
            "tuned on": [each for each in everything if each.counted and each.injection not in held_out],
            "held out": [each for each in everything if each.counted and each.injection in held_out],
            "well resolved, of any size": [each for each in everything if each.resolved],
        }
        print("\n| peaks | count | % found | median difference, % | % within 5% |\n|---|--:|--:|--:|--:|")
        print(*(_row(title, group) for title, group in groups.items() if group), sep="\n")


if __name__ == "__main__":
    main(sys.argv[1:])
