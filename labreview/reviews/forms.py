from typing import Any

from django import forms

from labreview.core.forms import password_field, reason_field
from labreview.documents.dossier import ATTACHMENT_KINDS


class SignatureForm(forms.Form):
    content_hash = forms.CharField(max_length=64, widget=forms.HiddenInput)
    comment = forms.CharField(label="Comment, if any", required=False, max_length=2000)
    password = password_field()

    def __init__(self, *args: Any, focus: bool = True, **kwargs: Any) -> None:
        """Focus would scroll past whatever the signer should read first."""
        super().__init__(*args, **kwargs)
        self.fields["password"].widget.attrs["autofocus"] = focus


class ReturnForm(forms.Form):
    comment = reason_field("What must change")


class AttachmentForm(forms.Form):
    kind = forms.ChoiceField(choices=tuple(ATTACHMENT_KINDS.items()))
    file = forms.FileField(label="PDF or photograph", widget=forms.FileInput(attrs={"accept": ".pdf,image/*"}))
