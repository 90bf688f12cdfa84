"""Reviewers' decisions: which injection to report, what to reject, which qualifier to give.

Callers check the permission and hold the transaction: `services` for a run's pages, and `reviews` for an SDG's.
"""

from collections.abc import Mapping, Sequence

import msgspec
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.audit.services import record, snapshot
from labreview.batches import staleness
from labreview.batches.models import Decision
from labreview.batches.screening import require_nameless
from labreview.core.errors import ForbiddenError, RefusedError, require_text
from labreview.core.roles import Role
from labreview.documents.dossier import Part
from labreview.engine import decisions
from labreview.engine.grounds import ground_of, refusal
from labreview.engine.review import review
from labreview.projects.models import Sdg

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


def store(
    *, user: User, role: Role, part: Part, choices: Sequence[Choice], reason: str, sdg: Sdg | None = None
) -> list[Decision]:
    """All of them or none. A new decision replaces an earlier one on the same thing."""
    judged = _judged(part, choices, require_text(reason, "A reason is needed."))
    if any(is_shared(part, made) for made in judged):
        require_nameless(reason)
    rows, replaced = [], []
    for made in judged:
        earlier = [each.id for each in part.inputs.decisions if _same_subject(each, made)]
        for old in Decision.objects.filter(pk__in=earlier):
            replaced.append(mark_withdrawn(old, user, sdg, f"Replaced: {made.reason}"))
        given = {name: getattr(made, name) for names in FIELDS[made.kind] for name in names}
        row = Decision.objects.create(
            sdg=sdg, by=user, printed_name=user.display_name, role=role, method=part.inputs.method.key,
            kind=made.kind, reason=made.reason, ground=made.ground, **given,
        )  # fmt: skip
        action = f"decision.{made.kind}"
        record(user=user, action=action, subject=row, after=given, reason=made.reason, sdg_id=sdg.pk if sdg else None)
        rows.append(row)
    _review_again(user, sdg, [*rows, *replaced])
    return rows


def withdraw(*, user: User, decision: Decision, reason: str, sdg: Sdg | None = None) -> None:
    _review_again(user, sdg, [mark_withdrawn(decision, user, sdg, require_text(reason, "A reason is needed."))])


def is_shared(part: Part, decision: decisions.Decision) -> bool:
    """Whether it is about a standard or a control, so that other clients' packages will hold its reason."""
    about = next((each for each in part.inputs.injections if each.key == decision.injection), None)
    return bool(decision.calibration) or (about is not None and about.type not in ("sample", "duplicate"))


def mark_withdrawn(row: Decision, user: User, sdg: Sdg | None, reason: str) -> Decision:
    if row.role == Role.QA and not user.has_role(Role.QA):
        raise ForbiddenError(f"A QA officer made this decision, so only a QA officer may change it. {row}.")
    before = snapshot(row, "withdrawn", "reason")
    row.withdrawn = True
    row.save(update_fields=["withdrawn"])
    after = snapshot(row, "withdrawn", "reason")
    sdg_id = sdg.pk if sdg else None
    record(
        user=user, action="decision.withdrawn", subject=row, before=before, after=after, reason=reason, sdg_id=sdg_id
    )
    return row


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


def _review_again(user: User, sdg: Sdg | None, rows: Sequence[Decision]) -> None:
    keys = {key for row in rows for key in (row.injection, row.calibration)}
    staleness.decided(keys, user, sdg_ids=(sdg.pk if sdg else None, *(row.sdg_id for row in rows)))
