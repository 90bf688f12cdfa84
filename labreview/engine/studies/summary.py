"""A study at a glance, its flat JSON, and a validation's tables across studies."""

from collections.abc import Iterable, Sequence
from typing import Any

import msgspec
from msgspec import Struct

from labreview.engine.outputs import Status
from labreview.engine.studies.kinds import KINDS
from labreview.engine.studies.outcome import Cell, Outcome, Section, Table, worst

_VALIDATION_KINDS = ("selectivity", "linearity", "precision", "intermediate-precision", "recovery", "uncertainty")
_ROUTES = {
    "linearity": "calibration",
    "precision": "repeatability",
    "intermediate-precision": "intermediate",
    "signal-to-noise": "S/N",
}
_SHORT = {
    "linearity": "Linearity",
    "intermediate-precision": "Intermediate",
    "recovery": "Recovery",
    "uncertainty": "Uncertainty",
    "signal-to-noise": "S/N",
    "mdl": "MDL",
}


class Summary(Struct, kw_only=True):
    status: Status
    gaps: list[str]  # what a full validation would hold, and this one lacks
    tables: list[Table]


def flat(section: Section) -> dict[str, Any]:
    """One object of the `study` command's JSON: every figure by its key, and why any is null."""
    return {
        **{name: getattr(section, name) for name in ("analyte", "detector", "instrument", "matrix", "level", "status")},
        **{figure.key: figure.value for figure in section.figures},
        **section.details,
        "reasons": {figure.key: figure.reason for figure in section.figures if figure.value is None},
        "verdicts": msgspec.to_builtins(section.verdicts),
    }


def headline(outcome: Outcome) -> Table:
    keys = KINDS[outcome.kind].headline
    figures = [figure for key in keys if (figure := outcome.sections[0].figure(key))]
    return Table(
        title=KINDS[outcome.kind].title,
        headings=["Analyte", *(f"{one.label}, {one.unit}" if one.unit else one.label for one in figures), "Verdict"],
        rows=[[one.title, *(one.value(figure.key) for figure in figures), one.status] for one in outcome.sections],
    )


class _Gathered:
    def __init__(self, outcomes: Iterable[Outcome]) -> None:
        self.sections: dict[tuple[str, str], list[Section]] = {}
        for outcome in outcomes:
            for section in outcome.sections:
                self.sections.setdefault((outcome.kind, section.analyte), []).append(section)

    def of(self, kind: str, analyte: str) -> list[Section]:
        return self.sections.get((kind, analyte), [])

    def values(self, kind: str, analyte: str, key: str) -> list[float]:
        return [value for section in self.of(kind, analyte) if (value := section.value(key)) is not None]

    def least(self, kind: str, analyte: str, key: str) -> Cell:
        return min(self.values(kind, analyte, key), default=None)

    def most(self, kind: str, analyte: str, key: str) -> Cell:
        return max(self.values(kind, analyte, key), default=None)

    def at_low_level(self, kind: str, analyte: str, key: str) -> Cell:
        """A limit comes from the lowest level studied; of several studies at that level, the highest."""
        sections = self.of(kind, analyte)
        lowest = min((section.level or section.value("mean") or 0 for section in sections), default=0)
        values = [one.value(key) for one in sections if (one.level or one.value("mean") or 0) == lowest]
        return max((value for value in values if value is not None), default=None)

    def verdict(self, kind: str, analyte: str) -> Cell:
        sections = self.of(kind, analyte)
        return worst(section.status for section in sections) if sections else None


def kinds_summarised(outcomes: Iterable[Outcome]) -> list[str]:
    """The columns of the table of verdicts."""
    present = {outcome.kind for outcome in outcomes}
    return [*_VALIDATION_KINDS, *(kind for kind in KINDS if kind in present and kind not in _VALIDATION_KINDS)]


def summarise(outcomes: Sequence[Outcome], analytes: Sequence[str] = ()) -> Summary:
    """`analytes` are the method's: one that no study covers is a gap."""
    found = _Gathered(outcomes)
    names = list(dict.fromkeys([*analytes, *(analyte for _, analyte in found.sections)]))
    kinds = kinds_summarised(outcomes)
    verdicts = Table(
        title="Verdicts",
        headings=["Analyte", *(_SHORT.get(kind, KINDS[kind].title) for kind in kinds)],
        rows=[[name, *(found.verdict(kind, name) for kind in kinds)] for name in names],
    )
    routes = [(kind, key) for key in ("lod", "loq") for kind in _ROUTES]
    limits = Table(
        title="LOD and LOQ by each route",
        headings=["Analyte", *(f"{key.upper()}, {_ROUTES[kind]}{_unit(found, kind, key)}" for kind, key in routes)],
        rows=[[name, *(found.at_low_level(kind, name, key) for kind, key in routes)] for name in names],
    )
    gaps = _gaps(found, analytes or names)
    status = worst([*(outcome.status for outcome in outcomes), "warn" if gaps else "pass"])
    return Summary(status=status, gaps=gaps, tables=[verdicts, _performance(found, names), limits])


def _unit(found: _Gathered, kind: str, key: str) -> str:
    figures = (own[0].figure(key) for (other, _), own in found.sections.items() if other == kind)
    return next((f", {figure.unit}" for figure in figures if figure and figure.unit), "")


def _performance(found: _Gathered, names: Sequence[str]) -> Table:
    unit = _unit(found, "linearity", "range_low")
    columns = (
        (f"Range from{unit}", found.most, "linearity", "range_low"),
        (f"Range to{unit}", found.least, "linearity", "range_high"),
        ("r²", found.least, "linearity", "r_squared"),
        ("Repeatability RSD, %", found.most, "precision", "rsd_pct"),
        ("Intermediate RSD, %", found.most, "intermediate-precision", "rsd_pct"),
        ("Recovery from, %", found.least, "recovery", "recovery_pct"),
        ("Recovery to, %", found.most, "recovery", "recovery_pct"),
        ("Expanded uncertainty, %", found.most, "uncertainty", "expanded_pct"),
    )
    return Table(
        title="Performance, at its worst over levels and matrices",
        headings=["Analyte", *(column[0] for column in columns)],
        rows=[[name, *(pick(kind, name, key) for _, pick, kind, key in columns)] for name in names],
    )


def _gaps(found: _Gathered, analytes: Sequence[str]) -> list[str]:
    gaps = []
    for kind in _VALIDATION_KINDS:
        title = KINDS[kind].title
        missing = [name for name in analytes if not found.of(kind, name)]
        if len(missing) == len(analytes):
            gaps.append(f"{title}: there is no study.")
        elif missing:
            gaps.append(f"{title}: nothing for {'; '.join(missing)}.")
        if kind in ("precision", "intermediate-precision") and (
            single := [name for name in analytes if len(found.of(kind, name)) == 1]
        ):
            gaps.append(f"{title}: a low and a high level are needed for {'; '.join(single)}.")
    return gaps
