from django.db import transaction
from django.db.models import Q, QuerySet

from labreview.jobs.models import Job
from labreview.projects.locks import mark_stale
from labreview.reviews.services import computing
from labreview.runs.models import Injection
from labreview.runs.reach import sdgs_touched_by


def review_sdg(job: Job) -> None:
    computing.review_sdg(job.subject_id, job.report)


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
