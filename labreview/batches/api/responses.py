"""What the endpoints for runs' reviews, batches and calibrations answer with."""

from datetime import datetime

import msgspec
from msgspec import Struct, field
from rest_framework.response import Response

from labreview.batches.verdict import VerdictLine
from labreview.engine.decisions import Decision
from labreview.engine.outputs import Calibration, Check, Measurement, Rerun, Result
from labreview.engine.records import CurveChoice


class RunReview(Struct, kw_only=True):
    stale: bool  # an input has changed, and what follows does not show it yet
    run: int  # its newest version
    batch: int | None = None
    verdict: list[VerdictLine] = field(default_factory=list)
    calibrations: list[Calibration] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    measurements: list[Measurement] = field(default_factory=list)
    reruns: list[Rerun] = field(default_factory=list)
    unlogged: list[str] = field(default_factory=list)


class ControlException(Struct, kw_only=True):
    check: Check
    needs_answer: bool
    answer: str | None
    answered_by: str | None


class Signed(Struct, kw_only=True):
    printed_name: str
    meaning: str
    signed_at: datetime
    comment: str


class ControlReview(Struct, kw_only=True):
    """What a signature on a batch or a calibration covers."""

    status: str
    stale: bool
    content_hash: str  # writes quote it, to show which content they mean
    verdict: list[VerdictLine]
    exceptions: list[ControlException]
    decisions: list[Decision]
    signatures: list[Signed]


class Curves(Struct, kw_only=True):
    calibrations: list[Calibration]
    checks: list[Check]
    choices: list[CurveChoice]
    previous: int | None  # the instrument's calibration before this one
    batches: list[int]  # those that it served


class ChangedResult(Struct, kw_only=True):
    before: Result | None
    after: Result | None


class CurvePreview(Struct, kw_only=True):
    before: list[Calibration]
    after: list[Calibration]
    checks: list[Check]  # of the curves that would change, as they would be
    results: list[ChangedResult]  # in the latest runs that it serves


def respond(record: object) -> Response:
    return Response(msgspec.to_builtins(record))
