"""Fields and values under the labels and units of the pages, for the audit trail and for lists of changes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, tzinfo
from itertools import pairwise
from typing import Any

import msgspec

from labreview.chemistry.rounding import plain
from labreview.documents.differences import ROW_NAMES, STEP, Difference
from labreview.documents.phrases import INJECTION_TYPES, unit_name
from labreview.engine.phrases import upper_first
from labreview.methods.bench import BENCH_COLUMNS
from labreview.methods.catalogue import ACTION_LABELS, CONSTANT_LABELS, declared
from labreview.methods.plan import UNITS

_LABELS = {
    **{name: column.heading for name, column in BENCH_COLUMNS.items()},
    **{name: f"Qualifier for {label.lower()}" for name, label in ACTION_LABELS.items()},
    **CONSTANT_LABELS,
    "accredited_scope": "Accredited scope",
    "also": "Second type",
    "amount": "Data system's amount",
    "as_received": "Report soil as received",
    "batch_approval_required": "Calibrations and batches need approval",
    "cas": "CAS number",
    "client_address": "Client's address",
    "contributors_may_approve": "Anyone but the submitter may approve",
    "due_agreed": "Due date agreed",
    "enabled": "On",
    "failures": "Failed checks",
    "full_name": "Name",
    "half_width": "Half-width (min)",
    "henry": "Henry's constants",
    "is_active": "Active",
    "limit_units": "Units of limits",
    "manual": "Integrated by hand",
    "matrix_detail": "Matrix as logged",
    "mdls": "MDLs",
    "moisture_pct": "Moisture (%)",
    "mz": "m/z",
    "quant_ion": "Quantitation ion",
    "receipt_temp_c": "Receipt temperature (°C)",
    "report_to_mdl": "Report down to the MDL",
    "retention_time": "Retention time (min)",
    "retention_window": "Retention window (min)",
    "rt": "Retention time (min)",
    "sd": "Standard deviation",
    "signal_to_noise": "Signal to noise",
    "strict": "Fails on the limit",
    "turnaround_days": "Turnaround (days)",
    "windows": "Retention windows",
    "zone": "Time zone",
}
_WORDS = {word.lower(): word for word in ("SDG", "EDD", "ID", "pH", "MDL", "QA", "QC", "CCV", "LCS", "RSD", "WQX")}
_ENDINGS = {"_ml": " (mL)", "_ul": " (µL)", "_pct": " (%)", "_c": " (°C)", "_g": " (g)"}
_OF_A_LIMIT = re.compile(r"(.+), (%|°C|days|hours|mL/g|points|s)")
_UNIT_NAMES = {unit: unit_name(unit) for units in UNITS.values() for unit in units}
_ROLES = {"qa": "QA officer", "admin": "administrator", "manager": "project manager"}
_CODES: dict[str, dict[str, str]] = {
    **dict.fromkeys(("role", "roles"), _ROLES),
    **dict.fromkeys(("type", "also"), INJECTION_TYPES),
    **{name: {} for name in ("model", "allowed_models", "kind", "state", "status", "formats")},
    "date_order": {"mdy": "month first", "dmy": "day first"},
    "report": {
        "results": "results only",
        "batch_qc": "with batch QC",
        "calibration": "with calibration",
        "full": "everything",
    },
}
_KEY = re.compile(r"[a-z][a-z_]*")
_HASH = re.compile(r"[0-9a-f]{64}")
_MOMENT = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)")
_LONG_NUMBER = re.compile(r"-?\d+\.\d{9,}(e[+-]?\d+)?")
_FIGURES = 7
_CONTAINERS = ("rules", "limits", "analyte_limits", "actions", "constants")  # what they hold says what it is
_Path = tuple[str, ...]


def label(name: str) -> str:
    """Words a key, and leaves alone a name that people gave, such as an analyte's."""
    if name in _LABELS or not _KEY.fullmatch(name):
        return _LABELS.get(name, name)
    ending = next((ending for ending in _ENDINGS if name.endswith(ending)), "")
    text = " ".join(_WORDS.get(word, word) for word in name.removesuffix(ending).split("_"))
    return (text if text.startswith("pH") else upper_first(text)) + _ENDINGS.get(ending, "")


def in_sentence(text: str) -> str:
    """A label, for the middle of a sentence."""
    return text[0].lower() + text[1:] if text[1:2].islower() else text


def is_hash(value: object) -> bool:
    return isinstance(value, str) and bool(_HASH.fullmatch(value))


def shown(value: Any, zone: tzinfo, field: str = "", figures: int = _FIGURES) -> str:
    """Empty for nothing."""
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case float():
            return plain(value, figures)
        case datetime():
            return f"{value.astimezone(zone):%Y-%m-%d %H:%M:%S}".removesuffix(":00")
        case msgspec.Struct():
            return shown(msgspec.to_builtins(value), zone, field, figures)
        case {"start": int() | float() as start, "end": int() | float() as end}:
            return f"{plain(start, min(figures, 5))} to {plain(end, min(figures, 5))} min"
        case {"analyte": analyte, "concentration": amount, "unit": unit}:
            return f"{analyte or 'every other target'} {shown(amount, zone, '', figures)} {unit_name(unit)}"
        case {"title": str(title), "limits": _} | {"name": str(title)} if field:  # a row of a whole method
            return title
        case dict():
            parts = ((name, shown(item, zone, name, figures)) for name, item in value.items() if not is_hash(item))
            return ", ".join(
                f"{in_sentence(label(name)) if _KEY.fullmatch(name) else name} {text}" for name, text in parts if text
            )
        case [int() as mass, int() | float() as abundance] if field == "ions":
            return f"m/z {mass} at {shown(abundance, zone, '', figures)}"
        case list() | tuple():
            return "; ".join(shown(item, zone, field, figures) for item in value)
        case str():
            return _text(value, zone, field, figures)
    return str(value)


def _text(text: str, zone: tzinfo, field: str, figures: int) -> str:
    if _MOMENT.fullmatch(text):
        try:
            return shown(datetime.fromisoformat(text), zone)
        except (ValueError, OverflowError):  # someone typed it, and it is no time
            return text
    if _LONG_NUMBER.fullmatch(text):
        return plain(float(text), figures)
    if field in _CODES:
        return _CODES[field].get(text, text.replace("_", " "))
    return _UNIT_NAMES.get(text, text)


def both(before: Any, after: Any, zone: tzinfo, field: str = "") -> tuple[str, str]:
    """With as many figures as it takes to tell them apart."""
    for figures in (_FIGURES, 10, 15):
        was, now = shown(before, zone, field, figures), shown(after, zone, field, figures)
        if was != now:
            break
    return was, now


def in_words(found: Iterable[Difference], zone: tzinfo) -> list[Difference]:
    """Rows that were added to or removed from one list share a line."""
    values = {tuple(one.what.split(STEP)): one for one in found}
    whole = {path[:-1]: bool(one.after) for path, one in values.items() if _names_its_row(path, one)}
    lines, rows = [], dict[tuple[_Path, bool], dict[str, None]]()
    for path, one in values.items():
        row = next((path[:length] for length in range(2, len(path)) if path[:length] in whole), None)
        if row is None:
            what, unit = _heading(path)
            was, now = both(one.before, one.after, zone, path[-1])
            lines.append(Difference(what, was and was + unit, now and now + unit))
        else:
            rows.setdefault((row[:-1], whole[row]), {})[_row(row, values)] = None
    for (place, added), names in rows.items():
        what, text = STEP.join(map(label, place)), "; ".join(names)
        lines.append(Difference(f"{what} added", "", text) if added else Difference(f"{what} removed", text, ""))
    return lines


def _names_its_row(path: _Path, one: Difference) -> bool:
    if len(path) < 3 or (one.before and one.after):
        return False
    return (
        path[-1] == "title"
        if path[0] == "rules"
        else path[-1] in ROW_NAMES and path[-2].rstrip("′") == (one.before or one.after)
    )


def _row(row: _Path, values: dict[_Path, Difference]) -> str:
    def held(*names: str) -> str:
        return next((one.before or one.after for name in names if (one := values.get((*row, name)))), "")

    amount = (held("value", "concentration", "half_width", "expanded_pct"), unit_name(held("unit")))
    if amount[0] and _LONG_NUMBER.fullmatch(amount[0]):
        amount = (plain(float(amount[0]), 4), amount[1])
    name = held("title") or row[-1].rstrip("′")
    return f"{name} ({' '.join(filter(None, amount))})" if amount[0] else name


def _heading(path: Sequence[str]) -> tuple[str, str]:
    """The label of a value's path, and the unit to put after the value."""
    rule = next((step for before, step in pairwise(path) if _names_a_rule(path, before, step)), "")
    steps, unit = list(_steps(path, rule)), ""
    if rule and (limit := declared()[rule].limits.get(path[-1])):
        steps[-1] = limit
        if parted := _OF_A_LIMIT.fullmatch(limit):
            steps[-1], unit = parted[1], parted[2] if parted[2] == "%" else f" {parted[2]}"
    return STEP.join(steps), unit


def _names_a_rule(path: Sequence[str], before: str, step: str) -> bool:
    return step in declared() and (before in _CONTAINERS or path[0] == "analyte_limits")


def _steps(path: Sequence[str], rule: str) -> Iterator[str]:
    for at, step in enumerate(path):
        last = at == len(path) - 1
        if step == rule and not last:
            yield declared()[rule].title
        elif last or not (step in _CONTAINERS or (step, at) == ("analytes", 0)):
            yield _of_an_injection(step)


def _of_an_injection(step: str) -> str:
    """A corrected run names its values so: "010: dilution", or "010: Methane (FID) area"."""
    injection, colon, rest = step.rpartition(": ")
    peak, _, name = rest.rpartition(" ")
    if not colon or not _KEY.fullmatch(name) or rest == "in the run":
        return label(step)
    return f"{injection}: {peak} {in_sentence(label(name))}" if peak else f"{injection}: {label(name)}"
