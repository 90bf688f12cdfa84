"""Filters that the list pages and the API share."""

from typing import Any

import django_filters as filters
from django import forms
from django.db.models import QuerySet

from labreview.core.filters import IdFilter
from labreview.documents.phrases import QUALIFIERS


class QueueFilter(filters.FilterSet):
    project = filters.CharFilter("project__code", "iexact", label="Project code")


class _ReviewRowFilter(filters.FilterSet):
    sdg = IdFilter("review__sdg_id", widget=forms.HiddenInput)
    project = filters.CharFilter("review__sdg__project__code", "iexact", label="Project code")
    analyte = filters.CharFilter(lookup_expr="iexact", label="Analyte")


class ResultFilter(_ReviewRowFilter):
    sample = filters.CharFilter(label="Lab ID")
    location = filters.CharFilter(lookup_expr="iexact", label="Location")
    qualifier = filters.ChoiceFilter(
        choices=[(code, code) for code in QUALIFIERS], label="Qualifier", empty_label="Any"
    )
    only = filters.ChoiceFilter(
        method="narrowed",
        choices=(("detects", "Detects"), ("exceedances", "Exceedances")),
        label="Show",
        empty_label="All",
    )

    def narrowed(self, rows: QuerySet[Any], name: str, which: str) -> QuerySet[Any]:
        return rows.exclude(value=None) if which == "detects" else rows.exclude(exceedance="")


class CheckFilter(_ReviewRowFilter):
    rule = filters.CharFilter()
    status = filters.ChoiceFilter(choices=[(status, status) for status in ("pass", "warn", "fail")])
    sample = filters.CharFilter(method="of_sample")

    def of_sample(self, rows: QuerySet[Any], name: str, lab_id: str) -> QuerySet[Any]:
        # Going through the sample's SDG spares an index on millions of checks.
        return rows.filter(sample=lab_id, review__sdg__samples__lab_id=lab_id)


class CalibrationFilter(_ReviewRowFilter):
    instrument = filters.CharFilter()
