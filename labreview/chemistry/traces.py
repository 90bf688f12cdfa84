"""A detector's signal against time, and a mass spectrometer's scans. Times are in minutes."""

import json
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_MAGIC = b"LRT1"
_LONGEST_HEADER = 2**18
_MASS_DEFECT = 0.3  # a nominal mass collects from 0.3 below to 0.7 above, as hydrogen-rich ions are heavy


@dataclass(frozen=True, eq=False)
class Trace:
    detector: str
    times: NDArray[np.float64]
    values: NDArray[np.float64]
    unit: str = ""

    def covers(self, start: float, end: float) -> bool:
        return bool(self.times[0] <= start < end <= self.times[-1])

    def between(self, start: float, end: float) -> "Trace":
        """The points from `start` to `end`, and one more on each side so that a plot reaches its edges."""
        first = max(int(np.searchsorted(self.times, start)) - 1, 0)
        last = int(np.searchsorted(self.times, end, side="right")) + 1
        return Trace(self.detector, self.times[first:last], self.values[first:last], self.unit)


@dataclass(frozen=True, eq=False)
class Scans:
    """Spectra end to end: scan `i` holds the points from `offsets[i]` up to `offsets[i + 1]`."""

    detector: str
    times: NDArray[np.float64]
    offsets: NDArray[np.int64]
    masses: NDArray[np.float64]
    abundances: NDArray[np.float64]

    def total(self) -> Trace:
        return self._summed(np.arange(len(self.masses)))

    def ion(self, mass: int) -> Trace:
        low = mass - _MASS_DEFECT
        return self._summed(np.flatnonzero((self.masses >= low) & (self.masses < low + 1)))

    def ions(self, masses: Iterable[int]) -> dict[int, Trace]:
        """Many at the cost of one pass over the points."""
        wanted = sorted(set(masses))
        if not wanted:
            return {}
        starts = np.full(wanted[-1] + 2, len(wanted) * len(self.times))  # the other masses share a last row
        starts[wanted] = np.arange(len(wanted)) * len(self.times)
        places = starts.take((self.masses + _MASS_DEFECT).astype(np.intp), mode="clip")
        places += np.repeat(np.arange(len(self.times)), np.diff(self.offsets))
        sums = np.bincount(places, self.abundances, (len(wanted) + 1) * len(self.times)).astype(np.float64, copy=False)
        rows = zip(wanted, sums.reshape(len(wanted) + 1, -1), strict=False)
        return {mass: Trace(self.detector, self.times, values, "counts") for mass, values in rows}

    def between(self, start: float, end: float) -> "Scans":
        """The scans from `start` to `end`, and one more on each side."""
        first = max(int(np.searchsorted(self.times, start)) - 1, 0)
        return self.part(first, int(np.searchsorted(self.times, end, side="right")))

    def part(self, first: int, last: int) -> "Scans":
        offsets = self.offsets[first : last + 2]
        points = slice(offsets[0], offsets[-1])
        times = self.times[first : last + 1]
        return Scans(self.detector, times, offsets - offsets[0], self.masses[points], self.abundances[points])

    def nearest(self, time: float) -> int:
        return int(np.argmin(np.abs(self.times - time)))

    def spectrum(self, first: int, last: int | None = None) -> dict[int, float]:
        """Abundance by nominal mass in one scan, or the mean of the scans from `first` to `last`."""
        last = first if last is None else last
        points = slice(self.offsets[first], self.offsets[last + 1])
        nominal, places = np.unique(np.floor(self.masses[points] + _MASS_DEFECT), return_inverse=True)
        sums = np.bincount(places, self.abundances[points], len(nominal)) / (last - first + 1)
        return {int(mass): float(value) for mass, value in zip(nominal, sums, strict=True) if value > 0}

    def _summed(self, points: NDArray[np.intp]) -> Trace:
        scan = np.searchsorted(self.offsets, points, side="right") - 1
        sums = np.bincount(scan, self.abundances[points], len(self.times))
        return Trace(self.detector, self.times, sums.astype(np.float64), "counts")


def thin(trace: Trace, points: int = 2000) -> Trace:
    """At most `points` points. Each stretch keeps its highest and lowest, so no peak loses its top."""
    count = len(trace.values)
    if count <= max(points, 4):
        return trace
    size = -(-count // max((points - 2) // 2, 1))
    stretches = np.pad(trace.values, (0, -count % size), mode="edge").reshape(-1, size)
    starts = np.arange(len(stretches)) * size
    kept = np.unique(np.concatenate([[0, count - 1], starts + stretches.argmax(1), starts + stretches.argmin(1)]))
    return Trace(trace.detector, trace.times[kept], trace.values[kept], trace.unit)


def pack(traces: Sequence[Trace], scans: Sequence[Scans] = ()) -> bytes:
    """One injection's signals as compact bytes, without loss."""
    arrays: list[NDArray[Any]] = [array for trace in traces for array in (trace.times, trace.values)]
    arrays += [array for each in scans for array in (each.times, each.offsets, each.masses, each.abundances)]
    header = {
        "traces": [[trace.detector, trace.unit] for trace in traces],
        "scans": [each.detector for each in scans],
        "lengths": [len(array) for array in arrays],
    }
    return _MAGIC + zlib.compress(b"".join([json.dumps(header).encode(), b"\n", *map(_shuffled, arrays)]), 6)


def unpack(packed: bytes, *, with_scans: bool = True) -> tuple[tuple[Trace, ...], tuple[Scans, ...]]:
    """The scans come last and are nearly all of it, so the traces alone take next to no time."""
    if not packed.startswith(_MAGIC):
        raise ValueError("These bytes are not packed traces.")
    stream = memoryview(packed)[len(_MAGIC) :]
    try:
        head = zlib.decompressobj().decompress(stream, _LONGEST_HEADER).partition(b"\n")[0]
        header = json.loads(head)
        ends = len(head) + 1 + np.cumsum([0, *header["lengths"]]) * 8
        wanted = int(ends[2 * len(header["traces"])])
        body = memoryview(zlib.decompress(stream) if with_scans else zlib.decompressobj().decompress(stream, wanted))
    except (zlib.error, ValueError) as error:
        raise ValueError("The packed traces are damaged.") from error
    arrays = (_unshuffled(body[ends[i] : ends[i + 1]]) for i in range(len(ends) - 1))
    traces = tuple(Trace(detector, next(arrays), next(arrays), unit) for detector, unit in header["traces"])
    scans = tuple(
        Scans(detector, next(arrays), next(arrays).astype(np.int64), next(arrays), next(arrays))
        for detector in (header["scans"] if with_scans else ())
    )
    return traces, scans


def _shuffled(array: NDArray[Any]) -> bytes:
    """Neighbouring values share their leading bytes: their differences, byte by byte, compress well."""
    bits = np.ascontiguousarray(array, dtype="<f8").view("<i8")
    steps = np.diff(bits, prepend=np.int64(0)).astype("<i8")
    return steps.view(np.uint8).reshape(-1, 8).T.tobytes()


def _unshuffled(data: memoryview) -> NDArray[np.float64]:
    steps = np.ascontiguousarray(np.frombuffer(data, np.uint8).reshape(8, -1).T).view("<i8").ravel()
    return np.cumsum(steps).view(np.float64)
