from labreview.deliverables import services, webhooks
from labreview.jobs.models import Job
from labreview.reviews.models import Approval


def release(job: Job) -> None:
    services.release(approval=Approval.objects.get(pk=job.subject_id), report=job.report)


def deliver(job: Job) -> None:
    webhooks.deliver(job.subject_id)
