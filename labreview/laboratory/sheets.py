"""A table that arrives as a file or as pasted text, on a page or through the API."""

from collections.abc import Callable
from typing import Any, TypeVar

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponseBase
from rest_framework import serializers

from labreview.core.errors import RefusedError
from labreview.core.files import download
from labreview.laboratory.models import Laboratory
from labreview.readers.limits import TABLE_BYTES, megabytes
from labreview.readers.source import Conventions, Note, SourceFile, UnreadableError
from labreview.readers.tables.columns import TableSpec
from labreview.readers.tables.templates import csv_template, workbook_template

_Record = TypeVar("_Record")


class SheetForm(forms.Form):
    file = forms.FileField(label="A sheet", required=False, allow_empty_file=True, help_text="CSV, TSV or Excel.")
    text = forms.CharField(
        label="Or paste its cells, with the row of column names",
        required=False,
        strip=False,
        widget=forms.Textarea(attrs={"rows": 9, "class": "mono", "wrap": "off", "spellcheck": "false"}),
    )


class SheetSerializer(serializers.Serializer):
    file = serializers.FileField(required=False, allow_empty_file=True, help_text="CSV, TSV or Excel.")
    text = serializers.CharField(
        required=False, trim_whitespace=False, help_text="The table as text, in place of a file."
    )


def uploaded(file: UploadedFile, limit: int = TABLE_BYTES) -> SourceFile:
    if (file.size or 0) > limit:
        raise RefusedError(f"{file.name} is over {megabytes(limit)}.")
    return SourceFile(file.name or "the file", file.read())


def read_sheet(
    reader: Callable[[SourceFile, Conventions], tuple[list[_Record], list[Note]]], given: dict[str, Any]
) -> tuple[list[_Record], list[str]]:
    """The records in `given["file"]` or `given["text"]`, and the reader's notes on them."""
    file, text = given.get("file"), given.get("text", "")
    if bool(file) == bool(text.strip()):
        raise RefusedError("Give either a file or pasted text.")
    source = uploaded(file) if file else SourceFile("Pasted text", text.encode())
    try:
        found, notes = reader(source, Laboratory.current().conventions)
    except UnreadableError as error:
        raise RefusedError("The sheet has faults, so nothing of it was saved.", error.faults) from error
    if not found:
        raise RefusedError(f"{source.path} has no rows under its column names.")
    return found, [note.text for note in notes]


def template_asked_for(request: HttpRequest, spec: TableSpec) -> HttpResponseBase | None:
    match request.GET.get("template"):
        case "xlsx":
            return download(workbook_template(spec), f"{spec.name}.xlsx")
        case "csv":
            return download(csv_template(spec), f"{spec.name}.csv", "text/csv")
    return None
