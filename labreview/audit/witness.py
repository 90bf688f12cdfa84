"""A copy of the chain's head outside the database. A chain alone cannot show that its newest entries were cut off."""

from contextlib import suppress

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage

from labreview.audit import selectors
from labreview.audit.chain import Head
from labreview.audit.models import AuditEntry

_FOLDER = "audit-heads"


def heads() -> list[Head]:
    try:
        names = default_storage.listdir(_FOLDER)[1]
    except FileNotFoundError:
        return []
    found = []
    for name in names:
        with suppress(ValueError):
            found.append(Head.parse(name.replace("-", ":")))
    return sorted(found)


def note_head() -> None:
    """Older copies go only while the chain still agrees with them; one that it contradicts is evidence."""
    head, earlier = selectors.chain_head(), heads()
    if head.sequence and head not in earlier:
        default_storage.save(_path(head), ContentFile(b""))
    with suppress(OSError):  # The storage may deny deletion.
        for old in earlier:
            if old < head and is_in_chain(old):
                forget(old)


def is_in_chain(head: Head) -> bool:
    return head.sequence == 0 or AuditEntry.objects.filter(sequence=head.sequence, hash=head.hash).exists()


def forget(head: Head) -> None:
    default_storage.delete(_path(head))


def _path(head: Head) -> str:
    return f"{_FOLDER}/{head.sequence}-{head.hash}"
