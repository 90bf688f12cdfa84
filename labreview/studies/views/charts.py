"""Control charts."""

from contextlib import suppress
from datetime import datetime
from typing import Any

from django.contrib import messages
from django.db.models import Count, Max, Min
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils import timezone

from labreview.core.access import SignedInRequest, allow
from labreview.core.forms import form_page
from labreview.core.listing import Column, list_page
from labreview.core.roles import BENCH, Role
from labreview.core.templatetags.lab import sig, unit, when
from labreview.documents.phrases import counted, listed
from labreview.laboratory.selectors import method_titles
from labreview.studies.charting import freeze_baseline, skipped_charts
from labreview.studies.figures import chart_figure
from labreview.studies.filters import ChartFilter
from labreview.studies.forms import BaselineForm
from labreview.studies.models import Chart
from labreview.studies.selectors import charts_of, points_of


def _columns() -> tuple[Column, ...]:
    titles = method_titles()
    return (
        Column("Analyte", "analyte", "analyte", link=Chart.get_absolute_url),
        Column("Chart", Chart.get_kind_display, "kind"),
        Column("Instrument", "instrument", "instrument__name"),
        Column("Method", lambda chart: titles.get(chart.method_key, chart.method_key), "method_key"),
        Column("Detector, matrix", lambda chart: ", ".join(filter(None, (chart.detector, chart.matrix)))),
        Column("Latest", lambda chart: sig(chart.last_value), numeric=True),
        Column("Mean", lambda chart: sig(chart.mean), numeric=True),
        Column("SD", lambda chart: sig(chart.sd, 3), numeric=True),
        Column("Unit", lambda chart: unit(chart.unit)),
        Column("Latest point", "last_point", "last_point"),
        Column(
            "Latest signal", lambda chart: chart.last_signal and when(chart.last_signal), status=lambda chart: "warn"
        ),
    )


def _or_404(request: SignedInRequest, pk: int) -> Chart:
    return get_object_or_404(Chart.objects.for_user(request.user).select_related("instrument"), pk=pk)


@allow(*BENCH)
def charts(request: SignedInRequest) -> HttpResponseBase:
    empty = "Charts fill themselves from the CCVs, control samples, surrogates and blanks of every run. Save a run."
    return list_page(
        request, charts_of(request.user), _columns(), title="Control charts", empty=empty, filters=ChartFilter
    )


@allow(*BENCH)
def chart(request: SignedInRequest, pk: int) -> HttpResponse:
    found, until = _or_404(request, pk), None
    with suppress(ValueError):
        asked = datetime.fromisoformat(request.GET.get("until", ""))
        if 1970 <= asked.year < 2100:
            until = asked if asked.tzinfo else timezone.make_aware(asked)
    points, earlier = points_of(request.user, found, until)
    baselines = list(found.baselines.select_related("frozen_by"))
    same = {name: getattr(found, name) for name in ("instrument", "method_key", "analyte")}
    context = {
        "title": str(found),
        "chart": found,
        "method_title": method_titles().get(found.method_key, found.method_key),
        "figure": chart_figure(found, points, baselines),
        "points": points[::-1],
        "signals": [point for point in reversed(points) if point.signal],
        "baselines": [(one, [one.limits.at(k) for k in (-3, -2, 2, 3)]) for one in reversed(baselines)],
        "earlier": earlier and earlier.isoformat(),
        "until": until,
        "siblings": Chart.objects.filter(**same),
    }
    return render(request, "studies/chart.html", context)


@allow(Role.QA)
def freeze(request: SignedInRequest, pk: int) -> HttpResponse:
    found = _or_404(request, pk)

    def save(given: dict[str, Any]) -> str:
        frozen = freeze_baseline(user=request.user, chart=found, **given)
        messages.success(request, f"Froze a new baseline for {counted(len(frozen), 'chart')}.")
        if skipped := skipped_charts(found, frozen) if given["whole_method"] else ():
            names = listed(f"{each.get_kind_display()} of {each.analyte}" for each in skipped)
            messages.warning(request, f"Skipped, for want of 7 points that differ in that period: {names}.")
        return found.get_absolute_url()

    intro = "The points of this period set the limits for those still to come. Earlier points keep their limits."
    span = found.points.aggregate(first=Min("acquired"), last=Max("acquired"), count=Count("value"))
    if span["count"]:
        first, last = (timezone.localdate(span[end]) for end in ("first", "last"))
        intro += f" The chart has {span['count']} with a value, from {first} to {last}; a baseline needs 7."
    return form_page(
        request, BaselineForm, save, title="Freeze a new baseline", button="Freeze", intro=intro, crumbs=[found]
    )
