"""Claiming and running jobs. A claim is a lease: a worker that stops renewing it loses the job to another."""

import logging
import time
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from importlib import import_module

from django.conf import settings
from django.db import InterfaceError, OperationalError, connection, transaction
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from labreview.audit.services import record
from labreview.core.errors import RefusedError
from labreview.core.files import DamagedFileError
from labreview.jobs import limits
from labreview.jobs.models import Job, Queue

logger = logging.getLogger(__name__)

_PASSING_FAULTS = (OSError, DamagedFileError, OperationalError, InterfaceError)
_RETRY_SECONDS = 2


def drain(queues: Sequence[str] = tuple(Queue), *, raise_errors: bool = False) -> list[Job]:
    """Run jobs in this process until none is ready, and return them."""
    finished = []
    while job := claim(queues):
        error = run(job)
        if error and raise_errors:
            raise error
        finished.append(job)
    return finished


def claim(queues: Sequence[str]) -> Job | None:
    now = timezone.now()
    running_twin = Job.objects.filter(state=Job.State.RUNNING, kind=OuterRef("kind"), subject_id=OuterRef("subject_id"))
    waiting = Job.objects.filter(state=Job.State.QUEUED, queue__in=queues)
    if not waiting.exists():  # An idle worker only reads.
        return None
    ready = waiting.filter(Q(run_after=None) | Q(run_after__lte=now), ~Exists(running_twin)).order_by("id")
    with transaction.atomic():
        job = ready.select_for_update(skip_locked=True).first()
        if job:
            job.state, job.started_at, job.lease_until = Job.State.RUNNING, timezone.now(), _lease()
            job.attempts += 1
            job.progress, job.message = 0, ""
            job.save()
    return job


def run(job: Job) -> Exception | None:
    """Run a claimed job and store how it ended."""
    started = time.monotonic()
    facts = {"job": job.pk, "kind": job.kind, "subject": job.subject_id, "attempt": job.attempts}
    try:
        _task(job.kind)(job)
    except Exception as error:
        logger.exception("job failed", extra=facts)
        if not connection.in_atomic_block:
            connection.close_if_unusable_or_obsolete()
        _give_up_or_requeue(job, _explained(error), may_pass=isinstance(error, _PASSING_FAULTS))
        job.refresh_from_db()
        return error
    job.this_attempt().update(state=Job.State.DONE, progress=100, finished_at=timezone.now(), lease_until=None)
    job.refresh_from_db()
    logger.info("job done", extra=facts | {"seconds": round(time.monotonic() - started, 3)})
    return None


def renew(job: Job) -> None:
    with transaction.atomic():
        # A task that reports progress inside its transaction holds the row, which also keeps the sweeper off it.
        if job.this_attempt().select_for_update(skip_locked=True).first():
            job.this_attempt().update(lease_until=_lease())


def sweep() -> None:
    """Fail the jobs that hung, and take back those of workers that died."""
    now = timezone.now()
    for job in Job.objects.filter(state=Job.State.RUNNING):
        overdue = limits.is_overdue(job)
        if not (overdue or (job.lease_until and job.lease_until < now)):
            continue
        with transaction.atomic():
            if not job.this_attempt().filter(lease_until=job.lease_until).select_for_update(skip_locked=True).first():
                continue
            facts = {"job": job.pk, "kind": job.kind, "attempt": job.attempts}
            logger.warning("job ran out of time" if overdue else "job lost its worker", extra=facts)
            message = limits.overdue_message(job) if overdue else "The worker stopped before the job was finished."
            _give_up_or_requeue(job, message, may_pass=not overdue)


@transaction.atomic
def _give_up_or_requeue(job: Job, message: str, *, may_pass: bool) -> None:
    now, message = timezone.now(), message.replace("\0", "")[:2000]
    if may_pass and job.attempts < job.attempt_limit:
        job.this_attempt().update(
            state=Job.State.QUEUED,
            message=f"Will be tried again. {message}",
            run_after=now + timedelta(seconds=_RETRY_SECONDS * job.attempts),
            lease_until=None,
        )
    elif job.this_attempt().update(state=Job.State.FAILED, message=message, finished_at=now, lease_until=None):
        record(user=None, action="job.failed", subject=job, after={"message": message}, sdg_id=job.sdg_id)


def _explained(error: Exception) -> str:
    if isinstance(error, RefusedError):
        return "\n".join([error.message, *error.problems])
    return f"{type(error).__name__}: {error}"


def _task(kind: str) -> Callable[[Job], object]:
    app, _, name = kind.partition(".")
    task: Callable[[Job], object] = getattr(import_module(f"labreview.{app}.tasks"), name)
    return task


def _lease() -> datetime:
    return timezone.now() + timedelta(seconds=settings.LABREVIEW_JOB_LEASE_SECONDS)
