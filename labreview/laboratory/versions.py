"""A method's life: copied or imported as a draft, edited, put into use, and retired."""

from itertools import count
from typing import Any

import msgspec
from django.db import transaction
from django.db.models import Max
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.core.access import require_role
from labreview.core.errors import LockedError, RefusedError, refuse_any, require_reason
from labreview.core.roles import BENCH, Role
from labreview.laboratory.differences import audit_sides, differences
from labreview.laboratory.models import MethodVersion
from labreview.laboratory.selectors import method_versions
from labreview.laboratory.writing import field_problems, save_checked
from labreview.methods.definition import Method
from labreview.methods.library import MethodError, load_method, validate_method
from labreview.readers.source import SourceFile

FILE_BYTES = 2**20


@transaction.atomic
def copy_method(*, user: User, source: MethodVersion, key: str = "", title: str = "") -> MethodVersion:
    """A draft: of a new method where `key` is another, or else of this method's next version."""
    require_role(user, Role.ADMIN)
    method = replace(source.method, key=key or source.key, title=title or source.title)
    if method.key != source.key:
        if method_versions().filter(key=method.key).exists():
            raise RefusedError(f"The key {method.key} belongs to another method.")
        method = replace(method, version=1)
        refuse_any(set(validate_method(method)) - set(validate_method(source.method)), "No copy was made.")
    return _add_draft(user, method, "method.copied", source)


@transaction.atomic
def import_method(*, user: User, file: SourceFile) -> MethodVersion:
    """A draft. Where the laboratory already has the file's key and version, it becomes the next version."""
    require_role(user, Role.ADMIN)
    if len(file.content) > FILE_BYTES:
        raise RefusedError(f"{file.path} is over 1 MB, which no method file is.")
    try:
        method = load_method(file.content, file.path)
    except MethodError as error:
        raise RefusedError(f"{file.path} was not imported.", error.problems) from error
    versions = method_versions().filter(key=method.key)
    for known in versions:
        if replace(method, version=known.number) == known.method:
            raise RefusedError(f"The laboratory already has this method, as {known}.")
    return _add_draft(user, method, "method.imported", versions.filter(draft=False).first())


@transaction.atomic
def add_from_files(*, user: User, method: Method, like: MethodVersion) -> MethodVersion:
    """A method made from a laboratory's files is in use at once. Nothing by it is submitted until it is confirmed."""
    require_role(user, *BENCH)
    for known in method_versions().filter(from_files=True, retired=False):
        if replace(method, key=known.key, version=known.number) == known.method:
            return known
    keys, titles = (set(MethodVersion.objects.values_list(name, flat=True)) for name in ("key", "title"))
    key = next(key for n in count(1) if (key := method.key[:54] + f"-{n}" * (n > 1)) not in keys)
    title = next(title for n in count(1) if (title := method.title + f" ({n})" * (n > 1)) not in titles)
    method = replace(method, key=key, title=title, version=1)
    refuse_any(validate_method(method), "No method was made.")
    made = MethodVersion(
        key=key, number=1, based_on=like, frozen=True, from_files=True, unconfirmed=True, **_columns(method)
    )
    save_checked(made)
    after = {"key": key, "based_on": str(like), "analytes": [analyte.name for analyte in method.analytes]}
    record(user=user, action="method.made_from_files", subject=made, after=after)
    return made


@transaction.atomic
def confirm_method(*, user: User, method_version: MethodVersion, reason: str) -> MethodVersion:
    require_role(user, Role.QA, Role.ADMIN)
    require_reason(reason)
    held = MethodVersion.objects.select_for_update(no_key=True).get(pk=method_version.pk)
    if held.unconfirmed:
        held.unconfirmed = False
        held.save(update_fields=["unconfirmed"])
        sides: dict[str, Any] = {"before": {"unconfirmed": True}, "after": {"unconfirmed": False}}
        record(user=user, action="method.confirmed", subject=held, reason=reason, **sides)
    return held


@transaction.atomic
def withdraw_unconfirmed(*, user: User, method_version: MethodVersion) -> None:
    """For a method that was made from files, and then never used."""
    require_role(user, *BENCH)
    held = MethodVersion.objects.select_for_update(no_key=True).get(pk=method_version.pk)
    if held.unconfirmed:
        _set_retired(user, held, True, "No run was saved by it.")


def _add_draft(user: User, method: Method, action: str, based_on: MethodVersion | None) -> MethodVersion:
    last = method_versions().filter(key=method.key).aggregate(last=Max("number"))["last"] or 0
    method = replace(method, version=max(method.version, last + 1))
    draft = MethodVersion(key=method.key, number=method.version, draft=True, based_on=based_on, **_columns(method))
    save_checked(draft)
    record(user=user, action=action, subject=draft, after={"key": draft.key, "based_on": str(based_on or "")})
    return draft


@transaction.atomic
def edit_method(*, user: User, draft: MethodVersion, version: int, method: Method, reason: str = "") -> MethodVersion:
    """A draft may be left with problems, since one change often needs another. `put_into_use` refuses them."""
    held = _hold_draft(user, draft)
    held.advance_from(version)
    if (method.key, method.version) != (held.key, held.number):
        raise RefusedError(
            f"This draft keeps the key {held.key} and the version {held.number}. Copy it to change them."
        )
    columns = _columns(method)
    if method != held.method:
        found = differences(held.method, method)
        held.title, held.definition = columns["title"], columns["definition"]
        refuse_any(field_problems(held), "The draft was not changed.")
        held.save()
        record(user=user, action="method.edited", subject=held, reason=reason, **audit_sides(found))
    return MethodVersion.objects.get(pk=held.pk)


@transaction.atomic
def put_into_use(*, user: User, draft: MethodVersion, version: int, reason: str) -> MethodVersion:
    held = _hold_draft(user, draft)
    require_reason(reason)
    held.advance_from(version)
    refuse_any(validate_method(held.method), f"{held} cannot be used yet.")
    if later := MethodVersion.objects.filter(key=held.key, number__gt=held.number, draft=False, retired=False).first():
        raise RefusedError(f"Version {later.number} is already in use. Copy this draft to make it the next version.")
    held.draft, held.frozen = False, True
    held.save()
    sides: dict[str, Any] = {"before": {"draft": True}, "after": {"draft": False}}
    record(user=user, action="method.put_into_use", subject=held, reason=reason, **sides)
    return held


@transaction.atomic
def discard_draft(*, user: User, draft: MethodVersion) -> None:
    held = _hold_draft(user, draft)
    if MethodVersion.objects.filter(based_on=held).exists():
        raise RefusedError("Another version was copied from this draft, so it must stay.")
    record(user=user, action="method.discarded", subject=held, before=held.method)
    held.delete()


@transaction.atomic
def set_retired(*, user: User, method_version: MethodVersion, retired: bool, reason: str) -> MethodVersion:
    require_role(user, Role.ADMIN)
    require_reason(reason)
    held = MethodVersion.objects.select_for_update(no_key=True).get(pk=method_version.pk)
    if held.draft:
        raise RefusedError(f"{held} is a draft, and has never been in use.")
    return _set_retired(user, held, retired, reason)


def _set_retired(user: User, held: MethodVersion, retired: bool, reason: str) -> MethodVersion:
    if held.retired != retired:
        held.retired = retired
        held.save(update_fields=["retired"])
        sides: dict[str, Any] = {"before": {"retired": not retired}, "after": {"retired": retired}}
        record(
            user=user, action="method.retired" if retired else "method.restored", subject=held, reason=reason, **sides
        )
    return held


def require_draft(method_version: MethodVersion) -> None:
    if method_version.frozen or not method_version.draft:
        raise LockedError(f"{method_version} has been put into use and is frozen. Copy it to make the next version.")


def _hold_draft(user: User, draft: MethodVersion) -> MethodVersion:
    require_role(user, Role.ADMIN)
    held = MethodVersion.objects.select_for_update().filter(pk=draft.pk).first()
    if held is None:
        raise RefusedError("Someone else has discarded this draft.")
    require_draft(held)
    return held


def _columns(method: Method) -> dict[str, str]:
    try:
        definition = msgspec.json.encode(method)
        msgspec.json.decode(definition, type=Method)  # a number too large to be written would not come back
    except (UnicodeError, msgspec.MsgspecError) as error:
        raise RefusedError(f"The method cannot be stored: {error}.") from error
    return {"title": method.title, "definition": definition.decode()}
