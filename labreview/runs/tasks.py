from labreview.jobs.models import Job
from labreview.jobs.services import enqueue
from labreview.runs import joining
from labreview.runs.uploads import reading, saving


def join_samples(job: Job) -> None:
    joining.join_samples(user=job.user, sdg_id=job.subject_id)
    enqueue("batches.samples_changed", subject_id=job.subject_id, user=job.user, sdg_id=job.subject_id)


def read_upload(job: Job) -> None:
    reading.read_waiting(job.subject_id, job.report)
    saving.save_waiting(job.subject_id, job.report)
