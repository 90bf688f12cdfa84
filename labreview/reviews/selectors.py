"""Reads, scoped to the person who asks."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Count, F, OuterRef, QuerySet, Subquery
from django.db.models.functions import Coalesce

from labreview.accounts.models import User
from labreview.batches.selectors import Voucher
from labreview.core.roles import BENCH, Role
from labreview.documents.dossier import Part
from labreview.engine.edits import RULE
from labreview.laboratory.models import MethodVersion
from labreview.methods.definition import Method
from labreview.projects.models import Sdg
from labreview.reviews.content import ApprovedContent, Content, content_of
from labreview.reviews.models import Acceptance, Check, NarrativeEdit, Result, Review
from labreview.runs.models import Injection


def members(sdg: Sdg, *roles: Role) -> list[User]:
    return [person for person in User.objects.filter(projects=sdg.project_id) if person.has_role(*roles)]


def visible_content(user: User, sdg: Sdg) -> Content:
    """The current review for the bench; for anyone else, only the latest approved revision."""
    if user.has_role(*BENCH):
        return content_of(sdg)
    return ApprovedContent(sdg, Review.objects.filter(sdg=sdg, approved=True).first())


def queue(user: User) -> QuerySet[Sdg]:
    """With how many hand edits each has, and how many of those failed."""
    edits = Check.objects.filter(review__sdg=OuterRef("pk"), review__current=True, rule=RULE).exclude(status="pass")
    rows: QuerySet[Sdg] = (
        Sdg.objects.for_user(user)
        .filter(status=Sdg.Status.SUBMITTED)
        .annotate(
            hand_edits=_count(edits, "review") + _count(NarrativeEdit.objects.filter(sdg=OuterRef("pk")), "sdg"),
            failed_hand_edits=_count(edits.filter(status="fail"), "review"),
        )
    )
    return rows.select_related("project").order_by("status_since")


def _count(rows: QuerySet[Any], shared: str) -> Coalesce:
    return Coalesce(Subquery(rows.order_by().values(shared).annotate(n=Count("pk")).values("n")), 0)


def results(user: User) -> QuerySet[Result]:
    return Result.objects.for_user(user).annotate(
        sdg=F("review__sdg_id"), sdg_name=F("review__sdg__name"), approved=F("review__approved")
    )


def acceptances(content: Content, *, by: User | None = None) -> dict[str, Acceptance]:
    """By check id, those given to the check and its answer as they now read."""
    rows = Acceptance.objects.filter(sdg=content.sdg).select_related("by")
    return {
        each.check_id: each
        for each in (rows.filter(by=by) if by else rows)
        if each.check_id in content.exceptions
        and (each.finding, each.answer)
        == (content.exceptions[each.check_id].message, content.answers.get(each.check_id, ""))
    }


def covered(content: Content) -> dict[str, Voucher]:
    """By check id, the approved calibration or batch whose approver has seen the exception already."""
    return {check_id: voucher for voucher in content.vouchers for check_id in voucher.covers}


def other_versions(content: Content) -> list[tuple[Method, list[int]]]:
    """Each of the SDG's methods, with the versions that it could be moved to, newest first."""
    methods = [part.inputs.method for part in content.parts]
    keys = [method.key for method in methods if method.key in content.sdg.method_versions]
    known = list(MethodVersion.objects.filter(key__in=keys, draft=False).values_list("key", "number"))
    return [(each, [n for key, n in known if key == each.key and n != each.version]) for each in methods]


def stored_injections(parts: Iterable[Part]) -> QuerySet[Injection]:
    """The rows behind a review's injections, as they are now. Other SDGs' samples are left out."""
    keys = [injection.key for part in parts for injection in part.inputs.injections if not injection.foreign]
    return Injection.objects.filter(key__in=keys, current=True).defer("peaks_json")
