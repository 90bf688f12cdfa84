"""Reads, scoped to the person who asks."""

from collections.abc import Iterable

from django.db.models import F, Q, QuerySet

from labreview.accounts.models import User
from labreview.core.roles import BENCH, Role
from labreview.documents.dossier import Part
from labreview.engine import decisions
from labreview.projects.models import Sdg
from labreview.reviews.content import Content
from labreview.reviews.models import Acceptance, Decision, Result, Review
from labreview.runs.models import Injection


def members(sdg: Sdg, *roles: Role) -> list[User]:
    return [person for person in User.objects.filter(projects=sdg.project_id) if person.has_role(*roles)]


def visible_content(user: User, sdg: Sdg) -> Content:
    """The current review for the bench; for anyone else, only the latest approved one."""
    which = {"current": True} if user.has_role(*BENCH) else {"approved": True}
    return Content(sdg, Review.objects.filter(sdg=sdg, **which).first())


def queue(user: User) -> QuerySet[Sdg]:
    submitted = Sdg.objects.for_user(user).filter(status=Sdg.Status.SUBMITTED)
    return submitted.select_related("project").order_by("status_since")


def results(user: User) -> QuerySet[Result]:
    return Result.objects.for_user(user).annotate(
        sdg=F("review__sdg_id"), sdg_name=F("review__sdg__name"), approved=F("review__approved")
    )


def decisions_about(method_key: str, keys: Iterable[object]) -> list[decisions.Decision]:
    """For studies and charts, whoever decided. `keys` are injections' keys, as a list or a subquery."""
    rows = Decision.objects.filter(Q(injection__in=keys) | Q(calibration__in=keys), method=method_key, withdrawn=False)
    return [row.record for row in rows]


def acceptances(content: Content) -> dict[str, Acceptance]:
    """By check id, those given to the check and its answer as they now read."""
    return {
        each.check_id: each
        for each in Acceptance.objects.filter(sdg=content.sdg).select_related("by")
        if each.check_id in content.exceptions
        and (each.finding, each.answer)
        == (content.exceptions[each.check_id].message, content.answers.get(each.check_id, ""))
    }


def stored_injections(parts: Iterable[Part]) -> QuerySet[Injection]:
    """The rows behind a review's injections, as they are now. Other SDGs' samples are left out."""
    keys = [injection.key for part in parts for injection in part.inputs.injections if not injection.foreign]
    return Injection.objects.filter(key__in=keys, current=True).defer("peaks_json")
