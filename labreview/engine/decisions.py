"""What reviewers decided, as an input to the review."""

from datetime import datetime
from typing import Literal

from labreview.engine.records import Record

DecisionKind = Literal[
    "report_injection",  # sample, analyte, injection
    "reject_injection",  # injection
    "reject_peak",  # injection, analyte, and detector where the analyte has two
    "override_qualifier",  # sample, analyte, qualifier
    "choose_model",  # calibration, analyte, detector, model, weighting
    "drop_level",  # calibration, injection, and analyte (empty: the whole injection)
]


class Decision(Record, frozen=True, kw_only=True):
    id: int
    kind: DecisionKind
    reason: str
    by: str = ""
    role: str = ""
    at: datetime | None = None
    sample: str = ""
    analyte: str = ""
    detector: str = ""
    injection: str = ""  # an injection's key
    calibration: str = ""  # the key of the calibration's first injection
    qualifier: str = ""
    model: str = ""
    weighting: str = ""
    ground: str = ""  # what the reviewer was looking at, from `labreview.engine.grounds.ground_of`
