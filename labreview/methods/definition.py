"""A method as data: its analytes, arithmetic, rules and limits."""

from functools import lru_cache
from typing import Literal

from msgspec import Struct

from labreview.methods.bench import BENCH_COLUMNS, OF_A_SAMPLE, SPIKES, STANDARDS
from labreview.methods.preparations import ARITHMETICS, PREPARATIONS, Preparation

Role = Literal[
    "target",
    "surrogate",
    "internal_standard",
    "component",  # calibrates or marks a range, and is not reported
    "range",  # see `Method.ranges`
    "adjusted_range",  # a range less the targets inside it
    "total",  # see `Method.totals`
]
REPORTED_ROLES = ("target", "range", "adjusted_range", "total")
Limits = dict[str, float]
Source = Literal["", "region-1", "massdep-vph", "astm-d5790", "epa-8260d", "epa-624.1"]
# Files of the first release have no `follows`, but cite their source.
_CITATIONS: dict[str, Source] = {"US EPA Region 1,": "region-1", "MassDEP,": "massdep-vph", "ASTM D5790": "astm-d5790"}


class Definition(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A misspelt field is refused: ignoring it would silently leave a limit as it was."""


class Rule(Definition, frozen=True, kw_only=True):
    """One row of the rule table. `labreview.methods.catalogue` lists the limits and actions that each rule takes."""

    title: str
    section: str = ""
    limits: Limits = {}
    strict: bool = False  # a figure exactly on its limit fails
    actions: dict[str, str] = {}  # the qualifier for each kind of result; missing or empty: none
    enabled: bool = True
    reason: str = ""  # why a general rule is switched off; reports print it


class Analyte(Definition, frozen=True, kw_only=True):
    name: str
    cas: str = ""
    synonyms: tuple[str, ...] = ()
    role: Role = "target"
    detectors: tuple[str, ...] = ()  # empty: the method's first; only a surrogate may have several
    internal_standard: str = ""
    quant_ion: int | None = None
    secondary_ions: tuple[int, ...] = ()
    molecular_ion: int | None = None
    molecular_weight: float | None = None
    henry: tuple[tuple[float, float], ...] = ()  # (°C, Henry's constant)
    gas_factor: float | None = None  # ug/L per ppmv and mL, where a gas standard is purged
    model: str = ""  # empty: the method's
    weighting: str = ""
    limits: dict[str, Limits] = {}  # by rule; these replace the rule's own for this analyte
    retention_time: float | None = None  # minutes, as the data system expects it
    retention_window: float | None = None  # minutes either side
    reporting_limits: dict[str, float] = {}  # by matrix, undiluted, in the method's unit; never under the curve
    gas_only: bool = False  # it has no Henry's constants, and so no result in water
    pair: tuple[str, ...] = ()  # the names of isomers that are reported together as this


class Range(Definition, frozen=True, kw_only=True):
    """Everything that elutes between two markers. Offsets are in minutes, added to the marker's time."""

    name: str
    components: tuple[str, ...]
    optional_components: tuple[str, ...] = ()  # counted where the plan says so
    start_marker: str
    start_offset: float = 0.0
    end_marker: str
    end_offset: float = 0.0
    adjusted: str = ""  # the result left after subtracting
    subtract: tuple[str, ...] = ()  # in the usual elution order; for targets, retention times decide


class Total(Definition, frozen=True, kw_only=True):
    name: str
    members: tuple[str, ...]


class TuneCriterion(Definition, frozen=True, kw_only=True):
    """The abundance of `mz` as a percentage of that of `of`. Without `of`, it must be the base peak."""

    mz: int
    of: int | None = None
    low: float | None = None
    high: float | None = None
    strict: bool = False


class Code(Definition, frozen=True, kw_only=True):
    """What the laboratory's reports print for a qualifier, and what their legend says of it."""

    qualifier: str
    printed: str
    meaning: str = ""


class Integration(Definition, frozen=True, kw_only=True):
    """How traces are integrated where no data system has done it."""

    baseline: Literal["cluster", "valley"] = "cluster"
    smallest_area: float = 0.0
    ignore: tuple[tuple[float, float], ...] = ()  # from and to, in minutes


class Method(Definition, frozen=True, kw_only=True):
    key: str
    version: int = 1
    title: str
    reference: str = ""
    description: str = ""  # for a case narrative
    arithmetic: Literal["headspace", "direct"]  # direct: water as purged or extracted, soil through methanol
    units: dict[str, str]  # the reporting unit of each matrix that the method covers
    detectors: tuple[str, ...]
    model: str
    weighting: str = "none"
    allowed_models: tuple[str, ...]
    allowed_weightings: tuple[str, ...] = ("none",)
    constants: dict[str, float] = {}
    sections: dict[str, str] = {}  # where the source gives each part of the arithmetic
    closing_check: bool = True  # whether the CCV after an injection counts, as well as the one before
    ccv_judges_surrogates: bool = False
    foaming_exempt: bool = False  # a foaming sample may go unacidified
    tune_scope: Literal["shift", "calibration"] = "shift"  # what a tune must come before
    analytes: tuple[Analyte, ...]  # in the order of the report
    ranges: tuple[Range, ...] = ()
    totals: tuple[Total, ...] = ()
    tune: tuple[TuneCriterion, ...] = ()
    rules: dict[str, Rule]
    integration: Integration = Integration()
    follows: Source | None = None  # whose forms and demonstration of capability; None: told by `reference`
    preparations: tuple[str, ...] = ()  # keys of `PREPARATIONS`; empty: the usual ones
    lcs_is_ccv: bool = False  # the LCS is the calibration check
    area_reference: Literal["opening", "middle", "mean"] = "opening"  # what an internal standard is compared with
    codes: tuple[Code, ...] = ()  # the laboratory's own, for reports

    @property
    def matrices(self) -> tuple[str, ...]:
        return tuple(self.units)

    @property
    def reportable(self) -> tuple[Analyte, ...]:
        return tuple(analyte for analyte in self.analytes if analyte.role in REPORTED_ROLES)

    @property
    def calibration_unit(self) -> str:
        return ARITHMETICS[self.arithmetic].unit

    @property
    def source(self) -> Source:
        cited = (source for start, source in _CITATIONS.items() if self.reference.startswith(start))
        return next(cited, "") if self.follows is None else self.follows

    def preparations_of(self, matrix: str | None = None) -> list[Preparation]:
        """The ways in which it takes a matrix, or all of them."""
        covered = [matrix] if matrix else self.units
        named = [PREPARATIONS[key] for key in self.preparations if key in PREPARATIONS]
        offered = named or [each for each in PREPARATIONS.values() if each.usual]
        return [each for each in offered if each.arithmetic == self.arithmetic and each.matrix in covered]

    def analyte(self, name: str) -> Analyte:
        """By its exact name; `Resolver` takes any spelling."""
        for analyte in self.analytes:
            if analyte.name == name:
                return analyte
        raise KeyError(name)

    def printed(self, qualifier: str) -> str:
        """As the laboratory's reports write it."""
        return next((code.printed for code in self.codes if code.qualifier == qualifier), qualifier)

    def detectors_of(self, analyte: Analyte) -> tuple[str, ...]:
        return analyte.detectors or self.detectors[:1]

    def columns(self) -> tuple[str, ...]:
        """The bench-sheet columns that the method reads, beyond injection, acquired, instrument and type."""
        read = {"batch", "sample", "standard", *self._mix(), "dilution"}
        if ARITHMETICS[self.arithmetic].assumes_volume:
            read.add(ARITHMETICS[self.arithmetic].volume)
        for each in self.preparations_of():
            read.update(each.columns, each.optional_columns, each.spike_columns)
        if any(analyte.gas_factor for analyte in self.analytes):
            read.add("spike_ul")
        return tuple(column for column in BENCH_COLUMNS if column in read)

    def needed_columns(self, injection_type: str, matrix: str = "water") -> tuple[str, ...]:
        """Those without which an injection of this type cannot be calculated or judged."""
        if injection_type in ("tune", "solvent_blank"):
            return ()
        if injection_type in STANDARDS:
            return ("standard",)
        spiked = injection_type in SPIKES
        columns = ["sample"] * (injection_type in OF_A_SAMPLE) + (["standard"] if spiked else self._mix())
        needs = [(*each.columns, *each.spike_columns * spiked) for each in self.preparations_of(matrix)]
        return tuple(dict.fromkeys([*columns, *min(needs, key=len, default=())]))

    def _mix(self) -> list[str]:
        added = any(analyte.role in ("surrogate", "internal_standard") for analyte in self.analytes)
        return ["surrogate_mix"] if added else []


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """What two spellings of one name share: letters and digits, whatever the case, without a CAS number's padding."""
    return "".join(filter(str.isalnum, name.casefold())).lstrip("0")


# Every method that reports m,p-xylene has this pair, declared or not.
_XYLENES = ("m-Xylene", "p-Xylene", "1,3-Dimethylbenzene", "1,4-Dimethylbenzene", "108-38-3", "106-42-3")


class Resolver:
    """Finds a method's analyte by name, synonym or CAS number: `Resolver(method)("ch4") == "Methane"`."""

    def __init__(self, method: Method, *, pairs: bool = True) -> None:
        self._names = {
            key: analyte.name
            for analyte in method.analytes
            for spelling in (analyte.name, analyte.cas, *analyte.synonyms)
            if (key := name_key(spelling))
        }
        xylenes = self._names.get(name_key("m,p-Xylene"))
        self.isomers = {
            key: analyte.name
            for analyte in (method.analytes if pairs else ())
            for isomer in analyte.pair or _XYLENES * (analyte.name == xylenes)
            if (key := name_key(isomer)) not in self._names
        }
        self._names |= self.isomers
        self._seen: dict[str, str | None] = {}

    def __call__(self, name: str) -> str | None:
        if name not in self._seen:
            self._seen[name] = self._names.get(name_key(name))
        return self._seen[name]
