"""The records of the package format. Fields may be added; a change of meaning needs a new `FORMAT_VERSION`."""

from datetime import datetime

from msgspec import Struct, field

from labreview.documents.dossier import Dossier, ManualIntegration, Paragraph, Project, Signatory
from labreview.documents.sealing import digest

FORMAT = "labreview-package"
FORMAT_VERSION = 1

MANIFEST = "manifest.json"
SIGNATURE = "manifest.sig"
SIGN_OFF = "review/sign-off.json"


class Listed(Struct, frozen=True, kw_only=True):
    path: str
    sha256: str
    size: int
    kind: str = ""  # a deliverable's kind; empty for the records behind them


class Withheld(Struct, frozen=True, kw_only=True):
    """An upload that also holds another client's samples. Even its name could be one of theirs."""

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


class SignOff(Struct, frozen=True, kw_only=True):
    """What people added to the review, and who signed it."""

    project: Project = field(default_factory=Project)
    answers: dict[str, str] = field(default_factory=dict)
    narrative_edits: dict[str, str] = field(default_factory=dict)
    narrative: tuple[Paragraph, ...] = ()
    attachments: tuple[Attached, ...] = ()
    integrations: tuple[ManualIntegration, ...] = ()
    signatories: tuple[Signatory, ...] = ()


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
    )
