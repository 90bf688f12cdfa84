"""Turns a few approved SDGs into ten years of them, by copying their rows forward in time with SQL.

Names, keys, times and projects differ between copies. Snapshots and hashes do not, so a copy can be read and
searched like any SDG, but would not pass `audit verify`.
"""

from typing import Any

import psycopg

Connection = psycopg.Connection[Any]

_COPIED = (
    "projects_sdg",
    "projects_sample",
    "runs_runnumber",
    "runs_run",
    "runs_injection",
    "batches_batch",
    "batches_calibration",
    "batches_service",
    "studies_chartedrun",
    "studies_point",
    "reviews_review",
    "reviews_result",
    "reviews_check",
    "reviews_calibration",
    "reviews_answer",
    "reviews_signoff",
    "reviews_approval",
    "deliverables_release",
    "deliverables_releasedfile",
    "audit_signature",
    "audit_auditentry",
    "jobs_job",
    "core_notice",
)
_NAMES = {
    "projects_sdg": ("name",),
    "projects_sample": ("lab_id",),
    "runs_run": ("reference",),
    "runs_injection": ("key", "origin", "batch"),
    "batches_batch": ("reference",),
    "batches_calibration": ("key",),
    "reviews_result": ("sample", "run"),
    "reviews_check": ("sample", "run"),
    "reviews_calibration": ("calibration",),
}
# These point at a row without being a foreign key.
_LOOSE = {
    ("audit_auditentry", "sdg_id"): "projects_sdg",
    ("audit_auditentry", "sequence"): "audit_auditentry",
    ("audit_signature", "subject_id"): "projects_sdg",
    ("jobs_job", "sdg_id"): "projects_sdg",
    ("jobs_job", "subject_id"): "projects_sdg",
}
_COLUMNS = "SELECT column_name, data_type FROM information_schema.columns WHERE table_name = %s"
_FOREIGN_KEYS = """
    SELECT conrelid::regclass::text, attname, confrelid::regclass::text
    FROM pg_constraint JOIN pg_attribute ON attrelid = conrelid AND attnum = conkey[1] WHERE contype = 'f'
"""
_PLAIN_INDEXES = """
    SELECT indexrelid::regclass::text, pg_get_indexdef(indexrelid) FROM pg_index
    WHERE indrelid = %s::regclass AND NOT indisunique
"""
# Without them the next run would freeze each chart on its first 20 points, and judge ten years again.
_BASELINES = """
    INSERT INTO studies_baseline (chart_id, mean, sd, points, first, last, applies_after, frozen_at, reason)
    SELECT chart_id, avg(value), stddev(value), count(value), min(acquired), max(acquired), max(acquired), now(), ''
    FROM studies_point WHERE chart_id NOT IN (SELECT chart_id FROM studies_baseline)
    GROUP BY chart_id HAVING min(value) < max(value)
"""


def multiply(connection: Connection, copies: int, *, days: int) -> None:
    """Each copy follows the one before by that many days."""
    connection.execute("SET session_replication_role = replica")  # no triggers: the copies are signed as they arrive
    connection.execute("SET maintenance_work_mem = '512MB'")
    columns = {table: dict(connection.execute(_COLUMNS, [table]).fetchall()) for table in _COPIED}
    numbered = [table for table in _COPIED if "id" in columns[table]]
    highest = {table: _value(connection, f"SELECT coalesce(max(id), 0) FROM {table}") for table in numbered}
    links = {(table, column): to for table, column, to in connection.execute(_FOREIGN_KEYS)}
    links |= _LOOSE | {(table, "id"): table for table in numbered}
    projects = _value(connection, "SELECT count(*) FROM projects_project")

    def copied(table: str, column: str, kind: str) -> str:
        if (to := links.get((table, column))) in highest:
            return f'"{column}" + copy * {highest[to]}'
        if column in _NAMES.get(table, ()):
            return f"""copy || '.' || "{column}" """
        if kind.startswith(("timestamp", "date")):
            return f""""{column}" + copy * interval '{days} days'"""
        if (table, column) == ("projects_sdg", "project_id"):
            return f"project_id + copy % {projects}"
        return f'"{column}"'

    # What was just signed and saved is stamped with today, and belongs to the first days.
    age = "(SELECT now() - max(acquired) FROM runs_injection)"
    for table in _COPIED:
        for stamp in (name for name in columns[table] if name in ("at", "status_since") or name.endswith("_at")):
            connection.execute(f'UPDATE {table} SET "{stamp}" = "{stamp}" - {age}')
    for table in _COPIED:
        indexes = connection.execute(_PLAIN_INDEXES, [table]).fetchall()
        for name, _ in indexes:
            connection.execute(f"DROP INDEX {name}")
        names = ", ".join(f'"{column}"' for column in columns[table])
        values = ", ".join(copied(table, *column) for column in columns[table].items())
        # OFFSET 0 keeps each copy's rows together on disk, as they would have been written.
        connection.execute(
            f"WITH first AS MATERIALIZED (SELECT * FROM {table}) INSERT INTO {table} ({names}) "
            f"SELECT one.* FROM generate_series(1, {copies}) copy, LATERAL (SELECT {values} FROM first OFFSET 0) one"
        )
        for _, definition in indexes:
            connection.execute(definition)
        if table in numbered:
            connection.execute(f"SELECT setval(pg_get_serial_sequence('{table}', 'id'), max(id)) FROM {table}")
    connection.execute(_BASELINES)
    connection.execute("ANALYZE")


def sizes(connection: Connection) -> str:
    tables = ("projects_sdg", "runs_injection", "reviews_result", "reviews_check", "studies_point", "audit_auditentry")
    counts = (f"{_value(connection, f'SELECT count(*) FROM {table}'):,} in {table}" for table in tables)
    return f"{', '.join(counts)}; {_value(connection, 'SELECT pg_size_pretty(pg_database_size(current_database()))')}"


def _value(connection: Connection, query: str) -> Any:
    return connection.execute(query).fetchall()[0][0]
