"""Answers to checks on calibrations and controls. Each is written once, for every SDG that rests on the control."""

import re
from collections.abc import Iterable, Sequence
from math import isclose

from django.db.models import Q

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.batches import staleness
from labreview.batches.gathering import mask
from labreview.batches.models import Answer
from labreview.batches.screening import require_nameless
from labreview.core.errors import require_text
from labreview.documents.dossier import Part
from labreview.engine.outputs import Check
from labreview.engine.records import injection_key
from labreview.projects.models import Sdg

_OF_A_WHOLE_BATCH = ("required_qc", "batch_spike")
_RUN_IN_ID = re.compile(r".*\|(R\d+)(?:\||$)")


def subject_key(check: Check) -> str:
    """The key of the injection that a check is on, or else of its calibration."""
    return injection_key(check.run or "", check.injection) if check.injection else check.calibration or ""


def run_judged_by(check: Check) -> str:
    """The run's reference, where the check counts one of its batches' controls and is on no injection."""
    found = _RUN_IN_ID.search(check.id) if check.rule in _OF_A_WHOLE_BATCH and not subject_key(check) else None
    return found[1] if found else ""


def shared_ids(part: Part, checks: Iterable[Check] | None = None) -> dict[str, str]:
    """For each check on a calibration or control, the id that it has whichever SDG or run is being reviewed.

    That is its own id, but a matrix spike is named by its mask, as it is in other clients' reviews.
    Without `checks`, all of the review's exceptions are taken.
    """
    injections = {each.key: each for each in part.inputs.injections}
    found = {}
    for check in (c for c in part.review.checks if c.status != "pass") if checks is None else checks:
        injection = injections.get(subject_key(check))
        if run_judged_by(check):
            found[check.id] = check.id
        elif injection is None or injection.type in ("sample", "duplicate") or (check.sample and not check.injection):
            continue
        elif injection.type in ("ms", "msd"):
            masked = injection_key(injection.run, mask(injection.acquired))
            found[check.id] = check.id.replace(f"|{injection.key}|", f"|{masked}|")
        else:
            found[check.id] = check.id
    return found


def answers_for(part: Part, sdg: Sdg | None = None) -> dict[str, Answer]:
    """By check id, the latest answer to each exception as it now stands. One query."""
    ids = shared_ids(part)
    if not ids:
        return {}
    checks = {ids[check.id]: check for check in part.review.checks if check.id in ids}
    readable = Q(private=False) | Q(sdg=sdg) if sdg else Q(private=False)
    rows = Answer.objects.filter(readable, check_id__in=checks).select_related("by")
    return {checks[row.check_id].id: row for row in rows if _answers(row, checks[row.check_id])}


def store(*, user: User, part: Part, checks: Sequence[Check], text: str, sdg: Sdg | None = None) -> list[Answer]:
    """Call in a transaction, after the permission is checked. The checks are among `shared_ids`."""
    text = require_text(text.replace("\0", ""), "An answer is needed.")
    require_nameless(text)
    ids, earlier = shared_ids(part, checks), answers_for(part, sdg)
    injections = {each.key: each for each in part.inputs.injections}
    rows = []
    for check in checks:
        row = Answer.objects.create(
            sdg=sdg,
            method=part.inputs.method.key,
            by=user,
            printed_name=user.display_name,
            check_id=ids[check.id],
            run=run_judged_by(check) or injections[subject_key(check)].run,
            finding=check.message,
            value=check.value,
            text=text,
        )
        before = {"text": earlier[check.id].text} if check.id in earlier else None
        record(
            user=user,
            action="check.answered",
            subject=row,
            before=before,
            after={"text": text},
            sdg_id=sdg.pk if sdg else None,
        )
        rows.append(row)
    staleness.answered({row.run for row in rows}, user)
    return rows


def same_figure(one: float | None, other: float | None) -> bool:
    return one is not None and other is not None and isclose(one, other, rel_tol=1e-9, abs_tol=1e-12)


def _answers(answer: Answer, check: Check) -> bool:
    """A project's own limits, or a mask, change a check's words and not what happened to the control."""
    return answer.finding == check.message or same_figure(answer.value, check.value)
