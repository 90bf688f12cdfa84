"""The filter that the notices page and the API share."""

import django_filters
from django.db.models import QuerySet

from labreview.core.filters import Containing
from labreview.core.models import Notice


class NoticeFilter(django_filters.FilterSet):
    q = Containing("text", label="Text")
    state = django_filters.ChoiceFilter(
        "read_at",
        label="State",
        choices=(("unread", "Unread"), ("read", "Read")),
        empty_label="Either",
        method="_state",
    )

    def _state(self, rows: QuerySet[Notice], _name: str, state: str) -> QuerySet[Notice]:
        return rows.filter(read_at__isnull=state == "unread")
