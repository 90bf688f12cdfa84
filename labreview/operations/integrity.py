"""The whole check behind `audit verify`."""

from collections.abc import Iterator, Sequence

from django.apps import apps
from django.db.models import Exists, OuterRef

from labreview.audit import chain, triggers, verification, witness
from labreview.audit.models import Signature
from labreview.core.models import StoredFile
from labreview.deliverables.models import Release
from labreview.operations import releases


def faults(heads: Sequence[chain.Head] = (), *, packages: bool = False) -> Iterator[str]:
    chain.seal()
    yield from verification.chain_faults()
    yield from verification.head_faults(heads, "the head that you gave")
    yield from verification.head_faults(witness.heads(), "the copy in file storage")
    yield from verification.signature_faults()
    yield from verification.file_faults()
    yield from _orphans()
    yield from releases.approval_faults()
    yield from releases.release_faults()
    if packages:
        yield from releases.package_faults()
    yield from (f"The database trigger {name} is missing or disabled." for name in triggers.missing())


def summary() -> str:
    return (
        f"Verified {chain.head().sequence} audit entries, {Signature.objects.count()} signatures, "
        f"{Release.objects.count()} packages and "
        f"{StoredFile.objects.count()} stored files. The chain's head is {chain.head()}"
    )


def _orphans() -> Iterator[str]:
    """A file whose row was removed with it would otherwise go unmissed."""
    for model in apps.get_models():
        for field in model._meta.concrete_fields:
            if field.related_model is StoredFile:
                present = StoredFile.objects.filter(pk=OuterRef(field.attname))
                rows = model._base_manager.filter(~Exists(present), **{f"{field.attname}__isnull": False})
                for pk, sha256 in rows.values_list("pk", field.attname):
                    yield f"Stored file {sha256} of {model._meta.verbose_name} {pk} was removed."
