"""A project's EDD mapping as a form. Its two tables are text, so that they can be pasted from a spreadsheet."""

import csv
from collections.abc import Iterator
from typing import Any

import msgspec
from django import forms

from labreview.core.forms import reason_field, version_field
from labreview.documents.edd.equis_layout import HEADERS, column_of
from labreview.documents.edd.mapping import CODE_TABLES, DATE_PATTERNS, FORMATS, Column, EddMapping
from labreview.documents.plaintext import delimited

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|"}


def _text(label: str, help_text: str = "", *, required: bool = False) -> forms.CharField:
    return forms.CharField(label=label, help_text=help_text, required=required, max_length=255)


def _table(label: str, help_text: str, rows: int) -> forms.CharField:
    widget = forms.Textarea(attrs={"rows": rows, "class": "mono", "spellcheck": "false"})
    return forms.CharField(
        label=label, help_text=help_text, required=False, strip=False, max_length=200_000, widget=widget
    )


class MappingForm(forms.Form):
    version = version_field()
    formats = forms.MultipleChoiceField(choices=FORMATS.items(), widget=forms.CheckboxSelectMultiple, required=False)
    data_provider = _text("EQuIS data provider", "Empty: the laboratory's code.")
    sampling_company = _text("EQuIS sampling company", "Required by EQuIS.")
    task_code = _text("EQuIS task code", "Empty: the project's code.")
    dated_sample_codes = forms.BooleanField(label="End EQuIS sample codes with the day of collection", required=False)
    organization_id = _text("WQX organization ID", "As registered with EPA.")
    organization_name = _text("WQX organization name", "Empty: the client.")
    project_id = _text("WQX project ID", "Empty: the project's code.")
    wqx_laboratory_qc = forms.BooleanField(label="Send laboratory QC to WQX", required=False)
    collection_method = _text("WQX collection method ID", required=True)
    collection_method_name = _text("WQX collection method name", required=True)
    collection_method_context = _text("WQX collection method context", "Empty: the organization ID.")
    collection_equipment = _text("WQX collection equipment", required=True)
    date_order = forms.ChoiceField(
        label="Dates",
        choices=[(each, each) for each in DATE_PATTERNS],
        help_text="WQX Web and the project's own layout.",
    )
    delimiter = forms.ChoiceField(
        label="Own layout's separator", choices=[(name, name.capitalize()) for name in _DELIMITERS]
    )
    own_laboratory_qc = forms.BooleanField(label="Put laboratory QC in the project's own layout", required=False)
    guard_formulas = forms.BooleanField(
        label="Put an apostrophe before text that starts like a formula", required=False
    )
    codes = _table("Codes", "One a line: table, ours, theirs. For example: equis.method, vph, MAVPH", 5)
    columns = _table(
        "The project's own layout",
        "One column a line: header, field. For example: SampleID, field_id. "
        "For the same text in every row, leave the field out: Source, , Laboratory",
        5,
    )
    lengths = _table("EQuIS lengths", "One a line: column, most characters. For example: sample_name, 50", 2)
    reason = reason_field("Reason (optional)")
    reason.required = False

    def clean_codes(self) -> dict[str, dict[str, str]]:
        codes: dict[str, dict[str, str]] = {}
        for number, cells in _lines(self.cleaned_data["codes"]):
            if len(cells) != 3:
                raise forms.ValidationError(
                    f"Line {number}: give table, ours, theirs. Put a name that holds a comma in quotes."
                )
            table, ours, theirs = cells
            if table not in CODE_TABLES:
                raise forms.ValidationError(f"Line {number}: there is no table {table}. They are listed below.")
            if codes.setdefault(table, {}).setdefault(ours, theirs) != theirs:
                raise forms.ValidationError(f"Line {number}: {ours} already has another code in {table}.")
        return codes

    def clean_columns(self) -> list[Column]:
        columns = []
        for number, cells in _lines(self.cleaned_data["columns"]):
            if len(cells) > 3:
                raise forms.ValidationError(
                    f"Line {number}: give header, field. Put text that holds a comma in quotes."
                )
            header, field, text = (*cells, "", "")[:3]
            try:
                columns.append(Column(header=header, field=field, text=text))
            except ValueError as error:
                raise forms.ValidationError(f"Line {number}: {error}.") from error
        return columns

    def clean_lengths(self) -> dict[str, int]:
        known, lengths = {column_of(header) for headers in HEADERS.values() for header in headers}, {}
        for number, cells in _lines(self.cleaned_data["lengths"]):
            if len(cells) != 2 or not (cells[1].isdecimal() and len(cells[1]) < 6 and int(cells[1])):
                raise forms.ValidationError(f"Line {number}: give a column and a whole number from 1 to 99999.")
            if column_of(cells[0]) not in known:
                raise forms.ValidationError(f"Line {number}: the EQuIS layout has no column {cells[0]}.")
            lengths[column_of(cells[0])] = int(cells[1])
        return lengths


def mapping_from(cleaned: dict[str, Any]) -> EddMapping:
    given = {name: cleaned[name] for name in EddMapping.__struct_fields__}
    return msgspec.convert(given | {"delimiter": _DELIMITERS[given["delimiter"]]}, EddMapping)


def initial_of(mapping: EddMapping) -> dict[str, Any]:
    tables = {
        "codes": [[table, *pair] for table, codes in mapping.codes.items() for pair in codes.items()],
        "columns": [[each.header, each.field, *([each.text] if each.text else [])] for each in mapping.columns],
        "lengths": [[column, str(length)] for column, length in mapping.lengths.items()],
    }
    return {
        **msgspec.structs.asdict(mapping),
        **{name: delimited(rows, guard=False, encoding="utf-8").decode() for name, rows in tables.items()},
        "delimiter": next(name for name, mark in _DELIMITERS.items() if mark == mapping.delimiter),
    }


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(text.splitlines(), 1):
        if line.strip():
            try:
                cells = line.split("\t") if "\t" in line else next(csv.reader([line], skipinitialspace=True))
            except csv.Error as error:
                raise forms.ValidationError(f"Line {number}: {error}.") from error
            yield number, [cell.strip() for cell in cells]


class KeyForm(forms.Form):
    reason = reason_field()


class InclusionForm(forms.Form):
    upload = forms.IntegerField()
    included = forms.BooleanField(required=False)


class WebhookForm(forms.Form):
    url = forms.CharField(label="Address", max_length=500, required=False, help_text="Empty turns the webhook off.")
    new_secret = forms.BooleanField(label="Replace the secret", required=False)
    reason = reason_field()
    version = version_field()
