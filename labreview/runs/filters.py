import django_filters
from django import forms
from django.db.models import Exists, OuterRef, Q, QuerySet

from labreview.laboratory.models import Instrument
from labreview.laboratory.selectors import released_methods
from labreview.projects.models import Sdg
from labreview.runs.models import Injection, Run


def _methods() -> list[tuple[str, str]]:
    return [(version.key, version.title) for version in released_methods()]


def _instruments() -> list[tuple[str, str]]:
    return list(Instrument.objects.values_list("name", "name"))


def _day() -> forms.DateInput:
    return forms.DateInput(attrs={"type": "date"})


class RunFilters(django_filters.FilterSet):
    """For `selectors.runs_of`."""

    q = django_filters.CharFilter(label="Run, SDG or sample", method="search", max_length=200)
    instrument = django_filters.ChoiceFilter(
        "injections__instrument__name", label="Instrument", choices=_instruments, method="on_instrument"
    )
    method = django_filters.ChoiceFilter("method__key", label="Method", choices=_methods)
    since = django_filters.DateFilter("started", "date__gte", label="From", widget=_day())
    until = django_filters.DateFilter("started", "date__lte", label="To", widget=_day())

    def search(self, runs: QuerySet[Run], _: str, text: str) -> QuerySet[Run]:
        own = Injection.objects.filter(run=OuterRef("pk"), sample__sdg__in=Sdg.objects.for_user(self.request.user))
        named = own.filter(Q(sample__lab_id__iexact=text) | Q(sample__sdg__name__iexact=text))
        return runs.filter(Q(reference__icontains=text) | Q(title__icontains=text, masked=False) | Exists(named))

    def on_instrument(self, runs: QuerySet[Run], _: str, instrument: str) -> QuerySet[Run]:
        return runs.filter(Exists(Injection.objects.filter(run=OuterRef("pk"), instrument__name=instrument)))
