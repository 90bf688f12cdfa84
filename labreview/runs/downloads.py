"""Originals and table templates as attachments, for pages and the API alike."""

from collections.abc import Iterable

from django.http import Http404, HttpResponseBase

from labreview.core import files
from labreview.readers.tables.specs import ALL_TABLES, TABLES
from labreview.readers.tables.templates import csv_template, workbook_template
from labreview.runs.models import RunFile, UploadFile

TEMPLATES = ("tables.xlsx", *(f"{name}.{suffix}" for name in ALL_TABLES for suffix in ("csv", "xlsx")))


def download_one(visible: Iterable[RunFile | UploadFile], pk: int) -> HttpResponseBase:
    for each in visible:
        if each.pk == pk:
            return files.download(files.read(each.file), each.path)
    raise Http404


def download_template(name: str, suffix: str) -> HttpResponseBase:
    if f"{name}.{suffix}" not in TEMPLATES:
        raise Http404
    specs = [ALL_TABLES[name]] if name in ALL_TABLES else list(TABLES.values())
    return files.download(csv_template(specs[0]) if suffix == "csv" else workbook_template(*specs), f"{name}.{suffix}")
