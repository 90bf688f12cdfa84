"""Checks that a package is whole, is the laboratory's, and follows from its own inputs."""

import csv
import hashlib
import io
import math
from collections import Counter
from collections.abc import Iterator
from typing import IO

from cryptography.exceptions import InvalidSignature
from msgspec import Struct

from labreview.documents import sealing
from labreview.documents.package import manifest
from labreview.documents.package.keys import fingerprint, read_public_key
from labreview.documents.package.reading import DAMAGE, Package, PackageError
from labreview.documents.plaintext import guarded
from labreview.engine.outputs import Result
from labreview.engine.review import review

_NUMBERS = ("value", "reporting_limit", "mdl", "uncertainty", "dilution_factor", "action_level")
_WORDS = ("reported", "unit", "flags", "qualifier", "suggested_qualifier", "exceedance", "injection", "run")
# Two machines' linear algebra may differ in the last bits. What is reported must match exactly.
_TOLERANCE = 1e-9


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
    for step in (_signature, _files, _seals, _results):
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
        if signatory.content_hash not in ("", content_hash):
            yield f"the signature of {signatory.name} covers other content"


def _results(package: Package, verdict: Verdict) -> Iterator[str]:
    recomputed: dict[tuple[str, str, str], Result] = {}
    for listed in package.manifest.parts:
        part = package.part(listed)
        try:
            again = {(each.sample, each.analyte): each for each in review(part.inputs).results}
        except (ArithmeticError, LookupError, ValueError) as error:
            raise PackageError(f"{listed.inputs} cannot be computed: {error}") from error
        recomputed |= {(listed.method, *key): result for key, result in again.items()}
        verdict.results += len(again)
        for stored in part.review.results:
            fresh = again.pop((stored.sample, stored.analyte), None)
            for difference in _compare(stored, fresh):
                yield f"{listed.method}, {stored.sample}, {stored.analyte}: {difference}"
        for sample, analyte in again:
            yield f"{listed.method}, {sample}, {analyte}: the inputs give a result that the package leaves out"
    for file in package.manifest.files:
        if file.kind == "csv":
            yield from _compare_table(file.path, package.read(file.path), recomputed)


def _compare(stored: Result, fresh: Result | None) -> Iterator[str]:
    if fresh is None:
        yield "the inputs give no such result"
        return
    for name in (*_NUMBERS, *_WORDS):
        said, found = getattr(stored, name), getattr(fresh, name)
        numbers = name in _NUMBERS and said is not None and found is not None
        if not (math.isclose(said, found, rel_tol=_TOLERANCE) if numbers else said == found):
            yield f"{name} is {said!r} in the package, and {found!r} when computed again"


def _compare_table(path: str, content: bytes, results: dict[tuple[str, str, str], Result]) -> Iterator[str]:
    """The flat CSV is the deliverable that says each result most plainly."""
    try:
        rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))
    except (csv.Error, UnicodeDecodeError) as error:
        raise PackageError(f"{path} cannot be read: {error}") from error
    wanted = {tuple(map(guarded, key)): result for key, result in results.items()}
    for row in rows:
        key = tuple(row.get(name) or "" for name in ("method", "lab_id", "analyte"))
        result = wanted.pop(key, None)
        if result is None:
            yield f"{path}, {', '.join(key)}: the inputs give no such result"
            continue
        for name in ("reported", "unit", "qualifier"):
            if row.get(name) != (found := guarded(getattr(result, name))):
                yield f"{path}, {', '.join(key)}: {name} is {row.get(name)!r}, and {found!r} when computed again"
    for key in wanted:
        yield f"{path}, {', '.join(key)}: the result is left out"
