"""Simulated batches, read from their files and reviewed. examples/README.md describes `expected.json`."""

import json
import math
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from labreview.commands.selftesting.comparison import Comparison, Example, tried
from labreview.engine.editions import NEWEST
from labreview.engine.inputs import ReviewInput
from labreview.engine.review import review
from labreview.methods.library import builtin, load_plan
from labreview.methods.plan import Plan
from labreview.readers import archive
from labreview.readers.intake import read_files
from labreview.readers.source import Conventions

_Rows = Sequence[dict[str, Any]]

# Named, and not looked for, so that an installation which has lost one fails.
CASES = {
    "cases/gases-clean": "Dissolved gases, with no fault.",
    "cases/gases-calibration": "Dissolved gases, with a poor calibration.",
    "cases/gases-ccv-and-spike": "Dissolved gases, with a failed check standard and matrix spike.",
    "cases/gases-blank-and-handling": "Dissolved gases, with a dirty blank and badly handled samples.",
    "cases/gases-incomplete": "Dissolved gases, with quality control missing.",
    "cases/vph-water-clean": "Petroleum hydrocarbons in water, with no fault.",
    "cases/vph-water-faults": "Petroleum hydrocarbons in water, with planted faults.",
    "cases/vph-soil-clean": "Petroleum hydrocarbons in soil, with no fault.",
    "cases/voc-clean": "Purgeable organics, with no fault.",
    "cases/voc-faults": "Purgeable organics, with planted faults.",
    "cases/voc-tune": "Purgeable organics, with a failed tune.",
    "cases/spme-thesis-calibration": "Solid-phase microextraction, on Karmacharya's calibrations.",
    "tutorial": "The tutorial's run, in the layout of Shimadzu's exports.",
    "current-methods/clean-8260d-voc": "EPA 8260D, with no fault.",
    "current-methods/faults-8260d-voc": "EPA 8260D, with planted faults.",
    "current-methods/soil-purged-voc": "EPA 8260D, on soil that is purged directly.",
    "current-methods/limits-624-voc": "EPA 624.1, in which each analyte has its own limits.",
}
_TOLERANCE = "The answers were worked out apart from labreview. A number agrees within 1 part in a million."
# For each list of answers: the review's list that it is compared with, and the fields that name a row.
_ANSWERS = {
    "calibrations": ("calibrations", ("analyte",)),
    "measures": ("checks", ("rule", "injection", "analyte")),
    "results": ("results", ("sample", "analyte")),
}
_NAMING = {"results": ("sample", "analyte"), "checks": ("rule", "status", "analyte")}


def examples(folder: Path) -> Iterator[Example]:
    for name, about in CASES.items():
        source = f"{about} The data are simulated, and are in examples/{name}. {_TOLERANCE}"
        yield tried(Path(name).name, source, partial(compare, folder / name), simulated=True)


def compare(case: Path) -> Iterator[Comparison]:
    wanted = json.loads((case / "expected.json").read_bytes())
    found = _review(case, wanted["method"])
    if "failed" in wanted:
        yield from _failed_checks(found["checks"], wanted["failed"])
        yield _compared("All results", "Count", len(wanted["results"]), len(found["results"]))
    for answers, (table, naming) in _ANSWERS.items():
        yield from _rows(found[table], wanted.get(answers, ()), naming)
    present = wanted.get("present", {})
    yield from _rows(found["results"], present.get("results", ()), _NAMING["results"])
    for pattern in present.get("checks", ()):
        yield _compared(_named(pattern, _NAMING["checks"]), "Checks", {"at_least": 1}, _count(found["checks"], pattern))
    for pattern in wanted.get("absent", {}).get("checks", ()):
        yield _compared(_named(pattern, _NAMING["checks"]), "Checks", 0, _count(found["checks"], pattern))


def _review(case: Path, key: str) -> dict[str, Any]:
    method, plan = builtin(key), case / "plan.json"
    files, damaged = archive.load(case / "files" if (case / "files").is_dir() else case)
    tables = read_files(files, method=method, conventions=Conventions(zone="UTC"), damaged=damaged)
    inputs = ReviewInput(
        method=method,
        samples=tables.samples,
        standards=tables.standards,
        injections=tables.injections,
        plan=load_plan(plan.read_bytes(), method, plan.name) if plan.exists() else Plan(),
        edition=NEWEST,
        curves=tables.curves,
    )
    found: dict[str, Any] = msgspec.json.decode(msgspec.json.encode(review(inputs)))
    return found


def _failed_checks(checks: _Rows, planted: Sequence[Sequence[str | None]]) -> Iterator[Comparison]:
    failed = {(check["rule"], check.get("analyte") or "") for check in checks if check["status"] == "fail"}
    wanted = {(rule or "", analyte or "") for rule, analyte in planted}
    yield _compared("All checks", "Kinds of failure", len(wanted), len(failed))
    for pair in sorted(failed | wanted):
        verdicts = ("fails" if pair in each else "does not fail" for each in (wanted, failed))
        yield _compared(", ".join(filter(None, pair)), "Check", *verdicts)


def _rows(found: _Rows, wanted: _Rows, naming: Sequence[str]) -> Iterator[Comparison]:
    by_name = {_named(row, naming): row for row in found}
    for row in wanted:
        subject = _named(row, naming)
        if subject not in by_name:
            yield Comparison(subject, "Row", "present", "missing", False)
            continue
        for field in (field for field in row if field not in naming):
            yield _compared(subject, field.replace("_", " ").capitalize(), row[field], by_name[subject].get(field))


def _count(rows: _Rows, pattern: dict[str, Any]) -> int:
    return sum(all(_same(value, row.get(field)) for field, value in pattern.items()) for row in rows)


def _named(row: dict[str, Any], naming: Sequence[str]) -> str:
    return ", ".join(str(row[field]) for field in naming if row.get(field))


def _compared(subject: str, quantity: str, *pair: Any) -> Comparison:
    expected, obtained = pair
    return Comparison(subject, quantity, _shown(expected), _shown(obtained), _same(expected, obtained))


def _same(expected: Any, obtained: Any) -> bool:
    number = isinstance(obtained, int | float)
    if isinstance(expected, dict):
        return obtained in expected["any"] if "any" in expected else number and obtained >= expected["at_least"]
    if isinstance(expected, int | float):
        return number and math.isclose(obtained, expected, rel_tol=1e-6, abs_tol=1e-9)
    if isinstance(expected, list):
        return sorted(expected) == sorted(obtained or ())
    return (expected or None) == (obtained or None)


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return " or ".join(value["any"]) if "any" in value else f"at least {value['at_least']}"
    if isinstance(value, list):
        return " ".join(sorted(value)) or "none"
    if isinstance(value, int | float):
        return f"{value:.8g}"
    return str(value or "none")
