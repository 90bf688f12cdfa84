"""Checks that a package is whole, is the laboratory's, and follows from its own inputs."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from typing import IO

from cryptography.exceptions import InvalidSignature
from msgspec import Struct

from labreview.documents import sealing
from labreview.documents.package import manifest, recomputing
from labreview.documents.package.keys import fingerprint, read_public_key
from labreview.documents.package.reading import DAMAGE, Package, PackageError
from labreview.documents.package.submission import decided_after_signing


class Verdict(Struct, kw_only=True):
    report_id: str
    laboratory: str
    format_version: int
    software: str
    fingerprint: str  # of the key whose signature holds; empty if none does
    files: int
    results: int
    signatories: list[str]
    differences: list[str]
    checks: int = 0
    hand_edits: int | None = None  # None: the package is from before they were listed
    after_submission: list[str] = []  # what a QA officer decided after the analyst had signed
    contributors_may_approve: bool = False

    @property
    def passed(self) -> bool:
        return not self.differences


def verify(source: IO[bytes], *, expected_fingerprint: str | None = None) -> Verdict:
    """Raises `PackageError` where the manifest itself cannot be read."""
    package = Package(source)
    stated = package.manifest
    verdict = Verdict(
        report_id=stated.report_id,
        laboratory=stated.laboratory,
        format_version=stated.format_version,
        software=stated.software,
        fingerprint="",
        files=len(stated.files),
        results=0,
        signatories=[],
        differences=[],
    )
    for step in (_signature, _files, _seals, _reviews):
        try:
            for difference in step(package, verdict):
                verdict.differences.append(difference)
        except PackageError as error:
            verdict.differences.append(str(error))
    if expected_fingerprint and verdict.fingerprint and verdict.fingerprint != expected_fingerprint:
        verdict.differences.insert(0, f"it is signed with key {verdict.fingerprint}, not {expected_fingerprint}")
    verdict.differences = list(dict.fromkeys(verdict.differences))
    return verdict


def _signature(package: Package, verdict: Verdict) -> Iterator[str]:
    if package.manifest.draft:
        yield "it is a draft: nobody has approved or signed it"
        return
    try:
        key = read_public_key(package.manifest.public_key.encode())
        key.verify(package.read(manifest.SIGNATURE), package.read(manifest.MANIFEST))
    except ValueError as error:
        yield f"the manifest's key cannot be used: {error}"
    except InvalidSignature:
        yield f"the signature does not match {manifest.MANIFEST}"
    else:
        verdict.fingerprint = fingerprint(key)


def _files(package: Package, verdict: Verdict) -> Iterator[str]:
    held = Counter(each.filename for each in package.archive.infolist() if not each.is_dir() or each.file_size)
    known = {each.path for each in package.manifest.files} | {manifest.MANIFEST, manifest.SIGNATURE}
    for path, count in held.items():
        if path not in known:
            yield f"{path} is not listed in the manifest"
        elif count > 1:
            yield f"{path} is in the zip {count} times"
    for listed in package.manifest.files:
        if listed.path not in held:
            yield f"{listed.path} is missing"
        elif package.archive.getinfo(listed.path).file_size != listed.size:
            yield f"{listed.path} has changed: its size is not the one in the manifest"
        else:
            try:
                if _hash_of(package, listed.path) != listed.sha256:
                    yield f"{listed.path} has changed: its hash is not the one in the manifest"
            except DAMAGE as error:
                yield f"{listed.path} is damaged: {error}"


def _hash_of(package: Package, path: str) -> str:
    hashed = hashlib.sha256()
    with package.archive.open(path) as member:
        while block := member.read(1 << 20):
            hashed.update(block)
    return hashed.hexdigest()


def _seals(package: Package, verdict: Verdict) -> Iterator[str]:
    """The people's signatures cover a hash, which must be that of the package's own records."""
    stated, sign_off = package.manifest, package.sign_off()
    review_hash = sealing.hash_of_parts(
        (package.read(each.inputs), package.read(each.outputs)) for each in stated.parts
    )
    if review_hash != stated.review_hash:
        yield "the inputs and outputs are not those that were reviewed: their hash differs"
    content_hash = sealing.content_hash(
        review_hash=review_hash,
        answers=sign_off.answers,
        narrative=sign_off.narrative_edits,
        attachments=[each.sha256 for each in sign_off.attachments],
    )
    if content_hash != stated.content_hash:
        yield "the review, answers, narrative and attachments do not give the manifest's content hash"
    hashes = {each.sha256 for each in stated.files}
    for attached in sign_off.attachments:
        if attached.sha256 not in hashes:
            yield f"the attachment {attached.name} is missing"
    for signatory in sign_off.signatories:
        verdict.signatories.append(f"{signatory.name}, {signatory.at:%Y-%m-%d %H:%M %z}: {signatory.meaning}")
    verdict.hand_edits = None if sign_off.hand_edits is None else len(sign_off.hand_edits)
    verdict.contributors_may_approve = sign_off.contributors_may_approve


def _reviews(package: Package, verdict: Verdict) -> Iterator[str]:
    parts, sign_off = recomputing.recomputed(package), package.sign_off()
    verdict.results = sum(len(part.fresh.results) for part in parts)
    verdict.checks = sum(len(part.fresh.checks) for part in parts)
    apart = [each for each in sign_off.signatories if each.content_hash not in ("", package.manifest.content_hash)]
    if apart and apart == list(sign_off.signatories[:-1][:1]):  # the analyst's alone, and someone signed after it
        verdict.after_submission = decided_after_signing(package, sign_off, parts)
    if not verdict.after_submission:
        yield from (f"the signature of {each.name} covers other content" for each in apart)
    for part in parts:
        yield from recomputing.review_differences(part)
    for file in package.manifest.files:
        if file.kind == "csv":
            yield from recomputing.table_differences(file.path, package.read(file.path), parts)
    if sign_off.hand_edits is not None:
        yield from recomputing.hand_edit_differences(sign_off.hand_edits, parts)
    for part in parts:
        yield from recomputing.copy_differences(package, part)
