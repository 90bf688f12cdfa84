"""What the review endpoints answer with."""

from datetime import datetime

from msgspec import Struct

from labreview.engine.outputs import Calibration, Check, Result, Review, Step
from labreview.engine.spectra import Ion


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


class Working(Struct, kw_only=True):
    result: Result
    steps: list[Step]
    checks: list[Check]
    ions: list[Ion]


class Workbench(Struct, kw_only=True):
    in_use: Calibration
    candidates: list[Calibration]


class Changes(Struct, kw_only=True):
    since: datetime | None
    changes: list[str]
    checks: list[str]


class ResultChange(Struct, kw_only=True):
    before: Result | None
    after: Result | None


class ContentHash(Struct, kw_only=True):
    content_hash: str
