"""Filters that the lists and the API share."""

import django_filters as filters
from django import forms
from django.db.models import Q, QuerySet

from labreview.engine.studies.kinds import KINDS
from labreview.laboratory.models import Instrument
from labreview.laboratory.selectors import method_titles
from labreview.runs.models import Injection
from labreview.studies.models import Chart, Study


def _instrument() -> filters.Filter:
    return filters.CharFilter(
        "instrument__name", lookup_expr="iexact", label="Instrument", max_length=100, widget=_Names
    )


class _Names(forms.Select):
    def get_context(self, name: str, value: object, attrs: dict[str, object] | None) -> dict[str, object]:
        self.choices = [("", "Any"), *((one, one) for one in Instrument.objects.values_list("name", flat=True))]
        return super().get_context(name, value, attrs)


class _Methods(forms.Select):
    def get_context(self, name: str, value: object, attrs: dict[str, object] | None) -> dict[str, object]:
        self.choices = [("", "Any"), *method_titles().items()]
        return super().get_context(name, value, attrs)


class _Tick(filters.BooleanFilter):
    field_class = forms.BooleanField  # an unticked box is no filter at all


def _day(lookup: str, label: str) -> filters.Filter:
    return filters.DateFilter("acquired", lookup_expr=lookup, label=label, widget=forms.DateInput({"type": "date"}))


class StudyFilter(filters.FilterSet):
    title = filters.CharFilter(lookup_expr="icontains", label="Title", max_length=200)
    kind = filters.ChoiceFilter(choices=[(key, kind.title) for key, kind in KINDS.items()], label="Kind")
    method = filters.CharFilter("method__key", label="Method", max_length=60, widget=_Methods)
    instrument = _instrument()
    state = filters.ChoiceFilter(choices=Study.State.choices, label="State")


class ChartFilter(filters.FilterSet):
    analyte = filters.CharFilter(lookup_expr="icontains", label="Analyte", max_length=200)
    instrument = _instrument()
    method = filters.CharFilter("method_key", label="Method", max_length=60, widget=_Methods)
    kind = filters.ChoiceFilter(choices=Chart.Kind.choices, label="Chart")
    signals = _Tick(method="_with_signals", label="Only with signals", widget=forms.CheckboxInput)

    def _with_signals(self, charts: QuerySet[Chart], name: str, wanted: bool) -> QuerySet[Chart]:
        return charts.exclude(last_signal=None) if wanted else charts  # type: ignore[misc]


class InjectionFilter(filters.FilterSet):
    instrument = _instrument()
    run = filters.CharFilter("run__reference", lookup_expr="iexact", label="Run", max_length=20)
    standard = filters.CharFilter(method="_with_standard", label="Standard, and blanks", max_length=100)
    since = _day("date__gte", "From")
    until = _day("date__lte", "To")

    def _with_standard(self, injections: QuerySet[Injection], name: str, text: str) -> QuerySet[Injection]:
        return injections.filter(Q(standard__name__icontains=text) | Q(type__in=("method_blank", "solvent_blank")))
