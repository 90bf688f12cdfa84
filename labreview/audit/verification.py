"""Finding altered or removed entries, signatures and stored files. Each function yields one sentence for each fault."""

import hashlib
from collections.abc import Iterable, Iterator

from django.apps import apps
from django.core.files.storage import default_storage
from django.db.models import CharField, Exists, OuterRef
from django.db.models.functions import Cast

from labreview.audit import chain, witness
from labreview.audit.models import AuditEntry, Signature
from labreview.audit.services import snapshot
from labreview.core.models import StoredFile


def chain_faults() -> Iterator[str]:
    expected, previous = 1, chain.GENESIS
    for entry in AuditEntry.objects.filter(sequence__isnull=False).order_by("sequence").iterator(chunk_size=2000):
        assert entry.sequence is not None
        if entry.sequence == expected + 1:
            yield f"Audit entry {expected} was removed."
        elif entry.sequence > expected:
            yield f"Audit entries {expected} to {entry.sequence - 1} were removed."
        elif chain.link(previous, entry) != entry.hash:
            yield f"Audit entry {entry.sequence} ({entry.action}) was altered, or the one before it was rehashed."
        expected, previous = entry.sequence + 1, entry.hash


def head_faults(heads: Iterable[chain.Head], source: str) -> Iterator[str]:
    for head in heads:
        if not witness.is_in_chain(head):
            yield f"The trail was cut short or rewritten: it no longer holds entry {head}, known from {source}."


def signature_faults() -> Iterator[str]:
    """Each signature must be as the chain recorded it."""
    entries = AuditEntry.objects.filter(action="signature.given", subject_type=Signature._meta.label_lower)
    for entry in entries.order_by("id").iterator():
        signature = Signature.objects.filter(pk=entry.subject_id).first() if entry.subject_id.isdecimal() else None
        recorded = entry.after if isinstance(entry.after, dict) else {}
        if signature is None:
            yield f"Signature {entry.subject_id} ({entry.subject_label}) was removed."
        elif not recorded.items() <= snapshot(signature).items():
            yield f"Signature {signature.pk} ({entry.subject_label}) was altered."
    as_recorded = entries.filter(subject_id=Cast(OuterRef("pk"), CharField()))
    for signature in Signature.objects.filter(~Exists(as_recorded)):
        yield f"Signature {signature.pk} ({signature}) has no audit entry."


def file_faults() -> Iterator[str]:
    for stored in StoredFile.objects.order_by("pk").iterator():
        digest, size = hashlib.sha256(), 0
        try:
            with default_storage.open(stored.path) as file:
                for chunk in file.chunks(2**20):
                    digest.update(chunk)
                    size += len(chunk)
        except OSError:
            yield f"Stored file {stored.sha256} is missing or cannot be read."
            continue
        if digest.hexdigest() != stored.sha256:
            yield f"Stored file {stored.sha256} was altered."
        elif size != stored.size:
            yield f"The size recorded for stored file {stored.sha256} was altered."


def orphan_faults() -> Iterator[str]:
    """A file whose row was removed with it would otherwise go unmissed."""
    for model in apps.get_models():
        for field in model._meta.concrete_fields:
            if field.related_model is StoredFile:
                present = StoredFile.objects.filter(pk=OuterRef(field.attname))
                rows = model._base_manager.filter(~Exists(present), **{f"{field.attname}__isnull": False})
                for pk, sha256 in rows.values_list("pk", field.attname):
                    yield f"Stored file {sha256} of {model._meta.verbose_name} {pk} was removed."
