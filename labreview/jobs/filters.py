"""The filter that the list and the API share."""

import django_filters

from labreview.jobs.models import Job, Queue


class JobFilter(django_filters.FilterSet):
    state = django_filters.ChoiceFilter(label="State", choices=Job.State.choices)
    queue = django_filters.ChoiceFilter(label="Queue", choices=Queue.choices)
    kind = django_filters.CharFilter(label="Kind", lookup_expr="icontains")
