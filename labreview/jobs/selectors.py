"""Reading jobs and workers."""

from datetime import timedelta

from django.conf import settings
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from labreview.accounts.models import User
from labreview.audit.scope import sdg_ids
from labreview.core.roles import BENCH, Role
from labreview.jobs.models import Job, Queue, Worker


def jobs_for(user: User) -> QuerySet[Job]:
    jobs = Job.objects.select_related("user")
    if user.has_role(Role.ADMIN):
        return jobs
    if not user.has_role(*BENCH):
        return jobs.none()
    visible = Q(sdg_id__in=sdg_ids(user)) | Q(sdg_id=None, user=user)
    return jobs.filter(visible | Q(sdg_id=None) if user.has_role(Role.QA) else visible)


def latest(kind: str, subject_id: int) -> Job | None:
    """The newest job of a kind for a subject. The caller has already checked access to the subject."""
    return Job.objects.filter(kind=kind, subject_id=subject_id).first()


def open_failures(jobs: QuerySet[Job]) -> QuerySet[Job]:
    """Failed jobs whose work no later job has taken over."""
    later = Job.objects.filter(kind=OuterRef("kind"), subject_id=OuterRef("subject_id"), id__gt=OuterRef("id"))
    return jobs.filter(~Exists(later), state=Job.State.FAILED)


def live_workers() -> QuerySet[Worker]:
    return Worker.objects.filter(seen_at__gt=timezone.now() - timedelta(seconds=settings.LABREVIEW_JOB_LEASE_SECONDS))


def unserved_queues() -> list[str]:
    served = {queue for worker in live_workers() for queue in worker.queues}
    return [queue for queue in Queue.values if queue not in served]
