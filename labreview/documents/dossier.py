"""Everything that an SDG's deliverables are made from. No database is needed to make one."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from typing import Generic, Literal, TypeVar

from msgspec import Struct, field

from labreview.chemistry.traces import Scans, Trace
from labreview.documents.deciding import decided_between
from labreview.documents.edd.mapping import EddMapping
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Review
from labreview.engine.records import Peak, Record, Sample
from labreview.methods.definition import name_key

AttachmentKind = Literal["chain_of_custody", "bench_notes", "certificate", "other"]
Report = Literal["results", "batch_qc", "calibration", "full"]  # each holds all that those before it do

ATTACHMENT_KINDS: dict[AttachmentKind, str] = {
    "chain_of_custody": "Chain of custody",
    "bench_notes": "Bench notes and preparation logs",
    "certificate": "Certificates",
    "other": "Other attachments",
}

_Value = TypeVar("_Value")


class Fetched(Mapping[str, _Value], Generic[_Value]):
    """A mapping that fetches a value each time it is asked and keeps none, so that memory stays small."""

    def __init__(self, keys: Iterable[str], fetch: Callable[[str], _Value]) -> None:
        self._keys = dict.fromkeys(keys)
        self._fetch = fetch

    def __getitem__(self, key: str) -> _Value:
        if key not in self._keys:
            raise KeyError(key)
        return self._fetch(key)

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def __iter__(self) -> Iterator[str]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)


class Accredited(Record, frozen=True, kw_only=True):
    """One line of the laboratory's accredited scope."""

    method: str  # its key
    matrix: str = ""  # empty: every matrix
    analytes: tuple[str, ...] = ()  # empty: every analyte
    excepted: tuple[str, ...] = ()

    def covers(self, method: str, matrix: str, analyte: str) -> bool:
        name = name_key(analyte)
        listed = not self.analytes or name in map(name_key, self.analytes)
        excepted = name in map(name_key, self.excepted)
        return method == self.method and self.matrix in ("", matrix) and listed and not excepted


class Laboratory(Record, frozen=True, kw_only=True):
    name: str = ""
    address: str = ""
    phone: str = ""
    email: str = ""
    code: str = ""
    logo: bytes = b""  # PNG or JPEG
    accreditations: tuple[str, ...] = ()  # lines to print, such as "NELAP (New York) 11742"
    accredited_scope: tuple[Accredited, ...] = ()
    contributors_may_approve: bool = False  # it bars only the submitter from approving, and its packages say so

    def outside_scope(self, method: str, matrix: str, analyte: str) -> bool:
        """Never, where the laboratory has stated no scope. `method` is a key."""
        scope = self.accredited_scope
        return bool(scope) and not any(line.covers(method, matrix, analyte) for line in scope)


class Project(Record, frozen=True, kw_only=True):
    name: str = ""
    code: str = ""
    client: str = ""
    address: str = ""  # the client's
    site: str = ""
    sampling_plan: str = ""
    report: Report = "batch_qc"


class Part(Struct, frozen=True, kw_only=True):
    """One method's share of the SDG."""

    inputs: ReviewInput
    review: Review


class Signatory(Record, frozen=True, kw_only=True):
    name: str
    role: str
    meaning: str  # as printed, such as "Reviewed and approved for release"
    at: datetime
    content_hash: str = ""


class Paragraph(Record, frozen=True, kw_only=True):
    """One paragraph of the narrative. Each line of `text` is printed as a line of its own."""

    key: str  # the same after recomputation, for as long as its subject remains
    section: str = ""  # the heading above it: a method's name, or empty for the SDG as a whole
    heading: str
    text: str
    drafted: str = ""  # where the analyst edited it: what the draft says now
    edited: bool = False
    stale: Literal["", "changed", "gone"] = ""  # what became of the draft since the edit


class Attachment(Record, frozen=True, kw_only=True):
    kind: AttachmentKind
    name: str
    content: bytes  # a PDF or a photograph


class ManualIntegration(Record, frozen=True, kw_only=True):
    injection: str  # an injection's key
    analyte: str
    detector: str = ""
    before: Peak | None = None  # None: the peak was added
    after: Peak | None = None  # None: the peak was removed
    reason: str
    by: str = ""
    at: datetime | None = None
    action: str = ""  # split, join, delete, restore or revert; empty: its baseline was drawn
    note: str = ""  # warnings shown to the analyst, or the settings of a run integrated again


class Revision(Record, frozen=True, kw_only=True):
    number: int = 0  # 0 is the first issue, 1 its first amendment
    report_id: str = ""
    reason: str = ""
    changes: tuple[str, ...] = ()
    replaces: str = ""  # a report's ID


class Original(Record, frozen=True, kw_only=True):
    """An uploaded file. Of one that is `withheld`, only the hash is given."""

    path: str
    sha256: str
    size: int = 0
    run: str = ""
    withheld: bool = False
    unread: bool = False  # labreview did not read all of it; one that it did is withheld for another client's sake
    included_by: str = ""  # who opened an unread file, and chose to include it

    @property
    def why_withheld(self) -> str:
        return "labreview did not read all of it" if self.unread else "it may also hold another client's samples"


class Vouching(Record, frozen=True, kw_only=True):
    """A calibration or batch that the SDG rests on, with who had signed and approved it."""

    label: str
    signed_by: str = ""
    signed_at: datetime | None = None
    approved_by: str = ""
    approved_at: datetime | None = None


class HandEdit(Record, frozen=True, kw_only=True):
    check: str  # its id
    status: str
    what: str  # who did what, when and why, and what it changed
    answer: str = ""
    accepted: str = ""  # by whom, and how


class Submission(Struct, frozen=True, kw_only=True):
    """What the analyst signed, where a QA officer's decisions have since changed it."""

    parts: tuple[Part, ...]
    answers: Mapping[str, str]


class Dossier(Struct, frozen=True, kw_only=True):
    sdg: str
    parts: tuple[Part, ...]
    laboratory: Laboratory = field(default_factory=Laboratory)
    project: Project = field(default_factory=Project)
    due: date | None = None
    signatories: tuple[Signatory, ...] = ()
    submission: Submission | None = None
    answers: Mapping[str, str] = field(default_factory=dict)  # by check id
    hand_edits: tuple[HandEdit, ...] = ()  # with the narrative's; empty: those of the reviews, accepted by nobody
    vouchings: tuple[Vouching, ...] = ()
    narrative: tuple[Paragraph, ...] = ()  # empty: drafted from the findings
    narrative_edits: Mapping[str, str] = field(default_factory=dict)  # by key, exactly as signed
    attachments: tuple[Attachment, ...] = ()
    integrations: tuple[ManualIntegration, ...] = ()
    instruments: Mapping[str, str] = field(default_factory=dict)  # a description by name: make, column, detectors
    modifications: Mapping[str, str] = field(default_factory=dict)  # significant modifications, by method id
    edd: EddMapping = field(default_factory=EddMapping)
    revision: Revision = field(default_factory=Revision)
    issued: datetime = field(default_factory=lambda: datetime.now(UTC).replace(microsecond=0))
    content_hash: str = ""
    audit_head: str = ""
    draft: bool = True
    originals: tuple[Original, ...] = ()
    files: Mapping[str, bytes] = field(default_factory=dict)  # originals' bytes, by SHA-256
    traces: Mapping[str, Sequence[Trace]] = field(default_factory=dict)  # by injection key
    scans: Mapping[str, Sequence[Scans]] = field(default_factory=dict)  # likewise

    @property
    def report_id(self) -> str:
        return self.revision.report_id or f"{self.sdg}-R{self.revision.number}"

    @property
    def zone(self) -> str:
        return self.parts[0].inputs.zone if self.parts else "UTC"

    @property
    def after_submission(self) -> list[str]:
        """What was decided between the two signatures, a sentence for each."""
        before = self.submission.parts if self.submission else self.parts
        return decided_between([part.inputs for part in before], [part.inputs for part in self.parts])

    @property
    def samples(self) -> list[Sample]:
        """Each sample once, however many methods it has."""
        return list({sample.lab_id: sample for part in self.parts for sample in part.inputs.samples}.values())
