"""An SDG stays on the method version of its first review, until someone moves it."""

from django.db import transaction

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.core.access import require_role
from labreview.core.errors import RefusedError, require_text
from labreview.core.roles import BENCH
from labreview.documents.changes import changes
from labreview.documents.dossier import Part
from labreview.engine.editions import NEWEST
from labreview.engine.review import review
from labreview.laboratory.models import MethodVersion
from labreview.laboratory.services import freeze
from labreview.projects.locks import hold_unlocked, mark_stale
from labreview.projects.models import Sdg
from labreview.reviews.content import Content, content_of
from labreview.reviews.gathering import inputs_of


def preview_move(content: Content, method: str, number: int) -> list[str]:
    """What would change, in sentences. Nothing is stored."""
    _other_version(content, method, number)
    return _changes(content, versions={method: number})


def preview_newest_edition(content: Content) -> list[str]:
    return _changes(content, edition=NEWEST) if content.edition < NEWEST else []


def _changes(content: Content, *, edition: int | None = None, versions: dict[str, int] | None = None) -> list[str]:
    gathered = inputs_of(content.sdg, edition=edition, versions=versions)
    return changes(content.parts, [Part(inputs=each, review=review(each)) for each in gathered])


@transaction.atomic
def move(*, user: User, sdg: Sdg, method: str, number: int, reason: str, content_hash: str) -> None:
    require_role(user, *BENCH)
    held = hold_unlocked(sdg, user)
    content = content_of(held)
    content.require_reviewed()
    content.require_seen(content_hash)
    freeze(_other_version(content, method, number))
    set_versions(user, held, held.method_versions | {method: number}, require_text(reason, "A reason is needed."))


def set_versions(user: User, held: Sdg, versions: dict[str, int], reason: str) -> None:
    before, held.method_versions = {"method_versions": held.method_versions}, versions
    held.save(update_fields=["method_versions"])
    after = {"method_versions": versions}
    record(
        user=user, action="sdg.method_moved", subject=held, before=before, after=after, reason=reason, sdg_id=held.pk
    )
    mark_stale([held.pk], user)


def _other_version(content: Content, method: str, number: int) -> MethodVersion:
    present = content.part(method).inputs.method
    if method not in content.sdg.method_versions:
        raise RefusedError(f"Nothing of SDG {content.sdg} has been run by {present.title} yet.")
    if present.version == number:
        raise RefusedError(f"SDG {content.sdg} is on version {number} of {present.title} already.")
    if (version := MethodVersion.objects.filter(key=method, number=number, draft=False).first()) is None:
        raise RefusedError(f"{present.title} has no version {number} that was put into use.")
    return version
