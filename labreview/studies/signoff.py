"""Submitting, returning, approving and retiring a study."""

from datetime import datetime, time
from zoneinfo import ZoneInfo

import msgspec
from django.db import transaction

from labreview.accounts.models import User
from labreview.accounts.signing import confirm_identity, sign
from labreview.audit.selectors import history, signatures
from labreview.audit.services import record
from labreview.batches.models import Decision
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, ForbiddenError, RefusedError, require_reason
from labreview.core.notices import notify
from labreview.core.roles import Role
from labreview.laboratory.independence import bar_to_approval
from labreview.laboratory.models import Laboratory
from labreview.projects.locks import mark_stale, take_turn
from labreview.runs.models import Injection, Run
from labreview.studies.models import Effect, Study
from labreview.studies.selectors import corrected_sources, proposed_effects
from labreview.studies.services import content_hash_of, hold, hold_editable

SUBMISSION_MEANING = "Performed, and submitted for review"
APPROVAL_MEANING = "Reviewed, and approved for use"
RETIREMENT_MEANING = "Taken out of use"


def submit(*, user: User, study: Study, password: str, content_hash: str, comment: str = "") -> Study:
    require_role(user, Role.ANALYST)
    confirm_identity(user=user, password=password)
    with transaction.atomic():
        held = hold_editable(user, study)
        _sign(user, held, content_hash, Role.ANALYST, SUBMISSION_MEANING, comment)
        _move(user, held, Study.State.SUBMITTED, comment)
        officers = [one for one in User.objects.exclude(pk=user.pk) if one.has_role(Role.QA) and _may_see(one, held)]
        notify(officers, f"{user} submitted study {held} for review.", held.get_absolute_url())
        return held


@transaction.atomic
def withdraw(*, user: User, study: Study, reason: str) -> Study:
    require_role(user, Role.ANALYST)
    require_reason(reason)
    return _move(user, _hold_submitted(user, study), Study.State.DRAFT, reason, "study.withdrawn")


@transaction.atomic
def send_back(*, user: User, study: Study, reason: str) -> Study:
    require_role(user, Role.QA)
    require_reason(reason)
    held = _move(user, _hold_submitted(user, study), Study.State.RETURNED, reason)
    notify(_authors(held) - {user}, f"{user} returned study {held}: {reason}", held.get_absolute_url())
    return held


@transaction.atomic
def discard(*, user: User, study: Study, reason: str) -> Study:
    """The study stays on record, out of the way."""
    require_reason(reason)
    return _move(user, hold_editable(user, study), Study.State.DISCARDED, reason)


def approve(*, user: User, study: Study, password: str, content_hash: str, comment: str = "") -> Study:
    require_role(user, Role.QA)
    confirm_identity(user=user, password=password)
    with transaction.atomic():
        held = _hold_submitted(user, study)
        if why := barred(user, held):
            raise ForbiddenError(why)
        if held.verdict == "fail" and not comment.strip():
            raise RefusedError("Some criteria are not met. Say in the comment why the study is approved all the same.")
        _sign(user, held, content_hash, Role.QA, APPROVAL_MEANING, comment)
        Effect.objects.bulk_create(
            Effect(
                study=held,
                method_key=held.method.key,
                effective=held.effective,
                analyst=held.analyst.username if held.analyst and effect.kind == "capability" else "",
                **msgspec.structs.asdict(effect),
            )
            for effect in proposed_effects(held)
        )
        _move(user, held, Study.State.APPROVED, comment)
        mark_stale(_sdgs_touched(held), user)
        notify(_authors(held), f"{user} approved study {held}.", held.get_absolute_url())
        return held


def retire(*, user: User, study: Study, password: str, reason: str) -> Study:
    """For an approved study that was wrong: it is as if it had never taken effect. A newer study needs no such step."""
    require_role(user, Role.QA)
    require_reason(reason)
    confirm_identity(user=user, password=password)
    with transaction.atomic():
        held = hold(user, study)
        if held.status != Study.State.APPROVED:
            raise ConflictError(f"{held.reference} is {held.status}; only an approved study is retired.")
        held.retired_reason = reason.strip()
        held.save(update_fields=["retired_reason"])
        meaning = RETIREMENT_MEANING
        sign(user=user, subject=held, role=Role.QA, meaning=meaning, content_hash=held.content_hash, comment=reason)
        before, after = {"state": "approved"}, {"state": "retired"}
        record(user=user, action="study.retired", subject=held, before=before, after=after, reason=reason)
        mark_stale(_sdgs_touched(held), user)
        return held


def barred(user: User, study: Study) -> str:
    """Why this person may not approve it. Empty if they may. Nobody ever approves their own capability."""
    if study.analyst == user:
        return "This study is of your own work, so someone else must approve it."
    submitters = list(signatures(study).filter(meaning=SUBMISSION_MEANING).values_list("user", flat=True))
    keys = study.sources.values("injection__key")
    runs = Run.objects.filter(reference__in=study.sources.values("injection__run__reference"), saved_by=user)
    work = {
        "gathered the data": study.created_by == user,
        "changed the data or options": history(study).filter(action="study.revised", username=user.username).exists(),
        "uploaded or corrected a run": runs.exists(),
        "made a decision on an injection": Decision.objects.filter(injection__in=keys, by=user).exists(),
    }
    done = {user.pk: next(what for what in work if work[what])} if any(work.values()) else {}
    return bar_to_approval(user, "this study", submitters=submitters, contributors=done)


def _authors(study: Study) -> set[User]:
    """Any submission counts, or two people could pass a study back and forth."""
    submissions = signatures(study).filter(meaning=SUBMISSION_MEANING).select_related("user")
    return {study.created_by, *filter(None, [study.analyst]), *(signature.user for signature in submissions)}


def _may_see(user: User, study: Study) -> bool:
    return Study.objects.for_user(user).filter(pk=study.pk).exists()


def _hold_submitted(user: User, study: Study) -> Study:
    held = hold(user, study)
    if held.state != Study.State.SUBMITTED:
        raise ConflictError(f"{held.reference} is {held.status}, not submitted.")
    return held


def _sign(user: User, study: Study, seen: str, role: Role, meaning: str, comment: str) -> None:
    if not seen == study.content_hash == content_hash_of(study):
        raise ConflictError("The study changed after you opened it. Read it again before you sign.")
    if corrected := corrected_sources(study):
        cause = "Injections that it draws on, or what their figures rest on, have been corrected since."
        raise RefusedError(f"{cause} Make the study again.", corrected)
    sign(user=user, subject=study, role=role, meaning=meaning, content_hash=seen, comment=comment)


def _move(user: User, study: Study, state: Study.State, reason: str, action: str = "") -> Study:
    before = {"state": study.state}
    study.state, study.version = state.value, study.version + 1
    study.return_comment = reason.strip() if state == Study.State.RETURNED else ""
    study.save(update_fields=["state", "version", "return_comment"])
    action = action or f"study.{state.value}"
    record(user=user, action=action, subject=study, before=before, after={"state": study.state}, reason=reason)
    return study


def _sdgs_touched(study: Study) -> set[int]:
    """Those with a sample run by its method, on its instruments, on or after its date."""
    instruments = set(study.effects.values_list("instrument", flat=True))
    if not instruments:
        return set()
    take_turn()
    start = datetime.combine(study.effective, time(), ZoneInfo(Laboratory.current().zone))
    line = Injection.objects.filter(method_key=study.method.key, current=True).order_by()
    if "" not in instruments:
        line = line.filter(instrument__name__in=instruments)
    if study.analyst and not study.effects.filter(analyst="").exists():
        line = line.filter(analyst=study.analyst.username)
    return set(
        line.filter(acquired__gte=start, sample__isnull=False).values_list("sample__sdg_id", flat=True).distinct()
    )
