"""Figures for control charts and studies, from any injections, with or without an SDG."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import Literal

from msgspec import Struct

from labreview.chemistry.curves import error_pct
from labreview.engine.analysis import Analysis
from labreview.engine.bench import NoFigureError
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Measurement
from labreview.engine.rulebook import Channel
from labreview.engine.rules.spikes import recovery_of
from labreview.engine.sequence import Slot
from labreview.methods.bench import BATCH_QC, CONTROL_SAMPLES, MATRIX_SPIKES, OF_A_SAMPLE

QcKind = Literal["ccv", "lcs_recovery", "ms_recovery", "surrogate_recovery", "method_blank", "internal_standard_area"]


class QcFigure(Struct, kw_only=True):
    kind: QcKind
    injection: str
    run: str
    instrument: str
    acquired: datetime
    matrix: str
    analyte: str
    detector: str
    value: float | None  # None only for a blank without a peak
    unit: str
    added: float | None = None  # for a recovery, with `found`, in the reporting unit
    found: float | None = None


def qc_figures(inputs: ReviewInput) -> list[QcFigure]:
    """Every figure that can be calculated, in order of time. Rejected and foreign injections give none.

    Matrix spikes, and surrogates in soil samples, need their samples among the inputs.
    """
    work = Analysis(inputs, everything=True)
    return [figure for slot in work.scope.measured for figure in _figures(work, slot)]


def measure(inputs: ReviewInput, injections: Iterable[str]) -> list[Measurement]:
    """Every analyte in the injections with these keys, and what was `added`. A standard is read off its curve."""
    work, measurements = Analysis(inputs, everything=True), []
    for slot in (work.bench.slots[key] for key in injections if key in work.bench.slots):
        for reading in work.readings(slot).values() if slot.type != "tune" and not slot.injection.foreign else ():
            measurements.append(record := reading.record())
            with suppress(NoFigureError):
                record.added = work.readings.true_value(reading)
    return measurements


def _figures(work: Analysis, slot: Slot) -> Iterator[QcFigure]:
    book = work.book
    wanted: list[tuple[QcKind, list[Channel]]] = []
    if slot.type == "ccv":
        wanted.append(("ccv", book.quantified + book.surrogates * book.method.ccv_judges_surrogates))
    if slot.type == "method_blank":
        wanted.append(("method_blank", book.quantified))
    elif slot.is_a(*CONTROL_SAMPLES):
        wanted.append(("lcs_recovery", book.quantified))
    elif slot.type in MATRIX_SPIKES and slot.sample:
        wanted.append(("ms_recovery", book.quantified))
    if slot.type in BATCH_QC or (slot.type in OF_A_SAMPLE and (slot.sample or slot.matrix == "water")):
        wanted.append(("surrogate_recovery", book.surrogates))
    if slot.type != "solvent_blank":
        wanted.append(("internal_standard_area", book.internal_standards))
    for kind, channels in wanted:
        for channel in channels:
            with suppress(NoFigureError):
                yield _figure(work, kind, slot, channel)


def _figure(work: Analysis, kind: QcKind, slot: Slot, channel: Channel) -> QcFigure:
    injection = slot.injection
    figure = QcFigure(
        kind=kind,
        injection=injection.name,
        run=injection.run,
        instrument=injection.instrument,
        acquired=injection.acquired,
        matrix=slot.matrix,
        analyte=channel.name,
        detector=channel.detector,
        value=None,
        unit="%",
    )
    if kind == "ccv":
        figure.value = error_pct(*work.readings.against_standard(slot, channel))
    elif kind == "method_blank":
        reading = work.readings(slot)[channel]
        reading.figure()
        figure.value, figure.unit = reading.value, reading.unit
    elif kind == "internal_standard_area":
        figure.value, figure.unit = work.bench.internal_standard(slot, channel)[0], "area"
    else:
        figure.value, amounts = recovery_of(work, slot, channel)
        figure.added, figure.found = amounts["added"], amounts["found"]
    return figure
