"""What every kind of study finds. One page, one API and one report show them all."""

import re
from collections.abc import Iterable
from typing import Any, Literal

from msgspec import Struct, field

from labreview.engine.outputs import Status, Step

Cell = float | int | str | None


class Figure(Struct, kw_only=True):
    key: str
    label: str
    value: float | int | None
    unit: str = ""
    reason: str = ""  # why there is no value


class Verdict(Struct, kw_only=True):
    key: str
    label: str
    status: Status
    criterion: str
    message: str
    voids: bool = False  # a failure that keeps the section's figure from taking effect


class Table(Struct, kw_only=True):
    title: str
    headings: list[str]
    rows: list[list[Cell]]

    def text_columns(self) -> list[bool]:
        """Which columns hold words, and so stand to the left."""
        columns = zip(*self.rows, strict=True)
        return [all(c is None or (isinstance(c, str) and c != "ND") for c in cells) and any(cells) for cells in columns]


class Series(Struct, kw_only=True):
    name: str
    x: list[float]
    y: list[float]
    style: Literal["points", "flagged", "line", "bars"] = "points"
    labels: list[str] = []  # the bars' names


class Guide(Struct):
    """A horizontal line."""

    value: float
    label: str = ""
    style: Literal["centre", "warning", "limit"] = "limit"


class Plot(Struct, kw_only=True):
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    guides: list[Guide] = []


class Section(Struct, kw_only=True):
    """One analyte, at one level and in one matrix where the study has several."""

    analyte: str
    detector: str = ""
    matrix: str = ""
    level: float | None = None
    instrument: str = ""
    status: Status = "pass"
    figures: list[Figure] = []
    verdicts: list[Verdict] = []
    steps: list[Step] = []
    tables: list[Table] = []
    plots: list[Plot] = []
    details: dict[str, Any] = field(default_factory=dict)  # lists and objects, by their JSON keys

    @property
    def title(self) -> str:
        level = "" if self.level is None else f"at {self.level:.6g}"
        group = ", ".join(part for part in (self.detector, self.instrument, self.matrix, level) if part)
        return f"{self.analyte} ({group})" if group else self.analyte

    @property
    def void(self) -> bool:
        return any(verdict.voids for verdict in self.verdicts)

    def figure(self, key: str) -> Figure | None:
        return next((figure for figure in self.figures if figure.key == key), None)

    def value(self, key: str) -> float | None:
        figure = self.figure(key)
        return None if figure is None else figure.value


class Outcome(Struct, kw_only=True):
    kind: str
    status: Status
    sections: list[Section]


def worst(statuses: Iterable[Status]) -> Status:
    seen = set(statuses)
    return "fail" if "fail" in seen else "warn" if "warn" in seen else "pass"


def shown(value: Cell, digits: int = 5) -> str:
    """A figure for reading. Whole digits are never rounded away."""
    if value is None:
        return "–"
    if isinstance(value, str | int):
        return str(value)
    if 10**digits - 1 <= abs(value) < 1e12:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def micro(text: str) -> str:
    """Data spell µg as ug, and pages and reports do not."""
    return re.sub(r"\bug/", "µg/", text)
