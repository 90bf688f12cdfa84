"""The backup archive, format 1: a ZIP file that belongs to neither database.

manifest.json               this module's Manifest
tables/<app.model>.jsonl    one JSON array for each row, in the order of the table's `columns`
files/<sha256>              stored files
keys/secret.key             the key behind sessions, one-time codes and the package-signing key
"""

from datetime import datetime

import msgspec
from django.apps.registry import Apps
from django.conf import settings
from django.db import models

FORMAT = 1
MANIFEST = "manifest.json"
SECRET_KEY = "keys/secret.key"


class ArchiveError(Exception):
    pass


class Table(msgspec.Struct, frozen=True):
    columns: list[str]
    rows: int
    sha256: str


class Manifest(msgspec.Struct, frozen=True, kw_only=True):
    format: int
    labreview: str
    created_at: datetime
    demonstration: bool
    audit_head: str
    migrations: list[tuple[str, str]]  # The tables' shape. Restoring builds that shape, loads it, then migrates on.
    tables: dict[str, Table]
    files: int
    damaged: list[str]

    def describe(self) -> str:
        return f"{sum(table.rows for table in self.tables.values())} rows and {self.files} files"


def table_member(label: str) -> str:
    return f"tables/{label}.jsonl"


def file_member(sha256: str) -> str:
    return f"files/{sha256}"


def is_ours(app_label: str) -> bool:
    return f"labreview.{app_label}" in settings.LABREVIEW_APPS


def archived_models(registry: Apps) -> dict[str, type[models.Model]]:
    """Everything of labreview's own but the list of running workers. Sessions are left behind too."""
    return {
        model._meta.label_lower: model
        for model in registry.get_models(include_auto_created=True)
        if is_ours(model._meta.app_label) and not model._meta.proxy and model._meta.label_lower != "jobs.worker"
    }
