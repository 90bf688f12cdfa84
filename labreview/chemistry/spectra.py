"""Mass spectra of peaks, taken from the scans."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from labreview.chemistry.integration import Integral, find_peaks
from labreview.chemistry.traces import Scans, Trace

_BFB_IONS = (95, 174, 176)
_BACKGROUND_SCANS = 20  # the furthest that the background may be from the apex


class Spectra(NamedTuple):
    """Of one peak, with the times of the scans that were used."""

    raw: dict[int, float]
    net: dict[int, float]  # less the background
    first: float
    last: float
    background: float | None


def spectra_at(scans: Scans, rt: float, start: float) -> Spectra:
    """The mean of the three scans at the apex, and that less one scan from just before the peak (8260D 11.3.1)."""
    apex = scans.nearest(rt)
    first, last = max(apex - 1, 0), min(apex + 1, len(scans.times) - 1)
    raw = scans.spectrum(first, last)
    before = max(scans.nearest(start) - 1, apex - _BACKGROUND_SCANS)
    usable = 0 <= before < apex - 1
    background = scans.spectrum(before) if usable else {}
    net = {mass: left for mass, value in raw.items() if (left := value - background.get(mass, 0)) > 0}
    times = scans.times
    return Spectra(raw, net, float(times[first]), float(times[last]), float(times[before]) if usable else None)


def peak_spectrum(scans: Scans, rt: float, start: float) -> dict[int, float]:
    return spectra_at(scans, rt, start).net


def find_bfb(scans: Scans) -> Integral | None:
    """The largest peak in which all of BFB's main ions rise together. A poor tune is found as well as a good one."""
    together = np.min([trace.values for trace in scans.ions(_BFB_IONS).values()], axis=0)
    return max(find_peaks(Trace(scans.detector, scans.times, together)), key=lambda peak: peak.height, default=None)


def ion_areas(ions: Mapping[int, Trace], start: float, end: float, *, fused: bool = False) -> dict[int, float]:
    """Each ion's area between one peak's limits. Unlike a whole spectrum, it leaves out what elutes alongside.

    A baseline joins the ion's own trace at the limits. A `fused` peak ends on a neighbour, so its baseline is level
    with the lower of the two.
    """
    if not ions:
        return {}
    times = next(iter(ions.values())).times
    first, last = np.abs(times - [[start], [end]]).argmin(1).tolist()
    values = np.array([trace.values[first : last + 1] for trace in ions.values()])
    ends = values[:, [0, -1]]
    above = values - (ends.min(1) if fused else ends.mean(1))[:, None]
    areas = (above[:, 1:] + above[:, :-1]) @ np.diff(times[first : last + 1]) * 30
    return {mass: area for mass, area in zip(ions, areas.tolist(), strict=True) if area > 0}
