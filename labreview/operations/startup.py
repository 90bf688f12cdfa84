"""Getting a laboratory's database ready."""

import logging
import time

from django.core.management import CommandError, call_command
from django.db import OperationalError, connection

from labreview.audit import triggers
from labreview.audit.services import record
from labreview.laboratory.models import Laboratory
from labreview.operations.health import migrations_pending

logger = logging.getLogger(__name__)

_MIGRATION_LOCK = 0x6C6162_02


def migrate() -> None:
    try:
        connection.ensure_connection()
    except OperationalError as error:
        raise CommandError(f"The database cannot be reached. Check DATABASE_URL.\n{error}") from error
    try:
        if connection.vendor == "postgresql":  # Of several servers that start together, one migrates.
            with connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_lock(%s)", [_MIGRATION_LOCK])
        if migrations_pending():
            call_command("migrate", verbosity=0, skip_checks=True)
        elif missing := triggers.missing():
            logger.warning("database triggers were missing and are installed again", extra={"triggers": missing})
            triggers.install()
            record(user=None, action="laboratory.triggers_restored", subject=Laboratory.current(), after=missing)
    finally:
        connection.close()


def wait_for_database() -> None:
    """A worker may start before the database does, or before the server has migrated it."""
    while True:
        try:
            if not migrations_pending():
                return
            logger.warning("waiting for `labreview serve` or `labreview migrate` to bring the database up to date")
        except OperationalError as error:
            logger.warning("waiting for the database", extra={"error": str(error)})
        connection.close()
        time.sleep(2)


def require_current() -> None:
    """For commands that read a laboratory and must not change its tables."""
    try:
        pending = migrations_pending()
    except OperationalError as error:
        raise CommandError(f"The database cannot be reached. Check DATABASE_URL.\n{error}") from error
    if pending:
        raise CommandError(
            "There is no up-to-date laboratory here. Check LABREVIEW_HOME and DATABASE_URL, or run `labreview migrate`."
        )
