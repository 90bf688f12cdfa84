from importlib.util import find_spec

from labreview.jobs.models import Job
from labreview.jobs.services import enqueue
from labreview.runs import joining


def join_samples(job: Job) -> None:
    joining.join_samples(user=job.user, sdg_id=job.subject_id)
    if find_spec("labreview.batches.tasks"):
        enqueue("batches.samples_changed", subject_id=job.subject_id, user=job.user, sdg_id=job.subject_id)
