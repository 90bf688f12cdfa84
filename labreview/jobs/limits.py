"""How long a job may run before it is taken to have hung."""

from datetime import timedelta

from django.conf import settings
from django.utils import timezone

from labreview.jobs.models import Job

# Multiples of the usual limit, for work that grows with a package's pages or with the laboratory's years.
_LONGER = {
    "deliverables.release": 3,
    "reviews.instrument_changed": 6,
    "reviews.standard_changed": 6,
    "studies.standard_changed": 6,
    "operations.verify_records": 72,
}


def time_limit(job: Job) -> timedelta:
    return timedelta(minutes=settings.LABREVIEW_JOB_LIMIT_MINUTES * _LONGER.get(job.kind, 1))


def is_overdue(job: Job) -> bool:
    """Its worker was still with it at the limit. A job whose worker died before that has not hung."""
    if job.started_at is None or job.lease_until is None:
        return False
    return job.started_at + time_limit(job) < min(job.lease_until, timezone.now())


def overdue_message(job: Job) -> str:
    return (
        f"It was stopped at its time limit of {time_limit(job).total_seconds() / 60:g} minutes. If it needs longer, "
        "an administrator can raise LABREVIEW_JOB_LIMIT_MINUTES."
    )
