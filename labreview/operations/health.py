"""What an operator needs to know. Anyone may read these findings, so causes go to the log."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

from django.conf import settings
from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models.functions import Coalesce
from django.utils import timezone

from labreview.jobs import limits, selectors
from labreview.jobs.models import Job

logger = logging.getLogger(__name__)

_LONG_WAIT = timedelta(minutes=15)


@dataclass(frozen=True)
class Finding:
    name: str
    ok: bool
    detail: str


def findings() -> list[Finding]:
    database = _finding("database", _database, "The database does not answer.")
    found = [database, _finding("storage", _storage, "Files cannot be written to storage.")]
    if settings.REDIS_URL:
        found.append(_finding("redis", _redis, "Redis does not answer. Jobs still run, a few seconds late."))
    if database.ok:
        found += [
            _finding(name, check, "It could not be checked.")
            for name, check in (("workers", _workers), ("jobs", _jobs))
        ]
    return found


def status(found: list[Finding]) -> str:
    """ "down" when this server cannot do its work, "degraded" when it can but something needs attention."""
    failed = {finding.name for finding in found if not finding.ok}
    return "down" if failed & {"database", "storage"} else "degraded" if failed else "ok"


def migrations_pending() -> bool:
    executor = MigrationExecutor(connection)
    return bool(executor.migration_plan(executor.loader.graph.leaf_nodes()))


def _finding(name: str, check: Callable[[], str], failure: str) -> Finding:
    try:
        fault = check()
    except Exception as error:
        logger.error("health check failed", extra={"check": name, "error": f"{type(error).__name__}: {error}"})
        fault = failure
    return Finding(name, not fault, fault)


def _database() -> str:
    return "The database is older than this release. Run `labreview migrate`." if migrations_pending() else ""


def _storage() -> str:
    default_storage.save("probes/ready", ContentFile(b"probe"))  # over the last one, since deleting may be denied
    return ""


def _redis() -> str:
    from labreview.jobs import broker

    broker.ping()
    return ""


def _workers() -> str:
    unserved = selectors.unserved_queues()
    return f"No worker is running for {' or '.join(unserved)}." if unserved else ""


def _jobs() -> str:
    failed = selectors.open_failures(Job.objects.all()).count()
    queued = Job.objects.filter(state=Job.State.QUEUED).alias(since=Coalesce("run_after", "created_at"))
    late = queued.filter(since__lt=timezone.now() - _LONG_WAIT).count()
    hung = sum(map(limits.is_overdue, Job.objects.filter(state=Job.State.RUNNING)))
    counts = {"failed": failed, "running past the time limit": hung, "queued for over 15 minutes": late}
    found = "; ".join(f"{count} {what}" for what, count in counts.items() if count)
    return found and f"{found}. See the Jobs page."
