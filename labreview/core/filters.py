"""Kinds of filter that several apps' lists use."""

from typing import Any

import django_filters
from django import forms
from django.db.models import Q, QuerySet


class Containing(django_filters.CharFilter):
    """Rows in which any of the fields holds the text."""

    def __init__(self, *fields: str, label: str) -> None:
        super().__init__(label=label, max_length=200)
        self.searched = fields

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        if not value:
            return qs
        return qs.filter(Q(*((f"{name}__icontains", value) for name in self.searched), _connector=Q.OR))


class IdFilter(django_filters.NumberFilter):
    field_class = forms.IntegerField

    def __init__(self, field_name: str, **options: Any) -> None:
        super().__init__(field_name, min_value=1, max_value=10**18, **options)

    def get_max_validator(self) -> None:
        return None
