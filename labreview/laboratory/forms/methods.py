"""The pages of the method editor that describe its arithmetic and analytes."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar, get_args

from django import forms
from msgspec.structs import asdict, replace

from labreview.chemistry.curves import MODELS, WEIGHTINGS
from labreview.core.errors import RefusedError
from labreview.documents.phrases import unit_name
from labreview.engine.phrases import model_name
from labreview.laboratory.forms.widgets import Masses, Names, Number, Row, Text, choice, mass, several, switch
from labreview.methods.analytes import not_yet_in, with_analytes
from labreview.methods.catalogue import CONSTANT_LABELS, QUALIFIERS
from labreview.methods.definition import Analyte, Code, Integration, Method, Range, Role, Total, TuneCriterion
from labreview.methods.plan import UNITS
from labreview.methods.preparations import ARITHMETICS, PREPARATIONS

_MODEL_NAMES = {model: model_name(model) for model in MODELS}

_AREA_REFERENCES = {"middle": "The middle standard", "mean": "The mean of the standards"}
_SOURCES = {"region-1": "EPA Region 1", "massdep-vph": "MassDEP VPH", "astm-d5790": "ASTM D5790"}
_SOURCES |= {"epa-8260d": "EPA 8260D", "epa-624.1": "EPA 624.1"}

_Edited = TypeVar("_Edited")


@dataclass(frozen=True)
class Section(Generic[_Edited]):
    """One page of an editor: its layout (the arguments of `Editor`), what it starts with, and what a post makes."""

    layout: dict[str, Any]
    initial: Row
    apply: Callable[[Row], _Edited]
    intro: str = ""
    context: dict[str, Any] = field(default_factory=dict)


def worded(names: Iterable[str]) -> dict[str, str]:
    return {name: name.replace("_", " ") for name in names}


def unit_choices(matrix: str) -> dict[str, str]:
    return {unit: unit_name(unit) for unit in UNITS[matrix]}


def general(method: Method) -> Section[Method]:
    arithmetic = {key: each.label for key, each in ARITHMETICS.items()}
    plain: dict[str, dict[str, forms.Field]] = {
        "Description": {
            "title": Text("Title", required=True),
            "reference": Text("Source document", 1000, lines=2),
            "description": Text("Summary for the case narrative", 5000, lines=3),
        },
        "Measurement": {
            "arithmetic": choice("Arithmetic", arithmetic),
            "detectors": Names("Detectors", required=True, help_text="Parted by semicolons."),
            "preparations": several(
                "Preparations",
                {key: each.label for key, each in PREPARATIONS.items()},
                help_text="With none ticked, each matrix has its usual one.",
            ),
        },
        "Calibration": {
            "model": choice("Usual model", _MODEL_NAMES),
            "weighting": choice("Usual weighting", WEIGHTINGS),
            "allowed_models": several("Allowed models", _MODEL_NAMES, required=True),
            "allowed_weightings": several("Allowed weightings", worded(WEIGHTINGS), required=True),
        },
        "Checks": {
            "tune_scope": choice("A tune comes before", {"shift": "Each shift", "calibration": "Each calibration"}),
            "closing_check": switch("The CCV after an injection counts too"),
            "ccv_judges_surrogates": switch("A CCV also judges the surrogates"),
            "foaming_exempt": switch("A foaming sample may go unacidified"),
            "lcs_is_ccv": switch("The LCS is the calibration check"),
            "area_reference": choice(
                "Internal standard areas are compared with", _AREA_REFERENCES, required=False, blank="The opening CCV"
            ),
        },
    }
    extra: dict[str, forms.Field] = {
        "follows": choice("Forms and demonstration of capability", _SOURCES, blank="None in particular"),
        "baseline": choice("Baseline of peaks that touch", {"valley": "Valley to valley"}, blank="One, with drops"),
        "smallest_area": Number("Smallest area that is a peak", min_value=0),
        "ignore": Names("Times to ignore, min", help_text="Such as 0-1.5; 20-25."),
    }
    keyed: dict[str, tuple[str, dict[str, forms.Field]]] = {
        "units": ("Reporting units", {m: choice(m.capitalize(), unit_choices(m), blank="Not covered") for m in UNITS}),
        "constants": ("Constants", {name: Number(label) for name, label in CONSTANT_LABELS.items()}),
        "sections": (
            "Sections of the source",
            {n: Text(w.capitalize(), 60) for n, w in worded(method.sections).items()},
        ),
    }
    groups = (
        plain
        | {"Reports and integration": extra}
        | {
            heading: {f"{name}.{key}": one for key, one in fields.items()}
            for name, (heading, fields) in keyed.items()
            if fields
        }
    )
    initial = asdict(method) | {
        f"{name}.{key}": value for name in keyed for key, value in getattr(method, name).items()
    }

    initial |= asdict(method.integration) | {"follows": method.source}
    initial["ignore"] = [f"{start:g}-{end:g}" for start, end in method.integration.ignore]

    def apply(cleaned: Row) -> Method:
        values = {name: cleaned[name] for fields in plain.values() for name in fields}
        for name in ("allowed_models", "allowed_weightings", "preparations"):
            known = getattr(method, name)
            values[name] = known if set(known) == set(values[name]) else tuple(values[name])
        for name, (_, fields) in keyed.items():
            values[name] = {key: value for key in fields if (value := cleaned[f"{name}.{key}"]) not in (None, "")}
        values["area_reference"] = values["area_reference"] or "opening"
        values["integration"] = Integration(
            baseline=cleaned["baseline"] or "cluster",
            smallest_area=cleaned["smallest_area"] or 0.0,
            ignore=tuple(map(_times, cleaned["ignore"])),
        )
        edited = replace(method, **values)
        return edited if edited.source == cleaned["follows"] else replace(edited, follows=cleaned["follows"])

    return Section({"groups": groups}, initial, apply)


def _times(text: str) -> tuple[float, float]:
    span = re.fullmatch(r"(\d{1,4}(?:\.\d+)?) *(?:-|–|to) *(\d{1,4}(?:\.\d+)?)", text)
    if not span or float(span[1]) >= float(span[2]):
        raise RefusedError(f"Nothing was saved: {text!r} is no span of times. Write it as 0-1.5.")
    return float(span[1]), float(span[2])


def analytes(method: Method) -> Section[Method]:
    standards = [one.name for one in method.analytes if one.role == "internal_standard"]
    columns: dict[str, forms.Field] = {
        "was": forms.CharField(required=False, strip=False, widget=forms.HiddenInput),
        "name": Text("Name", required=True, size=25),
        "cas": Text("CAS number", 20, size=12),
        "synonyms": Names("Synonyms", size=20),
        "role": choice("Role", worded(get_args(Role))),
    }
    if method.calibration_unit == "ppmv":
        columns |= {"molecular_weight": Number("Molecular weight"), "gas_only": switch("In gas samples only")}
    else:
        columns |= {
            "internal_standard": Text("Internal standard", size=16, widget=forms.TextInput({"list": "suggestions"})),
            "quant_ion": mass("Quantitation ion"),
            "secondary_ions": Masses("Secondary ions", size=10),
            "molecular_ion": mass("Molecular ion"),
            "gas_factor": Number("Gas factor"),
        }
    if len(method.detectors) > 1 or any(one.detectors for one in method.analytes):
        columns["detectors"] = Names("Detectors", size=9)
    columns |= {
        "model": choice("Model", _MODEL_NAMES, blank="usual"),
        "weighting": choice("Weighting", WEIGHTINGS, blank="usual"),
        "retention_time": Number("Retention time, min"),
        "pair": Names("Isomers reported as this", size=14),
        **{f"limit_{m}": Number(f"Reporting limit in {m}, {unit_name(u)}") for m, u in method.units.items()},
        "place": Number("Place"),
    }

    def edited(row: Row, known: Analyte) -> Analyte:
        limits = {matrix: limit for matrix in method.units if (limit := row.pop(f"limit_{matrix}")) is not None}
        return replace(known, reporting_limits=limits, **row)

    def apply(cleaned: Row) -> Method:
        known = {one.name: one for one in method.analytes}
        renamed = {row["was"]: row["name"] for row in cleaned["rows"] if row["was"]}
        places = [(row.pop("place"), number) for number, row in enumerate(cleaned["rows"], 1)]
        order = sorted(places, key=lambda pair: (pair[1], 1) if pair[0] is None else (pair[0], 2 * (pair[0] > pair[1])))
        rows = [cleaned["rows"][number - 1] for _, number in order]
        listed = [edited(row, known.get(row.pop("was"), Analyte(name=""))) for row in rows]
        return _follow_names(replace(method, analytes=tuple(listed)), renamed)

    intro = (
        "In the order of the report: to move an analyte, type its new row number under Place. "
        "A reporting limit counts only above the lowest standard. Part synonyms and ions with semicolons. "
        "The gas factor is µg/L per ppmv and mL, for a gas standard that is purged."
    )
    rows = [
        asdict(one) | {"was": one.name} | {f"limit_{m}": v for m, v in one.reporting_limits.items()}
        for one in method.analytes
    ]
    return Section({"columns": columns}, {"rows": rows}, apply, intro, {"suggestions": standards})


def more_analytes(method: Method) -> Section[Method]:
    offered = {one.name: one.name + f" ({one.cas})" * bool(one.cas) for one in not_yet_in(method)}
    groups: dict[str, dict[str, forms.Field]] = {
        "Paste a list": {"pasted": Text("Names or CAS numbers, one on each line", 20_000, lines=6)},
        "Or choose from the catalogue": {"chosen": several("Volatile compounds", dict(sorted(offered.items())))},
    }

    def apply(cleaned: Row) -> Method:
        return with_analytes(method, [*cleaned["pasted"].splitlines(), *cleaned["chosen"]])

    intro = "They go after the others. One in the catalogue brings its CAS number, ions and internal standard."
    return Section({"groups": groups}, {}, apply, intro)


def codes(method: Method) -> Section[Method]:
    columns: dict[str, forms.Field] = {
        "qualifier": choice("Qualifier", QUALIFIERS, blank="", required=True),
        "printed": Text("Printed as", 6, required=True),
        "meaning": Text("Legend", 300, size=70),
    }
    intro = "The laboratory's own codes and legend, for its reports. Electronic deliverables keep the standard codes."
    return _table(method, "codes", Code, columns, intro)


def _follow_names(method: Method, renamed: dict[str, str]) -> Method:
    """A renamed analyte keeps its places as internal standard, marker, component and member."""

    def follow(row: Any, *fields: str) -> Any:
        values = {name: getattr(row, name) for name in fields}
        return replace(
            row,
            **{
                name: renamed.get(old, old) if isinstance(old, str) else tuple(renamed.get(one, one) for one in old)
                for name, old in values.items()
            },
        )

    in_ranges = ("name", "components", "optional_components", "start_marker", "end_marker", "adjusted", "subtract")
    return replace(
        method,
        analytes=tuple(follow(one, "internal_standard") for one in method.analytes),
        ranges=tuple(follow(one, *in_ranges) for one in method.ranges),
        totals=tuple(follow(one, "name", "members") for one in method.totals),
    )


def henry(method: Method) -> Section[Method]:
    columns = {
        "analyte": choice("Gas", [one.name for one in method.analytes], blank="", required=True),
        "degrees": Number("Temperature, °C", required=True),
        "constant": Number("Henry's constant, atm per mole fraction", required=True),
    }
    rows = [
        {"analyte": one.name, "degrees": degrees, "constant": constant}
        for one in method.analytes
        for degrees, constant in one.henry
    ]

    def apply(cleaned: Row) -> Method:
        def table(name: str) -> tuple[tuple[float, float], ...]:
            return tuple(sorted((row["degrees"], row["constant"]) for row in cleaned["rows"] if row["analyte"] == name))

        return replace(method, analytes=tuple(replace(one, henry=table(one.name)) for one in method.analytes))

    return Section({"columns": columns}, {"rows": rows}, apply)


def _table(method: Method, name: str, kind: Any, columns: dict[str, forms.Field], intro: str) -> Section[Method]:
    rows = [asdict(row) for row in getattr(method, name)]

    def apply(cleaned: Row) -> Method:
        given = ({key: value for key, value in row.items() if value is not None} for row in cleaned["rows"])
        return replace(method, **{name: tuple(kind(**row) for row in given)})

    names = [one.name for one in method.analytes]
    return Section({"columns": columns}, {"rows": rows}, apply, intro, {"suggestions": names})


def _analyte(label: str, size: int = 28, *, required: bool = True) -> Text:
    return Text(label, required=required, size=size, widget=forms.TextInput({"list": "suggestions"}))


def ranges(method: Method) -> Section[Method]:
    columns: dict[str, forms.Field] = {
        "name": _analyte("Range"),
        "start_marker": _analyte("From", 16),
        "start_offset": Number("Plus, min"),
        "end_marker": _analyte("To", 16),
        "end_offset": Number("Plus, min"),
        "components": Names("Calibrated on", required=True, lines=4, size=26),
        "optional_components": Names("Optionally also", lines=4, size=14),
        "subtract": Names("Less", lines=4, size=24),
        "adjusted": _analyte("Gives", 22, required=False),
    }
    intro = (
        "A range is all that elutes between two markers. List it among the analytes first. Part names with semicolons."
    )
    return _table(method, "ranges", Range, columns, intro)


def totals(method: Method) -> Section[Method]:
    columns: dict[str, forms.Field] = {"name": _analyte("Total"), "members": Names("Sum of", required=True, size=80)}
    intro = "List a total among the analytes first, with the role total. Part names with semicolons."
    return _table(method, "totals", Total, columns, intro)


def tune(method: Method) -> Section[Method]:
    columns: dict[str, forms.Field] = {
        "mz": mass("m/z", required=True),
        "of": mass("As a percentage of m/z"),
        "low": Number("Lowest, %"),
        "high": Number("Highest, %"),
        "strict": switch("Fails on the limit"),
    }
    return _table(method, "tune", TuneCriterion, columns, "A mass with nothing beside it must be the base peak.")
