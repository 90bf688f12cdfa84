"""Reading calibrations and batches."""

from dataclasses import dataclass
from datetime import datetime

from django.db.models import Count, OuterRef, Q, QuerySet, Subquery
from django.db.models.functions import Coalesce

from labreview.accounts.models import User
from labreview.batches.answers import same_figure, shared_ids
from labreview.batches.content import OF_A_CALIBRATION, checks_of_batch, checks_of_calibration
from labreview.batches.gathering import decisions_about as decisions_about
from labreview.batches.models import Batch, Calibration, Service, Signable, Signoff
from labreview.batches.staleness import is_stale
from labreview.documents.dossier import Part
from labreview.engine.outputs import Check
from labreview.engine.records import injection_key
from labreview.jobs.models import Job
from labreview.runs.models import Run


def batches_of(user: User) -> QuerySet[Batch]:
    return (
        Batch.objects.for_user(user)
        .select_related("instrument", "run__method")
        .defer("snapshot", "run__method__definition")
    )


def calibrations_of(user: User) -> QuerySet[Calibration]:
    """With how many runs each has served."""
    served = Service.objects.filter(calibration=OuterRef("key")).values("calibration").annotate(n=Count("pk"))
    rows: QuerySet[Calibration] = (
        Calibration.objects.for_user(user)
        .select_related("instrument", "batch__run__method")
        .defer("batch__snapshot", "batch__run__method__definition")
        .annotate(served=Coalesce(Subquery(served.values("n")), 0))
    )
    return rows


def served_by(user: User, calibration: Calibration) -> QuerySet[Batch]:
    return batches_of(user).filter(services__calibration=calibration.key)


@dataclass(frozen=True)
class Progress:
    """How a run's review stands."""

    stale: bool
    stopped: Job | None = None  # the job that failed, where no later one has taken over
    waiting: bool = False  # a worker has it to do


def progress_of(run: Run, batch: Batch | None) -> Progress:
    if batch and not is_stale(batch):
        return Progress(stale=False)
    own = Q(kind="batches.review_run", subject_id=run.pk) | Q(
        kind="batches.review_batch", subject_id=batch and batch.pk
    )
    jobs = list(Job.objects.filter(own).order_by("-id")[:3])
    waiting = any(job.is_pending for job in jobs)
    failed = next((job for job in jobs if job.state == Job.State.FAILED), None)
    return Progress(stale=True, stopped=None if waiting else failed, waiting=waiting)


@dataclass(frozen=True)
class Voucher:
    """A calibration or batch that an SDG rests on, and how far its signing has got."""

    kind: str  # "calibration" or "batch"
    key: str  # the calibration's key, or the run's reference
    url: str = ""  # empty until its run has been reviewed
    status: str = Signable.Status.OPEN
    signed_by: str = ""
    signed_at: datetime | None = None
    approved_by: str = ""
    approved_at: datetime | None = None
    covers: frozenset[str] = frozenset()  # the ids of the SDG's exceptions that the approver saw, just as they are

    @property
    def label(self) -> str:
        return f"{self.kind.capitalize()} {self.key}"

    @property
    def approved(self) -> bool:
        return self.status == Signable.Status.APPROVED


def vouchers(part: Part) -> list[Voucher]:
    """The calibrations, then the batches, that one method's review of an SDG rests on. Three queries."""
    keys = list(dict.fromkeys(curve.calibration for curve in part.review.calibrations))
    references = _runs_with_controls(part)
    calibrations = Calibration.objects.filter(current=True).in_bulk(keys, field_name="key")
    batches = Batch.objects.defer("snapshot").in_bulk(references, field_name="reference")
    steps = Signoff.objects.filter(Q(calibration__in=calibrations.values()) | Q(batch__in=batches.values()))
    latest = {
        ("batch" if step.batch_id else "calibration", step.batch_id or step.calibration_id, step.step): step
        for step in steps.select_related("signature").defer("content")
    }

    def voucher(kind: str, key: str, row: Calibration | Batch | None, checks: list[Check]) -> Voucher:
        if row is None or row.status == Signable.Status.OPEN:
            return Voucher(kind, key, row.get_absolute_url() if row else "")
        signed = latest[kind, row.pk, Signoff.Step.SIGNED]
        approved = latest[kind, row.pk, Signoff.Step.APPROVED] if row.status == Signable.Status.APPROVED else None
        return Voucher(
            kind,
            key,
            row.get_absolute_url(),
            row.status,
            *_signer(signed),
            *_signer(approved),
            _covered(part, checks, approved) if approved else frozenset(),
        )

    return [
        *(voucher("calibration", key, calibrations.get(key), checks_of_calibration(part, key)) for key in keys),
        *(voucher("batch", run, batches.get(run), checks_of_batch(part, run)) for run in references),
    ]


def _runs_with_controls(part: Part) -> list[str]:
    """Those whose controls the review judges. A calibration's own tune is signed with the calibration."""
    injections = {each.key: each for each in part.inputs.injections}
    judged = {injection_key(each.run, each.injection) for each in part.review.measurements}
    judged -= {key for key, each in injections.items() if each.type in OF_A_CALIBRATION}
    tunes = {p.tune for p in part.review.sequence if p.tune and injection_key(p.run, p.injection) in judged}
    controls = (each for key, each in injections.items() if key in judged or key in tunes)
    return list(dict.fromkeys(each.run for each in controls if each.type not in ("sample", "duplicate")))


def _signer(step: Signoff | None) -> tuple[str, datetime | None]:
    return (step.signature.printed_name, step.signature.signed_at) if step and step.signature else ("", None)


def _covered(part: Part, checks: list[Check], approval: Signoff) -> frozenset[str]:
    exceptions = {check.id: check for check in checks if check.status != "pass"}
    return frozenset(
        own
        for own, shared in shared_ids(part, exceptions.values()).items()
        for status, value in [approval.covers.get(shared, ("", None))]
        if status == exceptions[own].status
        and (value == exceptions[own].value or same_figure(value, exceptions[own].value))
    )
