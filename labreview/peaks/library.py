"""Searching a library of mass spectra."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from labreview.engine.tentative import Match, Spectrum

_HITS = 3
_LEAST_FACTOR = 30  # a poorer match is no suggestion


class Library:
    """The match factor is 100 cos² of the angle between two spectra, each ion weighted by m/z × √abundance."""

    def __init__(self, entries: Sequence[Match], name: str) -> None:
        self._entries, self._name = entries, name
        points = np.array([point for entry in entries for point in entry.spectrum]).reshape(-1, 2)
        self._owners = np.repeat(np.arange(len(entries)), [len(entry.spectrum) for entry in entries])
        self._masses = points[:, 0].astype(np.intp)
        self._weights = points[:, 0] * np.sqrt(points[:, 1])

    def search(self, spectrum: Spectrum, lightest: int = 0) -> tuple[Match, ...]:
        """The best matches. Ions under `lightest` were not scanned, so the library's do not count against it."""
        if not spectrum:
            return ()
        unknown = np.zeros(max(mass for mass, _ in spectrum) + 2)
        for mass, abundance in spectrum:
            unknown[mass] = mass * abundance**0.5
        weights = np.where(self._masses >= lightest, self._weights, 0)
        shared = np.bincount(self._owners, weights * unknown.take(self._masses, mode="clip"), len(self._entries))
        norms = np.bincount(self._owners, weights**2, len(self._entries)) * (unknown @ unknown)
        factors = 100 * shared**2 / np.where(norms > 0, norms, 1)
        best: dict[str, Match] = {}
        for place in np.argsort(-factors, kind="stable")[: 10 * _HITS].tolist():
            entry = self._entries[place]
            if factors[place] >= _LEAST_FACTOR:
                best.setdefault(entry.name, replace(entry, factor=round(float(factors[place]), 1), source=self._name))
        return tuple(best.values())[:_HITS]
