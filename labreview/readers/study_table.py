"""Reads a study's table. Each kind of study names the columns that it needs."""

from typing import Any

from msgspec.structs import replace

from labreview.engine.studies.inputs import Row
from labreview.engine.studies.kinds import Kind, usable_size
from labreview.methods.definition import Method, Resolver
from labreview.readers.source import Conventions, Note, SourceFile
from labreview.readers.tables import reading
from labreview.readers.tables.columns import Column, TableSpec, keyword

_ND = ("nd", "notdetected", "nondetect", "nopeak")
_MINUTES = {"min": 1, "s": 1 / 60, "sec": 1 / 60}
_SCALES = ({"ng/L": 1e-3, "ug/L": 1.0, "mg/L": 1e3}, {"ug/kg": 1e-3, "mg/kg": 1.0}, {"ppmv": 1.0})
_IN_THE_UNIT = (
    "concentration",
    "result",
    "parent",
    "reporting_limit",
    "existing_mdl",
    "original_level",
    "sd",
    "highest_standard",
)
_TYPES = {
    "spike": ("spiked", "lcs", "lcsd", "lfb", "bs", "mdl spike", "recovery"),
    "blank": ("method blank", "mb", "lrb", "lmb", "solvent blank"),
    "standard": ("calibration", "std", "ical"),
    "purity": (),
    "glassware": ("volume", "pipette", "flask", "syringe"),
}
_NEEDS = {  # in an uncertainty budget's table, by the row's type
    "spike": ("analyte", "concentration"),
    "standard": ("analyte", "concentration", "area"),
    "purity": ("nominal",),
    "glassware": ("nominal", "tolerance"),
}

_COLUMNS = {
    column.name: column
    for column in (
        Column("analyte", synonyms=("compound", "component", "parameter", "name"), help="Name, synonym or CAS number"),
        Column("detector", help="Where an analyte is measured on two"),
        Column("type", "choice", ("sample type", "qc type"), help="What the row is"),
        Column(
            "concentration",
            "number",
            ("conc", "true", "added", "spike level", "assigned", "assigned value"),
            minimum=0,
            help="The true, added or assigned concentration",
        ),
        Column("area", "number", ("response", "peak area"), absent=_ND, help="Peak area"),
        Column("result", "result", ("found", "value", "measured"), help="Unrounded, or ND"),
        Column("parent", "number", ("background", "unspiked"), absent=_ND, help="What the unspiked matrix held"),
        Column("on_curve", "number", positive=True, help="The level in the calibration's unit, if that differs"),
        Column("matrix", help="Such as tap water or river water"),
        Column(
            "date", "moment", ("acquired", "analysed", "analyzed", "analysis date"), clock=("time",), help="Of analysis"
        ),
        Column("prepared", "moment", ("prep date",), help="If not the day of analysis"),
        Column("batch", synonyms=("batch id", "qc batch"), help="The QC batch"),
        Column("instrument", help="The instrument's name"),
        Column("analyst", help="Who made the measurement"),
        Column("identified", "flag", help="no, for a spike that failed identification"),
        Column("round", "number", minimum=1, maximum=99, help="Revision 1.11: 2 for the optional second round"),
        Column("reporting_limit", "number", ("rl",), positive=True, help="For criteria that rest on the RL"),
        Column("highest_standard", "number", positive=True, help="VPH spikes at half of it"),
        Column("second_source", "flag", help="yes, if the spike is not from the calibration's source"),
        Column("existing_mdl", "number", ("current mdl",), positive=True, help="The MDL under verification"),
        Column("original_level", "number", positive=True, help="The initial study's spike level"),
        Column("sd", "number", ("sigma", "target sd"), minimum=0, help="The scheme's standard deviation"),
        Column("slope", "number", help="Area per unit of the result"),
        Column("signal_to_noise", "number", ("s/n", "snr"), minimum=0, help="The peak's signal-to-noise ratio"),
        Column("rt", "number", ("retention time",), units=_MINUTES, minimum=0, absent=_ND, help="Minutes"),
        Column("ions", help="m/z values, the measured one first"),
        Column("width", "number", ("base width",), units=_MINUTES, positive=True, help="At the base, minutes"),
        Column("half_width", "number", ("fwhm",), units=_MINUTES, positive=True, help="At half height, minutes"),
        Column("front", "number", units=_MINUTES, positive=True, help="Before the apex at 10% height, minutes"),
        Column("back", "number", units=_MINUTES, positive=True, help="After the apex at 10% height, minutes"),
        Column("column", help="The column's name"),
        Column("item", help="The standard, pipette or flask"),
        Column("nominal", "number", ("volume", "purity"), positive=True, help="Its volume, or its purity in %"),
        Column("tolerance", "number", minimum=0, help="±, in the same unit"),
        Column("excluded", synonyms=("exclusion", "reason excluded"), help="A reason, to leave the row out"),
    )
}


def table_spec(kind: Kind, unit: str = "") -> TableSpec:
    """With a unit, a heading such as "result (mg/L)" is converted to it."""
    scale = next((scale for scale in _SCALES if unit in scale), {})
    units = {unit: 1.0, **{name: size / scale[unit] for name, size in scale.items()}} if scale else {}
    may_be_empty = {
        "selectivity": ("rt",),
        "capability": ("concentration",),
        "mdl-noise": ("area",),
    }.get(kind.key, ())
    columns = [Column("unit", synonyms=("units",))]
    for name in reversed(kind.columns):
        column = replace(_COLUMNS[name], required=name in kind.required, blank_ok=name in (*may_be_empty, "result"))
        if name == "type":
            column = replace(column, choices={type_: _TYPES[type_] for type_ in kind.types})
        if name in _IN_THE_UNIT:
            column = replace(column, units=units)
        columns.insert(0, column)
    return TableSpec(kind.key, tuple(columns))


def read_study_table(
    file: SourceFile, kind: Kind, conventions: Conventions, *, method: Method | None = None, unit: str = ""
) -> tuple[tuple[Row, ...], list[Note]]:
    """With a method, every analyte must be one of its own. Raises UnreadableError with every fault."""
    table = reading.read_table(file, table_spec(kind, unit), conventions)
    _check_units(table, unit)
    resolve = Resolver(method) if method else None
    spellings: dict[str, str] = {}
    rows = []
    for row in table.rows:
        values: dict[str, Any] = {name: value for name, value in row.values.items() if name != "unit"}
        if name := values.get("analyte"):
            known = resolve(name) if resolve else spellings.setdefault(name.casefold(), name)
            if known is None:
                table.fault(row, "analyte", f"“{name}” is not an analyte of the method")
            values["analyte"] = known or name
        if "matrix" in values:
            values["matrix"] = spellings.setdefault(f"\n{values['matrix'].casefold()}", values["matrix"])
        if "round" in values:
            values["round"] = int(values["round"])
        if keyword(values.get("excluded", "")) in ("no", "n", "false", "0", ""):
            values.pop("excluded", None)
        if values.get("result") == "ND":
            del values["result"]
        _check_row(table, row, kind, excluded="excluded" in values)
        rows.append(Row(**values, line=row.number))
    table.raise_faults()
    return tuple(rows), [note for note in table.notes if "00:00 was taken" not in note.text]


def _check_units(table: reading.Table, unit: str) -> None:
    named = {keyword(name) for column, name in table.units.items() if column in _IN_THE_UNIT}
    if not unit and len(named) > 1:
        table.fault(None, None, "the columns are in different units; give them all in one")
    expected: dict[str, str] = {}
    for row in table.rows:
        if own := row.values.get("unit"):
            wanted = unit or expected.setdefault(row.values.get("analyte", ""), own)
            if keyword(own) != keyword(wanted) and row.values.get("type") not in ("purity", "glassware"):
                table.fault(row, "unit", f"the study is in {wanted}, not {own}")


def _check_row(table: reading.Table, row: reading.Row, kind: Kind, *, excluded: bool) -> None:
    if not row.sound:
        return
    type_ = row.values.get("type", "")
    needs: tuple[str, ...] = ()
    if kind.key == "uncertainty":
        needs = _NEEDS[type_]
    elif kind.key == "capability" and type_ != "blank":
        needs = ("concentration",)
    measured = "result" in kind.columns and type_ in ("", "spike", "blank")
    if measured and not excluded and "result" not in row.values:
        # Taken for a non-detect, an empty cell would change how an MDL is found.
        table.fault(row, "result", "give a number, or ND for a non-detect")
    for name in needs:
        if name not in row.values:
            table.fault(row, name, f"a {type_ or 'spike'} row needs a value here")
    if row.values.get("concentration") == 0 and kind.key in ("recovery", "capability") and type_ != "blank":
        table.fault(row, "concentration", "what was added must be above 0")
    for name, value in row.values.items():
        if isinstance(value, float) and not usable_size(value):
            table.fault(row, name, f"{value:g} is too small to calculate with")
