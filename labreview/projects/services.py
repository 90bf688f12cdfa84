"""Changing projects, SDGs and samples."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import msgspec
from django.db import IntegrityError, transaction
from django.db.models import Max, ProtectedError, Q

from labreview.accounts.models import User
from labreview.audit.services import record, snapshot
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, ForbiddenError, RefusedError, refuse_any, require_reason
from labreview.core.roles import BENCH, Role
from labreview.engine import records
from labreview.laboratory.models import Laboratory
from labreview.laboratory.writing import change, create, save_checked
from labreview.projects.locks import hold, hold_unlocked, mark_stale, take_turn
from labreview.projects.models import Project, Sample, Sdg
from labreview.projects.sample_checks import parent_problems, sample_problems, with_method_keys

_NOTHING_LOGGED = "No sample was logged."


def hold_project(project: Project, user: User) -> Project:
    if not Project.objects.for_user(user).filter(pk=project.pk).exists():
        raise ForbiddenError("You are not on this project.")
    return Project.objects.select_for_update(no_key=True).get(pk=project.pk)


@transaction.atomic
def create_project(*, user: User, code: str, name: str, members: Iterable[User] = (), **details: Any) -> Project:
    """An analyst or QA officer who starts a project is on it."""
    require_role(user, *BENCH, Role.ADMIN)
    project = Project(code=code, name=name, **details)
    create(user, project, "project.created")
    _set_members(user, project, [*members, user] if user.has_role(*BENCH) else members, "")
    return project


@transaction.atomic
def update_project(
    *,
    user: User,
    project: Project,
    version: int,
    reason: str,
    members: Iterable[User] | None = None,
    **details: Any,
) -> Project:
    require_role(user, Role.QA, Role.ADMIN)
    require_reason(reason)
    held = hold_project(project, user)
    changed = change(user, held, details, version=version, action="project.changed", reason=reason)
    if members is not None and _set_members(user, held, members, reason) and not changed:
        held.advance_from(version)
        held.save(update_fields=["version"])
    if "turnaround_days" in changed:
        take_turn()
        for sdg in held.sdgs.exclude(status=Sdg.Status.APPROVED).select_for_update(no_key=True).order_by("pk"):
            _follow_receipt(user, sdg)
    return held


def _set_members(user: User, project: Project, members: Iterable[User], reason: str) -> bool:
    people = set(members)
    before, after = ({"members": sorted(one.username for one in side)} for side in (project.members.all(), people))
    if before == after:
        return False
    project.members.set(people)
    record(user=user, action="project.members_changed", subject=project, reason=reason, before=before, after=after)
    return True


@transaction.atomic
def create_sdg(*, user: User, project: Project, name: str, due: date | None = None) -> Sdg:
    require_role(user, *BENCH)
    if not project.members.filter(pk=user.pk).exists():
        raise ForbiddenError("You are not on this project.")
    sdg = Sdg(project=project, name=name.strip(), due=due, due_agreed=due is not None)
    save_checked(sdg)
    after = {"project": project.code} | snapshot(sdg, "name", "due")
    record(user=user, action="sdg.created", subject=sdg, after=after, sdg_id=sdg.pk)
    return sdg


@transaction.atomic
def update_sdg(*, user: User, sdg: Sdg, version: int, name: str, due: date | None, reason: str) -> Sdg:
    """With no `due`, the date follows the last receipt again."""
    require_role(user, *BENCH)
    require_reason(reason)
    held = hold_unlocked(sdg, user)
    if name != held.name and held.revision > 1:
        raise RefusedError(f"SDG {held} keeps its name, since a package has been issued under it.")
    values = {"name": name.strip(), "due": due or _due_by_receipt(held), "due_agreed": due is not None}
    changed = change(user, held, values, version=version, action="sdg.changed", reason=reason, sdg_id=held.pk)
    if "name" in changed and held.changes:
        mark_stale([held.pk], user)
    return held


@transaction.atomic
def remove_sdg(*, user: User, sdg: Sdg) -> None:
    """For an SDG that was started by mistake."""
    require_role(user, *BENCH)
    held = hold_unlocked(sdg, user)
    if held.changes:
        raise RefusedError(f"SDG {held} has a history, so its record must stay. It can be renamed and used again.")
    record(user=user, action="sdg.removed", subject=held, before=snapshot(held, "name", "due"), sdg_id=held.pk)
    try:
        held.delete()
    except ProtectedError as error:
        raise RefusedError(f"SDG {sdg} is not empty, so its record must stay.") from error


def _due_by_receipt(sdg: Sdg) -> date | None:
    last = sdg.samples.aggregate(last=Max("received"))["last"]
    if last is None:
        return None
    day: date = last.astimezone(ZoneInfo(Laboratory.current().zone)).date()
    return day + timedelta(days=sdg.project.turnaround_days)


def _follow_receipt(user: User, held: Sdg) -> None:
    if held.due_agreed or (due := _due_by_receipt(held)) == held.due:
        return
    before, held.due = snapshot(held, "due"), due
    held.save(update_fields=["due"])
    record(user=user, action="sdg.changed", subject=held, before=before, after={"due": due}, sdg_id=held.pk)


@transaction.atomic
def log_samples(*, user: User, sdg: Sdg, samples: Sequence[records.Sample]) -> list[Sample]:
    """Returns the samples that were new. One that this SDG already holds, just as given, adds nothing."""
    require_role(user, *BENCH)
    held = hold(sdg, user)
    new = unlogged(user, samples, into=held)
    if not new:
        return []
    held = hold_unlocked(sdg, user)
    together = [*(row.record for row in held.samples.all()), *new]
    refuse_any(parent_problems(new, together), _NOTHING_LOGGED)
    try:
        with transaction.atomic():
            rows = Sample.objects.bulk_create(Sample(sdg=held, **_columns(sample)) for sample in new)
    except IntegrityError as error:
        raise ConflictError("Someone else logged one of these lab IDs at the same moment. Try again.") from error
    for row, sample in zip(rows, new, strict=True):
        record(user=user, action="sample.logged", subject=row, after=sample, sdg_id=held.pk)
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
    _follow_receipt(user, held)
    neighbours = Sample.objects.filter(
        injections__current=True, injections__run__injections__sample__in=sharing_runs_with
    )
    mark_stale([held.pk, *neighbours.values_list("sdg_id", flat=True).distinct()], user)


def _columns(sample: records.Sample) -> dict[str, Any]:
    return msgspec.structs.asdict(sample) | {"methods": list(sample.methods)}
