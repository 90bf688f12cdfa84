"""Reading studies, validations and charts."""

from dataclasses import dataclass
from datetime import datetime

from django.db.models import OuterRef, Q, QuerySet, Subquery

from labreview.accounts.models import User
from labreview.engine.studies.effects import Effect, effects_of
from labreview.engine.studies.injections import INJECTION_TYPES
from labreview.engine.studies.kinds import KINDS
from labreview.engine.studies.summary import Summary, summarise
from labreview.runs.models import Injection
from labreview.studies.corrections import corrected_sources as corrected_sources
from labreview.studies.models import Baseline, Chart, Point, Study, Validation
from labreview.studies.standing import standing_for as standing_for

_CHART_POINTS = 250


def proposed_effects(study: Study) -> list[Effect]:
    effects = effects_of(study.inputs, study.outcome, study.instrument.name if study.instrument else "")
    quarterly = "quarterly_checks" in study.method.method.rules
    return [effect for effect in effects if quarterly or effect.kind not in ("replicates", "external")]


def usable_injections(user: User, kind: str, method_key: str) -> QuerySet[Injection]:
    """Newest first."""
    types = INJECTION_TYPES.get(kind, ())
    of_these = Q(type__in=types) | Q(also__in=types)
    injections = Injection.objects.for_user(user).filter(of_these, current=True, method_key=method_key)
    return injections.for_records().defer("peaks_json").order_by("-acquired", "-id")


def studies_in(validation: Validation) -> list[Study]:
    """In the order of the report. One that was discarded or retired no longer counts."""
    studies = Study.objects.filter(validations=validation, retired_reason="").exclude(state=Study.State.DISCARDED)
    related = studies.select_related("method", "instrument", "analyst", "created_by")
    return sorted(related, key=lambda study: (list(KINDS).index(study.kind), study.pk))


def summary_of(validation: Validation, studies: list[Study]) -> Summary:
    analytes = [analyte.name for analyte in validation.method.method.analytes if analyte.role in ("target", "range")]
    return summarise([study.outcome for study in studies], analytes)


def charts_of(user: User) -> QuerySet[Chart]:
    """With each chart's latest point, signal and limits, each from the end of an index."""
    points = Point.objects.filter(chart=OuterRef("pk")).order_by("-acquired")
    baseline = Baseline.objects.filter(chart=OuterRef("pk")).order_by("-applies_after", "-id")
    charts: QuerySet[Chart] = (
        Chart.objects.for_user(user)
        .select_related("instrument")
        .annotate(
            last_point=Subquery(points.values("acquired")[:1]),
            last_value=Subquery(points.values("value")[:1]),
            last_signal=Subquery(points.exclude(signal="").values("acquired")[:1]),
            mean=Subquery(baseline.values("mean")[:1]),
            sd=Subquery(baseline.values("sd")[:1]),
        )
    )
    return charts


@dataclass(frozen=True)
class ChartedPoint:
    acquired: datetime
    value: float | None
    signal: str
    injection: int | None  # None: a sample of a project that the person is not on
    key: str


def points_of(user: User, chart: Chart, until: datetime | None = None) -> tuple[list[ChartedPoint], datetime | None]:
    """The latest points up to a time, oldest first, and the time of the one before them."""
    points = chart.points.filter(acquired__lte=until) if until else chart.points.all()
    rows = list(
        points.order_by("-acquired").values_list("acquired", "value", "signal", "injection")[: _CHART_POINTS + 1]
    )
    # Unordered: asked for them in order, PostgreSQL reads every injection instead of these.
    injections = Injection.objects.for_user(user).filter(pk__in=[row[3] for row in rows]).order_by()
    visible = dict(injections.values_list("pk", "key"))
    shown = [
        ChartedPoint(at, value, signal, pk if pk in visible else None, visible.get(pk, "Another project's injection"))
        for at, value, signal, pk in reversed(rows[:_CHART_POINTS])
    ]
    return shown, rows[_CHART_POINTS][0] if len(rows) > _CHART_POINTS else None
