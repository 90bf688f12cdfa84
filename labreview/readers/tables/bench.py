"""The sequence and peaks tables as records."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import Any

from labreview.engine.records import Injection, Peak
from labreview.methods.bench import OF_A_SAMPLE, OF_A_STANDARD
from labreview.readers import limits
from labreview.readers.tables.laboratory import check_unique
from labreview.readers.tables.reading import Row, Table
from labreview.readers.tables.specs import TWO_TYPES

_DATA_SUFFIX = re.compile(r"\.(d|res|asc|chr|cdf|ch|txt|tx0|raw|gcd|qgd|csv)$")


class NameMatcher:
    """Finds an injection that another table names loosely: in another case, with its suffix, or 7 for 007."""

    def __init__(self, names: Iterable[str]) -> None:
        self._exact = set(names)
        self._loose: dict[str, str | None] = {}
        for name in self._exact:
            key = _loosely(name)
            self._loose[key] = None if key in self._loose else name

    def __call__(self, name: str) -> str | None:
        return name if name in self._exact else self._loose.get(_loosely(name))


def _loosely(name: str) -> str:
    plain = _DATA_SUFFIX.sub("", name.casefold().replace("\\", "/").rsplit("/", 1)[-1])
    return plain.lstrip("0") if plain.isdigit() else plain


def check_sequence(table: Table) -> None:
    check_unique(table, "injection")
    for row in table.rows:
        values = row.values
        if values.get("type") in TWO_TYPES:
            values["type"], values["also"] = values["type"].split("/")
        elif "also" in values and "type" in values and f"{values['type']}/{values['also']}" not in TWO_TYPES:
            table.fault(row, "also", f"one injection can serve as two only as {', '.join(TWO_TYPES)}")
        if "tune_verdict" in values and values.get("type", "tune") != "tune":
            table.fault(
                row, "tune_verdict", f"only a tune has a verdict, and this injection is of type {values['type']}"
            )
    if len(table.rows) > limits.INJECTIONS:
        table.fault(None, None, f"a run may have {limits.INJECTIONS:,} injections at most; split it")


def check_references(
    table: Table, row: Row, samples: Collection[str] | None, standards: Collection[str] | None, lenient: bool = False
) -> None:
    """None stands for a list that could not be read, against which nothing can be checked.

    `lenient` is for a row taken from a file: it may lack its standard, and the review then warns.
    """
    values, kind = row.values, row.values.get("type")
    for column, known, kinds, where in (
        ("sample", samples, OF_A_SAMPLE, "a sample that has been logged"),
        ("standard", standards, OF_A_STANDARD, "among the standards"),
        ("surrogate_mix", standards, (), "among the standards"),
    ):
        name = values.get(column)
        if name is None:
            if kind in kinds and not (lenient and column == "standard"):
                table.fault(row, column, f"an injection of type {kind} needs its {column}")
        elif column == "sample" and kind and kind not in OF_A_SAMPLE:
            if samples and name in samples:
                table.fault(row, column, f"{name} is a sample, but the injection's type is {kind}; correct one of them")
            del values[column]  # a bench name such as MB-1
        elif known is not None and name not in known:
            alike = NameMatcher(known)(name)
            table.fault(row, column, f"“{name}” is not {where}" + (f"; is it “{alike}”?" if alike else ""))


def build_injection(row: Row, **more: Any) -> Injection:
    values = row.values | more
    if multiplier := values.pop("multiplier", None):
        values["dilution"] = float(f"{values.get('dilution', 1) * multiplier:.12g}")
    return Injection(name=values.pop("injection"), **values)


def build_peaks(table: Table) -> dict[str, list[tuple[Row, Peak]]]:
    """Adds what is wrong to the table's faults, and returns the sound rows by injection."""
    peaks: dict[str, list[tuple[Row, Peak]]] = {}
    detectors: dict[str, str] = {}
    seen: dict[tuple[str, str, str], int] = {}
    _forgive_amounts(table)
    for row in table.rows:
        if not row.sound:
            continue
        values = row.values.copy()
        injection = values.pop("injection")
        written = values.get("detector", "")
        detector = values["detector"] = detectors.get(written) or detectors.setdefault(written, _detector(written))
        if not values.get("area"):
            values["area"] = None
        if analyte := values.get("analyte"):
            if (first := seen.setdefault((injection, analyte.casefold(), detector), row.number)) != row.number:
                table.fault(row, "analyte", f"injection {injection} already has {analyte}, in row {first}")
        elif "rt" not in values:
            table.fault(row, "analyte", "a peak needs its analyte, or a retention time to find it by")
        if row.sound:
            peaks.setdefault(injection, []).append((row, Peak(**values)))
    return peaks


def _forgive_amounts(table: Table) -> None:
    """Beside a column of areas, an amount is only compared, so one such as “<0.5” need not stop the table."""
    odd = [fault for fault in table.faults if fault.column == "amount"] if "area" in table.columns else []
    if not odd:
        return
    table.faults = [fault for fault in table.faults if fault.column != "amount"]
    forgiven = {fault.row for fault in odd} - {fault.row for fault in table.faults}
    for row in table.rows:
        if row.number in forgiven and "injection" in row.values:
            row.sound = True
    table.note(f"Amounts that cannot be read were left out, as in row {odd[0].row}: {odd[0].cause}.")


def _detector(written: str) -> str:
    name = unicodedata.normalize("NFKC", written).upper().rstrip(".")
    return {"MSD": "MS", "GC/MS": "MS", "GC-MS": "MS", "GC-FID": "FID", "GC-PID": "PID"}.get(name, name)
