"""What the laboratory recorded: samples, standards, injections and peaks. Every time carries its zone."""

from datetime import date, datetime
from typing import Literal

from msgspec import Struct

SampleType = Literal["field", "field_duplicate", "field_blank"]
Matrix = Literal["water", "soil", "gas"]
Preservative = Literal["HCl", "H2SO4", "NaHSO4", "TSP", "methanol", "frozen", "none"]
StandardUnit = Literal["ppmv", "ug/L", "ug"]
InjectionType = Literal[
    "calibration",
    "ccv",
    "second_source",
    "tune",
    "solvent_blank",
    "method_blank",
    "lcs",
    "lcsd",
    "sample",
    "duplicate",
    "ms",
    "msd",
]


class Record(Struct, frozen=True, omit_defaults=True):
    """Defaults stay out of the JSON, so a field added later leaves earlier hashes as they are."""


class Sample(Record, frozen=True, kw_only=True):
    lab_id: str
    field_id: str = ""
    type: SampleType = "field"
    parent: str = ""
    matrix: Matrix = "water"
    matrix_detail: str = ""  # the finer name as logged, such as groundwater
    collected: datetime | None = None
    received: datetime | None = None
    preservative: Preservative | None = None
    ph: float | None = None
    ph_bound: Literal["", "<", ">"] = ""  # "<2" is ph 2 with the bound "<"
    receipt_temp_c: float | None = None
    moisture_pct: float | None = None
    preserved: datetime | None = None
    methods: tuple[str, ...] = ()
    location: str = ""
    start_depth: float | None = None
    end_depth: float | None = None
    depth_unit: str = ""
    condition: str = ""
    on_ice: bool | None = None
    methanol_covers_soil: bool | None = None
    foaming: bool | None = None
    chlorinated: bool | None = None
    ascorbic_acid: bool | None = None
    subcontracted_to: str = ""  # the laboratory that analysed it, where that is another


class Component(Record, frozen=True, kw_only=True):
    analyte: str  # empty: every target that has no row of its own
    concentration: float
    unit: StandardUnit


class Standard(Record, frozen=True, kw_only=True):
    name: str
    components: tuple[Component, ...]
    vendor: str = ""
    lot: str = ""
    expires: date | None = None
    preparation: str = ""
    made_from: str = ""  # its lineage only: `components` are always complete
    factor: float | None = None  # how many times `made_from` it is


class Baseline(Record, frozen=True, kw_only=True):
    """The straight line under a peak: times in minutes, levels in the trace's unit."""

    start: float
    end: float
    start_level: float | None = None
    end_level: float | None = None


class Peak(Record, frozen=True, kw_only=True, gc=False):
    analyte: str | None = None  # a name, synonym or CAS number; None for an unnamed or set-aside peak
    label: str = ""  # the file's own name for it, where that was mapped or set aside
    detector: str = ""
    rt: float | None = None
    area: float | None = None  # None: no peak was found
    height: float | None = None
    signal_to_noise: float | None = None
    ions: tuple[tuple[int, float], ...] = ()
    manual: bool = False
    baseline: Baseline | None = None
    resolution: float | None = None  # from the peak before it
    valley_pct: float | None = None  # valley to the peak before it, as a percentage of their mean height
    amount: float | None = None  # the data system's own, as injected, in the curve's unit
    amount_step: float | None = None  # what the file rounded `amount` to, such as 0.01
    clipped: bool = False  # the detector saturated
    unread: str = ""  # why there is no figure, as a clause: a line that cannot be read, or a missing cell


class FileHeader(Record, frozen=True, kw_only=True):
    """What the instrument's file says of things that the bench sheet says too."""

    sample: str = ""
    dilution: float | None = None  # times the multiplier
    acquired: datetime | None = None


class Injection(Record, frozen=True, kw_only=True):
    name: str
    run: str = ""
    acquired: datetime
    instrument: str = ""
    type: InjectionType
    batch: str = ""
    sample: str = ""
    standard: str = ""
    surrogate_mix: str = ""
    dilution: float = 1.0
    headspace_ml: float | None = None
    water_ml: float | None = None
    temperature_c: float | None = None
    injection_ul: float | None = None
    spike_ul: float | None = None
    wet_weight_g: float | None = None
    methanol_ml: float | None = None
    added_ml: float | None = None
    extract_ul: float | None = None
    analyst: str = ""
    area_source: str = ""  # whose areas these are; two sources never share a calibration
    foreign: bool = False  # another SDG's sample: it keeps its place in the sequence, under a masked name
    foreign_matrix: Matrix | None = None
    foreign_sample: str = ""  # any mask that one sample's injections share, so that a batch counts it once
    peaks: tuple[Peak, ...] = ()
    also: InjectionType | None = None  # a second type: `ccv/lcs` is a CCV that is also an LCS
    calibration: str = ""  # on standards: those with one label are one calibration
    sample_ml: float | None = None  # how much was purged
    untimed: bool = False  # no time was recorded, and `acquired` only keeps the order
    in_file: FileHeader | None = None
    calibrated_only: bool = False  # its file lists calibrated compounds and no other peak, and there is no trace
    manual_unknown: bool = False  # its file does not say which peaks were integrated by hand
    tune_verdict: Literal["", "pass", "fail"] = ""  # the data system's, for a tune without a spectrum

    @property
    def key(self) -> str:
        return injection_key(self.run, self.name)


class CurveChoice(Record, frozen=True, kw_only=True):
    """The curve that the laboratory chose for an analyte. Several for one analyte are ranges, lowest first."""

    analyte: str
    model: str = ""  # empty: the method's
    weighting: str = ""
    lowest: float | None = None  # None: no bound
    highest: float | None = None
    detector: str = ""  # empty: each of the analyte's
    calibration: str = ""  # the key of any of its standards; empty: every calibration without a choice of its own
    reason: str = ""
    by: str = ""
    at: datetime | None = None


def injection_key(run: str, name: str) -> str:
    """An injection's name is unique only in its run; this is unique in the laboratory."""
    return f"{run}/{name}" if run else name
