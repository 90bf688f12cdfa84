"""The hash chain. An entry's hash covers its content, its place and the hash before it.

An entry is written in its writer's transaction and linked ("sealed") straight after the commit. Linking inside that
transaction would make every writer queue on one lock while holding its own row locks, which ends in deadlocks.
"""

import hashlib
import json
from datetime import UTC
from typing import Any, NamedTuple

from django.db import connection, transaction

from labreview.audit.models import AuditEntry
from labreview.core.bulk import update_rows

GENESIS = "0" * 64
CONTENT = (
    "at",
    "username",
    "action",
    "subject_type",
    "subject_id",
    "subject_label",
    "sdg_id",
    "before",
    "after",
    "reason",
)
_LOCK = 0x6C6162_01


class Head(NamedTuple):
    """The newest link. Whoever keeps a copy can later prove that nothing up to it has changed."""

    sequence: int
    hash: str

    def __str__(self) -> str:
        return f"{self.sequence}:{self.hash}"

    @classmethod
    def parse(cls, text: str) -> "Head":
        sequence, _, digest = text.strip().partition(":")
        if not sequence.isdecimal() or len(digest) != len(GENESIS):
            raise ValueError(f"{text!r} is not a chain head, which is written NUMBER:HASH")
        return cls(int(sequence), digest.lower())


def content(entry: AuditEntry) -> dict[str, Any]:
    values = {name: getattr(entry, name) for name in CONTENT} | ({"seal": entry.seal} if entry.seal else {})
    return values | {"sequence": entry.sequence, "at": entry.at.astimezone(UTC).isoformat(timespec="microseconds")}


def link(previous: str, entry: AuditEntry) -> str:
    text = json.dumps(content(entry), sort_keys=True, separators=(",", ":"))
    return hashlib.sha256((previous + text).encode("ascii")).hexdigest()


def head() -> Head:
    last = (
        AuditEntry.objects.filter(sequence__isnull=False).order_by("-sequence").values_list("sequence", "hash").first()
    )
    return Head(last[0] or 0, last[1]) if last else Head(0, GENESIS)


def seal() -> None:
    """Link every entry that has no place yet, including any whose writer died just after committing."""
    unsealed = AuditEntry.objects.filter(sequence=None).order_by("id")
    if not unsealed.exists():
        return
    may_wait = not connection.in_atomic_block
    with transaction.atomic():
        if not _lock(wait=may_wait):
            return
        sequence, previous = head()
        links = []
        for entry in unsealed:
            entry.sequence = sequence = sequence + 1
            previous = link(previous, entry)
            links.append((sequence, previous, entry.pk))
        update_rows(AuditEntry, ("sequence", "hash"), links)


def _lock(*, wait: bool) -> bool:
    if connection.vendor != "postgresql":
        return True  # An immediate transaction is already the only writer.
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT pg_{'' if wait else 'try_'}advisory_xact_lock(%s)", [_LOCK])
        return wait or bool(cursor.fetchone()[0])
