"""Brings an SDG's review up to date with its inputs."""

from collections.abc import Callable, Iterable, Sequence

from django.db import transaction
from django.db.models import F
from msgspec.structs import replace

from labreview.audit.services import record
from labreview.core.notices import notify
from labreview.core.roles import Role
from labreview.documents.dossier import Part
from labreview.documents.sealing import canonical, digest, hash_of_parts, shareable
from labreview.engine.editions import NEWEST
from labreview.engine.inputs import ReviewInput
from labreview.engine.review import review
from labreview.jobs.services import enqueue
from labreview.projects.models import Sdg
from labreview.reviews.gathering import inputs_of
from labreview.reviews.models import Review, Signoff
from labreview.reviews.rows import drop_rows, write_rows
from labreview.reviews.selectors import members
from labreview.reviews.services.steps import last_submission, take_step
from labreview.studies.charting import chart_first

Report = Callable[[int, str], None]


def inputs_hash(inputs: Sequence[ReviewInput]) -> str:
    return _hash_of_list(map(canonical, inputs))


def review_sdg(sdg_id: int, report: Report = lambda percent, message: None) -> None:
    """Safe to run twice, or late: its outcome is kept only if no input changed while it ran."""
    if not Sdg.objects.filter(pk=sdg_id).exclude(changes=F("reviewed_changes")).exists():
        return
    chart_first(sdg_id)
    sdg = Sdg.objects.select_related("project").get(pk=sdg_id)
    report(10, "Collecting runs and calibrations")
    inputs = inputs_of(sdg)
    written = [canonical(each) for each in inputs]
    fingerprint = _hash_of_list(written)
    parts = None
    if not sdg.reviews.filter(current=True, inputs_hash=fingerprint).exists():
        report(40, "Calibrating, quantifying and checking")
        parts = [Part(inputs=each, review=review(each)) for each in inputs]
        report(80, "Storing results")
    with transaction.atomic():
        held = Sdg.objects.select_for_update(no_key=True).get(pk=sdg_id)
        if held.changes != sdg.changes or not held.stale:
            return  # whoever changed it has queued another job
        differs = parts is not None and _keep(held, parts, written)
        if held.status == Sdg.Status.APPROVED:
            _flag(held, differs)
        held.reviewed_changes = held.changes
        held.save(update_fields=["reviewed_changes", "failures", "flagged", "method_versions"])


def _keep(sdg: Sdg, parts: Sequence[Part], written: Sequence[bytes]) -> bool:
    """Stores the review, and says whether it differs from the current one. `written` has each part's inputs."""
    before = sdg.reviews.filter(current=True).defer("snapshot").first()
    if before is None and not parts:
        return False
    inputs = [part.inputs for part in parts]
    shared = map(_rewritten, map(shareable, inputs), inputs, written)
    new = Review(
        sdg=sdg,
        hash=hash_of_parts(zip(shared, (canonical(part.review) for part in parts), strict=True)),
        inputs_hash=_hash_of_list(written),
        submitted_hash=_hash_of_list(map(_rewritten, map(_as_submitted, inputs), inputs, written)),
        snapshot=Review.pack(parts),
    )
    if sdg.status == Sdg.Status.APPROVED:
        differs = before is None or before.hash != new.hash
        if differs and sdg.reviews.values_list("hash", flat=True).first() != new.hash:
            new.save()  # only to show what an amendment would change
        return differs
    if before:
        Review.objects.filter(pk=before.pk).update(current=False)
        if not before.signed:
            drop_rows(before)
    new.current = True
    new.save()
    write_rows(new, parts)
    sdg.failures = sum(check.status == "fail" for part in parts for check in part.review.checks)
    versions = {part.inputs.method.key: part.inputs.method.version for part in parts if part.inputs.injections}
    sdg.method_versions = versions | sdg.method_versions
    after = {"hash": new.hash, "failures": sdg.failures}
    record(
        user=None,
        action="review.computed",
        subject=sdg,
        before=before and {"hash": before.hash},
        after=after,
        sdg_id=sdg.pk,
    )
    if sdg.status == Sdg.Status.SUBMITTED:
        _withdraw_if_changed(sdg, new)
    return True


def _as_submitted(inputs: ReviewInput) -> ReviewInput:
    """What the analyst vouches for. A QA officer's own decisions do not undo a submission."""
    return replace(shareable(inputs), decisions=tuple(made for made in inputs.decisions if made.role != Role.QA))


def _rewritten(trimmed: ReviewInput, inputs: ReviewInput, written: bytes) -> bytes:
    """Mostly nothing was trimmed, and comparing is far quicker than writing again."""
    return written if trimmed == inputs else canonical(trimmed)


def _hash_of_list(written: Iterable[bytes]) -> str:
    return digest(b"[" + b",".join(written) + b"]")


def _withdraw_if_changed(sdg: Sdg, new: Review) -> None:
    submission = last_submission(sdg)
    if submission.review and submission.review.submitted_hash != new.submitted_hash:
        why = "A run, standard, limit or decision that it relies on changed after it was submitted."
        take_step(sdg, Signoff.Step.WITHDRAWN, by=None, comment=why)
        if any(part.inputs.edition < NEWEST for part in new.parts):
            enqueue("reviews.take_up_newest_edition", subject_id=sdg.pk, sdg_id=sdg.pk)
        notify(members(sdg, Role.ANALYST, Role.QA), f"SDG {sdg} is open again. {why}", sdg.get_absolute_url())


def _flag(sdg: Sdg, differs: bool) -> None:
    differs = differs and sdg.reviews.values_list("hash", flat=True).first() != sdg.cleared_hash
    if differs == sdg.flagged:
        return
    sdg.flagged = differs
    record(
        user=None,
        action="sdg.flagged",
        subject=sdg,
        before={"flagged": not differs},
        after={"flagged": differs},
        sdg_id=sdg.pk,
    )
    if differs:
        text = f"An input of approved SDG {sdg} has changed. See whether it needs an amendment."
        notify(members(sdg, Role.QA), text, sdg.get_absolute_url())
