"""Reviewers' decisions: which injection to report, what to reject, which curve to use, which qualifier to give."""

from collections.abc import Mapping, Sequence

import msgspec
from django.db import transaction
from django.db.models import Q
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.audit.services import record, snapshot
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, ForbiddenError, LockedError, RefusedError, require_text
from labreview.core.roles import BENCH, Role
from labreview.documents.dossier import Part
from labreview.engine import decisions
from labreview.engine.grounds import ground_of, refusal
from labreview.engine.review import review
from labreview.jobs.services import enqueue
from labreview.projects.locks import hold, mark_stale, require_unlocked
from labreview.projects.models import Sdg
from labreview.reviews.content import content_of
from labreview.reviews.models import Decision
from labreview.runs.models import Injection
from labreview.runs.reach import sdgs_touched_by

# For each kind: the fields that say what it is about, then those that say what was decided.
FIELDS = {
    "report_injection": (("sample", "analyte"), ("injection",)),
    "reject_injection": (("injection",), ()),
    "reject_peak": (("injection", "analyte", "detector"), ()),
    "override_qualifier": (("sample", "analyte"), ("qualifier",)),
    "choose_model": (("calibration", "analyte", "detector"), ("model", "weighting")),
    "drop_level": (("calibration", "injection", "analyte"), ()),
}
Choice = Mapping[str, str]  # `kind`, and that kind's fields


def preview(part: Part, choices: Sequence[Choice]) -> Part:
    """The review as it would be. Nothing is stored."""
    inputs = part.inputs
    for made in _judged(part, choices, "preview"):
        inputs = replace(
            inputs, decisions=(*(each for each in inputs.decisions if not _same_subject(each, made)), made)
        )
    return Part(inputs=inputs, review=review(inputs))


@transaction.atomic
def decide(
    *, user: User, sdg: Sdg, method: str, choices: Sequence[Choice], reason: str, content_hash: str
) -> list[Decision]:
    """All of them or none. A new decision replaces an earlier one on the same thing."""
    held, role = _hold_for_decision(sdg, user)
    content = content_of(held)
    content.require_reviewed()
    content.require_seen(content_hash)
    part = content.part(method)
    rows, replaced = [], []
    for made in _judged(part, choices, require_text(reason, "A reason is needed.")):
        earlier = [each.id for each in part.inputs.decisions if _same_subject(each, made)]
        for old in Decision.objects.filter(pk__in=earlier):
            replaced.append(_withdraw(old, user, sdg, f"Replaced: {made.reason}"))
        given = {name: getattr(made, name) for names in FIELDS[made.kind] for name in names}
        row = Decision.objects.create(
            sdg=sdg, by=user, printed_name=user.display_name, role=role, method=method,
            kind=made.kind, reason=made.reason, ground=made.ground, **given,
        )  # fmt: skip
        record(user=user, action=f"decision.{made.kind}", subject=row, after=given, reason=made.reason, sdg_id=sdg.pk)
        rows.append(row)
    _review_again(user, sdg, [*rows, *replaced])
    return rows


@transaction.atomic
def withdraw(*, user: User, sdg: Sdg, decision_id: int, reason: str) -> None:
    held, _ = _hold_for_decision(sdg, user)
    in_force = {each.id for part in content_of(held).parts for each in part.inputs.decisions}
    row = Decision.objects.filter(Q(sdg=sdg) | Q(pk__in=in_force), pk=decision_id, withdrawn=False).first()
    if row is None:
        raise ConflictError("That decision is not in force on this SDG.")
    _review_again(user, sdg, [_withdraw(row, user, sdg, require_text(reason, "A reason is needed."))])


def _hold_for_decision(sdg: Sdg, user: User) -> tuple[Sdg, Role]:
    require_role(user, *BENCH)
    held = hold(sdg, user)
    if held.status == Sdg.Status.SUBMITTED and user.has_role(Role.QA):
        if held.signoffs.filter(step="submitted", revision=held.revision, by=user).exists():
            raise LockedError(f"You submitted SDG {sdg}. Withdraw it to change it.")
        return held, Role.QA
    require_unlocked(held)
    return held, Role.ANALYST if user.has_role(Role.ANALYST) else Role.QA


def _judged(part: Part, choices: Sequence[Choice], reason: str) -> list[decisions.Decision]:
    if not choices:
        raise RefusedError("Choose at least one item to decide on.")
    inputs, found = part.inputs, part.review
    made: list[decisions.Decision] = []
    problems = []
    for choice in choices:
        if choice.get("kind") not in FIELDS:
            raise RefusedError(f"A decision's kind is one of: {', '.join(FIELDS)}.")
        given = {name: choice.get(name, "") for names in FIELDS[choice["kind"]] for name in names}
        one = msgspec.convert(
            {"id": -1 - len(made), "kind": choice["kind"], "reason": reason, **given}, decisions.Decision
        )
        if any(_same_subject(one, other) for other in made):
            continue
        if problem := refusal(inputs, found, one):
            problems.append(problem)
            continue
        made.append(replace(one, ground=ground_of(inputs, found, one)))
        if one.kind == "drop_level":  # whether the next level may go depends on this one having gone
            inputs = replace(inputs, decisions=(*inputs.decisions, made[-1]))
            found = review(inputs)
    if problems:
        raise RefusedError("Nothing was decided.", dict.fromkeys(problems))
    return made


def _same_subject(one: decisions.Decision, other: decisions.Decision) -> bool:
    return one.kind == other.kind and all(getattr(one, name) == getattr(other, name) for name in FIELDS[one.kind][0])


def _withdraw(row: Decision, user: User, sdg: Sdg, reason: str) -> Decision:
    if row.role == Role.QA and not user.has_role(Role.QA):
        raise ForbiddenError(f"A QA officer made this decision, so only a QA officer may change it. {row}.")
    before = snapshot(row, "withdrawn", "reason")
    row.withdrawn = True
    row.save(update_fields=["withdrawn"])
    after = snapshot(row, "withdrawn", "reason")
    record(
        user=user, action="decision.withdrawn", subject=row, before=before, after=after, reason=reason, sdg_id=sdg.pk
    )
    return row


def _review_again(user: User, sdg: Sdg, rows: Sequence[Decision]) -> None:
    keys = {key for row in rows if not row.sample for key in (row.injection, row.calibration)}
    shared = Injection.objects.filter(key__in=keys, current=True, sample=None).select_related("run__method")
    mark_stale({sdg.pk, *(row.sdg_id for row in rows), *sdgs_touched_by(shared)}, user)
    decided = Injection.objects.filter(key__in=keys | {row.injection for row in rows}, current=True)
    for run_id in set(decided.values_list("run_id", flat=True)):
        enqueue("studies.chart_run", subject_id=run_id, user=user)
