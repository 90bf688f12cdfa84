"""What an approved study tells reviews. A figure that its own study voids tells them nothing."""

from collections.abc import Iterator
from typing import Literal

from msgspec import Struct

from labreview.engine.studies.inputs import StudyInput
from labreview.engine.studies.outcome import Outcome

_FIGURES: dict[str, tuple[Literal["mdl", "window", "uncertainty"], str]] = {
    "mdl": ("mdl", "mdl"),
    "mdl-verification": ("mdl", "mdl"),
    "mdl-noise": ("mdl", "mdl"),
    "retention-windows": ("window", "half_width"),
    "uncertainty": ("uncertainty", "expanded_pct"),
}


class Effect(Struct, frozen=True, kw_only=True):
    kind: Literal["mdl", "window", "uncertainty", "capability", "replicates", "external"]
    instrument: str = ""  # empty: every instrument
    analyte: str = ""
    matrix: str = ""
    value: float | None = None
    unit: str = ""
    coverage: float | None = None
    spike_level: float | None = None
    omits: tuple[str, ...] = ()  # of a capability: the analytes that were not demonstrated


def effects_of(study: StudyInput, outcome: Outcome, instrument: str = "") -> list[Effect]:
    """Of an analyte's several figures, on two detectors or in several waters, the widest takes effect."""
    if study.kind in _FIGURES:
        figures = sorted(_figures(study, outcome, instrument), key=lambda effect: effect.value or 0)
        widest = {(effect.analyte, effect.instrument): effect for effect in figures}
        order = {section.analyte: place for place, section in enumerate(outcome.sections)}
        return sorted(widest.values(), key=lambda effect: (order[effect.analyte], effect.instrument))
    if outcome.status == "fail":
        return []
    if study.kind == "capability":
        omits = tuple(section.analyte for section in outcome.sections if not section.value("n"))
        return [Effect(kind="capability", omits=omits), Effect(kind="replicates")]
    if study.kind in ("precision", "intermediate-precision"):
        return [Effect(kind="replicates")]
    measured = any(section.value("z_score") is not None for section in outcome.sections)
    return [Effect(kind="external")] if measured else []


def _figures(study: StudyInput, outcome: Outcome, instrument: str) -> Iterator[Effect]:
    kind, key = _FIGURES[study.kind]
    for section in outcome.sections:
        figure = section.figure(key)
        if section.void or figure is None or figure.value is None:
            continue
        if kind == "uncertainty":
            names = {""}
        elif kind == "window":
            names = {section.instrument or instrument}
        else:  # an MDL holds for the instruments that its spikes were run on
            own = (row for row in study.rows if row.analyte == section.analyte and not row.excluded)
            names = {row.instrument for row in own if row.instrument and row.type != "blank"} or {instrument}
        ongoing = kind == "mdl" and study.options.revision == "2" and study.kind != "mdl-noise"
        for name in names:
            yield Effect(
                kind=kind,
                instrument=name,
                analyte=section.analyte,
                matrix="" if kind == "window" else study.options.matrix,
                value=figure.value,
                unit=figure.unit,
                coverage=section.value("coverage"),
                spike_level=section.value("spike_level") if ongoing else None,
            )
