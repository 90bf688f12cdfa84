"""Taking a hand edit back. Nothing is erased: a correction is reverted by another."""

from collections.abc import Sequence

from django.db import transaction
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.batches import decisions
from labreview.batches.screening import WITHHELD
from labreview.chromatograms.models import Reintegration
from labreview.chromatograms.services import store_change
from labreview.core.errors import ConflictError, RefusedError, require_text
from labreview.engine import edits, records
from labreview.engine.corrections import Correction, as_before, changed_peaks, injection_before, typed
from labreview.laboratory.models import Standard
from labreview.laboratory.services import correct_standard
from labreview.projects.locks import require_unlocked
from labreview.projects.models import Sdg
from labreview.projects.services import correct_sample
from labreview.reviews.content import content_of
from labreview.reviews.services.decisions import hold_for_decision, in_force
from labreview.reviews.services.writings import edit_narrative
from labreview.runs.models import Injection, Run
from labreview.runs.services import save_run


@transaction.atomic
def revert(*, user: User, sdg: Sdg, check_id: str, reason: str, content_hash: str) -> None:
    held, _ = hold_for_decision(sdg, user)
    content = content_of(held)
    content.require_reviewed()
    content.require_seen(content_hash)
    reason = require_text(reason, "A reason is needed.")
    if check_id not in content.exceptions or (edit := content.hand_edits.get(check_id)) is None:
        raise RefusedError("That is not a hand edit of this SDG.")
    if edit.curves:
        raise RefusedError("Choose these curves again on the calibration's own page.")
    if edits.needs_answer(content.exceptions[check_id]):
        raise RefusedError("It was made in the data system. Undo it there and correct the run, or integrate it here.")
    for decision in edit.decisions:
        decisions.withdraw(user=user, decision=in_force(content, decision.id), reason=reason, sdg=held)
    if edit.corrections:
        require_unlocked(held)
        _correct_back(user, held, edit.corrections, reason)
    if check_id in content.narrative_edits:
        key = content.narrative_edits[check_id].key
        edit_narrative(user=user, sdg=held, key=key, text="", content_hash=content_hash, reason=reason)


def _correct_back(user: User, sdg: Sdg, made: Sequence[Correction], reason: str) -> None:
    if any(WITHHELD in str(value) for each in made for value in each.before.values()):
        raise RefusedError("What it replaced names another project, so it is not put back. Correct the record itself.")
    if made[0].injection:
        _restore_injection(user, made, reason)
    elif made[0].sample:
        sample = sdg.samples.get(lab_id=made[0].sample)
        record = sample.record
        for each in reversed(made):
            record = replace(record, **typed(records.Sample, each.before))
        _require_change(record != sample.record)
        correct_sample(user=user, sample=sample, version=sample.version, corrected=record, reason=reason)
    else:
        standard = Standard.objects.get(name=made[0].standard)
        mixed = standard.record
        for each in reversed(made):
            mixed = as_before(mixed, each)
        _require_change(mixed != standard.record)
        correct_standard(user=user, standard=standard, version=standard.version, corrected=mixed, reason=reason)


def _restore_injection(user: User, made: Sequence[Correction], reason: str) -> None:
    reference, _, name = made[0].injection.partition("/")
    run = Run.objects.select_related("method").get(reference=reference, current=True)
    rows = {row.name: row for row in run.injections.for_records()}
    present = rows.pop(name, None)
    if present is None and not any(each.removed for each in made):
        raise RefusedError("The injection is another SDG's. Revert the edit there.")
    restored = present.record if present else None
    for each in reversed(made):
        if restored := injection_before(restored, each):
            restored = replace(restored, name=each.before.get("name", restored.name))
    _require_change(restored != (present.record if present else None))
    versions = Injection.objects.filter(run__reference=reference).defer("peaks_json")
    if present and not restored:
        first = versions.filter(origin=present.origin).earliest("run__version")
        moved = first.run.saved_at != made[0].at
    else:
        moved = not present and restored is not None and any(row.acquired == restored.acquired for row in rows.values())
    if moved:
        raise RefusedError(f"The injection was moved from one client's sample to another's. Correct run {run} itself.")
    last = versions.filter(acquired=restored.acquired).last() if restored and not present else None
    injections = [*(row.record for row in rows.values()), *filter(None, [restored])]
    saved = save_run(
        user=user,
        method=run.method,
        injections=sorted(injections, key=lambda each: each.acquired),
        traces={restored.name: last.traces} if restored and last and last.traces else None,
        renamed={name: restored.name} if present and restored else None,
        replaces=run,
        reason=reason,
    )
    if present and restored:
        _note_integrations_undone(user, present, saved.injections.get(name=restored.name), reason)


def _note_integrations_undone(user: User, was: Injection, now: Injection, reason: str) -> None:
    """Or the chromatogram's page and the report would go on listing them as they were made."""
    made = {(each.analyte, each.detector): each for each in Reintegration.objects.filter(injection__origin=now.origin)}
    for change in changed_peaks(was.peaks, now.peaks):
        if (peak := change.before) and (undone := made.get((peak.analyte or "", peak.detector))):
            after = change.after or replace(peak, area=None)
            store_change(user, now, peak, after, Reintegration.Action.REVERT, reverts=undone.injection, reason=reason)


def _require_change(differs: bool) -> None:
    if not differs:
        raise ConflictError("This edit has been reverted already.")
