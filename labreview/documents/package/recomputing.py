"""Computes a package's review again, and compares all that follows from its inputs."""

import csv
import io
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from labreview.documents.dossier import HandEdit
from labreview.documents.package import manifest
from labreview.documents.package.reading import Package, PackageError
from labreview.documents.package.rows import input_tables
from labreview.documents.plaintext import guarded
from labreview.engine.decisions import Decision
from labreview.engine.edits.listing import RULE as MANUAL_EDIT
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Calibration, Review
from labreview.engine.review import review
from labreview.methods.definition import Method

# Two machines' linear algebra may differ in the last bits. What is reported must match exactly.
_TOLERANCE = 1e-9
_OF_A_DIFFERENCE = 1e-6  # such as a %D near zero, which magnifies them
_CARRY_OVER = ("carry_over", "over_range_carry_over")
_COEFFICIENTS = ("intercept", "slope", "quadratic", "cubic")


class Recomputed(NamedTuple):
    listed: manifest.MethodPart
    inputs: ReviewInput
    stored: Review
    fresh: Review


class _List(NamedTuple):
    """One of a review's lists. Messages are left out, since a later release may word them better."""

    name: str
    noun: str
    key: Callable[[Any], tuple[Any, ...]]
    fields: Sequence[str]
    slack: float = 0.0


_LISTS = (
    _List(
        "results",
        "result",
        lambda each: (each.sample, each.analyte),
        (
            *("value", "reporting_limit", "mdl", "uncertainty", "dilution_factor", "action_level", "reported", "unit"),
            *("flags", "qualifier", "suggested_qualifier", "exceedance", "injection", "run", "cas"),
        ),
    ),
    _List(
        "checks",
        "check",
        lambda each: each.id.split("|")[1:],
        ("status", "value", "low", "high"),
        _OF_A_DIFFERENCE,
    ),
    _List(
        "calibrations",
        "curve",
        lambda each: (f"calibration {each.calibration}", each.analyte, each.detector, each.curve),
        ("model", "weighting", "r_squared", "rsd_pct", "rse_pct", "lowest", "highest"),
        _OF_A_DIFFERENCE,
    ),
    _List(
        "measurements",
        "measurement",
        lambda each: (each.run, f"injection {each.injection}", each.analyte, each.detector),
        ("area", "found", "value", "unit", "detected", "over_range", "manual"),
        _TOLERANCE,
    ),
)


def computed(inputs: ReviewInput, path: str) -> Review:
    try:
        return review(inputs)
    except (ArithmeticError, LookupError, ValueError) as error:
        raise PackageError(f"{path} cannot be computed: {error}") from error


def recomputed(package: Package) -> list[Recomputed]:
    stored = ((listed, package.part(listed)) for listed in package.manifest.parts)
    return [
        Recomputed(listed, part.inputs, part.review, computed(part.inputs, listed.inputs)) for listed, part in stored
    ]


def review_differences(part: Recomputed) -> Iterator[str]:
    """The first edition of the rules promised to keep only its results the same."""
    for kind in _LISTS if part.inputs.edition > 1 else _LISTS[:1]:
        said, found = (_by_key(_comparable(side, kind, part.inputs), kind) for side in (part.stored, part.fresh))
        for key in said | found:
            where = ", ".join(map(str, filter(None, (part.listed.method, *key))))
            for stored, fresh in zip_longest(said.get(key, ()), found.get(key, ())):
                yield from (f"{where}: {difference}" for difference in _compare(kind, stored, fresh))


def _comparable(side: Review, kind: _List, inputs: ReviewInput) -> list[Any]:
    """A warning of carry-over may rest on another client's peaks, which the package leaves out."""
    records: list[Any] = getattr(side, kind.name)
    if kind.name != "checks" or not any(each.foreign for each in inputs.injections):
        return records
    return [check for check in records if check.rule not in _CARRY_OVER or check.status == "fail"]


def _by_key(records: Iterable[Any], kind: _List) -> dict[tuple[Any, ...], list[Any]]:
    found: dict[tuple[Any, ...], list[Any]] = {}
    for record in records:
        found.setdefault(tuple(kind.key(record)), []).append(record)
    return found


def _compare(kind: _List, stored: Any, fresh: Any) -> Iterator[str]:
    if fresh is None:
        yield f"the inputs give no such {kind.noun}"
    elif stored is None:
        yield f"the inputs give a {kind.noun} that the package leaves out"
    else:
        slack = dict.fromkeys(kind.fields, kind.slack) | (_slack_of(fresh) if isinstance(fresh, Calibration) else {})
        for name, allowed in slack.items():
            said, found = getattr(stored, name), getattr(fresh, name)
            if said != found and not _close(said, found, allowed):
                yield f"{name} is {said!r} in the package, and {found!r} when computed again"


def _slack_of(curve: Calibration) -> dict[str, float]:
    """A coefficient may be all but zero, so each is judged by what it adds to the top standard's response."""
    x, y = (max((abs(getattr(level, axis)) for level in curve.levels), default=0) or 1.0 for axis in "xy")
    return {name: _OF_A_DIFFERENCE * y / x / x ** (power - 1) for power, name in enumerate(_COEFFICIENTS)}


def _close(said: object, found: object, slack: float) -> bool:
    if not isinstance(found, int | float) or isinstance(found, bool):
        return False
    if not math.isfinite(found):
        return said is None  # as JSON writes it
    return isinstance(said, int | float) and math.isclose(said, found, rel_tol=_TOLERANCE, abs_tol=slack)


def copy_differences(package: Package, part: Recomputed) -> Iterator[str]:
    """The files that repeat the inputs for people to read."""
    folder = part.listed.inputs.removeprefix("review/").rpartition("/")[0]
    copies = (
        ("method.json", Method, part.inputs.method),
        ("decisions.json", tuple[Decision, ...], part.inputs.decisions),
    )
    for name, kind, held in copies:
        if package.record(path := f"review/{folder}/{name}", kind) != held:
            yield f"{path} differs from {part.listed.inputs}"
    for name, table in input_tables(part.inputs):
        path = f"inputs/{folder}/{name}"
        for number, (said, given) in enumerate(zip_longest(_rows(path, package.read(path)), _rows(path, table)), 2):
            if said is None or given is None or any(said[column] != given[column] for column in said.keys() & given):
                yield f"{path}, row {number} differs from {part.listed.inputs}"
                break


def table_differences(path: str, content: bytes, parts: Sequence[Recomputed]) -> Iterator[str]:
    """The flat CSV is the deliverable that says each result most plainly."""
    wanted, samples = {}, {sample.lab_id: sample for part in parts for sample in part.inputs.samples}
    for part in parts:
        for result in part.fresh.results:
            sample = samples[result.sample]
            cells = {name: getattr(result, name) for name in ("reported", "unit", "qualifier")}
            cells |= {"flags": "".join(result.flags), "field_id": sample.field_id, "location": sample.location}
            wanted[tuple(map(guarded, (part.listed.method, result.sample, result.analyte)))] = cells
    for row in _rows(path, content):
        key = tuple(row.get(name) or "" for name in ("method", "lab_id", "analyte"))
        if key in wanted:
            for name, found in wanted.pop(key).items():
                if row.get(name) != guarded(found):
                    yield f"{path}, {', '.join(key)}: {name} is {row.get(name)!r}, and {found!r} when computed again"
        elif row.get("result_type") != "tentative":
            yield f"{path}, {', '.join(key)}: the inputs give no such result"
    for key in wanted:
        yield f"{path}, {', '.join(key)}: the result is left out"


def hand_edit_differences(listed: Sequence[HandEdit], parts: Sequence[Recomputed]) -> Iterator[str]:
    said = {(edit.check, edit.what) for edit in listed}
    for check in (each for part in parts for each in part.stored.checks if each.rule == MANUAL_EDIT):
        if (check.id, check.message) not in said:
            yield f"{manifest.SIGN_OFF} leaves out a hand edit: {check.message}"


def _rows(path: str, content: bytes) -> list[dict[str, str]]:
    try:
        return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))
    except (csv.Error, UnicodeDecodeError) as error:
        raise PackageError(f"{path} cannot be read: {error}") from error
