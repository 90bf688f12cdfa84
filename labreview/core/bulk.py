"""Rows written in plain SQL, many times faster than saving models."""

from collections.abc import Iterable, Sequence
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connection, connections, models


def insert_rows(model: type[models.Model], columns: Iterable[str], rows: Iterable[Sequence[Any]]) -> None:
    """Values go to the database as they are: no default is filled in, and no field converts them."""
    names = [connection.ops.quote_name(column) for column in columns]
    target = f"{connection.ops.quote_name(model._meta.db_table)} ({', '.join(names)})"
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(names))})", list(rows))


def insert_instances(model: type[models.Model], instances: Iterable[models.Model]) -> None:
    """For rows that are many or large. Unlike `bulk_create`, it does not give them their ids."""
    fields = [field for field in model._meta.fields if not field.primary_key]
    database = connections[DEFAULT_DB_ALIAS]  # `connection` would look it up again for every value
    rows = ([field.get_db_prep_save(field.pre_save(each, True), database) for field in fields] for each in instances)
    insert_rows(model, (field.attname for field in fields), rows)


def update_rows(model: type[models.Model], columns: Iterable[str], rows: Sequence[Sequence[Any]]) -> None:
    """Each row holds the columns' new values, and then its id."""
    changes = ", ".join(f"{connection.ops.quote_name(column)} = %s" for column in columns)
    with connection.cursor() as cursor:
        cursor.executemany(
            f"UPDATE {connection.ops.quote_name(model._meta.db_table)} SET {changes} WHERE id = %s", rows
        )
