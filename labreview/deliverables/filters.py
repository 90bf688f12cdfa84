"""The API's filter of releases."""

import django_filters

from labreview.core.filters import IdFilter


class ReleaseFilter(django_filters.FilterSet):
    sdg = IdFilter("approval__sdg")
    project = IdFilter("approval__sdg__project")
