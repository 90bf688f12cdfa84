"""What approved studies and control charts tell a review."""

from datetime import date

from labreview.engine.records import Matrix, Record


class Mdl(Record, frozen=True, kw_only=True):
    """In the method's own reporting unit for the matrix, undiluted."""

    analyte: str
    instrument: str = ""  # empty: every instrument
    matrix: Matrix = "water"
    value: float
    effective: date
    study: str = ""


class RetentionWindow(Record, frozen=True, kw_only=True):
    analyte: str
    instrument: str
    half_width: float  # minutes
    effective: date
    study: str = ""


class Uncertainty(Record, frozen=True, kw_only=True):
    analyte: str
    matrix: Matrix = "water"
    expanded_pct: float
    coverage: float = 2.0
    effective: date
    study: str = ""


class Capability(Record, frozen=True, kw_only=True):
    analyst: str
    effective: date
    study: str = ""
    omits: tuple[str, ...] = ()  # the method's analytes that were not demonstrated


class ControlSignal(Record, frozen=True, kw_only=True):
    injection: str  # an injection's key
    analyte: str
    message: str


class ColumnChange(Record, frozen=True, kw_only=True):
    instrument: str
    installed: date


class RecoveryLimit(Record, frozen=True, kw_only=True):
    """The laboratory's own limits, in percent, from its control charts (8000D 9.6)."""

    rule: str  # lcs_recovery, ms_recovery or surrogate_recovery
    analyte: str
    instrument: str
    matrix: Matrix = "water"
    low: float
    high: float
    effective: date
    source: str = ""


class Standing(Record, frozen=True, kw_only=True):
    """For each injection, a review uses the latest entry that was in effect on its day."""

    mdls: tuple[Mdl, ...] = ()
    windows: tuple[RetentionWindow, ...] = ()
    uncertainties: tuple[Uncertainty, ...] = ()
    capabilities: tuple[Capability, ...] = ()
    signals: tuple[ControlSignal, ...] = ()
    columns: tuple[ColumnChange, ...] = ()
    last_replicate_controls: date | None = None
    last_external_check: date | None = None
    recovery_limits: tuple[RecoveryLimit, ...] = ()
