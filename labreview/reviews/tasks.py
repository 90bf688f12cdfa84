from django.db import transaction
from django.db.models import Q, QuerySet

from labreview.batches.staleness import review_again
from labreview.jobs.models import Job
from labreview.projects.locks import mark_stale
from labreview.reviews.services import computing
from labreview.runs.models import Injection
from labreview.runs.reach import sdgs_touched_by


def review_sdg(job: Job) -> None:
    computing.review_sdg(job.subject_id, job.report)


@transaction.atomic
def take_up_newest_edition(job: Job) -> None:
    """A job of its own, since storing a review holds one SDG and may not ask for the writers' turn."""
    mark_stale([job.subject_id])


def standard_changed(job: Job) -> None:
    _review_again(job, Injection.objects.filter(Q(standard=job.subject_id) | Q(surrogate_mix=job.subject_id)))


def instrument_changed(job: Job) -> None:
    # A new column says nothing about runs that were approved on the one before.
    _review_again(
        job,
        Injection.objects.filter(instrument=job.subject_id)
        .exclude(sample=None)
        .exclude(sample__sdg__status="approved"),
    )


@transaction.atomic
def _review_again(job: Job, injections: QuerySet[Injection]) -> None:
    rows = injections.filter(current=True).select_related("run", "sample").defer("peaks_json")
    mark_stale(sdgs_touched_by(rows), job.user)
    review_again(rows, job.user)
