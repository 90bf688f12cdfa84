"""Reading jobs."""

from labreview.jobs.models import Job


def latest(kind: str, subject_id: int) -> Job | None:
    """The newest job of a kind for a subject. The caller has already checked access to the subject."""
    return Job.objects.filter(kind=kind, subject_id=subject_id).first()
