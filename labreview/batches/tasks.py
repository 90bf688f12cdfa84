from django.db import transaction

from labreview.batches import computing, staleness
from labreview.batches.models import Batch
from labreview.jobs.models import Job
from labreview.jobs.services import enqueue
from labreview.runs.models import Injection, Run

_AT_A_TIME = 3


def review_run(job: Job) -> None:
    computing.run_saved(job.subject_id, job.user)


def review_batch(job: Job) -> None:
    computing.review_batch(job.subject_id)


@transaction.atomic
def samples_changed(job: Job) -> None:
    """The subject is the samples' SDG."""
    injections = Injection.objects.filter(sample__sdg=job.subject_id, current=True)
    staleness.mark_runs(injections.values_list("run__reference", flat=True), job.user)


@transaction.atomic
def review_earlier_runs(job: Job) -> None:
    """Those that a release without batch review saved: the newest first, and few at a time, so that no work waits."""
    waiting = Run.objects.filter(current=True).exclude(reference__in=Batch.objects.values("reference"))
    if references := list(waiting.values_list("reference", flat=True)[:_AT_A_TIME]):
        staleness.mark_runs(references)
        enqueue(job.kind, subject_id=job.subject_id)
