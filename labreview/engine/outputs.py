"""What a review finds. `injection` is always a name and `run` its run; `calibration` is a calibration's key."""

from datetime import datetime
from typing import Literal

from msgspec import Struct, field

from labreview.engine.records import injection_key
from labreview.engine.tentative import TentativeResult

Status = Literal["pass", "warn", "fail"]


class _Found(Struct, gc=False):
    """Made by the thousand and never part of a cycle, so the garbage collector is spared them."""


class Level(_Found, kw_only=True):
    """One standard on a curve. `x` and `y` are as fitted: ratios, under an internal standard."""

    injection: str
    run: str
    standard: str
    concentration: float
    area: float
    rt: float | None
    x: float
    y: float
    response_factor: float | None
    fitted_y: float | None
    found: float | None
    error_pct: float | None
    dropped: bool = False


class Calibration(_Found, kw_only=True):
    """One analyte's curve, y = intercept + slope x + quadratic x² + cubic x³. No fit: `problem` says why."""

    calibration: str
    instrument: str
    started: datetime
    analyte: str
    detector: str
    unit: str
    internal_standard: str | None
    model: str
    weighting: str
    slope: float | None
    intercept: float | None
    quadratic: float | None
    cubic: float | None
    r_squared: float | None
    r_squared_uncentred: float | None
    rsd_pct: float | None
    rse_pct: float | None
    lowest: float | None
    highest: float | None
    levels: list[Level]
    problem: str = ""
    curve: int = 0  # where an analyte has several: 1 for the lowest range, and so on


class Measurement(_Found, kw_only=True):
    """One analyte in one injection other than a calibration standard, reported or not."""

    injection: str
    run: str
    analyte: str
    detector: str
    calibration: str | None
    rt: float | None
    area: float | None
    internal_standard_area: float | None
    found: float | None  # off the curve, in the calibration's unit
    value: float | None  # in `unit`, also under the reporting limit
    unit: str
    reporting_limit: float | None
    dilution_factor: float
    detected: bool
    over_range: bool = False
    manual: bool = False
    problem: str = ""
    added: float | None = None  # what standards put in, in `unit`; filled by `labreview.engine.qc.measure`
    instrument_amount: float | None = None  # the data system's own figure for `found`
    curve: int = 0  # which of several curves it was read off
    by_data_system: bool = False  # `found` is the data system's amount, since there is no area or no calibration


class Check(_Found, kw_only=True):
    id: str  # unique in the review, and the same after recomputation; answers and comments hang on it
    rule: str
    status: Status
    injection: str | None = None
    run: str | None = None
    sample: str | None = None
    analyte: str | None = None
    detector: str | None = None
    calibration: str | None = None
    value: float | None = None
    unit: str = ""
    low: float | None = None
    high: float | None = None
    criterion: str = ""  # such as "80 to 120%"
    section: str = ""
    message: str = ""
    # By name: `true` and `found`; `parent`, `added` and `found`; `first` and `second`.
    figures: dict[str, float | None] | None = None


class Finding(_Found, kw_only=True):
    """What one failed check does to one result. `code` is empty where it touches without qualifying."""

    check: str
    code: str


class Result(_Found, kw_only=True):
    sample: str
    analyte: str
    cas: str = ""
    injection: str | None
    run: str | None
    value: float | None
    unit: str
    reporting_limit: float | None
    mdl: float | None = None
    uncertainty: float | None = None  # expanded, in `unit`
    dilution_factor: float | None = None
    reported: str
    flags: list[str]
    qualifier: str
    suggested_qualifier: str
    findings: list[Finding]
    action_level: float | None = None
    exceedance: Literal["", "above", "limit_above"] = ""
    problem: str = ""  # why there is no number

    @property
    def key(self) -> str | None:
        return None if self.injection is None else injection_key(self.run or "", self.injection)


class Bracket(Struct, kw_only=True):
    """An injection's place in the sequence, by the keys of the injections that vouch for it."""

    injection: str
    run: str
    batch: str
    calibration: str | None
    opening: str | None
    closing: str | None
    tune: str | None
    rejected: bool = False


class DecisionOutcome(Struct, kw_only=True):
    decision: int
    applied: bool
    problem: str = ""  # why its ground has gone


class Rerun(Struct, kw_only=True):
    """A sample that should go back on the instrument."""

    sample: str
    reasons: list[str]
    dilution: float | None = None  # puts its largest analyte in the upper half of the curve
    hold_until: datetime | None = None


class Review(Struct, kw_only=True):
    method: str
    calibrations: list[Calibration]
    results: list[Result]
    checks: list[Check]
    measurements: list[Measurement]
    sequence: list[Bracket]
    decisions: list[DecisionOutcome]
    reruns: list[Rerun] = field(default_factory=list)  # soonest first
    tentative: list[TentativeResult] = field(default_factory=list)


class Step(Struct, kw_only=True):
    """One line of a result's working: the formula, then the same with the numbers put in."""

    label: str
    formula: str = ""
    numbers: str = ""
    value: float | None = None
    unit: str = ""
    section: str = ""
