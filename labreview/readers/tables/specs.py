"""The laboratory's tables: their columns, and the other names that these go by."""

from typing import Any

from labreview.methods import bench
from labreview.readers.tables.columns import Column, Kind, TableSpec


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split(", "))


_ML = {"mL": 1, "cc": 1, "µL": 0.001, "L": 1000}
_UL = {"µL": 1, "mL": 1000}
_GRAMS = {"g": 1, "mg": 0.001, "kg": 1000}
_CELSIUS = {"°C": 1.0, "deg C": 1.0, "ºC": 1.0}
_TIMES = {"x": 1, "×": 1}


def _bench(name: str, kind: Kind = "text", **more: Any) -> Column:
    declared = bench.BENCH_COLUMNS[name]
    more.setdefault(
        "units", next((units for units in (_ML, _UL, _GRAMS, _CELSIUS) if units.get(declared.unit) == 1), {})
    )
    return Column(name, kind, _names(declared.written), **more)


MATRICES = {
    "water": _names(
        "aqueous, aq, w, groundwater, gw, wg, drinking water, dw, potable water, surface water, sw, ws, wastewater, "
        "ww, stormwater, pore water, seawater, leachate, effluent, influent, reagent water, wq, tap water"
    ),
    "soil": _names("solid, solids, s, so, sediment, sed, se, sludge, sand, clay, fill, subsurface soil, surface soil"),
    "gas": _names(
        "air, ambient air, indoor air, soil gas, soil vapor, soil vapour, vapor, vapour, well headspace, well gas, "
        "landfill gas, gs"
    ),
}
INJECTION_TYPES = {key: _names(kind.written) for key, kind in bench.INJECTION_TYPES.items()}
# One injection that serves as two, written `ccv/lcs`. The check comes first, however it was written.
TWO_TYPES = {
    f"{check}/{control}": tuple(
        joint.join(pair)
        for one in (check, *INJECTION_TYPES[check])
        for other in (control, *INJECTION_TYPES[control])
        for pair in ((one, other), (other, one))
        for joint in ("/", " and ")
    )
    for check, control in bench.TWO_TYPES
}
MODELS = {
    "average": _names("average RF, average response factor, average of response factors, avg, avg RF, mean RF, RF"),
    "linear": _names("lin, line, linear regression, LR, first order"),
    "linear_origin": _names("linear through origin, linear through zero, through origin, linear forced through zero"),
    "quadratic": _names("quad, QR, second order"),
    "cubic": _names("third order"),
    "lowest_standard": (),
}
WEIGHTINGS = {
    "none": _names("equal, no, unweighted"),
    "1/x": _names("1/amount, 1/conc, 1/a, inverse, inverse of conc"),
    "1/x2": _names("1/amount2, 1/conc2, 1/a2, 1/(x*x), inverse square, inverse square of conc"),
}
# The unit as written: ours, and the factor to it. Plain ppm and ppb may be by volume or by weight.
STANDARD_UNITS = {
    "ppmv": ("ppmv", 1.0),
    "ppm v/v": ("ppmv", 1.0),
    "µL/L": ("ppmv", 1.0),
    "ppbv": ("ppmv", 0.001),
    "% v/v": ("ppmv", 10_000.0),
    "ug/L": ("ug/L", 1.0),
    "mcg/L": ("ug/L", 1.0),
    "ng/mL": ("ug/L", 1.0),
    "ng/L": ("ug/L", 0.001),
    "mg/L": ("ug/L", 1000.0),
    "ug": ("ug", 1.0),
    "mcg": ("ug", 1.0),
    "ng": ("ug", 0.001),
    "mg": ("ug", 1000.0),
}

_ANALYTE_NAMES = _names("compound, analyte name, compound name, component, component name, parameter, peak name")

SAMPLES = TableSpec(
    "samples",
    (
        Column(
            "lab_id",
            synonyms=_names(
                "lab sample id, laboratory id, lab sample no, lab sample, laboratory sample id, "
                "lab no, lab number, sample id, sample"
            ),
            required=True,
        ),
        Column(
            "field_id",
            synonyms=_names(
                "field sample id, client id, client sample id, field sample, client sample, field name, sample name"
            ),
        ),
        Column(
            "type",
            "choice",
            _names("sample type"),
            choices={
                "field": _names("normal, N, sample, field sample, regular, grab"),
                "field_duplicate": _names("FD, field dup, duplicate, dup"),
                "field_blank": _names("FB, trip blank, TB, equipment blank, EB, rinsate blank, rinse blank, blank"),
            },
        ),
        Column("parent", synonyms=_names("parent id, parent sample, parent lab id, duplicate of")),
        Column("matrix", synonyms=_names("sample matrix, medium")),
        Column(
            "collected",
            "moment",
            _names(
                "date collected, collection date, collected at, collected on, date time collected, collection date "
                "time, sampled, date sampled, sample date, sampling date, collection time, time collected"
            ),
            clock=_names("time collected, collection time, time sampled, sample time, sampling time, time"),
        ),
        Column(
            "received",
            "moment",
            _names("date received, received date, receipt date, received at, received on, date time received"),
            clock=_names("time received, received time, receipt time"),
        ),
        Column(
            "preservative",
            "choice",
            _names("preservation, pres"),
            choices={
                "HCl": _names("hydrochloric acid"),
                "H2SO4": _names("sulfuric acid, sulphuric acid"),
                "NaHSO4": _names("sodium bisulfate, sodium bisulphate, bisulfate, sodium hydrogen sulfate"),
                "TSP": _names("trisodium phosphate, Na3PO4"),
                "methanol": _names("MeOH, CH3OH"),
                "frozen": _names("freeze, water and frozen, water frozen, frozen water, DI water frozen, H2O frozen"),
                "none": _names("unpreserved, no, ice, ice only"),
            },
        ),
        Column("ph", "bounded", _names("sample ph, measured ph"), minimum=0, maximum=14),
        Column(
            "receipt_temp_c",
            "number",
            _names("receipt temp, receipt temperature, cooler temp, cooler temperature, temperature, temp"),
            units=_CELSIUS,
            minimum=-80,
            maximum=60,
        ),
        Column(
            "moisture_pct",
            "number",
            _names("moisture, % moisture, percent moisture"),
            units={"%": 1},
            minimum=0,
            maximum=99.9,
        ),
        Column(
            "solids_pct",
            "number",
            _names("solids, % solids, percent solids, total solids, % total solids, % dry weight, dry matter"),
            units={"%": 1},
            positive=True,
            maximum=100,
        ),
        Column("tare_g", "number", _names("tare, tare weight, pan weight, dish weight"), units=_GRAMS, minimum=0),
        Column("wet_g", "number", _names("wet weight, wet, tare + wet, pan + wet"), units=_GRAMS, positive=True),
        Column("dry_g", "number", _names("dry weight, dry, tare + dry, pan + dry"), units=_GRAMS, positive=True),
        Column("preserved", "moment", _names("date preserved, preserved at"), clock=_names("time preserved")),
        Column("methods", synonyms=_names("method, analyses, analysis, tests")),
        Column("location", synonyms=_names("location id, station, well")),
        Column("start_depth", "number", _names("top depth, depth from, depth")),
        Column("end_depth", "number", _names("bottom depth, depth to")),
        Column("depth_unit", synonyms=_names("depth units")),
        Column("condition", synonyms=_names("sample condition, condition on receipt")),
        Column("subcontracted_to", synonyms=_names("subcontractor, subcontract lab")),
        Column("on_ice", "flag", _names("received on ice")),
        Column("methanol_covers_soil", "flag"),
        Column("foaming", "flag"),
        Column("chlorinated", "flag"),
        Column("ascorbic_acid", "flag"),
    ),
)

STANDARDS = TableSpec(
    "standards",
    (
        Column("standard", synonyms=_names("standard name, standard id, std, std id, mix, name"), required=True),
        Column("analyte", synonyms=_ANALYTE_NAMES, required=True, blank_ok=True, unless="made_from"),
        Column(
            "concentration",
            "number",
            _names("conc, amount, true value"),
            required=True,
            blank_ok=True,
            unless="made_from",
            minimum=0,
        ),
        Column("unit", synonyms=_names("units, concentration unit, conc unit, conc units, uom")),
        Column("vendor", synonyms=_names("supplier, manufacturer, source")),
        Column("lot", synonyms=_names("lot no, lot number, lot id")),
        Column("expires", "date", _names("expiry, expiry date, expiration, expiration date, exp date, exp")),
        Column("preparation", synonyms=_names("prepared by diluting, prep")),
        Column("made_from", synonyms=_names("parent, parent standard, stock, prepared from, diluted from")),
        Column("factor", "number", _names("times"), units=_TIMES, positive=True),
    ),
)

SEQUENCE = TableSpec(
    "sequence",
    (
        _bench("injection", required=True),
        _bench(
            "acquired",
            "moment",
            clock=_names("time, time acquired, acquisition time, injection time, time analyzed, analysis time"),
            in_order=True,
        ),
        _bench("instrument"),
        _bench("type", "choice", required=True, choices=INJECTION_TYPES | TWO_TYPES),
        _bench("also", "choice", choices={second: INJECTION_TYPES[second] for _, second in bench.TWO_TYPES}),
        *map(_bench, ("batch", "sample", "standard", "surrogate_mix")),
        *(_bench(name, "number", positive=True, units=_TIMES) for name in ("dilution", "multiplier")),
        *(_bench(name, "number", positive=True) for name in ("sample_ml", "headspace_ml", "water_ml")),
        _bench("temperature_c", "number", minimum=-20, maximum=100),
        _bench("injection_ul", "number", positive=True),
        _bench("spike_ul", "number", minimum=0),
        *(_bench(name, "number", positive=True) for name in ("wet_weight_g", "methanol_ml")),
        _bench("added_ml", "number", minimum=0),
        _bench("extract_ul", "number", positive=True),
        _bench("calibration"),
        _bench(
            "tune_verdict", "choice", choices={"pass": _names("passed, passes, ok"), "fail": _names("failed, fails")}
        ),
        _bench("analyst"),
    ),
)

_NO_PEAK = _names("nd, notdetected, notfound, nopeak, nf")
PEAKS = TableSpec(
    "peaks",
    (
        _bench("injection", required=True),
        Column("analyte", synonyms=(*_ANALYTE_NAMES, "name"), required=True, blank_ok=True),
        Column("detector", synonyms=_names("det, channel, signal")),
        Column(
            "rt",
            "number",
            _names("retention time, ret time, retention, tr"),
            units={"min": 1, "minutes": 1, "mins": 1, "s": 1 / 60, "sec": 1 / 60, "seconds": 1 / 60},
            minimum=0,
            maximum=600,
            absent=_NO_PEAK,
        ),
        Column(
            "area",
            "number",
            _names("peak area, response, resp, area counts, peak response"),
            required=True,
            blank_ok=True,
            unless="amount",
            minimum=0,
            absent=_NO_PEAK,
        ),
        Column("height", "number", _names("peak height"), minimum=0, absent=_NO_PEAK),
        Column("signal_to_noise", "number", _names("s/n, snr, s/n ratio, signal/noise"), minimum=0, absent=_NO_PEAK),
        Column("ions", "ions", _names("spectrum, ion abundances, m/z")),
        Column("manual", "flag", _names("manually integrated, manual integration")),
        Column(
            "amount",
            "number",
            _names("instrument amount, calculated amount, calc conc, calculated concentration, on column amount"),
            absent=(*_NO_PEAK, "belowcal", "nocalib"),
            rounded=True,
        ),
        Column("clipped", "flag", _names("saturated, off scale")),
    ),
)

CURVES = TableSpec(
    "curves",
    (
        Column("analyte", synonyms=_ANALYTE_NAMES, required=True),
        Column("model", "choice", _names("curve type, curve fit, fit, fit type, curve"), choices=MODELS),
        Column("weighting", "choice", _names("weight, curve fit weight"), choices=WEIGHTINGS),
        Column("lowest", "number", _names("lowest level, lowest standard, low, from"), minimum=0),
        Column("highest", "number", _names("highest level, highest standard, high, to"), positive=True),
        Column("detector"),
    ),
)

TABLES = {spec.name: spec for spec in (SAMPLES, STANDARDS, SEQUENCE, PEAKS)}
ALL_TABLES = TABLES | {CURVES.name: CURVES}
