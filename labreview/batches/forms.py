from collections.abc import Sequence
from typing import Any

from django import forms
from django.http import QueryDict

from labreview.batches.grid import Entry
from labreview.core.errors import RefusedError
from labreview.core.forms import password_field, reason_field
from labreview.engine.outputs import Check
from labreview.engine.records import CurveChoice

GRID_FIELDS = ("channel", "model", "weighting", "lowest", "highest")


class SeenForm(forms.Form):
    content_hash = forms.CharField(max_length=64, widget=forms.HiddenInput)


class DecisionForm(SeenForm):
    reason = reason_field()
    reason.help_text = "Every client whose samples rest on this will read it, so name none."


class AnswerForm(SeenForm):
    checks = forms.MultipleChoiceField(widget=forms.CheckboxSelectMultiple)
    text = forms.CharField(label="Answer", max_length=10_000, widget=forms.Textarea(attrs={"rows": 3}))
    text.help_text = DecisionForm.base_fields["reason"].help_text

    def __init__(self, *given: Any, exceptions: Sequence[Check], **options: Any) -> None:
        super().__init__(*given, **options)
        self.fields["checks"].choices = [(check.id, check.message) for check in exceptions]  # type: ignore[attr-defined]


class SignatureForm(SeenForm):
    comment = forms.CharField(label="Comment, if any", required=False, max_length=2000)
    password = password_field()

    def __init__(self, *given: Any, to_accept: Sequence[Check] = (), **options: Any) -> None:
        super().__init__(*given, **options)
        for number, check in enumerate(to_accept):
            self.fields[f"accept-{number}"] = forms.BooleanField(label=f"I accept this edit. {check.message}")
        self.order_fields([name for name in self.fields if name.startswith("accept")])


class ReturnForm(forms.Form):
    comment = reason_field("What must change")


def choices_in(posted: QueryDict, entries: Sequence[Entry]) -> list[CurveChoice]:
    """The grid's rows, as they were posted. A row without a model is a range that was removed."""
    channels = {str(entry.channel.number): entry.channel for entry in entries}
    try:
        return [
            CurveChoice(
                analyte=channels[number].analyte,
                detector=channels[number].detector,
                model=model,
                weighting=weighting,
                lowest=float(lowest) if lowest else None,
                highest=float(highest) if highest else None,
            )
            for number, model, weighting, lowest, highest in zip(*map(posted.getlist, GRID_FIELDS), strict=True)
            if model
        ]
    except (KeyError, ValueError) as error:
        raise RefusedError("The grid no longer fits this calibration. Open it again.") from error
