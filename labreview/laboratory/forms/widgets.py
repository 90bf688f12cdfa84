"""Form fields for figures, lists and times, and forms laid out as a grid or in groups."""

from collections.abc import Iterable, Mapping, Sequence
from copy import deepcopy
from typing import Any

from django import forms

from labreview.core.forms import reason_field, version_field
from labreview.laboratory.differences import figure

EDITOR = "laboratory/editor.html"

Fields = Mapping[str, forms.Field]
Row = dict[str, Any]
_MOST_ROWS = 1000


class Number(forms.FloatField):
    def __init__(self, label: str, *, required: bool = False, **options: Any) -> None:
        super().__init__(label=label, required=required, **options)

    def prepare_value(self, value: Any) -> Any:
        return figure(value) if isinstance(value, float) else value


class Text(forms.CharField):
    def __init__(
        self, label: str, limit: int = 200, *, required: bool = False, lines: int = 1, size: int = 0, **options: Any
    ) -> None:
        if lines > 1:
            options["widget"] = forms.Textarea(attrs={"rows": lines})
        super().__init__(label=label, max_length=limit, required=required, **options)
        if size:
            self.widget.attrs["style"] = f"min-width: {size}ch"

    def to_python(self, value: Any) -> str:
        return str(super().to_python(value)).replace("\r\n", "\n")


class Names(Text):
    """A list, parted by semicolons since the names of analytes hold commas."""

    def __init__(self, label: str, **options: Any) -> None:
        super().__init__(label, 5000, **options)

    def prepare_value(self, value: Any) -> Any:
        return "; ".join(map(str, value)) if isinstance(value, list | tuple) else value

    def has_changed(self, initial: Any, data: Any) -> bool:
        return super().has_changed(self.prepare_value(initial), data)

    def clean(self, value: Any) -> tuple[Any, ...]:
        return tuple(name.strip() for name in super().clean(value).split(";") if name.strip())


class Masses(Names):
    def clean(self, value: Any) -> tuple[int, ...]:
        parts = " ".join(super().clean(value)).replace(",", " ").split()
        return tuple(mass("").clean(part) for part in parts)


def mass(label: str, *, required: bool = False) -> forms.IntegerField:
    return forms.IntegerField(label=label, required=required, min_value=1, max_value=9999)


def choice(
    label: str,
    options: Iterable[str] | Mapping[str, str],
    *,
    blank: str | None = None,
    required: bool = False,
    **more: Any,
) -> forms.ChoiceField:
    """Without `blank`, the first option is chosen at the start."""
    pairs = list(options.items()) if isinstance(options, Mapping) else [(name, name) for name in options]
    if blank is None:
        return forms.ChoiceField(label=label, choices=pairs, initial=pairs[0][0], **more)
    return forms.ChoiceField(label=label, choices=[("", blank), *pairs], required=required, **more)


def several(label: str, options: Mapping[str, str], **more: Any) -> forms.MultipleChoiceField:
    more.setdefault("required", False)
    return forms.MultipleChoiceField(
        label=label, choices=list(options.items()), widget=forms.CheckboxSelectMultiple, **more
    )


def switch(label: str, **more: Any) -> forms.BooleanField:
    return forms.BooleanField(label=label, required=False, **more)


def day(label: str, **more: Any) -> forms.DateField:
    return forms.DateField(label=label, required=False, widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"), **more)


def moment(label: str, **more: Any) -> forms.DateTimeField:
    widget = forms.DateTimeInput({"type": "datetime-local"}, "%Y-%m-%dT%H:%M")
    return forms.DateTimeField(label=label, required=False, widget=widget, **more)


def change_fields(*, reason_required: bool = True) -> dict[str, forms.Field]:
    reason = reason_field("Reason for the change" if reason_required else "Reason for the change (optional)")
    reason.required = reason_required
    return {"version": version_field(), "reason": reason}


class Editor(forms.Form):
    """Any of three layouts, for templates/laboratory/editor.html.

    `groups` are fields under headings. `table` has a row for each heading, with a field or None in each of the
    `headings`' columns. `columns` make a grid to which rows are added; it starts with initial["rows"], and
    cleans to cleaned_data["rows"].
    """

    def __init__(
        self,
        data: Any = None,
        files: Any = None,
        *,
        initial: Row | None = None,
        groups: Mapping[str, Fields] | None = None,
        table: Mapping[str, Mapping[str, forms.Field | None]] | None = None,
        headings: Sequence[str] = (),
        columns: Fields | None = None,
        closing: Fields | None = None,
    ) -> None:
        super().__init__(data, files, initial=initial)
        self.headings = headings
        self.groups = {heading: self._take(fields) for heading, fields in (groups or {}).items()}
        self.table = {heading: self._take(fields) for heading, fields in (table or {}).items()}
        self.closing = self._take(closing or {})
        self.grid = _grid(columns, self.initial.get("rows", []), data) if columns else None

    def _take(self, fields: Mapping[str, forms.Field | None]) -> list[forms.BoundField | None]:
        self.fields.update({name: deepcopy(field) for name, field in fields.items() if field})
        return [self[name] if field else None for name, field in fields.items()]

    def clean(self) -> dict[str, Any]:
        if self.grid is not None:
            if not self.grid.is_valid():
                raise forms.ValidationError(["Nothing was saved: see the marked cells.", *self.grid.non_form_errors()])
            kept = (dict(row.cleaned_data) for row in self.grid if row.cleaned_data)
            self.cleaned_data["rows"] = [row for row in kept if not row.pop("DELETE", False)]
        if self.errors:
            raise forms.ValidationError("Nothing was saved: see the marked fields.")
        return self.cleaned_data


class _Rows(forms.BaseFormSet):
    def add_fields(self, form: forms.Form, index: int | None) -> None:
        super().add_fields(form, index)
        form.fields["DELETE"].label = "Remove"
        for field in form.fields.values():
            if not field.widget.is_hidden:
                field.widget.attrs["aria-label"] = f"{field.label}, row {'__row__' if index is None else index + 1}"


def _grid(columns: Fields, rows: list[Row], data: Any) -> forms.BaseFormSet:
    row_form = type("RowForm", (forms.Form,), dict(columns))
    grid = forms.formset_factory(
        row_form, _Rows, extra=1 if rows else 3, can_delete=True, max_num=_MOST_ROWS, validate_max=True
    )
    return grid(data, initial=rows, prefix="rows")
