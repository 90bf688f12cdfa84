"""A job in words, with the name of what it works on. Higher apps are reached through the registry."""

from typing import Any

from django.apps import apps
from django.db.models import Case, OuterRef, QuerySet, Subquery, TextField, When

from labreview.accounts.models import User
from labreview.jobs.models import Job

# Each kind: its wording with a name and without one, then the model and field that give the name.
_KINDS = {
    "reviews.review_sdg": ("Review SDG {}", "Review an SDG", "projects.Sdg", "name"),
    "deliverables.release": ("Build the deliverables of {}", "Build an SDG's deliverables", "projects.Sdg", "name"),
    "studies.chart_run": ("Chart run {}", "Chart a run", "runs.Run", "reference"),
    "studies.chart_served_run": ("Chart run {} again", "Chart a run again", "runs.Run", "reference"),
    "reviews.standard_changed": ("Review what used standard {}", "", "laboratory.Standard", "name"),
    "studies.standard_changed": ("Chart what used standard {}", "", "laboratory.Standard", "name"),
    "reviews.instrument_changed": ("Review what was run on {}", "", "laboratory.Instrument", "name"),
    "batches.review_run": ("Review run {}", "Review a run", "runs.Run", "reference"),
    "batches.review_batch": ("Review run {}", "Review a run", "batches.Batch", "reference"),
    "batches.samples_changed": ("Review the runs of SDG {}", "Review an SDG's runs", "projects.Sdg", "name"),
    "reviews.take_up_newest_edition": ("Review SDG {} under the newest rules", "", "projects.Sdg", "name"),
    "runs.join_samples": ("Join injections to {}", "Join injections to their samples", "projects.Sdg", "name"),
}
_UNNAMED = {
    "operations.run_selftest": "Run the self-test",
    "deliverables.deliver": "Send a webhook message",
    "runs.read_upload": "Read an upload",
    "batches.review_earlier_runs": "Review the runs of an earlier release",
}


def named(jobs: QuerySet[Job], user: User) -> QuerySet[Any]:
    """Adds `subject_name`, where this person may know it."""
    cases = []
    for kind, (_, _, label, field) in _KINDS.items():
        manager = apps.get_model(label).objects
        rows = manager.for_user(user) if hasattr(manager, "for_user") else manager.all()
        subject = rows.filter(pk=OuterRef("sdg_id" if label == "projects.Sdg" else "subject_id"))
        cases.append(When(kind=kind, then=Subquery(subject.order_by().values(field)[:1])))
    return jobs.annotate(subject_name=Case(*cases, output_field=TextField()))


def work_of(job: Any) -> str:
    """`job` is one of `named`."""
    with_name, without, *_ = _KINDS.get(job.kind, ("", ""))
    return (
        with_name.format(job.subject_name) if job.subject_name else without or _UNNAMED.get(job.kind) or str(job.title)
    )


def message_of(job: Job) -> str:
    """A job that ran to its end keeps its last step's message, which would read as if it were still there."""
    return "" if job.state == Job.State.DONE and job.sdg_id else job.message
