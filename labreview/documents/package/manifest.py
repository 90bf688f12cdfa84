"""The records of the package format. Fields may be added; a change of meaning needs a new `FORMAT_VERSION`."""

from collections.abc import Iterator
from datetime import datetime

from msgspec import Struct, field

from labreview.documents.dossier import Dossier, HandEdit, ManualIntegration, Paragraph, Project, Signatory, Vouching
from labreview.documents.sealing import digest
from labreview.engine.edits.listing import RULE as MANUAL_EDIT

FORMAT = "labreview-package"
FORMAT_VERSION = 1

MANIFEST = "manifest.json"
SIGNATURE = "manifest.sig"
SIGN_OFF = "review/sign-off.json"
HAND_EDITS = "review/hand-edits.csv"


class Listed(Struct, frozen=True, kw_only=True):
    path: str
    sha256: str
    size: int
    kind: str = ""  # a deliverable's kind; empty for the records behind them


class Withheld(Struct, frozen=True, kw_only=True):
    """An upload that may hold another client's samples, or was not read. Even its name could be one of theirs."""

    sha256: str
    size: int


class MethodPart(Struct, frozen=True, kw_only=True):
    method: str
    version: str
    inputs: str  # paths in the package
    outputs: str


class Manifest(Struct, frozen=True, kw_only=True):
    format: str
    format_version: int
    software: str
    laboratory: str
    sdg: str
    report_id: str
    amendment: int  # 0 for the first issue
    replaces: str
    reason: str
    changes: tuple[str, ...]
    issued: datetime
    draft: bool
    review_hash: str
    content_hash: str
    audit_head: str
    public_key: str  # PEM; empty in a draft
    parts: tuple[MethodPart, ...]
    files: tuple[Listed, ...]
    withheld: tuple[Withheld, ...]


class Attached(Struct, frozen=True, kw_only=True):
    kind: str
    name: str
    sha256: str


class SubmittedPart(Struct, frozen=True, kw_only=True):
    method: str
    inputs: str  # a path in the package
    outputs_sha256: str


class Submitted(Struct, frozen=True, kw_only=True):
    """What the analyst signed, where a QA officer decided something afterwards."""

    parts: tuple[SubmittedPart, ...]
    answers: dict[str, str]
    decided_since: tuple[str, ...]


class Included(Struct, frozen=True, kw_only=True):
    """An upload that labreview did not read, and that someone chose to include after opening it."""

    sha256: str
    by: str


class SignOff(Struct, frozen=True, kw_only=True):
    """What people added to the review, and who signed it."""

    project: Project = field(default_factory=Project)
    answers: dict[str, str] = field(default_factory=dict)
    narrative_edits: dict[str, str] = field(default_factory=dict)
    narrative: tuple[Paragraph, ...] = ()
    attachments: tuple[Attached, ...] = ()
    integrations: tuple[ManualIntegration, ...] = ()
    signatories: tuple[Signatory, ...] = ()
    hand_edits: tuple[HandEdit, ...] | None = None  # None: written before packages listed them
    calibrations_and_batches: tuple[Vouching, ...] = ()
    included: tuple[Included, ...] = ()
    submitted: Submitted | None = None
    contributors_may_approve: bool = False  # the laboratory barred only the submitter from approving


def sign_off_of(dossier: Dossier) -> SignOff:
    return SignOff(
        project=dossier.project,
        answers=dict(dossier.answers),
        narrative_edits=dict(dossier.narrative_edits),
        narrative=dossier.narrative,
        attachments=tuple(
            Attached(kind=each.kind, name=each.name, sha256=digest(each.content)) for each in dossier.attachments
        ),
        integrations=dossier.integrations,
        signatories=dossier.signatories,
        hand_edits=tuple(_hand_edits(dossier)),
        calibrations_and_batches=dossier.vouchings,
        included=tuple(
            Included(sha256=each.sha256, by=each.included_by) for each in dossier.originals if each.included_by
        ),
        contributors_may_approve=dossier.laboratory.contributors_may_approve,
    )


def _hand_edits(dossier: Dossier) -> Iterator[HandEdit]:
    yield from dossier.hand_edits
    listed = {edit.check for edit in dossier.hand_edits}
    for check in (each for part in dossier.parts for each in part.review.checks if each.rule == MANUAL_EDIT):
        if check.id not in listed:
            answer = dossier.answers.get(check.id, "")
            yield HandEdit(check=check.id, status=check.status, what=check.message, answer=answer)
