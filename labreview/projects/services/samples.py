"""Logging, correcting, moving and removing samples."""

from collections.abc import Sequence
from typing import Any

import msgspec
from django.db import IntegrityError, transaction
from django.db.models import ProtectedError, Q

from labreview.accounts.models import User
from labreview.audit.services import record, record_added
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, RefusedError, refuse_any, require_reason
from labreview.core.roles import BENCH
from labreview.engine import records
from labreview.jobs.services import enqueue
from labreview.laboratory.writing import change
from labreview.projects.locks import hold, hold_unlocked, mark_stale, require_unlocked
from labreview.projects.models import Project, Sample, Sdg
from labreview.projects.sample_checks import parent_problems, sample_problems, with_method_keys
from labreview.projects.services.sdgs import follow_receipt

_NOTHING_LOGGED = "No sample was logged."


@transaction.atomic
def log_samples(*, user: User, sdg: Sdg, samples: Sequence[records.Sample]) -> list[Sample]:
    """Returns the samples that were new. One that this SDG already holds, just as given, adds nothing."""
    require_role(user, *BENCH)
    held = hold(sdg, user)
    new = unlogged(user, samples, into=held)
    if not new:
        return []
    require_unlocked(held)
    together = [*(row.record for row in held.samples.all()), *new]
    refuse_any(parent_problems(new, together), _NOTHING_LOGGED)
    try:
        with transaction.atomic():
            rows = Sample.objects.bulk_create(Sample(sdg=held, **_columns(sample)) for sample in new)
    except IntegrityError as error:
        raise ConflictError("Someone else logged one of these lab IDs at the same moment. Try again.") from error
    record_added(user=user, action="sample.logged", subjects=dict(zip(rows, new, strict=True)), sdg_id=held.pk)
    _samples_changed(user, held)
    return rows


def unlogged(user: User, samples: Sequence[records.Sample], *, into: Sdg | Project) -> list[records.Sample]:
    """The samples that are not logged there yet. Refuses, with every problem, if any could not be."""
    samples = with_method_keys(samples)
    problems = sample_problems(samples)
    lab_ids = [sample.lab_id for sample in samples if "\0" not in sample.lab_id]
    known = {row.lab_id: row for row in Sample.objects.filter(lab_id__in=lab_ids).select_related("sdg__project")}
    visible = set(Sample.objects.for_user(user).filter(lab_id__in=known).values_list("lab_id", flat=True))
    for sample in samples:
        if (row := known.get(sample.lab_id)) is None:
            continue
        if into not in (row.sdg, row.sdg.project):
            place = f"in SDG {row.sdg}" if row.lab_id in visible else "for another project"
            problems.append(f"Sample {row} is already logged {place}. A lab ID is used once in the laboratory.")
        elif differing := [name for name, value in _columns(sample).items() if getattr(row, name) != value]:
            problems.append(
                f"Sample {row} is already logged, and differs in: {', '.join(differing)}. Correct it on its own page."
            )
    refuse_any(problems, _NOTHING_LOGGED)
    return [sample for sample in samples if sample.lab_id not in known]


@transaction.atomic
def correct_sample(*, user: User, sample: Sample, version: int, corrected: records.Sample, reason: str) -> Sample:
    require_role(user, *BENCH)
    require_reason(reason)
    sdg = hold_unlocked(sample.sdg, user)
    held = _hold_sample(sample, sdg)
    [corrected] = with_method_keys([corrected])
    together = [*(row.record for row in sdg.samples.exclude(pk=held.pk)), corrected]
    refuse_any([*sample_problems([corrected]), *parent_problems([corrected], together)], "The sample was not changed.")
    duplicates = list(sdg.samples.filter(parent=held.lab_id))
    if duplicates and corrected.type != "field":
        raise RefusedError(f"Sample {held} is the parent of {duplicates[0]}, so it must stay a field sample.")
    entry: dict[str, Any] = {"action": "sample.corrected", "reason": reason, "sdg_id": sdg.pk}
    changed = change(user, held, _columns(corrected), version=version, **entry)
    for duplicate in duplicates:
        change(user, duplicate, {"parent": held.lab_id}, version=duplicate.version, **entry)
    if changed:
        _samples_changed(user, sdg, sharing_runs_with=[held] if "matrix" in changed else [])
    return held


@transaction.atomic
def move_sample(*, user: User, sample: Sample, to: Sdg, reason: str) -> list[Sample]:
    """A field duplicate and its parent move together. Returns all that moved."""
    require_role(user, *BENCH)
    require_reason(reason)
    held = {sdg.pk: hold_unlocked(sdg, user) for sdg in sorted({sample.sdg, to}, key=lambda sdg: sdg.pk)}
    source, target = held[sample.sdg_id], held[to.pk]
    if source == target or source.project_id != target.project_id:
        raise RefusedError("Choose another SDG of the same project.")
    sample = _hold_sample(sample, source)
    root = sample.parent or sample.lab_id
    family = list(source.samples.filter(Q(lab_id=root) | Q(parent=root)))
    for member in family:
        member.sdg, member.version = target, member.version + 1
        member.save(update_fields=["sdg", "version"])
        before, after = {"sdg": source.name}, {"sdg": target.name}
        for sdg_id in held:
            record(
                user=user,
                action="sample.moved",
                subject=member,
                before=before,
                after=after,
                reason=reason,
                sdg_id=sdg_id,
            )
    for sdg in held.values():
        _samples_changed(user, sdg)
    return family


@transaction.atomic
def remove_sample(*, user: User, sample: Sample, reason: str) -> None:
    """For a sample logged by mistake. The audit trail keeps all that it said."""
    require_role(user, *BENCH)
    require_reason(reason)
    sdg = hold_unlocked(sample.sdg, user)
    held = _hold_sample(sample, sdg)
    if duplicate := sdg.samples.filter(parent=held.lab_id).first():
        raise RefusedError(f"Sample {held} is the parent of {duplicate}. Correct or remove that one first.")
    record(user=user, action="sample.removed", subject=held, before=held.record, reason=reason, sdg_id=sdg.pk)
    try:
        held.delete()
    except ProtectedError as error:
        raise RefusedError(
            f"Sample {sample} has been injected, so its record must stay. Correct it, or move it to another SDG."
        ) from error
    _samples_changed(user, sdg)


def _hold_sample(sample: Sample, held: Sdg) -> Sample:
    """Whoever holds an SDG holds its samples."""
    if (current := held.samples.filter(pk=sample.pk).first()) is None:
        raise ConflictError(f"Someone else moved or removed {sample} after you opened it.")
    return current


def _samples_changed(user: User, held: Sdg, sharing_runs_with: Sequence[Sample] = ()) -> None:
    """A sample's matrix decides its batch, so it reaches the other SDGs of its runs as well."""
    follow_receipt(user, held)
    enqueue("runs.join_samples", subject_id=held.pk, user=user, sdg_id=held.pk)  # ahead of the review that needs it
    neighbours = Sample.objects.filter(
        injections__current=True, injections__run__injections__sample__in=sharing_runs_with
    )
    mark_stale([held.pk, *neighbours.values_list("sdg_id", flat=True).distinct()], user)


def _columns(sample: records.Sample) -> dict[str, Any]:
    return msgspec.structs.asdict(sample) | {"methods": list(sample.methods)}
