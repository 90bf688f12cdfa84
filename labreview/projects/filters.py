"""Filters that the lists and the API share."""

import django_filters
from django import forms

from labreview.core.filters import Containing, IdFilter
from labreview.projects.models import Sdg


class ProjectFilter(django_filters.FilterSet):
    q = Containing("code", "name", "client", "site", label="Code, name, client or site")


class SdgFilter(django_filters.FilterSet):
    q = Containing("name", "project__code", "project__name", label="SDG or project")
    status = django_filters.ChoiceFilter(label="Status", choices=Sdg.Status.choices, empty_label="Any")
    due_by = django_filters.DateFilter("due", "lte", label="Due by", widget=forms.DateInput({"type": "date"}))
    project = IdFilter("project_id", widget=forms.HiddenInput)


class SampleFilter(django_filters.FilterSet):
    q = Containing("lab_id", "field_id", "location", label="Lab ID, field ID or location")
    lab_id = django_filters.CharFilter("lab_id", max_length=100)
    sdg = IdFilter("sdg_id", widget=forms.HiddenInput)
    project = IdFilter("sdg__project_id", widget=forms.HiddenInput)
