"""The whole check behind `audit verify`."""

from collections.abc import Iterator, Sequence

from labreview.audit import chain, tampering, triggers, verification, witness
from labreview.audit.models import Signature
from labreview.audit.moment import one_moment
from labreview.audit.rules import rules
from labreview.core.models import StoredFile
from labreview.deliverables.models import Release
from labreview.operations import releases


def faults(heads: Sequence[chain.Head] = (), *, packages: bool = False) -> Iterator[str]:
    chain.seal()
    with one_moment():  # or a row that someone edits meanwhile would differ from its seal
        found = [*tampering.row_faults(rules()), *tampering.approval_faults()]
    yield from dict.fromkeys(found)
    yield from verification.head_faults(heads, "the head that you gave")
    yield from verification.head_faults(witness.heads(), "the copy in file storage")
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
