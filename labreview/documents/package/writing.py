"""Writes the zip that holds an SDG's deliverables and everything needed to compute them again."""

import zipfile
from collections.abc import Iterable
from typing import IO

import msgspec
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

import labreview
from labreview.documents import sealing
from labreview.documents.deliverables import Deliverable
from labreview.documents.dossier import Dossier, HandEdit, Part
from labreview.documents.package import manifest
from labreview.documents.package.keys import public_pem
from labreview.documents.package.rows import input_tables
from labreview.documents.plaintext import delimited, file_name

_README = """\
{title}

deliverables/   The reports, the workbook and the electronic deliverables.
inputs/         This SDG's rows of the input tables, and the files as uploaded. A file that may hold another
                client's samples, or that labreview did not read, is left out; the manifest gives its hash.
attachments/    Chain of custody, bench notes and certificates, as uploaded.
review/         For each method: its version, the inputs, the reviewers' decisions and every result and check.
                hand-edits.csv lists all that people changed by hand, and sign-off.json who signed what.
manifest.json   The SHA-256 of every other file.
manifest.sig    The laboratory's Ed25519 signature of manifest.json. A draft has none.

To check the signature and the hashes, and to compute every result again, with labreview:

    python manage.py verify PACKAGE.zip --key FINGERPRINT

Ask the laboratory for its key's fingerprint. The key inside a package does not prove who made it.
"""


class _Archive:
    def __init__(self, archive: zipfile.ZipFile, dossier: Dossier) -> None:
        self._archive = archive
        self._time = dossier.issued.timetuple()[:6]
        self._taken: set[str] = set()
        self.listed: list[manifest.Listed] = []

    def write(self, path: str, content: bytes) -> None:
        member = zipfile.ZipInfo(path, self._time)
        member.external_attr = 0o644 << 16
        self._archive.writestr(member, content, zipfile.ZIP_DEFLATED)

    def add(self, path: str, content: bytes, kind: str = "") -> str:
        folder, _, name = path.rpartition("/")
        copy = 1
        while path.casefold() in self._taken:
            copy += 1
            path = f"{folder}/{copy}-{name}"
        self._taken.add(path.casefold())
        self.write(path, content)
        self.listed.append(manifest.Listed(path=path, sha256=sealing.digest(content), size=len(content), kind=kind))
        return path


def write_package(
    target: IO[bytes], dossier: Dossier, deliverables: Iterable[Deliverable], *, key: Ed25519PrivateKey | None = None
) -> manifest.Manifest:
    """A released package is signed with `key`; a draft never is."""
    if dossier.draft != (key is None):
        raise ValueError("A draft is never signed, and a released package always is")
    sign_off = manifest.sign_off_of(dossier)
    review_hash = sealing.review_hash((part.inputs, part.review) for part in dossier.parts)
    content_hash = sealing.content_hash(
        review_hash=review_hash,
        answers=sign_off.answers,
        narrative=sign_off.narrative_edits,
        attachments=[each.sha256 for each in sign_off.attachments],
    )
    if not dossier.draft and dossier.content_hash not in ("", content_hash):
        raise ValueError(f"{dossier.report_id} no longer holds what was signed")

    with zipfile.ZipFile(target, "w") as zipped:
        archive = _Archive(zipped, dossier)
        title = f"Data package {dossier.report_id}" + (" (DRAFT: not approved)" if dossier.draft else "")
        archive.add("README.txt", _README.format(title=title).encode())
        for deliverable in deliverables:
            archive.add(f"deliverables/{deliverable.name}", deliverable.content, deliverable.kind)
        parts = tuple(_add_part(archive, part) for part in dossier.parts)
        sign_off = msgspec.structs.replace(sign_off, submitted=_add_submission(archive, dossier))
        archive.add(manifest.SIGN_OFF, _readable(sign_off))
        edits = map(msgspec.structs.astuple, sign_off.hand_edits or ())
        archive.add(manifest.HAND_EDITS, delimited([HandEdit.__struct_fields__, *edits]))
        archive.add("review/edd-mapping.json", _readable(msgspec.structs.asdict(dossier.edd)))
        for attachment in dossier.attachments:
            archive.add(f"attachments/{file_name(attachment.name)}", attachment.content)
        withheld = _add_originals(archive, dossier)
        record = manifest.Manifest(
            format=manifest.FORMAT,
            format_version=manifest.FORMAT_VERSION,
            software=f"labreview {labreview.__version__}",
            laboratory=dossier.laboratory.name,
            sdg=dossier.sdg,
            report_id=dossier.report_id,
            amendment=dossier.revision.number,
            replaces=dossier.revision.replaces,
            reason=dossier.revision.reason,
            changes=dossier.revision.changes,
            issued=dossier.issued,
            draft=dossier.draft,
            review_hash=review_hash,
            content_hash=content_hash,
            audit_head=dossier.audit_head,
            public_key=public_pem(key.public_key()) if key else "",
            parts=parts,
            files=tuple(archive.listed),
            withheld=withheld,
        )
        text = _readable(record)
        archive.write(manifest.MANIFEST, text)
        if key:
            archive.write(manifest.SIGNATURE, key.sign(text))
    return record


def _add_part(archive: _Archive, part: Part) -> manifest.MethodPart:
    inputs = sealing.shareable(part.inputs)
    folder = file_name(inputs.method.key)
    for name, table in input_tables(inputs):
        archive.add(f"inputs/{folder}/{name}", table)
    archive.add(f"review/{folder}/method.json", _readable(inputs.method))
    archive.add(f"review/{folder}/decisions.json", _readable(inputs.decisions))
    return manifest.MethodPart(
        method=inputs.method.key,
        version=str(inputs.method.version),
        inputs=archive.add(f"review/{folder}/inputs.json", sealing.canonical(inputs)),
        outputs=archive.add(f"review/{folder}/outputs.json", sealing.canonical(part.review)),
    )


def _add_submission(archive: _Archive, dossier: Dossier) -> manifest.Submitted | None:
    if dossier.submission is None:
        return None
    parts = tuple(
        manifest.SubmittedPart(
            method=part.inputs.method.key,
            inputs=archive.add(
                f"review/{file_name(part.inputs.method.key)}/inputs-as-submitted.json",
                sealing.canonical(sealing.shareable(part.inputs)),
            ),
            outputs_sha256=sealing.digest(sealing.canonical(part.review)),
        )
        for part in dossier.submission.parts
    )
    answers = dict(dossier.submission.answers)
    return manifest.Submitted(parts=parts, answers=answers, decided_since=tuple(dossier.after_submission))


def _add_originals(archive: _Archive, dossier: Dossier) -> tuple[manifest.Withheld, ...]:
    # The same bytes may have been uploaded twice, and be known as shared only once.
    withheld = {each.sha256: each.size for each in dossier.originals if each.withheld}
    for original in dossier.originals:
        if original.sha256 in withheld:
            continue
        content = dossier.files[original.sha256]
        if sealing.digest(content) != original.sha256:
            raise ValueError(f"The stored copy of {original.path} does not match its hash")
        steps = filter(None, [original.run, *original.path.split("/")])
        archive.add("/".join(["inputs/uploads", *map(file_name, steps)]), content)
    return tuple(manifest.Withheld(sha256=sha256, size=size) for sha256, size in withheld.items())


def _readable(record: object) -> bytes:
    return msgspec.json.format(msgspec.json.encode(record), indent=1) + b"\n"
