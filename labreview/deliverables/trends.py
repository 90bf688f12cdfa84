"""A project's approved results over time, for each location."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from django.db.models import F, QuerySet, TextField, Value
from django.db.models.functions import Coalesce, NullIf
from django.utils import timezone

from labreview.accounts.models import User
from labreview.core.figures import AMBER, RED, SLATE, TEAL, VIOLET, Figure, level_line
from labreview.documents.phrases import unit_name
from labreview.methods.plan import BY_MASS, UNITS, convert
from labreview.projects.models import Project
from labreview.reviews.models import Result

_MARKS = {
    "Detected": {"symbol": "circle", "size": 9, "color": TEAL},
    "Field duplicate": {"symbol": "diamond", "size": 8, "color": VIOLET},
    "Not detected, at its limit": {"symbol": "triangle-down-open", "size": 10, "color": SLATE},
    "Rejected": {"symbol": "x", "size": 9, "color": RED},
}


@dataclass(frozen=True)
class Series:
    """One analyte by one method in one matrix, in the unit of its latest result."""

    analyte: str
    method: str
    results: list[Result]

    @property
    def unit(self) -> str:
        return self.results[-1].unit

    @property
    def detected(self) -> bool:
        return any(result.value is not None for result in self.results)


def approved_results(user: User, project: Project) -> QuerySet[Any]:
    """Without field blanks. `place` is the location; where none was logged, the field ID."""
    names = [NullIf(name, Value(""), output_field=TextField()) for name in ("location", "field_id")]
    results: QuerySet[Any] = (
        Result.objects.approved()
        .filter(review__sdg__project=project, review__sdg__project__members=user)
        .exclude(sample_type="field_blank")
        .annotate(place=Coalesce(*names, "sample"), sdg_id=F("review__sdg"), sdg_name=F("review__sdg__name"))
        .order_by(F("collected").asc(nulls_first=True), "id")
    )
    return results


def locations(results: QuerySet[Any]) -> list[str]:
    return list(results.order_by("place").values_list("place", flat=True).distinct())


def series_of(results: Iterable[Result], titles: Mapping[str, str]) -> list[Series]:
    grouped: dict[tuple[str, str, str], list[Result]] = defaultdict(list)
    for result in results:
        grouped[result.analyte, result.method, _scale(result.unit)].append(result)
    return [Series(analyte, titles.get(method, method), rows) for (analyte, method, _), rows in grouped.items()]


def _scale(unit: str) -> str:
    """Units on one scale convert by a factor alone. Between µg/m³ and ppmv it would take a molecular weight."""
    return next((matrix for matrix, units in UNITS.items() if unit in units and unit != BY_MASS), unit)


def figure_of(series: Series) -> Figure:
    drawn = [result for result in series.results if result.collected and _level(result) is not None]
    data = [
        _points(name, marked, series.unit)
        for name in _MARKS
        if (marked := [result for result in drawn if _mark(result) == name])
    ]
    latest, shapes = series.results[-1], []
    if latest.action_level is not None:
        line = {"color": AMBER, "dash": "dash", "width": 1.5}
        shapes.append(level_line(latest.action_level, line) | {"name": "Action level", "showlegend": True})
    axis: dict[str, Any] = {"type": "date", "tickformat": "%Y-%m-%d", "nticks": 5}
    if drawn and (days := _days_around(drawn)):
        axis["range"] = days
    layout = {
        "showlegend": True,
        "xaxis": axis,
        "yaxis": {"title": {"text": unit_name(series.unit)}, "rangemode": "tozero", "exponentformat": "none"},
        "shapes": shapes,
    }
    return {"data": data, "layout": layout, "config": {"displayModeBar": False}}


def _days_around(results: Sequence[Result]) -> list[float] | None:
    """A single sampling day would otherwise fill the axis with fractions of a second."""
    times = [result.collected.timestamp() * 1000 for result in results if result.collected]
    week = 7 * 86_400_000
    return [min(times) - week, max(times) + week] if max(times) - min(times) < week else None


def _level(result: Result) -> float | None:
    if result.value is not None:
        return result.value
    return float(result.reported[1:]) if result.reported.startswith("<") else None


def _mark(result: Result) -> str:
    if result.qualifier == "R":
        return "Rejected"
    if result.value is None:
        return "Not detected, at its limit"
    return "Field duplicate" if result.sample_type == "field_duplicate" else "Detected"


def _points(name: str, results: Sequence[Result], unit: str) -> Figure:
    return {
        "name": name,
        "mode": "markers",
        "marker": _MARKS[name],
        "x": [f"{timezone.localtime(each.collected):%Y-%m-%d %H:%M}" for each in results],
        "y": [convert(_level(each) or 0, each.unit, unit) for each in results],
        "text": [escape(f"{each.sample}: {each.reported} {unit_name(each.unit)} {each.qualifier}") for each in results],
        "hovertemplate": "%{x|%Y-%m-%d}<br>%{text}<extra></extra>",
    }
