"""Which runs a change reaches, and whether a run's review is up to date."""

from collections.abc import Collection, Iterable

from django.db.models import F, Q

from labreview.accounts.models import User
from labreview.batches.models import Batch, Service
from labreview.jobs.models import Job
from labreview.jobs.services import enqueue
from labreview.projects.locks import mark_stale, take_turn
from labreview.runs.models import Injection, Run
from labreview.runs.reach import runs_touched_by, sdgs_touched_by


def batch_of(run: Run) -> Batch:
    """Made on first use: runs that an earlier release saved have none."""
    if batch := Batch.objects.filter(reference=run.reference).first():
        return batch
    first = run.injections.defer("peaks_json").earliest("acquired")
    given = {"run": run, "method_key": first.method_key, "instrument_id": first.instrument_id}
    return Batch.objects.get_or_create(reference=run.reference, defaults={**given, "started": first.acquired})[0]


def is_stale(batch: Batch) -> bool:
    """Also while a new version of the run, or more of its injections, wait for their job."""
    if batch.changes != batch.reviewed_changes:
        return True
    versions = Run.objects.filter(reference=batch.reference)
    waiting = Job.objects.filter(state__in=(Job.State.QUEUED, Job.State.RUNNING), kind="batches.review_run")
    return versions.filter(pk__gt=batch.run_id).exists() or waiting.filter(subject_id=batch.run_id).exists()


def review_again(injections: Iterable[Injection], user: User | None = None, *, in_hand: str = "") -> None:
    """Queues the review of each run that rests on these injections. Call it in the transaction that changed them.

    `in_hand` is the reference of a run that the caller will review at once, so that it needs no job.
    """
    take_turn()
    rows = list(injections)
    # A sample's re-run, or its matrix spike, may be days from its first injection.
    same = Injection.objects.filter(sample__in={row.sample_id for row in rows if row.sample_id}, current=True)
    same = same.filter(method_key__in={row.method_key for row in rows})
    mark_runs({*runs_touched_by(rows), *same.values_list("run__reference", flat=True)}, user, in_hand=in_hand)


def mark_runs(references: Iterable[str], user: User | None = None, *, in_hand: str = "") -> None:
    take_turn()
    for run in Run.objects.filter(reference__in=set(references), current=True).order_by("id"):
        batch = batch_of(run)
        Batch.objects.filter(pk=batch.pk).update(changes=F("changes") + 1)
        if run.reference != in_hand:
            enqueue("batches.review_batch", subject_id=batch.pk, user=user)


def decided(keys: Iterable[str], user: User | None, *, sdg_ids: Iterable[int | None] = ()) -> None:
    """Something was decided about these injections: their runs, SDGs and control charts follow."""
    origins = Injection.objects.filter(key__in=set(keys)).values("origin")  # a decision keeps the name of its day
    rows = list(Injection.objects.filter(origin__in=origins, current=True).select_related("run").defer("peaks_json"))
    shared = [row for row in rows if row.type not in ("sample", "duplicate")]
    mark_stale({*filter(None, sdg_ids), *sdgs_touched_by(shared)}, user)
    review_again(rows, user)
    for run_id in sorted({row.run_id for row in rows}):
        enqueue("studies.chart_run", subject_id=run_id, user=user)


def answered(references: Collection[str], user: User) -> None:
    """An answer changes no figure, but it is part of what was signed on its batch or its calibration."""
    serving = Service.objects.filter(batch__reference__in=references).values("calibration")
    holders = Batch.objects.filter(Q(reference__in=references) | Q(calibrations__key__in=serving))
    for pk in sorted(set(holders.values_list("pk", flat=True))):
        enqueue("batches.review_batch", subject_id=pk, user=user)
