"""Indexes that let lists sort, filter and search years of records on PostgreSQL, which is where those are kept.

`python -m benchmarks searches` shows what they are for. Those of results and checks are declared on their models.
"""

from contextlib import suppress

from django.db import DatabaseError, migrations, transaction

PLAIN = {
    "injections_in_order": "runs_injection (run_id, acquired, instrument_id)",
    "samples_by_lab_id": "projects_sample (UPPER(lab_id))",
    "entries_by_username": "audit_auditentry (UPPER(username), id)",
    "entries_by_action": "audit_auditentry (action, id)",
    "jobs_by_kind": "jobs_job (kind, id)",
    "jobs_by_queue": "jobs_job (queue, id)",
    "jobs_by_state_alone": "jobs_job (state, id)",
    "jobs_by_finish": "jobs_job (finished_at)",
}
# For text anywhere in a column.
TRIGRAMS = {
    "entries_by_text": ("audit_auditentry", ("subject_label", "action", "reason", "before", "after")),
    "samples_by_text": ("projects_sample", ("lab_id", "field_id", "location")),
}


def create(apps, editor):
    if editor.connection.vendor != "postgresql":
        return
    for name, definition in PLAIN.items():
        editor.execute(f"CREATE INDEX {name} ON {definition}")
    # Where pg_trgm is not installed or not allowed, searches for text give the same rows, more slowly.
    with suppress(DatabaseError), transaction.atomic():
        editor.execute("CREATE EXTENSION IF NOT EXISTS pg_trgm")
        for name, (table, columns) in TRIGRAMS.items():
            keys = ", ".join(f'UPPER("{column}"::text) gin_trgm_ops' for column in columns)
            editor.execute(f"CREATE INDEX {name} ON {table} USING gin ({keys}) WITH (gin_pending_list_limit = 256)")


def drop(apps, editor):
    for name in (*PLAIN, *TRIGRAMS):
        editor.execute(f"DROP INDEX IF EXISTS {name}")


class Migration(migrations.Migration):
    dependencies = [
        ("audit", "0001_initial"),
        ("jobs", "0001_initial"),
        ("projects", "0001_initial"),
        ("runs", "0003_file_left_out"),
    ]
    operations = [migrations.RunPython(create, drop)]
