"""One form serves every kind of study: its fields follow the kind's options."""

from collections.abc import Iterable
from typing import Any

from django import forms

from labreview.accounts.models import User
from labreview.core.errors import RefusedError
from labreview.core.forms import ReasonForm, RecordsField, password_field, reason_field, version_field
from labreview.core.roles import BENCH
from labreview.engine.studies.inputs import Options
from labreview.engine.studies.kinds import KINDS, Kind
from labreview.engine.studies.options import CHOICE_NAMES, OPTIONS
from labreview.laboratory.models import Instrument, MethodVersion
from labreview.laboratory.sheets import SheetForm, uploaded
from labreview.readers.source import SourceFile
from labreview.studies.data import LENDS_ROWS
from labreview.studies.models import Study
from labreview.studies.selectors import usable_injections
from labreview.studies.services import revisable_options


def _date_field(label: str, help_text: str = "", *, required: bool = True) -> forms.DateField:
    widget = forms.DateInput(attrs={"type": "date"}, format="%Y-%m-%d")
    return forms.DateField(label=label, help_text=help_text, required=required, widget=widget)


def _notes_field(label: str = "Notes") -> forms.CharField:
    return forms.CharField(label=label, max_length=5000, required=False, widget=forms.Textarea(attrs={"rows": 2}))


def table_given(given: dict[str, Any]) -> SourceFile | None:
    file, text = given.get("file"), given.get("text", "")
    if file and text.strip():
        raise RefusedError("Give either a file or pasted text.")
    return uploaded(file) if file else SourceFile("Pasted text", text.encode()) if text.strip() else None


def _option_fields(names: Iterable[str], options: Options) -> dict[str, forms.Field]:
    fields: dict[str, forms.Field] = {}
    for name in names:
        option, value = OPTIONS[name], getattr(options, name)
        shared: dict[str, Any] = {"label": option.label, "help_text": option.help, "required": False}
        if option.type == "choice":
            fields[name] = forms.ChoiceField(
                choices=[(one, CHOICE_NAMES.get(one, one)) for one in option.choices], initial=value, **shared
            )
        elif option.type == "flag":
            fields[name] = forms.BooleanField(initial=value, **shared)
        elif option.type == "date":
            fields[name] = _date_field(**shared)
        else:
            parts = value if isinstance(value, tuple) else [] if value is None else [value]
            text = ", ".join(f"{part:.12g}" if isinstance(part, float) else str(part) for part in parts)
            fields[name] = forms.CharField(max_length=2000, initial=text, **shared)
    return fields


def options_given(names: Iterable[str], given: dict[str, Any]) -> dict[str, Any]:
    return {name: given[name] or () if OPTIONS[name].type == "numbers" else given[name] for name in names}


def _studies_field(label: str, user: User, method: MethodVersion, kinds: Iterable[str]) -> forms.Field:
    studies = Study.objects.for_user(user).filter(method__key=method.key, kind__in=kinds, retired_reason="")
    offered = studies.exclude(state=Study.State.DISCARDED).light()
    return RecordsField(offered, label=label, required=False, widget=forms.CheckboxSelectMultiple)


class _Details(forms.Form):
    title = forms.CharField(max_length=200, required=False)
    effective = _date_field("Dated", "Once approved, it holds for injections from this day on.")
    notes = _notes_field()


class StudyForm(SheetForm, _Details):
    def __init__(
        self, *args: Any, user: User, kind: Kind, method: MethodVersion, options: Options, **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.fields["file"].label = "A table"
        self.fields["instrument"] = forms.ModelChoiceField(
            Instrument.objects.filter(active=True),
            to_field_name="name",
            required=False,
            empty_label="Those in the data, or all",
        )
        if kind.key == "capability":
            bench = User.objects.filter(pk__in=[one.pk for one in User.objects.all() if one.has_role(*BENCH)])
            self.fields["analyst"] = forms.ModelChoiceField(bench, to_field_name="username", initial=user.username)
        self.fields.update(_option_fields(kind.options, options))
        self.fields["notes"] = self.fields.pop("notes")
        if kind.key == "uncertainty":
            label = "Take the standards and spikes of these studies"
            self.fields["studies"] = _studies_field(label, user, method, LENDS_ROWS)
        injections = usable_injections(user, kind.key, method.key)
        self.fields["injections"] = RecordsField(injections, required=False)

    def settings(self) -> list[forms.BoundField]:
        return [field for field in self if field.name not in ("file", "text", "injections")]


class ReviseForm(_Details):
    version = version_field()

    def __init__(self, *args: Any, study: Study, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields.update(_option_fields(revisable_options(KINDS[study.kind]), study.inputs.options))
        self.fields["notes"] = self.fields.pop("notes")
        self.fields["reason"] = reason_field()


class RowsForm(ReasonForm):
    version = version_field()


class SignForm(forms.Form):
    content_hash = forms.CharField(max_length=64, widget=forms.HiddenInput)
    comment = _notes_field("Comment")
    password = password_field()
    password.widget.attrs["autofocus"] = True


class RetireForm(ReasonForm):
    password = password_field()


class ValidationForm(forms.Form):
    title = forms.CharField(max_length=200)
    notes = _notes_field()

    def __init__(self, *args: Any, user: User, method: MethodVersion, revising: bool = False, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["studies"] = _studies_field("Studies", user, method, KINDS)
        if revising:
            self.fields.update(reason=reason_field(), version=version_field())


class BaselineForm(ReasonForm):
    first = _date_field("From")
    last = _date_field("To")
    whole_method = forms.BooleanField(
        label="Do the same for every chart of this method on this instrument", required=False
    )
    field_order = ("first", "last", "whole_method")
