"""Who had a hand in an SDG, and so may not approve it."""

from collections.abc import Iterator
from datetime import datetime
from functools import cache

from django.db.models import Q

from labreview.accounts.models import User
from labreview.audit.models import AuditEntry
from labreview.batches import models as batches
from labreview.chromatograms.models import Reintegration
from labreview.core.roles import Role
from labreview.laboratory.independence import bar_to_approval
from labreview.reviews.content import Content
from labreview.reviews.models import NarrativeEdit, Signoff
from labreview.runs.models import Run, Upload

_DECIDED = "made a decision"
_ON_THE_TRAIL = {
    "check.answered": "answered a check",
    "narrative.edited": "edited the narrative",
    "sdg.method_moved": _DECIDED,
    "compounds.settled": _DECIDED,
    "decision": _DECIDED,
}


def barred(user: User, content: Content) -> str:
    """Why this person may not approve the SDG as it stands. Empty if they may."""
    sdg = content.sdg
    # Any submission of this revision counts, or two people could pass an SDG back and forth.
    submissions = sdg.signoffs.filter(step=Signoff.Step.SUBMITTED, revision=sdg.revision)
    submitters = [pk for pk in submissions.values_list("by", flat=True) if pk]
    work = next(_work(user, content), "")
    return bar_to_approval(user, "this SDG", submitters=submitters, contributors={user.pk: work} if work else {})


def _work(user: User, content: Content) -> Iterator[str]:
    """What the revision rests on, whenever it was done, and then what was done for it and has since been undone."""
    sdg, inputs = content.sdg, [part.inputs for part in content.parts]
    references = {each.run for given in inputs for each in given.injections if not each.foreign}
    if Reintegration.objects.filter(by=user, injection__run__reference__in=references).exists():
        yield "integrated a peak"
    runs = Run.objects.filter(reference__in=references)
    if run := runs.filter(Q(saved_by=user) | Q(pk__in=Upload.objects.filter(owner=user).values("run"))).first():
        yield f"uploaded or corrected run {run}"
    if any(answer.by == user for check, answer in content.written_answers.items() if check in content.answers):
        yield "answered a check"
    if NarrativeEdit.objects.filter(sdg=sdg, by=user).exists():
        yield "edited the narrative"

    @cache
    def steps(sdg_id: int) -> list[tuple[datetime, str]]:
        return list(Signoff.objects.filter(sdg=sdg_id).values_list("at", "step"))

    def under_review(sdg_id: int, at: datetime) -> bool:
        return [step for when, step in steps(sdg_id) if when <= at][-1:] == [Signoff.Step.SUBMITTED]

    decided = [each.id for given in inputs for each in given.decisions]
    chosen = [each.at for given in inputs for each in given.curves if each.at]
    rows: list[batches.Decision | batches.CurveChoice] = [*batches.Decision.objects.filter(by=user, pk__in=decided)]
    rows += batches.CurveChoice.objects.filter(by=user, at__in=chosen)
    for row in rows:
        reviewing = under_review(row.sdg_id, row.at) if row.sdg_id else _batch_under_review(row)
        if not (reviewing and row.role == Role.QA):
            yield _DECIDED
    opened = [at for at, step in steps(sdg.pk) if step == Signoff.Step.AMENDED]
    entries = AuditEntry.objects.filter(
        sdg_id=sdg.pk, username=user.username, at__gte=max(opened, default=sdg.created_at)
    )
    for action, at in entries.values_list("action", "at"):
        what = _ON_THE_TRAIL.get(action) or _ON_THE_TRAIL.get(action.partition(".")[0])
        if what and not under_review(sdg.pk, at):
            yield what


def _batch_under_review(row: batches.Decision | batches.CurveChoice) -> bool:
    reference = (row.calibration or getattr(row, "injection", "")).partition("/")[0]
    steps = batches.Signoff.objects.filter(
        Q(batch__reference=reference) | Q(calibration__batch__reference=reference), at__lte=row.at
    )
    latest = {
        (batch, calibration): step for batch, calibration, step in steps.values_list("batch", "calibration", "step")
    }
    return batches.Signoff.Step.SIGNED in latest.values()
