"""Kinds of filter that several apps' lists use."""

from datetime import date, datetime, time
from typing import Any

import django_filters
from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import Q, QuerySet
from django.utils import timezone


class Containing(django_filters.CharFilter):
    """Rows in which any of the fields holds the text."""

    def __init__(self, *fields: str, label: str) -> None:
        super().__init__(label=label, max_length=200)
        self.searched = fields

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        if not value:
            return qs
        return qs.filter(Q(*((f"{name}__icontains", value) for name in self.searched), _connector=Q.OR))


class DayFilter(django_filters.DateFilter):
    """Times from a day on ("gte") or up to its end ("lte"). A `date` lookup could use no index."""

    def __init__(self, field_name: str, lookup_expr: str, *, label: str) -> None:
        limits = [MinValueValidator(date(1900, 1, 1)), MaxValueValidator(date(9000, 1, 1))]
        widget = forms.DateInput(attrs={"type": "date"})
        super().__init__(field_name, lookup_expr, label=label, widget=widget, validators=limits)

    def filter(self, qs: QuerySet[Any], value: date | None) -> QuerySet[Any]:
        if value is None:
            return qs
        edge = datetime.combine(value, time.min if self.lookup_expr == "gte" else time.max)
        return qs.filter(**{f"{self.field_name}__{self.lookup_expr}": timezone.make_aware(edge)})


class IdFilter(django_filters.NumberFilter):
    field_class = forms.IntegerField

    def __init__(self, field_name: str, **options: Any) -> None:
        super().__init__(field_name, min_value=1, max_value=10**18, **options)

    def get_max_validator(self) -> None:
        return None
