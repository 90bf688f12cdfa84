"""Writing a backup from one snapshot of the database. Stored files never change, so the snapshot's list is enough."""

import base64
import hashlib
import json
import os
import secrets
from datetime import date, time
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import msgspec
from django.apps import apps
from django.conf import settings
from django.core.files.storage import default_storage
from django.db import connection, models
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from labreview import __version__
from labreview.audit import chain
from labreview.audit.moment import one_moment
from labreview.core.models import StoredFile
from labreview.operations import demonstration
from labreview.operations.archive import layout


def write_archive(path: Path) -> layout.Manifest:
    """The archive appears under its name only when it is whole."""
    draft = path.with_name(f"{path.name}.{secrets.token_hex(4)}.partial")
    draft.touch(mode=0o600)
    try:
        with ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=3) as archive:
            manifest = _write(archive)
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return manifest


def _write(archive: ZipFile) -> layout.Manifest:
    chain.seal()
    with one_moment():
        created_at, head = timezone.now(), chain.head()
        migrations = sorted(key for key in MigrationRecorder(connection).applied_migrations() if layout.is_ours(key[0]))
        tables = {label: _write_table(archive, label, model) for label, model in layout.archived_models(apps).items()}
        files = list(StoredFile.objects.order_by("pk"))
    damaged = [stored.sha256 for stored in files if not _write_file(archive, stored)]
    archive.writestr(layout.SECRET_KEY, settings.SECRET_KEY)
    manifest = layout.Manifest(
        format=layout.FORMAT,
        labreview=__version__,
        created_at=created_at,
        demonstration=demonstration.is_marked(),
        audit_head=str(head),
        migrations=migrations,
        tables=tables,
        files=len(files),
        damaged=damaged,
    )
    archive.writestr(layout.MANIFEST, msgspec.json.format(msgspec.json.encode(manifest)))
    return manifest


def _write_table(archive: ZipFile, label: str, model: type[models.Model]) -> layout.Table:
    columns = [field.attname for field in model._meta.local_concrete_fields if not field.generated]
    digest, rows = hashlib.sha256(), 0
    encode = json.JSONEncoder(default=_as_text, separators=(",", ":")).encode
    with archive.open(layout.table_member(label), "w", force_zip64=True) as member:
        for row in model._base_manager.order_by("pk").values_list(*columns).iterator(chunk_size=200):
            line = f"{encode(row)}\n".encode()
            member.write(line)
            digest.update(line)
            rows += 1
    return layout.Table(columns, rows, digest.hexdigest())


def _as_text(value: object) -> str:
    """In the form that the field's `to_python` reads back."""
    if isinstance(value, bytes | memoryview):
        return base64.b64encode(value).decode()
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _write_file(archive: ZipFile, stored: StoredFile) -> bool:
    """One damaged file must not cost the laboratory the backup of everything else."""
    try:
        with default_storage.open(stored.path) as file:
            content = file.read()
    except OSError:
        return False
    archive.writestr(layout.file_member(stored.sha256), content)
    return hashlib.sha256(content).hexdigest() == stored.sha256
