"""The forms that take a method from one state to the next."""

from django import forms

from labreview.core.forms import reason_field, version_field
from labreview.laboratory.forms.widgets import Text


class CopyForm(forms.Form):
    key = forms.RegexField(
        r"\A[-\w.]+\Z",
        max_length=60,
        help_text="Keep it for this method's next version. Change it for a new method.",
        error_messages={"invalid": "Use letters and digits joined by hyphens, such as voc-8260."},
    )
    title = Text("Title", required=True)


class ImportForm(forms.Form):
    file = forms.FileField(label="Method file", help_text="As exported from a method's page. It becomes a draft.")


class ChangeForm(forms.Form):
    version = version_field()
    reason = reason_field()
