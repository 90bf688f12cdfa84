"""What every kind of study is given: rows of data, and options."""

from datetime import date, datetime
from typing import Literal

from labreview.engine.records import Matrix, Record

RowType = Literal["", "spike", "blank", "standard", "purity", "glassware"]


class Row(Record, frozen=True, kw_only=True):
    """One measurement. Each kind of study reads the few columns that it names."""

    analyte: str = ""
    detector: str = ""
    type: RowType = ""
    concentration: float | None = None  # the true, added or assigned one
    level: float | None = None  # the nominal one, where replicate spikes came to slightly different amounts
    area: float | None = None
    result: float | None = None  # None: a non-detect
    parent: float | None = None  # what the unspiked matrix held
    on_curve: float | None = None  # the level in the calibration's unit, where that is not the result's
    matrix: str = ""  # as fine as the study needs, such as river water
    date: datetime | None = None  # of analysis
    prepared: datetime | None = None
    batch: str = ""
    instrument: str = ""
    analyst: str = ""
    identified: bool = True
    round: int = 1
    reporting_limit: float | None = None
    highest_standard: float | None = None
    second_source: bool | None = None
    existing_mdl: float | None = None
    original_level: float | None = None
    sd: float | None = None
    slope: float | None = None
    signal_to_noise: float | None = None
    rt: float | None = None
    ions: str = ""
    width: float | None = None
    half_width: float | None = None
    front: float | None = None
    back: float | None = None
    column: str = ""
    item: str = ""
    nominal: float | None = None
    tolerance: float | None = None
    excluded: str = ""  # why the row is left out; it stays on show
    injection: str = ""  # an injection's key, for a row that came from a run
    line: int | None = None  # its row in the table that it came from


class Options(Record, frozen=True, kw_only=True):
    """Choices and criteria. The criteria are kept with the study, so a changed method never rejudges it."""

    unit: str = ""
    matrix: Matrix = "water"
    model: str = "linear"
    weighting: str = "none"
    unknown: tuple[float, ...] = ()
    min_r_squared: float = 0.990
    min_standards: int = 5
    grubbs_sides: Literal[1, 2] = 2
    max_rsd: float = 25.0
    recovery_low: float = 75.0
    recovery_high: float = 125.0
    coverage: Literal[2, 3] = 2
    dead_time: float | None = None
    column_length: float | None = None
    revision: Literal["2", "1.11"] = "2"
    percentile: bool = False
    as_of: date | None = None
    blank_window: Literal["24-months", "recent"] = "24-months"
    adopt_new: bool = False
    new_instrument: str = ""
    mdl_limits: tuple[tuple[str, float], ...] = ()
    mdl_rl_fraction: float | None = None
    protocol: Literal["vph", "purgeable-voc", "general", "epa-8260d", "epa-624.1"] = "general"
    capability_limits: tuple[tuple[str, float, float, float], ...] = ()  # analyte, mean from and to, and s
    required_analytes: tuple[str, ...] = ()
    baseline_points: int = 20


class StudyInput(Record, frozen=True, kw_only=True):
    kind: str
    rows: tuple[Row, ...]
    options: Options = Options()
