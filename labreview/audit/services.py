"""Writing to the audit trail."""

from collections.abc import Mapping, Sequence
from typing import Any

from django.apps import apps
from django.contrib.auth.base_user import AbstractBaseUser
from django.db import connection, models, transaction

from labreview.audit import chain, seals
from labreview.audit.models import AuditEntry, Seal
from labreview.audit.values import plain, text


def record(
    *,
    user: AbstractBaseUser | None,
    action: str,
    subject: models.Model,
    before: object = None,
    after: object = None,
    reason: str = "",
    sdg_id: int | None = None,
    also: Sequence[models.Model] = (),
) -> AuditEntry:
    """Call this in the transaction that makes the change, so that both are kept or neither is.

    The subject must hold its new values already. `also` are other rows that the change made; see rules.py.
    """
    entry = _entry(user, action, subject, sdg_id, before=before, after=after, reason=reason)
    _save([(entry, seals.of_entry(entry, subject, also))])
    return entry


def record_added(
    *, user: AbstractBaseUser, action: str, subjects: Mapping[Any, object], sdg_id: int | None = None
) -> None:
    """`record` for many new rows at once, each with what it holds."""
    entries = [_entry(user, action, row, sdg_id, after=after) for row, after in subjects.items()]
    _save([(entry, seals.of_entry(entry, row, ())) for entry, row in zip(entries, subjects, strict=True)])


def seal_approved(sdg: models.Model) -> None:
    """The last step of whatever leaves an SDG approved: its rows may not change again until it is amended."""
    _seal_sdg(type(sdg)._base_manager.get(pk=sdg.pk), seals.of_unsealed(every_table=False))


@transaction.atomic
def seal_upgraded() -> None:
    """A laboratory from before seals has its rows sealed once, as they are."""
    if not AuditEntry.objects.exists() or AuditEntry.objects.exclude(seal="").exists():
        return
    laboratory = apps.get_model("laboratory", "Laboratory")(pk=1)
    why = "The records were sealed as the upgrade found them."
    _save([(_entry(None, "laboratory.sealed", laboratory, None, reason=why), seals.of_unsealed(every_table=True))])
    for sdg in apps.get_model("projects", "Sdg").objects.filter(approvals__isnull=False).distinct().order_by("pk"):
        _seal_sdg(sdg, [], why)


def _seal_sdg(sdg: Any, adopted: list[Seal], reason: str = "") -> None:
    entry = _entry(None, seals.APPROVED, sdg, sdg.pk, after=snapshot(sdg, "status", "flagged"), reason=reason)
    _save([(entry, [*adopted, *seals.of_entry(entry, sdg, ()), *seals.of_approval(sdg.pk)])])


def _entry(
    user: AbstractBaseUser | None,
    action: str,
    subject: models.Model,
    sdg_id: int | None,
    *,
    before: object = None,
    after: object = None,
    reason: str = "",
) -> AuditEntry:
    return AuditEntry(
        username=user.get_username() if user else "",
        action=action,
        subject_type=subject._meta.label_lower,
        subject_id=str(subject.pk),
        subject_label=text(subject),
        sdg_id=sdg_id,
        before=plain(before),
        after=plain(after),
        reason=text(reason),
    )


def _save(written: Sequence[tuple[AuditEntry, list[Seal]]]) -> None:
    for entry, own in written:
        entry.seal = seals.hash_of((seal.table, seal.row, seal.kind, seal.digests) for seal in own)
        for seal in own:
            seal.entry = entry
    with transaction.atomic(savepoint=False):
        AuditEntry.objects.bulk_create(entry for entry, _ in written)
        Seal.objects.bulk_create((seal for _, own in written for seal in own), batch_size=1000)
    if connection.vendor == "sqlite":
        chain.seal()
    else:
        transaction.on_commit(chain.seal, robust=True)


def snapshot(instance: models.Model, *fields: str) -> dict[str, Any]:
    """The named fields of a row (all, by default), for `before` and `after`."""
    names = fields or [field.attname for field in instance._meta.concrete_fields if not field.primary_key]
    return {name: plain(getattr(instance, name)) for name in names}
