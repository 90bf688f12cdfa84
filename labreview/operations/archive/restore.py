"""Loading a backup. The whole archive is checked before anything is changed, and the rows arrive all at once."""

import hashlib
import json
import os
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import msgspec
from django.apps import apps
from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.core.management import call_command
from django.core.management.color import no_style
from django.db import DataError, IntegrityError, connection, models, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader

from labreview.accounts.models import User
from labreview.audit import chain, triggers, witness
from labreview.audit.models import AuditEntry
from labreview.audit.services import record
from labreview.config import home
from labreview.core.bulk import insert_rows
from labreview.core.models import StoredFile
from labreview.laboratory.models import Laboratory
from labreview.operations import demonstration
from labreview.operations.archive import layout
from labreview.operations.archive.layout import ArchiveError, Manifest


def restore_archive(path: Path) -> Manifest:
    try:
        with ZipFile(path) as archive:
            manifest = _checked(archive)
            key = archive.read(layout.SECRET_KEY).decode()
            _require_fit(manifest, key)
            tables = _rebuild_tables(manifest)
            _load_files(archive, manifest)
            home.replace_secret_key(settings.LABREVIEW_HOME, key)
            settings.SECRET_KEY = key
            if manifest.demonstration:
                demonstration.mark(loaded=True)
            _load_tables(archive, manifest, tables)
    except (BadZipFile, zlib.error, EOFError) as error:
        raise ArchiveError(f"It is damaged, or is not a labreview backup ({error}).") from error
    call_command("migrate", verbosity=0, skip_checks=True)
    _record_restore(manifest)
    return manifest


def _checked(archive: ZipFile) -> Manifest:
    names = set(archive.namelist())
    if not {layout.MANIFEST, layout.SECRET_KEY} <= names:
        raise ArchiveError("It is not a labreview backup: it has no manifest or no key.")
    try:
        declared = msgspec.json.decode(archive.read(layout.MANIFEST), type=dict)
        if declared.get("format") != layout.FORMAT:
            raise ArchiveError(f"It is in format {declared.get('format')}, which this release does not read. Upgrade.")
        manifest = msgspec.convert(declared, Manifest)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise ArchiveError(f"Its manifest cannot be read: {error}.") from error
    if set(manifest.migrations) - set(MigrationLoader(None).disk_migrations):
        raise ArchiveError(f"It was written by labreview {manifest.labreview}, with tables that this release lacks.")
    hashes = {layout.table_member(label): table.sha256 for label, table in manifest.tables.items()}
    for sha256 in set(_file_hashes(archive, manifest)) - set(manifest.damaged):
        hashes[layout.file_member(sha256)] = sha256
    for name, sha256 in hashes.items():
        if name not in names:
            raise ArchiveError(f"It is damaged: {name} is missing.")
        with archive.open(name) as member:
            if hashlib.file_digest(member, "sha256").hexdigest() != sha256:  # type: ignore[call-overload]
                raise ArchiveError(f"It is damaged: {name} does not match its hash.")
    return manifest


def _file_hashes(archive: ZipFile, manifest: Manifest) -> Iterator[str]:
    label = StoredFile._meta.label_lower
    try:
        column = manifest.tables[label].columns.index("sha256")
        with archive.open(layout.table_member(label)) as member:
            yield from (json.loads(line)[column] for line in member)
    except (LookupError, ValueError) as error:
        raise ArchiveError("It is damaged: its list of stored files cannot be read.") from error


def _require_fit(manifest: Manifest, key: str) -> None:
    if manifest.demonstration != settings.LABREVIEW_DEMO or (demonstration.is_marked() and not manifest.demonstration):
        kind = (
            "the demonstration: set LABREVIEW_DEMO=1"
            if manifest.demonstration
            else "a real laboratory: use a new folder"
        )
        raise ArchiveError(f"Demonstration data never mixes with real data, and this is a backup of {kind}.")
    present = connection.introspection.table_names()
    if any(model._meta.db_table in present and model.objects.exists() for model in (User, AuditEntry)):
        raise ArchiveError("This laboratory already has records. Point LABREVIEW_HOME and DATABASE_URL at empty ones.")
    if os.environ.get("LABREVIEW_SECRET_KEY", "") not in ("", key):
        raise ArchiveError(
            f"LABREVIEW_SECRET_KEY differs from its key. Unset it, or set it to its {layout.SECRET_KEY}."
        )


def _rebuild_tables(manifest: Manifest) -> dict[str, type[models.Model]]:
    """Empty tables in the shape that the archive's release had."""
    triggers.remove()
    ours = {model._meta.db_table for model in apps.get_models(include_auto_created=True)} | {"django_migrations"}
    with connection.schema_editor() as editor:
        for table in sorted(ours.intersection(connection.introspection.table_names())):
            editor.execute(editor.sql_delete_table % {"table": editor.quote_name(table)})
    executor, wanted = MigrationExecutor(connection), set(manifest.migrations)
    # Only the last of them are targets: Django would migrate backwards to one that another had already brought in.
    last = wanted - {parent.key for key in wanted for parent in executor.loader.graph.node_map[key].parents}
    return layout.archived_models(executor.migrate(sorted(last)).apps)


def _load_files(archive: ZipFile, manifest: Manifest) -> None:
    for sha256 in set(_file_hashes(archive, manifest)) - set(manifest.damaged):
        path = StoredFile(sha256=sha256).path
        default_storage.save(path, ContentFile(archive.read(layout.file_member(sha256))))


def _load_tables(archive: ZipFile, manifest: Manifest, tables: dict[str, type[models.Model]]) -> None:
    if tables.keys() != manifest.tables.keys():
        raise ArchiveError(
            f"Its tables do not fit its migrations: {', '.join(tables.keys() ^ manifest.tables.keys())}."
        )
    label = ""
    try:
        with transaction.atomic(), connection.cursor() as cursor:
            for model in tables.values():  # Rows that a migration seeded are in the archive too.
                cursor.execute(f'DELETE FROM "{model._meta.db_table}"')
            for label, model in tables.items():
                with archive.open(layout.table_member(label)) as member:
                    _insert(model, manifest.tables[label].columns, map(json.loads, member))
            for statement in connection.ops.sequence_reset_sql(no_style(), list(tables.values())):
                cursor.execute(statement)
            label = "a table"
    except (DataError, IntegrityError) as error:
        raise ArchiveError(f"The database refused a row of {label}: {error}") from error


def _insert(model: type[models.Model], columns: list[str], rows: Iterator[list[Any]]) -> None:
    """Plain SQL, because saving a model would put the present time in its automatic date fields."""
    by_name = {field.attname: field for field in model._meta.local_concrete_fields}
    fields = [by_name[column] for column in columns]
    values = ([_stored(field, value) for field, value in zip(fields, row, strict=True)] for row in rows)
    insert_rows(model, (str(field.column) for field in fields), values)


def _stored(field: models.Field, value: object) -> object:
    if value is None and field.null:
        return None
    return field.get_db_prep_value(field.to_python(value), connection)


def _record_restore(manifest: Manifest) -> None:
    """File storage that outlived its database knows of entries made after the backup. The trail keeps that loss."""
    chain.seal()
    lost = [head for head in witness.heads() if not witness.is_in_chain(head)]
    facts = {"backup_of": manifest.created_at, "head": manifest.audit_head, "later_heads_lost": list(map(str, lost))}
    record(user=None, action="laboratory.restored", subject=Laboratory.current(), after=facts)
    for head in lost:
        with suppress(OSError):  # Where nothing may be deleted, verification goes on naming the loss.
            witness.forget(head)
    witness.note_head()
