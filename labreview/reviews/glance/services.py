"""Keeping and rejecting peaks. A rejection is a reviewer's decision like any other, made where it belongs."""

from collections.abc import Sequence
from typing import NamedTuple

from django.db import transaction

from labreview.accounts.models import User
from labreview.batches import services as batches
from labreview.batches.computing import review_batch
from labreview.batches.content import Subject, holder_of
from labreview.batches.content import content_of as content_of_subject
from labreview.batches.models import Batch, Calibration
from labreview.chromatograms.selectors import injections_of
from labreview.chromatograms.services import keep
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, RefusedError, require_text
from labreview.core.roles import BENCH
from labreview.engine.grouping import grouped
from labreview.engine.records import Peak, injection_key
from labreview.projects.models import Sdg
from labreview.reviews.content import content_of
from labreview.reviews.services.computing import review_sdg
from labreview.reviews.services.decisions import decide
from labreview.runs.models import Injection


class Mark(NamedTuple):
    injection: int
    analyte: str
    detector: str
    verdict: str  # keep or reject


class _Marked(NamedTuple):
    row: Injection
    peak: Peak
    mark: Mark


@transaction.atomic
def mark_peaks(*, user: User, injection: Injection, marks: Sequence[Mark], reason: str = "") -> None:
    """All of them or none. They are peaks of this injection's run."""
    require_role(user, *BENCH)
    if not marks:
        raise RefusedError("Mark at least one peak, to keep or to reject.")
    rows = injections_of(user).filter(run=injection.run, current=True).in_bulk({mark.injection for mark in marks})
    if not injection.current:
        raise ConflictError(f"{injection.run} was corrected after you opened it. Start again from its newest version.")
    found = [_found(rows, mark) for mark in {mark[:3]: mark for mark in marks}.values()]
    for row, kept in grouped((each for each in found if each.mark.verdict == "keep"), lambda each: each.row).items():
        keep(user=user, injection=row, peaks=[each.peak for each in kept])
    if rejected := [each for each in found if each.mark.verdict == "reject"]:
        _reject(user, rejected, require_text(reason, "Give the reason for the rejections."))


def _found(rows: dict[int, Injection], mark: Mark) -> _Marked:
    if (row := rows.get(mark.injection)) is None:
        raise RefusedError(f"This run has no injection {mark.injection} of yours.")
    for peak in row.peaks:
        if peak.analyte == mark.analyte and peak.area and (not mark.detector or peak.detector in (mark.detector, "")):
            return _Marked(row, peak, mark)
    raise RefusedError(f"Injection {row.name} has no peak of {mark.analyte}.")


def _reject(user: User, rejected: list[_Marked], reason: str) -> None:
    """One decision may make the next one's review stale, so each is brought up to date first."""
    method = rejected[0].row.method_key
    for holder, group in grouped(rejected, lambda each: _holder(each.row)).items():
        choices = [_choice(each, holder) for each in group]
        if isinstance(holder, Sdg):
            if Sdg.objects.get(pk=holder.pk).stale:
                review_sdg(holder.pk)
            seen = content_of(Sdg.objects.get(pk=holder.pk)).hash
            decide(user=user, sdg=holder, method=method, choices=choices, reason=reason, content_hash=seen)
        else:
            review_batch(holder_of(holder).pk)
            subject = type(holder).objects.get(pk=holder.pk)
            seen = content_of_subject(subject).hash
            batches.decide(user=user, subject=subject, choices=choices, reason=reason, content_hash=seen)


def _choice(marked: _Marked, holder: Sdg | Subject) -> dict[str, str]:
    """To reject a calibration standard's peak is to drop that level of the analyte's curve."""
    about = {"injection": marked.row.key, "analyte": marked.mark.analyte}
    if marked.row.type == "calibration" and isinstance(holder, Calibration):
        return about | {"kind": "drop_level", "calibration": holder.key}
    return about | {"kind": "reject_peak", "detector": marked.mark.detector}


def _holder(row: Injection) -> Sdg | Subject:
    if row.sample:
        return row.sample.sdg
    if row.unlogged:
        raise RefusedError(
            f"{row.unlogged} is not logged yet. Log it first, or delete the peak on its injection's page."
        )
    batch = Batch.objects.filter(run=row.run).first()
    if batch is None or batch.part is None:
        raise ConflictError(f"{row.run} has not been reviewed yet. Wait for that to finish.")
    if row.type not in ("calibration", "second_source"):
        return batch
    keys = [
        each.calibration for each in batch.part.review.sequence if injection_key(each.run, each.injection) == row.key
    ]
    return Calibration.objects.filter(key__in=keys, current=True).first() or batch
