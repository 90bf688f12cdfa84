from labreview.jobs.models import Job
from labreview.jobs.services import enqueue
from labreview.studies import charting
from labreview.studies.gathering import runs_spiking_samples_of


def chart_run(job: Job) -> None:
    charting.chart_run(job.subject_id)
    for run_id in runs_spiking_samples_of(job.subject_id):
        enqueue("studies.chart_served_run", subject_id=run_id)


def chart_served_run(job: Job) -> None:
    charting.chart_run(job.subject_id, with_followers=False)


def standard_changed(job: Job) -> None:
    charting.chart_runs_using(job.subject_id)
