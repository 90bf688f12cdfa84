import json

import django_filters
from django import forms
from django.db.models import Q, QuerySet, TextField
from django.db.models.functions import Cast

from labreview.audit.models import AuditEntry
from labreview.audit.reading import actions_worded
from labreview.core.filters import DayFilter, IdFilter


class EntryFilter(django_filters.FilterSet):
    q = django_filters.CharFilter(label="Text", method="_search")
    username = django_filters.CharFilter(label="Username", lookup_expr="iexact")
    action = django_filters.CharFilter(label="Action", method="_with_action")
    since = DayFilter("at", "gte", label="From")
    until = DayFilter("at", "lte", label="To")
    sdg = IdFilter("sdg_id", widget=forms.HiddenInput)
    subject_type = django_filters.CharFilter(widget=forms.HiddenInput)
    subject_id = django_filters.CharFilter(widget=forms.HiddenInput)

    def _with_action(self, rows: QuerySet[AuditEntry], _: str, text: str) -> QuerySet[AuditEntry]:
        """Takes the stored key, or the words that the page shows for it."""
        by_key = Q(*(("action__icontains", word) for word in text.split()))
        return rows.filter(by_key | Q(action__in=actions_worded(text)))

    def _search(self, rows: QuerySet[AuditEntry], _: str, text: str) -> QuerySet[AuditEntry]:
        rows = rows.alias(was=Cast("before", TextField()), became=Cast("after", TextField()))
        fields = ("subject_label", "action", "reason", "was", "became")
        wanted = ((f"{field}__icontains", spelling) for field in fields for spelling in _spellings(text))
        return rows.filter(Q(*wanted, _connector=Q.OR))


def _spellings(text: str) -> set[str]:
    """Units are stored with u for µ, and keys with underscores. SQLite escapes JSON, and folds only ASCII's case."""
    micro = text.replace("\u03bc", "µ")
    found = {text, micro, micro.replace("µ", "\u03bc"), micro.replace(" ", "_")}
    if micro != "µ":
        found.add(micro.replace("µ", "u"))
    if not text.isascii():
        found |= {change(each) for each in found for change in (str.lower, str.upper, str.capitalize, str.title)}
    return found | {json.dumps(each)[1:-1] for each in found}
