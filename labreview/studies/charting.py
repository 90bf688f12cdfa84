"""Control charts fill themselves from saved runs. Whatever order the jobs run in, the signals come out the same."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from functools import reduce
from operator import or_
from statistics import median_low
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from django.db import transaction
from django.db.models import Exists, Max, Min, OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from labreview.accounts.models import User
from labreview.audit.services import record, snapshot
from labreview.chemistry.control import BASELINE_POINTS, MEMORY, RULES, broken_rules, control_limits
from labreview.chemistry.replicates import NotApplicableError
from labreview.chemistry.rounding import plain
from labreview.core.access import require_role
from labreview.core.bulk import insert_instances, update_rows
from labreview.core.errors import RefusedError, require_reason
from labreview.core.roles import Role
from labreview.engine.inputs import ReviewInput
from labreview.engine.qc import measure, qc_figures
from labreview.engine.studies.injections import unidentified_spikes
from labreview.jobs.models import Job
from labreview.jobs.services import enqueue
from labreview.laboratory.models import Instrument, Laboratory
from labreview.projects.locks import mark_stale, take_turn
from labreview.runs.models import Injection, Run
from labreview.runs.reach import sdgs_touched_by
from labreview.studies.gathering import inputs_around, runs_spiking_samples_of
from labreview.studies.models import Baseline, Chart, ChartedRun, Point

_IDENTITY = ("instrument_id", "method_key", "kind", "analyte", "detector", "matrix", "unit")
_UNCHARTED = ("calibration", "tune", "second_source", "solvent_blank")
_KINDS = frozenset(Chart.Kind.values)
_LOW_LEVEL = 3  # times the reporting limit, for most of a spike's analytes
_FROZEN = ("mean", "sd", "points", "first", "last", "applies_after")


class _Reading(NamedTuple):
    id: int
    chart_id: int
    injection_id: int
    acquired: datetime
    value: float
    signal: str


@transaction.atomic
def chart_run(run_id: int, *, with_followers: bool = True) -> None:
    """Charts the newest version of the run. The runs that its calibrations serve are then charted again."""
    reference = Run.objects.filter(pk=run_id).values("reference")
    instruments = Injection.objects.filter(run__reference=Subquery(reference)).values("instrument")
    _hold_instruments(instruments)  # a version that arrives meanwhile has its own job, which waits here
    run = Run.objects.select_related("method").filter(reference=Subquery(reference), current=True).first()
    if run is None:
        return
    every = list(Injection.objects.filter(run__reference=run.reference).defer("peaks_json"))
    old = Point.objects.filter(injection__in=[each.pk for each in every])
    charts = set(old.values_list("chart_id", flat=True))
    before = _signals(old)
    old.delete()
    points = _points(run, [each for each in every if each.current])
    insert_instances(Point, points)
    ChartedRun.objects.get_or_create(run=run)
    times = [each.acquired for each in every]
    frozen = _freeze_first_baselines(Chart.objects.filter(instrument__in=instruments, method_key=run.method.key))
    signalled = _judge((charts | {point.chart_id for point in points}) - frozen, min(times), max(times))
    signalled |= _judge(frozen)
    # The run's own points are new, so they are compared with those that they replace.
    signalled -= {each.pk for each in every}
    signalled |= {injection for injection, *_ in before ^ _signals(old)}
    _review_again(signalled)
    if with_followers:
        _chart_followers(every)


def _review_again(signalled: Collection[int]) -> None:
    if signalled:
        take_turn()
        changed = Injection.objects.filter(pk__in=signalled).select_related("run__method", "sample")
        mark_stale(sdgs_touched_by(changed.defer("peaks_json")))


def chart_saved_run(run_id: int) -> None:
    """The job that follows a save or a decision."""
    chart_run(run_id)
    for other in runs_spiking_samples_of(run_id):
        enqueue("studies.chart_served_run", subject_id=other)


def chart_first(sdg_id: int) -> None:
    """Does the waiting chart jobs of the SDG's runs. Signals are inputs, so charting later means a second review."""
    runs = Injection.objects.filter(sample__sdg=sdg_id, current=True).order_by().values("run")
    waiting = Job.objects.filter(kind="studies.chart_run", state__in=(Job.State.QUEUED, Job.State.RUNNING))
    for run in Run.objects.filter(pk__in=runs).filter(pk__in=waiting.values("subject_id")).order_by("pk"):
        if _may_signal(run):
            with transaction.atomic():
                queued = waiting.filter(subject_id=run.pk, state=Job.State.QUEUED).select_for_update(skip_locked=True)
                taken, started = list(queued.values_list("pk", flat=True)), timezone.now()
                chart_saved_run(run.pk)
                done = {"state": Job.State.DONE, "progress": 100, "started_at": started, "finished_at": timezone.now()}
                Job.objects.filter(pk__in=taken).update(**done)


def _may_signal(run: Run) -> bool:
    """No chart has limits until the instrument has made enough injections for a baseline."""
    instruments = run.injections.order_by().values("instrument")
    if Baseline.objects.filter(chart__instrument__in=instruments, chart__method_key=run.method.key).exists():
        return True
    line = Injection.objects.filter(instrument__in=instruments, method_key=run.method.key, current=True)
    return line.exclude(type__in=_UNCHARTED).order_by()[BASELINE_POINTS:].exists()


def _signals(points: QuerySet[Point]) -> set[tuple[int, int, str]]:
    return set(points.exclude(signal="").values_list("injection_id", "chart_id", "signal"))


def chart_runs_using(standard_id: int) -> None:
    injections = Injection.objects.filter(Q(standard=standard_id) | Q(surrogate_mix=standard_id), current=True)
    for run_id in injections.order_by("run_id").values_list("run_id", flat=True).distinct():
        enqueue("studies.chart_run", subject_id=run_id)


def _hold_instruments(wanted: QuerySet[Any] | Collection[int]) -> None:
    list(Instrument.objects.select_for_update(no_key=True).filter(pk__in=wanted).order_by("pk").values("pk"))


def _points(run: Run, injections: Sequence[Injection]) -> list[Point]:
    own = {each.name: each for each in injections if each.type not in _UNCHARTED}
    if not own:
        return []
    inputs = inputs_around(run.method.method, list(own.values()))
    spikes = [each.key for each in own.values() if each.type in ("lcs", "lcsd")]
    low_level = _low_level(inputs, spikes)
    unidentified = unidentified_spikes(inputs, spikes) if spikes and _has_ions(inputs) else set()
    figures = {}
    for figure in qc_figures(inputs):
        if figure.run != run.reference or figure.injection not in own or figure.kind not in _KINDS:
            continue
        injection = own[figure.injection]
        kind = (
            Chart.Kind.LOW_LEVEL.value if figure.kind == "lcs_recovery" and injection.name in low_level else figure.kind
        )
        matrix = "" if figure.kind == "ccv" else figure.matrix
        identity = injection.instrument_id, run.method.key, kind, figure.analyte, figure.detector, matrix
        figures[(*identity, figure.unit), injection] = figure
    known = Chart.objects.filter(
        instrument__in={each.instrument_id for each in own.values()}, method_key=run.method.key
    )
    charts = {tuple(row[1:]): row[0] for row in known.order_by().values_list("pk", *_IDENTITY)}
    missing = [identity for identity in dict.fromkeys(identity for identity, _ in figures) if identity not in charts]
    added = Chart.objects.bulk_create(Chart(**dict(zip(_IDENTITY, identity, strict=True))) for identity in missing)
    charts |= {identity: chart.pk for identity, chart in zip(missing, added, strict=True)}
    return [
        Point(
            chart_id=charts[identity],
            injection_id=each.pk,
            acquired=each.acquired,
            value=f.value and round(f.value, 12),  # a CCV that reads exactly true is 0, not its binary noise
            added=f.added,
            identified=(each.key, f.analyte) not in unidentified,
        )
        for (identity, each), f in figures.items()
    ]


def _has_ions(inputs: ReviewInput) -> bool:
    return any(analyte.quant_ion for analyte in inputs.method.analytes)


def _low_level(inputs: ReviewInput, keys: Sequence[str]) -> set[str]:
    """MDL spikes scatter far more than control samples do, so they have charts of their own."""
    ratios = defaultdict(list)
    for each in measure(inputs, keys) if keys else ():
        if each.added and each.reporting_limit:
            ratios[each.injection].append(each.added / each.reporting_limit)
    return {name for name, own in ratios.items() if median_low(own) <= _LOW_LEVEL}


def _numeric() -> QuerySet[Point]:
    """A blank with no peak is drawn, but has no value to judge."""
    return Point.objects.filter(value__isnull=False)


def _readings(points: QuerySet[Point]) -> dict[int, list[_Reading]]:
    by_chart = defaultdict(list)
    for row in points.order_by("acquired", "injection_id").values_list(*_Reading._fields):
        by_chart[row[1]].append(_Reading._make(row))
    return by_chart


def _freeze_first_baselines(charts: QuerySet[Chart]) -> set[int]:
    """From a chart's first 20 points that differ at all, once no earlier run is waiting to be charted."""
    last = _numeric().filter(chart=OuterRef("pk")).order_by("acquired")[BASELINE_POINTS - 1 : BASELINE_POINTS]
    ready = list(
        charts.filter(~Exists(Baseline.objects.filter(chart=OuterRef("pk"))), Exists(last)).select_related("instrument")
    )
    if not ready:
        return set()
    line = Injection.objects.filter(
        instrument__in={chart.instrument_id for chart in ready}, method_key=ready[0].method_key, current=True
    )
    uncharted = line.filter(~Exists(ChartedRun.objects.filter(run=OuterRef("run")))).order_by()
    waiting = dict(uncharted.values("instrument").annotate(first=Min("acquired")).values_list("instrument", "first"))
    readings, frozen = _readings(_numeric().filter(chart__in=ready, acquired__lte=timezone.now())), set()
    for chart in ready:
        own = readings[chart.pk]
        differing = next((i for i, reading in enumerate(own) if reading.value != own[0].value), None)
        if differing is None or len(own) < BASELINE_POINTS:
            continue
        end = max(differing + 1, BASELINE_POINTS)
        period = own[end - BASELINE_POINTS : end]
        if chart.instrument_id not in waiting or waiting[chart.instrument_id] > period[-1].acquired:
            _freeze(None, chart, period, period[-1].acquired, f"The chart's first {BASELINE_POINTS} points.")
            frozen.add(chart.pk)
    return frozen


def _freeze(user: User | None, chart: Chart, period: Sequence[_Reading], after: datetime, reason: str) -> Baseline:
    limits = control_limits([reading.value for reading in period])
    baseline = Baseline.objects.create(
        chart=chart,
        mean=limits.mean,
        sd=limits.sd,
        points=len(period),
        first=period[0].acquired,
        last=period[-1].acquired,
        applies_after=after,
        frozen_by=user,
        reason=reason,
    )
    record(user=user, action="chart.frozen", subject=chart, after=snapshot(baseline, *_FROZEN), reason=reason)
    return baseline


def _judge(chart_ids: Collection[int], start: datetime | None = None, end: datetime | None = None) -> set[int]:
    """Judges the points from `start` to `end`, and those after them that a rule can reach.

    Gives the injections whose signals changed.
    """
    baselines = defaultdict(list)
    stored = Baseline.objects.filter(chart__in=chart_ids).select_related("chart")
    for baseline in sorted(stored, key=lambda each: each.judges_after):
        baselines[baseline.chart_id].append(baseline)
    if not baselines:
        return set()
    wanted = reduce(or_, _spans(baselines, start, end)) if start and end else Q(chart__in=baselines)
    changed: dict[_Reading, str] = {}
    for chart_id, readings in _readings(_numeric().filter(wanted)).items():
        for place, reading in enumerate(readings):
            if start and reading.acquired < start:
                continue
            signal = _signal(readings[max(place - MEMORY, 0) : place + 1], baselines[chart_id])
            if signal != reading.signal:
                changed[reading] = signal
    update_rows(Point, ["signal"], [(signal, reading.id) for reading, signal in changed.items()])
    return {reading.injection_id for reading in changed}


def _spans(chart_ids: Collection[int], start: datetime, end: datetime) -> Iterator[Q]:
    """Each chart's points around the span, as far as a rule looks. The charts of one run mostly share a span."""
    own, reach = _numeric().filter(chart=OuterRef("pk")).values("acquired"), slice(MEMORY - 1, MEMORY)
    charts = Chart.objects.filter(pk__in=chart_ids).annotate(
        since=Subquery(own.filter(acquired__lt=start).order_by("-acquired")[reach]),
        until=Subquery(own.filter(acquired__gt=end).order_by("acquired")[reach]),
    )
    spans = defaultdict(list)
    for pk, since, until in charts.order_by().values_list("pk", "since", "until"):
        spans[since, until].append(pk)
    for (since, until), ids in spans.items():
        yield Q(chart__in=ids) & (Q(acquired__gte=since) if since else Q()) & (Q(acquired__lte=until) if until else Q())


def _signal(recent: Sequence[_Reading], baselines: Sequence[Baseline]) -> str:
    """Of the last reading, by the baseline that held at its time."""
    place = bisect_left([baseline.judges_after for baseline in baselines], recent[-1].acquired)
    if not place:
        return ""
    baseline = baselines[place - 1]
    chart, values = baseline.chart, [reading.value for reading in recent if reading.acquired > baseline.judges_after]
    if not (rules := broken_rules(values, baseline.limits, high_only=chart.kind == Chart.Kind.BLANK)):
        return ""
    unit = chart.unit if chart.unit == "%" else f" {chart.unit}".rstrip()
    return (
        f"{chart.get_kind_display()} {plain(values[-1])}{unit}, against a mean of {plain(baseline.mean)} "
        f"and an SD of {plain(baseline.sd, 3)}: {'; '.join(RULES[rule] for rule in rules)}"
    )


def _chart_followers(injections: Sequence[Injection]) -> None:
    """A calibration may arrive, or be corrected, after the runs that it serves."""
    lines = defaultdict(list)
    for each in injections:
        if each.type == "calibration":
            lines[each.instrument_id, each.method_key].append(each.acquired)
    for (instrument, method_key), times in lines.items():
        line = Injection.objects.filter(instrument=instrument, method_key=method_key, current=True).order_by("acquired")
        served = line.filter(acquired__gt=min(times)).exclude(type__in=_UNCHARTED)
        # Standards that follow with nothing between belong to the same calibration.
        if closed := line.filter(acquired__gt=max(times), type__in=("ccv", "sample")).first():
            following = line.filter(acquired__gt=closed.acquired, type="calibration").first()
            served = served.filter(acquired__lt=following.acquired) if following else served
        served = served.filter(Exists(ChartedRun.objects.filter(run=OuterRef("run"))))
        others = served.exclude(run__in={each.run_id for each in injections}).order_by()
        for run_id in sorted(set(others.values_list("run_id", flat=True))):
            enqueue("studies.chart_served_run", subject_id=run_id)


@transaction.atomic
def freeze_baseline(
    *, user: User, chart: Chart, first: date, last: date, reason: str, whole_method: bool = False
) -> list[Baseline]:
    """New limits for the points still to come; earlier points keep the limits that judged them.

    `whole_method` does the same for the instrument's other charts of this method that have enough points.
    """
    require_role(user, Role.QA)
    require_reason(reason)
    if not date(1970, 1, 1) <= first <= last < date(2100, 1, 1):
        raise RefusedError("The period must run from an earlier day to a later one.")
    _hold_instruments([chart.instrument_id])
    zone = ZoneInfo(Laboratory.current().zone)
    start, end = (datetime.combine(day, time(), zone) for day in (first, last + timedelta(days=1)))
    charts = Chart.objects.filter(instrument=chart.instrument_id, method_key=chart.method_key).select_related(
        "instrument"
    )
    frozen, now = [], timezone.now()
    for each in charts if whole_method else [chart]:
        period = _readings(_numeric().filter(chart=each, acquired__gte=start, acquired__lt=end))[each.pk]
        # A run that is dated in the future must not put off the day from which the limits judge.
        ends = (
            each.points.filter(acquired__lte=now).aggregate(at=Max("acquired")),
            each.baselines.filter(applies_after__lte=now).aggregate(at=Max("applies_after")),
        )
        try:
            after = max((found["at"] for found in ends if found["at"]), default=min(end, now))
            frozen.append(_freeze(user, each, period, after, reason.strip()))
        except NotApplicableError as error:
            if each == chart:
                raise RefusedError(str(error)) from error
    _review_again(_judge([each.chart_id for each in frozen]))
    return frozen


def skipped_charts(chart: Chart, frozen: Sequence[Baseline]) -> list[Chart]:
    """Those of the chart's instrument and method that had too few differing points in the period."""
    charts = Chart.objects.filter(instrument=chart.instrument_id, method_key=chart.method_key)
    return list(charts.exclude(pk__in=[each.chart_id for each in frozen]).select_related("instrument"))
