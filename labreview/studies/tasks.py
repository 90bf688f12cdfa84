from labreview.jobs.models import Job


def chart_run(job: Job) -> None:
    """Being written."""
