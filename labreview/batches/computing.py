"""Brings a run's review, and the calibrations that begin in the run, up to date with their inputs."""

from django.db import transaction
from django.utils import timezone

from labreview.accounts.models import User
from labreview.batches import alerts, staleness
from labreview.batches.answers import answers_for
from labreview.batches.content import Content, Subject, standards_of
from labreview.batches.gathering import inputs_of_run
from labreview.batches.models import Batch, Calibration, Service
from labreview.batches.steps import bring_up_to_date, withdraw_signatures
from labreview.documents.dossier import Part
from labreview.documents.sealing import canonical, digest
from labreview.engine.review import review
from labreview.laboratory.models import Instrument
from labreview.runs.models import Injection, Run


def run_saved(run_id: int, user: User | None) -> None:
    """A run was saved or corrected, or grew. It is reviewed before its neighbours, since someone waits for it."""
    saved = Run.objects.get(pk=run_id)
    with transaction.atomic():
        versions = Run.objects.filter(reference=saved.reference, version__in=(saved.version - 1, saved.version))
        rows = Injection.objects.filter(run__in=versions).select_related("run").defer("peaks_json")
        staleness.review_again(rows, user, in_hand=saved.reference)
    review_batch(staleness.batch_of(saved).pk)


def review_batch(batch_id: int) -> None:
    """Safe to run twice, or late: its outcome is kept only if no input changed while it ran."""
    batch = Batch.objects.defer("snapshot").get(pk=batch_id)
    run = Run.objects.select_related("method").get(reference=batch.reference, current=True)
    part, fingerprint = None, batch.inputs_hash
    if batch.changes != batch.reviewed_changes:
        inputs = inputs_of_run(run)
        if (fingerprint := digest(canonical(inputs))) != batch.inputs_hash:
            part = Part(inputs=inputs, review=review(inputs))
    with transaction.atomic():
        held = Batch.objects.select_for_update(no_key=True).get(pk=batch_id)
        if held.changes != batch.changes:
            return  # whoever changed it has queued another job
        if batch.changes != held.reviewed_changes:
            held.run, held.reviewed_changes, held.inputs_hash = run, held.changes, fingerprint
            if part:
                _keep(held, part)
                alerts.tell_of_failures(held, part)
            held.save()
        if part := part or held.part:
            follow_answers(held, part)


def follow_answers(batch: Batch, part: Part) -> None:
    answers = answers_for(part)
    subjects: list[Subject] = [batch, *batch.calibrations.filter(current=True)]
    for subject in subjects:
        bring_up_to_date(Content(subject, part, answers))


def _keep(batch: Batch, part: Part) -> None:
    own = [each for each in part.inputs.injections if each.run == batch.reference]
    instruments = Instrument.objects.in_bulk({each.instrument for each in own}, field_name="name")
    batch.snapshot, batch.reviewed_at, batch.reruns = Batch.pack(part), timezone.now(), len(part.review.reruns)
    batch.method_key, batch.instrument = part.inputs.method.key, instruments[own[0].instrument]
    batch.started = own[0].acquired
    keys = {curve.calibration for curve in part.review.calibrations}
    for first in (each for each in own if each.key in keys):
        given = {
            "batch": batch,
            "method_key": batch.method_key,
            "instrument": instruments[first.instrument],
            "started": first.acquired,
            "standards": sum(each.type == "calibration" for each in standards_of(part, first.key)),
            "current": True,
        }
        Calibration.objects.update_or_create(key=first.key, defaults=given)
    for gone in batch.calibrations.filter(current=True).exclude(key__in=keys):
        gone.current = False
        gone.save(update_fields=["current"])
        withdraw_signatures(gone, "Its first standard was removed, or it became part of another calibration.")
    serving = {place.calibration for place in part.review.sequence if place.run == batch.reference}
    batch.services.all().delete()
    Service.objects.bulk_create(Service(batch=batch, calibration=key) for key in sorted(filter(None, serving)))
