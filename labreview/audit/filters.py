from datetime import date

import django_filters
from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import Q, QuerySet, TextField
from django.db.models.functions import Cast

from labreview.audit.models import AuditEntry
from labreview.core.filters import IdFilter

_DAY = {
    "field_name": "at",
    "widget": forms.DateInput(attrs={"type": "date"}),
    "validators": [MinValueValidator(date(1900, 1, 1)), MaxValueValidator(date(9000, 1, 1))],
}


class EntryFilter(django_filters.FilterSet):
    q = django_filters.CharFilter(label="Text", method="_search")
    username = django_filters.CharFilter(label="Username", lookup_expr="iexact")
    action = django_filters.CharFilter(label="Action", method="_with_action")
    since = django_filters.DateFilter(label="From", lookup_expr="date__gte", **_DAY)
    until = django_filters.DateFilter(label="To", lookup_expr="date__lte", **_DAY)
    sdg = IdFilter("sdg_id", widget=forms.HiddenInput)
    subject_type = django_filters.CharFilter(widget=forms.HiddenInput)
    subject_id = django_filters.CharFilter(widget=forms.HiddenInput)

    def _with_action(self, rows: QuerySet[AuditEntry], _: str, text: str) -> QuerySet[AuditEntry]:
        """Takes the stored key, or the words that the page shows for it."""
        return rows.filter(*(Q(action__icontains=word) for word in text.split()))

    def _search(self, rows: QuerySet[AuditEntry], _: str, text: str) -> QuerySet[AuditEntry]:
        rows = rows.alias(was=Cast("before", TextField()), became=Cast("after", TextField()))
        fields = ("subject_label", "action", "reason", "was", "became")
        return rows.filter(Q(*((f"{field}__icontains", text) for field in fields), _connector=Q.OR))
