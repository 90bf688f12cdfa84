"""Mass spectra of peaks, taken from the scans."""

from collections.abc import Iterable

import numpy as np

from labreview.chemistry.integration import Integral, find_peaks, integrate
from labreview.chemistry.traces import Scans, Trace

_BFB_IONS = (95, 174, 176)
_BACKGROUND_SCANS = 20  # the furthest that the background may be from the apex


def peak_spectrum(scans: Scans, rt: float, start: float) -> dict[int, float]:
    """The mean of the three scans at the apex, less one scan from just before the peak."""
    apex = scans.nearest(rt)
    spectrum = scans.spectrum(max(apex - 1, 0), min(apex + 1, len(scans.times) - 1))
    before = max(scans.nearest(start) - 1, apex - _BACKGROUND_SCANS)
    background = scans.spectrum(before) if 0 <= before < apex - 1 else {}
    return {mass: net for mass, value in spectrum.items() if (net := value - background.get(mass, 0)) > 0}


def find_bfb(scans: Scans) -> Integral | None:
    """The largest peak in which all of BFB's main ions rise together. A poor tune is found as well as a good one."""
    together = np.min([scans.ion(mass).values for mass in _BFB_IONS], axis=0)
    return max(find_peaks(Trace(scans.detector, scans.times, together)), key=lambda peak: peak.height, default=None)


def ion_areas(scans: Scans, masses: Iterable[int], start: float, end: float) -> dict[int, float]:
    """Each ion's area between one peak's limits. Unlike a whole spectrum, it leaves out what elutes alongside."""
    first = max(int(np.searchsorted(scans.times, start)) - 1, 0)
    near = scans.part(first, int(np.searchsorted(scans.times, end, side="right")))
    areas = {mass: integrate(near.ion(mass), start, end).area for mass in masses}
    return {mass: area for mass, area in areas.items() if area > 0}
