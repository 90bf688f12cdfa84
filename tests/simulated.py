"""Simulated signals whose true areas are known."""

import numpy as np

from labreview.chemistry.traces import Scans, Trace


def bell(times, rt, area, sigma=0.02):
    """A Gaussian peak with this area in signal times seconds; times and sigma are in minutes."""
    return area / (60 * sigma * np.sqrt(2 * np.pi)) * np.exp(-0.5 * ((times - rt) / sigma) ** 2)


def simulated_trace(peaks, *, minutes=5, hertz=10, noise=0.0, level=100.0, drift=0.0, detector="FID", seed=1):
    """`peaks` are (rt, area) or (rt, area, sigma)."""
    times = np.arange(round(minutes * 60 * hertz)) / (60 * hertz)
    values = level + drift * times + np.random.default_rng(seed).normal(0, noise, len(times))
    return Trace(detector, times, values + sum(bell(times, *peak) for peak in peaks), "pA")


def tailing_trace(peaks, *, tail, seed=1):
    """Each (rt, area) is a bell drawn out by a decay with this time constant, on a drifting baseline."""
    plain = simulated_trace(list(peaks), level=0)
    decay = np.exp(-plain.times / tail)
    tailed = np.convolve(plain.values, decay / decay.sum())[: len(plain.times)]
    return Trace("FID", plain.times, tailed + simulated_trace([], noise=0.5, drift=8, seed=seed).values)


def simulated_scans(compounds, *, minutes=4, hertz=3, background=None):
    """`compounds` are (rt, {m/z: area}). Abundances are whole counts, and zeros are not stored."""
    times = np.arange(round(minutes * 60 * hertz)) / (60 * hertz)
    masses = sorted({mass for _, ions in compounds for mass in ions} | set(background or {}))
    grid = np.zeros((len(times), len(masses))) + [(background or {}).get(mass, 0) for mass in masses]
    for rt, ions in compounds:
        for mass, area in ions.items():
            grid[:, masses.index(mass)] += bell(times, rt, area)
    scan, ion = np.nonzero(grid.round())
    offsets = np.searchsorted(scan, np.arange(len(times) + 1))
    return Scans("MS", times, offsets, np.array(masses)[ion] + 0.05, grid.round()[scan, ion])
