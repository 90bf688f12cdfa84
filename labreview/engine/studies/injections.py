"""A study's rows from injections, quantified just as a review would quantify them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo

from labreview.chemistry.peak_shape import PeakShape, measure_peak
from labreview.chemistry.replicates import NotApplicableError
from labreview.chemistry.traces import Trace
from labreview.engine.analysis import Analysis
from labreview.engine.bench import NoFigureError
from labreview.engine.inputs import ReviewInput
from labreview.engine.preparation import Figures
from labreview.engine.quantitation import Reading
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot
from labreview.engine.spectra import compare_ions
from labreview.engine.studies.inputs import Row
from labreview.methods.bench import CONTROL_SAMPLES, STANDARDS

_STANDARDS, _CONTROLS = tuple(sorted(STANDARDS)), tuple(sorted(CONTROL_SAMPLES))
_REPLICATES = (*_CONTROLS, "ccv", "second_source", "sample", "duplicate")

# The injections that each kind of study can draw on.
INJECTION_TYPES: dict[str, tuple[str, ...]] = {
    "linearity": ("calibration",),
    "precision": _REPLICATES,
    "intermediate-precision": _REPLICATES,
    "signal-to-noise": _STANDARDS,
    "recovery": (*_CONTROLS, "ms", "msd"),
    "proficiency": ("sample",),
    "selectivity": (*_STANDARDS, "method_blank", "solvent_blank"),
    "uncertainty": ("calibration", *_CONTROLS, "ms", "msd"),
    "mdl": (*_CONTROLS, "method_blank"),
    "mdl-verification": (*_CONTROLS, "method_blank"),
    "mdl-noise": ("solvent_blank", "method_blank"),
    "capability": (*_CONTROLS, "method_blank"),
    "retention-windows": _STANDARDS,
    "column-equivalence": (*_CONTROLS, "ccv", "second_source", "sample"),
}
BY_PEAK = ("selectivity", "retention-windows", "signal-to-noise")
_Values = dict[str, Any]


def rows_from_injections(
    kind: str,
    inputs: ReviewInput,
    keys: Sequence[str],
    matrix: str = "water",
    traces: Callable[[str], Sequence[Trace]] = lambda key: (),
) -> tuple[list[Row], list[str]]:
    """The rows, and why any injection or analyte gave none. An MS's parent must be among the inputs."""
    reader = _Reader(kind, inputs, matrix, traces)
    rows = [row for key in keys for row in reader.rows(reader.work.bench.slots[key])]
    notes = [
        f"{key} gave no row for {', '.join(names) if len(names) < 4 else f'{len(names)} analytes'}: {cause}."
        for (key, cause), names in reader.passed_over.items()
    ]
    return rows, notes


def unidentified_spikes(inputs: ReviewInput, keys: Sequence[str]) -> set[tuple[str, str]]:
    """The injections' keys and analytes whose ions do not match the calibration's."""
    work = Analysis(inputs, everything=True)
    readings = (reading for key in keys for reading in work.readings(work.bench.slots[key]).values())
    return {(reading.slot.key, reading.channel.name) for reading in readings if not _ions_agree(work, reading)}


def _ions_agree(work: Analysis, reading: Reading) -> bool:
    """Without a spectrum, a peak at the right time is all the identification that there is."""
    if not (reading.peak and reading.peak.ions and reading.fit and "identification" in work.book.rules):
        return True
    return all(ion.agrees for ion in compare_ions(work, reading) if ion.judged)


class _Reader:
    def __init__(self, kind: str, inputs: ReviewInput, matrix: str, traces: Callable[[str], Sequence[Trace]]) -> None:
        self.kind, self.matrix, self.traces = kind, matrix, traces
        self.work = Analysis(inputs, everything=True)
        self.zone = ZoneInfo(inputs.zone)
        self.passed_over: dict[tuple[str, str], list[str]] = {}

    def rows(self, slot: Slot) -> Iterator[Row]:
        injection = slot.injection
        traces = self.traces(slot.key) if self.kind in ("selectivity", "signal-to-noise") else ()
        for channel in self._channels():
            try:
                if self.kind in BY_PEAK:
                    values = self._peak(slot, channel, traces)
                elif slot.type == "calibration":
                    values = self._standard(slot, channel)
                else:
                    values = self._measured(slot, channel)
            except NoFigureError as error:
                self.passed_over.setdefault((slot.key, str(error)), []).append(channel.label)
                continue
            if values is not None:
                several = channel.label != channel.name or (self.kind == "selectivity" and self._two_detectors())
                yield Row(
                    analyte=channel.name,
                    detector=channel.detector if several else "",
                    injection=slot.key,
                    date=injection.acquired.astimezone(self.zone),
                    batch=f"{injection.run} {injection.batch}".strip(),
                    instrument=injection.instrument,
                    analyst=injection.analyst,
                    excluded="a reviewer rejected the injection" if slot.rejected else values.pop("excluded", ""),
                    **{name: value for name, value in values.items() if name != "excluded"},
                )

    def _two_detectors(self) -> bool:
        return len(self.work.book.method.detectors) > 1

    def _channels(self) -> list[Channel]:
        book = self.work.book
        if self.kind in ("selectivity", "retention-windows"):
            return [channel for channel in book.channels if channel.role != "range"]
        if self.kind == "signal-to-noise":
            return book.targets
        return book.quantified + book.surrogates * (self.kind == "capability" and book.method.source == "astm-d5790")

    def _standard(self, slot: Slot, channel: Channel) -> _Values | None:
        """Under an internal standard the area is the ratio times its concentration, so limits keep their unit."""
        if slot.calibration is None:
            raise NoFigureError("it is part of no calibration")
        fit = self.work.curves.fit(slot.calibration, channel)
        if slot in fit.unusable:
            raise NoFigureError(fit.unusable[slot])
        for points, excluded in ((fit.points, ""), (fit.dropped, "a reviewer dropped the level")):
            for point in points:
                if point.slot is slot:
                    area = point.y * point.scale
                    return {
                        "type": "standard",
                        "concentration": point.x * point.scale,
                        "area": area,
                        "excluded": excluded,
                    }
        return None

    def _peak(self, slot: Slot, channel: Channel, traces: Sequence[Trace]) -> _Values | None:
        table = self.work.bench.peaks(slot)
        if channel in table.problems:
            raise NoFigureError(table.problems[channel])
        peak = table.found.get(channel)
        if slot.type not in _STANDARDS:
            if channel.role in ("surrogate", "internal_standard"):
                return None  # they are added to blanks on purpose
            return {"type": "blank", "rt": peak and peak.rt, "area": peak and peak.area}
        if not (amount := self.work.bench.amount(slot, channel)):
            return None
        if self.kind == "signal-to-noise" and peak and peak.signal_to_noise:
            return {"concentration": amount, "signal_to_noise": peak.signal_to_noise}
        if peak is None or peak.rt is None:
            raise NoFigureError("there is no peak with a retention time")
        shape = _shape(traces, channel.detector, peak.rt)
        if self.kind == "signal-to-noise":
            if not (ratio := shape and shape.signal_to_noise):
                raise NoFigureError("no signal-to-noise is recorded, and no trace gives one")
            return {"concentration": amount, "signal_to_noise": ratio}
        strongest = [mass for mass, _ in sorted(peak.ions, key=lambda ion: -ion[1])]
        ions = dict.fromkeys(filter(None, (channel.analyte.quant_ion, *(strongest or channel.analyte.secondary_ions))))
        widths = {name: getattr(shape, name) for name in ("width", "half_width", "front", "back")} if shape else {}
        return {"type": "standard", "rt": peak.rt, "area": peak.area, "ions": " ".join(map(str, ions)), **widths}

    def _measured(self, slot: Slot, channel: Channel) -> _Values | None:
        book, reading = self.work.book, self.work.readings(slot)[channel]
        reading.figure()
        limit = reading.limit and reading.limit / reading.dilution_factor
        if self.kind == "mdl-noise":
            return self._noise(reading)
        if reading.unit != book.unit(self.matrix):
            raise NoFigureError(f"its results are in {reading.unit}, and the study is in {book.unit(self.matrix)}")
        values: _Values = {"result": reading.value, "reporting_limit": limit}
        if slot.type == "method_blank":
            return None if channel.role == "surrogate" else values | {"type": "blank"}
        if slot.type in ("sample", "duplicate"):
            replicates = self.kind in ("precision", "intermediate-precision")
            return values | {"column": slot.injection.run, "matrix": slot.injection.sample if replicates else ""}
        if not (added := self.work.readings.true_value(reading)):
            return None
        values["identified"] = not self.kind.startswith("mdl") or _ions_agree(self.work, reading)
        values |= {"type": "spike", "concentration": added, "on_curve": added / reading.factor}
        if self.kind == "capability":
            values["highest_standard"] = reading.fit and reading.fit.highest * reading.factor
            values["second_source"] = self._is_second_source(slot)
        if slot.type in ("ms", "msd") and slot.sample:
            values |= {"parent": self._parent(slot, channel), "matrix": slot.sample.matrix_detail or slot.matrix}
        return values | {"column": slot.injection.run}

    def _is_second_source(self, slot: Slot) -> bool | None:
        """Another vendor or lot than every calibration standard's. None where the library does not say."""
        standards = self.work.bench.standards
        spike, *others = (
            standards.get(s.injection.standard)
            for s in (slot, *(slot.calibration.standards if slot.calibration else ()))
        )
        if spike is None or spike in others:
            return None if spike is None else False
        sources = [(one.vendor.casefold(), one.lot.casefold()) for one in (spike, *others) if one]
        return None if ("", "") in sources else sources[0] not in sources[1:]

    def _parent(self, slot: Slot, channel: Channel) -> float | None:
        if not (slot.sample and self.work.analyses.get(slot.sample.lab_id)):
            raise NoFigureError("its parent sample has not been run")
        reading = self.work.outcomes(slot.sample)[channel.name].reading
        return reading.figure() if reading and reading.detected else None

    def _noise(self, reading: Reading) -> _Values:
        """The slope is put in area per reporting unit, as the MDL must be."""
        book, slot, fit = self.work.book, reading.slot, reading.fit
        if not (fit and fit.curve and fit.curve.parameters <= 2):
            raise NoFigureError("it needs a straight calibration")
        factor = reading.factor
        if reading.unit != book.unit(self.matrix):
            if slot.matrix != self.matrix:
                raise NoFigureError(f"it is not a blank of {self.matrix}")
            factor *= Figures(self.work.bench, slot, reading.channel).factor()
        slope = fit.curve.slope * (reading.standard_area or 1.0) / reading.scale / factor
        return {"area": reading.peak and reading.peak.area, "slope": slope, "reporting_limit": fit.floor * factor}


def _shape(traces: Sequence[Trace], detector: str, rt: float) -> PeakShape | None:
    own = [trace for trace in traces if trace.detector == detector] or (traces if len(traces) == 1 else [])
    with suppress(NotApplicableError):
        return measure_peak(own[0], rt) if own else None
    return None
