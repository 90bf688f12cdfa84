"""Changing an injection's peaks by hand. Each change is the run's next version, and keeps what was there before."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import msgspec
from django.db import transaction

from labreview.accounts.models import User
from labreview.audit.services import record, record_added
from labreview.chromatograms import selectors
from labreview.chromatograms.models import KeptPeak, Reintegration
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, LockedError, RefusedError
from labreview.core.roles import BENCH, Role
from labreview.engine import records
from labreview.peaks import editing
from labreview.peaks.reintegration import Change, IntegrationError
from labreview.projects.models import Sdg
from labreview.runs.models import Injection
from labreview.runs.services import correct_peaks

Action = Reintegration.Action
AUDITED_AS = {
    Action.DRAWN: "peak.reintegrated",
    Action.NAME: "peak.named",
    Action.SPLIT: "peak.split",
    Action.JOIN: "peak.joined",
    Action.DELETE: "peak.deleted",
    Action.RESTORE: "peak.restored",
    Action.REVERT: "peak.reverted",
    Action.SETTINGS: "peak.integrated_again",
}


def preview(*, injection: Injection, analyte: str, detector: str = "", baseline: records.Baseline) -> Change:
    """What `reintegrate` would save."""
    with _refusing():
        return selectors.chromatogram_of(injection, timed=True).reintegrated(analyte, detector, baseline)


@transaction.atomic
def reintegrate(
    *,
    user: User,
    injection: Injection,
    analyte: str,
    detector: str = "",
    baseline: records.Baseline,
    reason: str,
    absorb: bool = False,
) -> Injection:
    """The injection in the run's next version, with the analyte's peak measured on this baseline and marked manual.

    Another analyte's peak is taken in only with `absorb`.
    """
    require_role(user, Role.ANALYST)
    change = preview(injection=injection, analyte=analyte, detector=detector, baseline=baseline)
    _require_consent(change, absorb)
    return _save(user, injection, [change], reason, Action.DRAWN)


def preview_edit(
    *, injection: Injection, action: str, peak: int, at: float | None = None, keep: str = "", side: str = "next"
) -> Change:
    """What `edit` would save. `peak` is a place among the injection's peaks."""
    data = selectors.chromatogram_of(injection, timed=True)
    with _refusing():
        if action == Action.DELETE:
            return editing.deleted(data, peak)
        if action == Action.JOIN:
            return editing.joined(data, peak, side)
        if at is None:
            raise RefusedError("Give the time at which to split the peak.")
        return editing.split(data, peak, at, keep=keep)


@transaction.atomic
def edit(*, user: User, injection: Injection, action: str, reason: str, absorb: bool = False, **how: Any) -> Injection:
    """Splits, joins or deletes a peak."""
    require_role(user, Role.ANALYST)
    change = preview_edit(injection=injection, action=action, **how)
    _require_consent(change, absorb)
    return _save(user, injection, [change], reason, Action(action))


@transaction.atomic
def revert(*, user: User, injection: Injection, change: int, reason: str) -> Injection:
    """Takes back the whole edit that this change was a part of, and so restores a deleted peak."""
    require_role(user, Role.ANALYST)
    changes = list(selectors.changes_of(injection))
    version = next((each.injection_id for each in changes if each.pk == change), None)
    made = next((each for each in selectors.revertible(changes) if each.injection_id == version), None)
    if made is None:
        raise ConflictError("That is not a hand edit of this injection that still stands.")
    became = made.injection
    was = Injection.objects.get(origin=became.origin, run__version=became.run.version - 1)
    if was.traces_id != injection.traces_id or was.area_source != injection.area_source:
        raise ConflictError("The injection's files were replaced after that edit, so its earlier peaks no longer fit.")
    with _refusing():
        undoing = editing.reverted(selectors.chromatogram_of(injection), was.peaks, became.peaks)
    action = Action.RESTORE if made.action == Action.DELETE else Action.REVERT
    return _save(user, injection, [undoing], reason, action, reverts=became)


@transaction.atomic
def name_peaks(*, user: User, injection: Injection, names: Mapping[int, str], reason: str) -> Injection:
    """`names` gives an analyte for unnamed peaks, by their place among the injection's peaks."""
    require_role(user, Role.ANALYST)
    chromatogram = selectors.chromatogram_of(injection, timed=True)
    listed = dict(enumerate(chromatogram.peaks))
    changes: list[Change] = []
    problems = []
    for index, name in names.items():
        place = next((at for at, peak in enumerate(chromatogram.peaks) if peak is listed.get(index)), -1)
        try:
            change = chromatogram.named(place, name) if place >= 0 else None
        except IntegrationError as error:
            problems.append(str(error))
            continue
        if change is None:
            problems.append(f"Peak {index} is not an unnamed peak of this injection.")
            continue
        if any(change.before is earlier.after for earlier in changes):
            problems.append(f"Two peaks were named {name}.")
        changes.append(change)
        chromatogram = dataclasses.replace(chromatogram, peaks=change.peaks)
    if problems or not changes:
        raise RefusedError("No peak was named.", problems or ["Choose an analyte for at least one peak."])
    return _save(user, injection, changes, reason, Action.NAME)


@transaction.atomic
def keep(*, user: User, injection: Injection, peaks: Sequence[records.Peak]) -> None:
    """Records that a reviewer has looked at these peaks. No result changes, so it may follow a submission."""
    require_role(user, *BENCH)
    if injection.sample and injection.sample.sdg.status == Sdg.Status.APPROVED:
        raise LockedError(f"SDG {injection.sample.sdg} is approved and locked.")
    rows = KeptPeak.objects.bulk_create(
        KeptPeak(injection=injection, analyte=peak.analyte or "", detector=peak.detector, area=peak.area or 0, by=user)
        for peak in peaks
    )
    subjects = {row: {"analyte": row.analyte, "detector": row.detector, "area": row.area} for row in rows}
    record_added(user=user, action="peak.kept", subjects=subjects, sdg_id=sdg_id_of(injection))


def sdg_id_of(injection: Injection) -> int | None:
    return injection.sample.sdg_id if injection.sample else None


def store_change(
    user: User, saved: Injection, before: records.Peak | None, after: records.Peak, action: Action, **fields: Any
) -> None:
    made = Reintegration.objects.create(
        injection=saved,
        key=saved.key,
        analyte=after.analyte or "",
        detector=after.detector,
        before_json=msgspec.json.encode(before).decode(),
        after_json=msgspec.json.encode(after).decode(),
        action=action,
        by=user,
        **fields,
    )
    record(
        user=user,
        action=AUDITED_AS[action],
        subject=made,
        before=msgspec.to_builtins(before),
        after=msgspec.json.decode(made.settings_json) if made.settings_json else msgspec.to_builtins(after),
        reason=made.reason,
        sdg_id=sdg_id_of(saved),
    )


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except IntegrationError as error:
        raise RefusedError(str(error)) from error


def _require_consent(change: Change, absorb: bool) -> None:
    if change.absorbed and not absorb:
        raise RefusedError(f"{' '.join(change.warnings)} Confirm that you mean this, or choose other limits.")


def _save(
    user: User, injection: Injection, changes: list[Change], reason: str, action: Action, **fields: Any
) -> Injection:
    saved = correct_peaks(user=user, injection=injection, peaks=changes[-1].peaks, reason=reason)
    fields["reason"] = reason.strip()
    for change in changes:
        said = {"units": change.units, "warnings": "\n".join(change.warnings)}
        store_change(user, saved, change.before, change.after, action, **said, **fields)
        for before, after in change.others:
            store_change(user, saved, before, after, Action.JOIN if action == Action.DRAWN else action, **fields)
    return saved
