"""Checking approved reviews and their packages against what was signed and recorded."""

import io
import zlib
from collections.abc import Iterator

import msgspec

from labreview.audit import verification
from labreview.audit.chain import Head
from labreview.audit.models import AuditEntry, Signature
from labreview.core import files
from labreview.deliverables.models import Release, ReleasedFile
from labreview.documents.package.reading import PackageError
from labreview.documents.package.verification import verify
from labreview.documents.sealing import content_hash, review_hash
from labreview.reviews.dossiers import particulars_of
from labreview.reviews.models import Approval
from labreview.reviews.services.signoff import APPROVAL_MEANING


def approval_faults() -> Iterator[str]:
    for approval in (
        Approval.objects.select_related("sdg", "review", "signature").order_by("pk").iterator(chunk_size=20)
    ):
        try:
            signed = _content_hash(approval) == approval.content_hash == approval.signature.content_hash
        except (zlib.error, msgspec.MsgspecError):
            signed = False
        if not signed:
            yield f"The approved content of SDG {approval} no longer matches its signature."
    approving = Signature.objects.filter(subject_type="projects.sdg", meaning=APPROVAL_MEANING)
    for signature in approving.exclude(pk__in=Approval.objects.values("signature")):
        yield f"The approval that signature {signature.pk} ({signature}) gave was removed."


def release_faults() -> Iterator[str]:
    """Files are named by their hashes, so a release that matches its entry holds the bytes that were released."""
    for entry in AuditEntry.objects.filter(action="release.made").order_by("id").iterator():
        held = ReleasedFile.objects.filter(
            release=int(entry.subject_id) if entry.subject_id.isdecimal() else 0
        ).values_list("kind", "file", "release__key__fingerprint")
        if not held:
            yield f"Package {entry.subject_label} was removed."
        elif {"key": held[0][2], **{kind: sha256 for kind, sha256, _ in held}} != entry.after:
            yield f"The files of package {entry.subject_label} are not those that were released."
    for report_id, head in Release.objects.order_by("pk").values_list("report_id", "audit_head"):
        try:
            yield from verification.head_faults([Head.parse(head)], f"package {report_id}")
        except ValueError:
            yield f"The chain's head in package {report_id} was altered."


def package_faults() -> Iterator[str]:
    for package in ReleasedFile.objects.filter(kind="package").select_related("file", "release__key").iterator():
        try:
            content = io.BytesIO(files.read(package.file))
            differences = verify(content, expected_fingerprint=package.release.key.fingerprint).differences
        except (files.DamagedFileError, PackageError) as error:
            differences = [str(error)]
        yield from (f"Package {package.release}: {difference}" for difference in differences)


def _content_hash(approval: Approval) -> str:
    written = particulars_of(approval)
    return content_hash(
        review_hash=review_hash((part.inputs, part.review) for part in approval.review.parts),
        answers=written.answers,
        narrative=written.narrative_edits,
        attachments={sha256 for _, _, sha256 in written.attachments},
    )
