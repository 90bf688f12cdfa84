"""What differs between two versions of a run."""

from collections.abc import Iterable
from typing import Any

from msgspec.structs import asdict

from labreview.engine.records import Peak
from labreview.runs.models import Injection

Change = tuple[Any, Any]


def differences(old: Iterable[Injection], new: Iterable[Injection]) -> dict[str, dict[str, Change]]:
    """For each injection that differs, by name: each field's value before and after."""
    before, after = ({row.name: row for row in rows} for rows in (old, new))
    found: dict[str, dict[str, Change]] = {}
    for name in before | after:
        if name not in before or name not in after:
            found[name] = {"in the run": ("yes", "no") if name in before else ("no", "yes")}
            continue
        was, now = _fields(before[name]), _fields(after[name])
        if changed := {key: (was.get(key), now.get(key)) for key in was | now if was.get(key) != now.get(key)}:
            found[name] = changed
    return found


def _fields(row: Injection) -> dict[str, Any]:
    fields: dict[str, Any] = asdict(row.record) | {"traces": row.traces_id}
    del fields["run"]
    for peak in fields.pop("peaks"):
        name = _peak_name(peak)
        while f"{name} area" in fields:
            name += " again"
        fields |= {f"{name} {key}": value for key, value in asdict(peak).items() if key != "detector"}
    return {key: value for key, value in fields.items() if value is not None and value != "" and value != ()}


def _peak_name(peak: Peak) -> str:
    name = peak.analyte or peak.label or f"peak at {peak.rt} min"
    return f"{name} ({peak.detector})" if peak.detector else name
