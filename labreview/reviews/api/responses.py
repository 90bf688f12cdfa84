"""What the review endpoints answer with."""

from datetime import datetime

from msgspec import Struct

from labreview.engine.outputs import Calibration, Check, Result, Review, Step
from labreview.engine.spectra import Ion
from labreview.reviews.hand_edits import HandEdit


class Progress(Struct, kw_only=True):
    job: int
    state: str
    percent: int
    message: str


class SdgReview(Struct, kw_only=True):
    status: str
    stale: bool  # an input has changed, and `reviews` does not show it yet
    progress: Progress | None
    content_hash: str | None  # writes quote it, to show which content they mean
    reviews: list[Review]  # one for each method, as `review --json` prints it


class Touched(Struct, kw_only=True):
    sample: str
    analyte: str
    code: str


class Exceptional(Struct, kw_only=True):
    check: Check
    touches: list[Touched]
    answer: str | None
    accepted_by: str | None
    needs_answer: bool  # a hand edit's reason is its answer, unless it was made in the data system
    shared: bool  # it is on a calibration or control: an answer that names no client serves every SDG that rests on it
    approved_with: str | None  # the calibration or batch whose approver has seen it


class Working(Struct, kw_only=True):
    result: Result
    steps: list[Step]
    checks: list[Check]
    ions: list[Ion]
    hand_edits: list[HandEdit]


class Workbench(Struct, kw_only=True):
    in_use: Calibration
    candidates: list[Calibration]
    hand_edits: list[HandEdit]


class RestsOn(Struct, kw_only=True):
    kind: str  # calibration or batch
    key: str
    status: str
    signed_by: str
    signed_at: datetime | None
    approved_by: str
    approved_at: datetime | None


class MethodInUse(Struct, kw_only=True):
    method: str
    version: int
    others: list[int]


class Versions(Struct, kw_only=True):
    edition: int
    newest_edition: int
    methods: list[MethodInUse]
    changes: list[str]  # what the version or edition that was asked about would change


class Changes(Struct, kw_only=True):
    since: datetime | None
    changes: list[str]
    checks: list[str]


class ResultChange(Struct, kw_only=True):
    before: Result | None
    after: Result | None


class ContentHash(Struct, kw_only=True):
    content_hash: str
