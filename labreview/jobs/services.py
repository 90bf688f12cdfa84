"""Asking for background work."""

from django.conf import settings
from django.db import transaction
from django.utils import timezone

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.core.access import require_role
from labreview.core.errors import ConflictError
from labreview.core.roles import BENCH, Role
from labreview.jobs.models import Job, Queue


@transaction.atomic(savepoint=False)
def enqueue(
    kind: str, *, subject_id: int, queue: str = Queue.REVIEWS, user: User | None = None, sdg_id: int | None = None
) -> Job:
    """Queue `labreview.<app>.tasks.<function>(job)`, where `kind` is "<app>.<function>".

    A task may run again after a crash, so it must leave the same outcome when it runs twice.
    """
    # The row lock keeps workers off a reused twin until the caller's changes are visible.
    twins = Job.objects.select_for_update(skip_locked=True).filter(kind=kind, subject_id=subject_id)
    job = twins.filter(state=Job.State.QUEUED, attempts=0).first() or Job.objects.create(
        kind=kind, subject_id=subject_id, queue=Queue(queue), user=user, sdg_id=sdg_id
    )
    _dispatch(job)
    return job


@transaction.atomic
def retry(*, user: User, job: Job) -> Job:
    require_role(user, *BENCH, Role.ADMIN)
    job = Job.objects.select_for_update().get(pk=job.pk)
    if job.state != Job.State.FAILED:
        raise ConflictError(f"This job is {job.state}; only a failed job can be retried.")
    before = {"state": job.state, "message": job.message}
    job.state, job.progress, job.message = Job.State.QUEUED, 0, ""
    job.run_after, job.finished_at = timezone.now(), None
    job.attempt_limit = job.attempts + 3
    job.save()
    record(user=user, action="job.retried", subject=job, before=before, after={"state": job.state}, sdg_id=job.sdg_id)
    _dispatch(job)
    return job


def _dispatch(job: Job) -> None:
    if settings.REDIS_URL:
        from labreview.jobs import broker

        transaction.on_commit(lambda: broker.announce(job.queue))
