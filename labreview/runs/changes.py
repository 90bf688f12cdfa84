"""What differs between two versions of a run."""

from collections.abc import Iterable
from typing import Any

from msgspec.structs import asdict

from labreview.engine.records import Peak
from labreview.runs.models import Injection

Change = tuple[Any, Any]


def differences(old: Iterable[Injection], new: Iterable[Injection]) -> dict[str, dict[str, Change]]:
    """For each injection that differs, by its newer name: each field's value before and after."""
    before, after = ({row.origin: row for row in rows} for rows in (old, new))
    names = {row.name for row in after.values()}
    found: dict[str, dict[str, Change]] = {}
    for origin, row in (before | after).items():
        if origin not in before:
            found[row.name] = {"in the run": ("no", "yes")}
        elif origin not in after:
            found[f"{row.name} (removed)" if row.name in names else row.name] = {"in the run": ("yes", "no")}
        else:
            was, now = _fields(before[origin]), _fields(row)
            if changed := {key: (was.get(key), now.get(key)) for key in was | now if was.get(key) != now.get(key)}:
                found[row.name] = changed
    return found


def _fields(row: Injection) -> dict[str, Any]:
    fields: dict[str, Any] = asdict(row.record) | {"traces": row.traces_id}
    del fields["run"]
    if header := fields.pop("in_file"):
        fields |= {f"{key} in the file": value for key, value in asdict(header).items()}
    fields["matrix"] = row.matrix if row.unlogged else ""
    fields |= {flag: fields[flag] or None for flag in ("untimed", "calibrated_only", "manual_unknown")}
    for peak in fields.pop("peaks"):
        name = _peak_name(peak)
        while f"{name} area" in fields:
            name += " again"
        fields |= {f"{name} {key}": value for key, value in asdict(peak).items() if key != "detector"}
    return {key: value for key, value in fields.items() if value is not None and value != "" and value != ()}


def _peak_name(peak: Peak) -> str:
    name = peak.analyte or peak.label or f"peak at {peak.rt} min"
    return f"{name} ({peak.detector})" if peak.detector else name
