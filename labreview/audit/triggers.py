"""Database triggers that refuse changes to finished records, on PostgreSQL and SQLite.

An app lists its own as `GUARDS` in its `guards.py`. They are lifted while migrations run and installed afterwards,
because SQLite alters a table by rebuilding it, which would silently drop a trigger that a migration had created.
"""

import hashlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from django.conf import settings
from django.db import connection, models, transaction
from django.db.migrations.executor import MigrationExecutor

from labreview.audit.services import seal_upgraded

_PREFIX = "guard_"
_REFUSE = "RAISE EXCEPTION '{}' USING ERRCODE = 'integrity_constraint_violation'"


@dataclass(frozen=True)
class Guard:
    model: type[models.Model]
    when: str
    mutable: Sequence[str]
    events: Sequence[str]


def append_only(model: type[models.Model], *, mutable: Sequence[str] = ()) -> Guard:
    """No row may be deleted, and no field changed but the `mutable` ones."""
    return Guard(model, "1 = 1", mutable, ("UPDATE", "DELETE"))


def locked(model: type[models.Model], *, when: str, mutable: Sequence[str] = (), inserts: bool = False) -> Guard:
    """The same for rows that meet `when`: SQL in which `{row}` is the row, such as "{row}.state = 'approved'".

    With `inserts`, no such row may be added either, and no other row may be changed into one.
    """
    return Guard(model, when, mutable, ("UPDATE", "DELETE", "INSERT") if inserts else ("UPDATE", "DELETE"))


def install() -> None:
    wanted = _wanted()
    if set(wanted) == set(_installed()) and not missing():
        return
    with transaction.atomic(), connection.cursor() as cursor:
        remove()
        for statements in wanted.values():
            for statement in statements:
                cursor.execute(statement)


def missing() -> list[str]:
    """Triggers that should be in force and are not."""
    return sorted(set(_wanted()) - {name for name, (_, enabled) in _installed().items() if enabled})


@contextmanager
def lifted() -> Iterator[None]:
    """For loading a backup, and for emptying a test database."""
    with transaction.atomic():
        remove()
        yield
        connection.check_constraints()  # PostgreSQL alters no table that has checks pending.
        install()


def before_migrating(*, plan: Sequence[object] = (), **_: Any) -> None:
    if plan:
        remove()


def after_migrating(*, plan: Sequence[object] | None = None, **_: Any) -> None:
    if plan is not None:
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            return  # Guards describe today's tables, and only some of the migrations have run.
    install()
    if plan:
        seal_upgraded()


def _wanted() -> dict[str, list[str]]:
    """Statements by trigger name. A name holds a digest of its definition, so a changed guard is replaced."""
    wanted = {}
    tables = set(connection.introspection.table_names())
    for app in settings.LABREVIEW_APPS:
        for guard in import_module(f"{app}.guards").GUARDS if find_spec(f"{app}.guards") else ():
            table = guard.model._meta.db_table
            if table not in tables:
                continue
            for event in (*guard.events, "TRUNCATE") if connection.vendor == "postgresql" else guard.events:
                condition = _condition(guard, event)
                digest = hashlib.sha256(f"{table} {condition}".encode()).hexdigest()[:8]
                name = f"{_PREFIX}{table[:36]}_{event.lower()}_{digest}"
                wanted[name] = _statements(name, table, event, condition)
    return wanted


def _condition(guard: Guard, event: str) -> str:
    old, new = (f"({guard.when.replace('{row}', row)})" for row in ("OLD", "NEW"))
    if event != "UPDATE":
        return {"DELETE": old, "INSERT": new, "TRUNCATE": "1 = 1"}[event]
    differs = "IS DISTINCT FROM" if connection.vendor == "postgresql" else "IS NOT"
    changed = " OR ".join(
        f'OLD."{field.column}" {differs} NEW."{field.column}"'
        for field in guard.model._meta.concrete_fields
        if not {field.name, field.attname} & set(guard.mutable)
    )
    return f"({old} OR {new}) AND ({changed})" if "INSERT" in guard.events else f"{old} AND ({changed})"


def _statements(name: str, table: str, event: str, condition: str) -> list[str]:
    message = f"{table}: this record is locked, {event.lower()} refused"
    start = f'CREATE TRIGGER {name} BEFORE {event} ON "{table}"'
    if connection.vendor == "sqlite":
        return [f"{start} WHEN {condition} BEGIN SELECT RAISE(ABORT, '{message}'); END"]
    result = {"DELETE": "OLD", "TRUNCATE": "NULL"}.get(event, "NEW")
    return [
        f"CREATE OR REPLACE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        f"IF {condition} THEN {_REFUSE.format(message)}; END IF; RETURN {result}; END $$",
        f"{start} FOR EACH {'STATEMENT' if event == 'TRUNCATE' else 'ROW'} EXECUTE FUNCTION {name}()",
    ]


def _installed() -> dict[str, tuple[str, bool]]:
    query = (
        "SELECT name, tbl_name, 1 FROM sqlite_master WHERE type = 'trigger'"
        if connection.vendor == "sqlite"
        else "SELECT tgname, tgrelid::regclass::text, tgenabled IN ('O', 'A') FROM pg_trigger "
        "WHERE NOT tgisinternal AND pg_table_is_visible(tgrelid)"
    )
    with connection.cursor() as cursor:
        cursor.execute(query)
        return {name: (table, bool(on)) for name, table, on in cursor.fetchall() if name.startswith(_PREFIX)}


def remove() -> None:
    with connection.cursor() as cursor:
        for name in _installed():
            cursor.execute(f"DROP TRIGGER {name}" if connection.vendor == "sqlite" else f"DROP FUNCTION {name} CASCADE")
