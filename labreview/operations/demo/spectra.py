"""Simulated scans, and a small library to search them against. No spectrum here was measured."""

import random
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from labreview.chemistry.traces import Scans
from labreview.methods.definition import Analyte
from labreview.readers.source import SourceFile

# Compounds that are no targets: CAS number, minutes, and a rough spectrum. The library lacks the last.
OTHERS = {
    "2-Methylbutane": ("78-78-4", 2.2, {39: 30, 41: 85, 42: 90, 43: 100, 57: 60, 72: 7}),
    "Hexane": ("110-54-3", 4.6, {39: 20, 41: 70, 42: 35, 43: 80, 56: 50, 57: 100, 71: 5, 86: 15}),
    "Hexamethylcyclotrisiloxane": ("541-05-9", 9.4, {96: 12, 133: 9, 191: 11, 207: 100, 208: 21, 209: 12}),
    "Limonene": ("138-86-3", 14.2, {39: 30, 53: 25, 67: 65, 68: 100, 79: 32, 93: 62, 107: 20, 121: 21, 136: 22}),
    "Unlisted": ("", 16.12, {41: 45, 55: 70, 69: 100, 83: 35, 111: 28, 139: 12}),
}
_BACKGROUND = {40: 700, 44: 1500, 207: 250}
_CROWD = dict.fromkeys(range(35, 135), 150)
_SCANS_A_MINUTE = 90
_THRESHOLD = 50  # counts: a mass spectrometer stores nothing under it


def library() -> SourceFile:
    entries = (
        f"Name: {name}\nCAS#: {cas}\nComments: Simulated\nNum Peaks: {len(spectrum)}\n"
        + "; ".join(f"{mz} {round(9.99 * share)}" for mz, share in spectrum.items())
        for name, (cas, _, spectrum) in OTHERS.items()
        if cas
    )
    return SourceFile("simulated-library.msp", ("\n\n".join(entries) + "\n").encode())


def fragments(analyte: Analyte, taken: Collection[int]) -> dict[int, float]:
    """A few small ions that are always the same for an analyte, in percent of its quantitation ion."""
    steady = random.Random(analyte.name)
    known = {*taken, *analyte.secondary_ions, analyte.molecular_ion}
    free = [mz for mz in range(35, (analyte.quant_ion or 0) + 8) if mz not in known]
    return {mz: steady.uniform(2, 12) for mz in steady.sample(free, min(len(free), 5))}


def simulated_scans(
    eluting: Sequence[tuple[float, Mapping[int, float]]], minutes: float, sd: float, seed: int, *, crowded: bool = False
) -> Scans:
    """Each compound is a time, and its ions' areas in counts times seconds. `crowded`: of real size."""
    background = (_CROWD if crowded else {}) | _BACKGROUND
    times = np.arange(1.0, minutes, 1 / _SCANS_A_MINUTE / (2 if crowded else 1))
    masses = np.array(sorted({*background, *(mz for _, ions in eluting for mz in ions)}))
    grid = np.zeros((len(times), len(masses)))
    grid[:, np.searchsorted(masses, list(background))] = list(background.values())
    for rt, ions in eluting:
        near = np.flatnonzero(np.abs(times - rt) < 6 * sd)
        bell = np.exp(-0.5 * ((times[near] - rt) / sd) ** 2) / (60 * sd * np.sqrt(2 * np.pi))
        grid[np.ix_(near, np.searchsorted(masses, list(ions)))] += np.outer(bell, list(ions.values()))
    scan, ion = np.nonzero(grid >= _THRESHOLD)
    counts = np.random.default_rng(seed).poisson(grid[scan, ion]).astype(np.float64)
    return Scans("MS", times, np.searchsorted(scan, np.arange(len(times) + 1)), masses[ion].astype(np.float64), counts)
