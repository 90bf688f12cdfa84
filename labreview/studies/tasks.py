from labreview.jobs.models import Job
from labreview.studies import charting


def chart_run(job: Job) -> None:
    charting.chart_saved_run(job.subject_id)


def chart_served_run(job: Job) -> None:
    charting.chart_run(job.subject_id, with_followers=False)


def standard_changed(job: Job) -> None:
    charting.chart_runs_using(job.subject_id)
