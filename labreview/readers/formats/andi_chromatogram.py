"""ANDI/AIA chromatography netCDF (ASTM E1947): a trace, and often the vendor's peak table."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from labreview.engine.records import Baseline, Peak
from labreview.readers.formats._base import ExportFile, detector_kind
from labreview.readers.formats._netcdf import Dataset, holds_scans, is_netcdf
from labreview.readers.formats._part import Amount, Part

NAME = "ANDI/AIA chromatogram (.cdf)"
EXPECTED = "a netCDF file with ordinate_values and their sampling interval, or a peak table"
RESEMBLES = r"\.(cdf|aia|nc)$"

_Array = NDArray[np.float64]
_NOT_GIVEN = -9999


def recognises(file: ExportFile) -> bool:
    return is_netcdf(file) and not holds_scans(file)


def read(file: ExportFile) -> list[Part]:
    data = Dataset(file)
    detector = detector_kind(data.text("detector_name"))
    signal, apexes = data.values("ordinate_values"), data.values("peak_retention_time")
    if not len(signal) and not len(apexes):
        raise file.refuse("it has no ordinate_values and no peaks")
    part = Part(
        name=file.stem,
        sample_name=data.text("sample_name", "sample_id"),
        acquired=data.time("injection_date_time_stamp"),
        operator=data.text("operator_name"),
        sample_type=data.text("sample_type"),
    )
    axis = file.trace(detector, _axis(file, data, len(signal)), signal).times if len(signal) else signal
    axis_per_minute, peaks_per_minute = _time_units(data, axis, signal, apexes, part.notes)
    if len(signal):
        part.traces = [file.trace(detector, axis / axis_per_minute, signal, data.text("detector_unit"))]
    if len(apexes) and len(data.values("peak_area")):
        part.area_source = "ANDI file"
        _add_peaks(file, part, data, detector, peaks_per_minute)
    return [part]


def _axis(file: ExportFile, data: Dataset, count: int) -> _Array:
    listed = data.values("raw_data_retention")
    if len(listed) == count and np.all(np.isfinite(listed)) and listed.any():
        return listed
    interval = data.number("actual_sampling_interval") or (data.number("actual_run_time_length") or 0) / count
    if interval <= 0:
        raise file.refuse("it gives neither a sampling interval nor a run time")
    delay = data.number("actual_delay_time")
    return (delay if delay and delay != _NOT_GIVEN else 0) + np.arange(count, dtype=np.float64) * interval


def _time_units(data: Dataset, axis: _Array, signal: _Array, apexes: _Array, notes: list[str]) -> tuple[int, int]:
    """Units in a minute, for the trace and for the peak table. Where the peaks stand shows whether the two agree."""

    def fit(factor: float) -> float:
        return float(np.interp(apexes * factor, axis, signal, left=-math.inf, right=-math.inf).mean())

    unit = data.text("retention_unit", "retention_units").casefold()
    differ = bool(len(apexes) and len(signal)) and fit(60) > fit(1)
    if differ:
        notes.append("The peaks fit the trace with their times in minutes and its own in seconds, and were read so.")
        return 60, 1
    if "min" in unit:
        return 1, 1
    if "sec" not in unit:
        notes.append("The file names no unit of time. Seconds were taken, as the ANDI standard sets.")
    return 60, 60


def _add_peaks(file: ExportFile, part: Part, data: Dataset, detector: str, per_minute: int) -> None:
    apexes, areas = data.values("peak_retention_time"), data.values("peak_area")
    if len(apexes) != len(areas):
        raise file.refuse(f"it has {len(apexes)} retention times and {len(areas)} areas")

    def column(name: str, divisor: int = 1) -> list[float | None]:
        values = data.values(name).tolist()
        if len(values) != len(apexes):
            return [None] * len(apexes)
        return [value / divisor if math.isfinite(value) and value != _NOT_GIVEN else None for value in values]

    names = data.texts("peak_name")
    times = {
        name: column(f"{name}_time", per_minute)
        for name in ("peak_retention", "peak_start", "peak_end", "baseline_start", "baseline_stop")
    }
    levels = column("baseline_start_value"), column("baseline_stop_value")
    part.marks_manual = any(mark is not None for mark in column("manually_reintegrated_peaks"))
    unit = data.text("peak_amount_unit")  # without one, or in percent, an amount is most often a share of the area
    amounts = column("peak_amount") if unit and not re.search("%|percent|area|height", unit.casefold()) else []
    figures = zip(column("peak_area"), column("peak_height"), column("manually_reintegrated_peaks"), strict=True)
    for index, (area, height, manual) in enumerate(figures):
        rt, start, end, line_start, line_end = (each[index] for each in times.values())
        peak = Peak(
            analyte=(names[index] if index < len(names) else "") or None,
            detector=detector,
            rt=rt,
            area=area,
            height=height if height and height > 0 else None,  # -1 and 0 stand for "not measured"
            manual=manual == 1,
            baseline=_baseline((start, end), (line_start, line_end), (levels[0][index], levels[1][index])),
        )
        amount = amounts[index] if amounts else None
        part.add(peak, Amount(amount, None) if amount else None, unit if amount else "")


_Pair = tuple[float | None, float | None]


def _baseline(limits: _Pair, line: _Pair, levels: _Pair) -> Baseline | None:
    """One baseline may run under several peaks: this is the stretch of it under one."""
    start, end = limits
    if start is None or end is None or start >= end:
        return None
    (first, last), (low, high) = line, levels
    if first is None or last is None or low is None or high is None or first >= last:
        return Baseline(start=start, end=end)
    start_level, end_level = np.interp([start, end], [first, last], [low, high]).tolist()
    return Baseline(start=start, end=end, start_level=start_level, end_level=end_level)
