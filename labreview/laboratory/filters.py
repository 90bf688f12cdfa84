"""Filters that the lists and the API share."""

from typing import Any

import django_filters
from django.db.models import Q, QuerySet
from django.utils import timezone

from labreview.core.filters import Containing


class StandardFilter(django_filters.FilterSet):
    q = Containing("name", "vendor", "lot", label="Name, vendor or lot")
    expired = django_filters.ChoiceFilter(
        "expires", label="Expired", choices=(("true", "Yes"), ("false", "No")), empty_label="Either", method="_expired"
    )

    def _expired(self, rows: QuerySet[Any], _name: str, expired: str) -> QuerySet[Any]:
        past = Q(expires__lt=timezone.localdate())
        return rows.filter(past if expired == "true" else ~past)


class InstrumentFilter(django_filters.FilterSet):
    q = Containing("name", "description", "column", label="Name, description or column")


class MethodFilter(django_filters.FilterSet):
    q = Containing("key", "title", label="Key or title")
