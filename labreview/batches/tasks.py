from django.db import transaction

from labreview.batches import computing, staleness
from labreview.jobs.models import Job
from labreview.runs.models import Injection


def review_run(job: Job) -> None:
    computing.run_saved(job.subject_id, job.user)


def review_batch(job: Job) -> None:
    computing.review_batch(job.subject_id)


@transaction.atomic
def samples_changed(job: Job) -> None:
    """The subject is the samples' SDG."""
    injections = Injection.objects.filter(sample__sdg=job.subject_id, current=True)
    staleness.mark_runs(injections.values_list("run__reference", flat=True), job.user)
