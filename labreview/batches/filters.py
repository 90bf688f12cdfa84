import django_filters
from django import forms
from django.db.models import QuerySet

from labreview.batches.models import Signable
from labreview.laboratory.models import Instrument
from labreview.laboratory.selectors import method_titles


def _day() -> forms.DateInput:
    return forms.DateInput(attrs={"type": "date"})


class _AnyYesNo(forms.NullBooleanSelect):
    def __init__(self) -> None:
        super().__init__()
        self.choices = [("unknown", "Any"), ("true", "Yes"), ("false", "No")]


class SignableFilters(django_filters.FilterSet):
    """For calibrations and for batches."""

    instrument = django_filters.ChoiceFilter(
        "instrument__name", label="Instrument", choices=lambda: list(Instrument.objects.values_list("name", "name"))
    )
    method = django_filters.ChoiceFilter("method_key", label="Method", choices=lambda: list(method_titles().items()))
    status = django_filters.ChoiceFilter(label="Signing", choices=Signable.Status.choices)
    failed = django_filters.BooleanFilter(label="A check failed", method="with_failures", widget=_AnyYesNo)
    since = django_filters.DateFilter("started", "date__gte", label="From", widget=_day())
    until = django_filters.DateFilter("started", "date__lte", label="To", widget=_day())

    def with_failures(self, rows: QuerySet[Signable], _: str, failed: bool) -> QuerySet[Signable]:
        return rows.filter(failures__gt=0) if failed else rows.filter(failures=0)
