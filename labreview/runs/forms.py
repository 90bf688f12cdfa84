from typing import Any

from django import forms
from django.db.models import QuerySet

from labreview.accounts.models import User
from labreview.laboratory.selectors import current_methods
from labreview.projects.models import Sdg


def open_sdgs(user: User) -> QuerySet[Sdg]:
    return Sdg.objects.for_user(user).filter(status__in=(Sdg.Status.OPEN, Sdg.Status.RETURNED))


class StartForm(forms.Form):
    method = forms.ChoiceField(required=False)
    sdg = forms.ModelChoiceField(
        Sdg.objects.none(),
        required=False,
        label="SDG",
        empty_label="Any, or several",
        help_text="Helps to recognise samples by their field names. A samples table is logged in it.",
    )
    pasted = forms.CharField(
        label="Or paste a table, with its header",
        required=False,
        strip=False,
        widget=forms.Textarea(attrs={"rows": 3, "class": "mono", "wrap": "off"}),
    )

    def __init__(self, user: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        methods = [(version.key, version.title) for version in current_methods()]
        self.fields["method"].choices = [("", "Work it out from the analytes"), *methods]  # type: ignore[attr-defined]
        self.fields["sdg"].queryset = open_sdgs(user)  # type: ignore[attr-defined]
