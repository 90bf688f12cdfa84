"""An SDG as every electronic deliverable sees it: specimens, each with its lines of results."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime
from typing import Literal

from msgspec import Struct

from labreview.chemistry.rounding import significant
from labreview.documents.dossier import Dossier, Part
from labreview.engine.outputs import Check, Measurement, Result
from labreview.engine.records import Injection, Sample, injection_key
from labreview.engine.tentative import TentativeResult
from labreview.methods.definition import REPORTED_ROLES
from labreview.methods.plan import UNITS

_QC_ENDINGS = {"method_blank": "MB", "lcs": "LCS", "lcsd": "LCSD", "ms": "MS", "msd": "MSD", "duplicate": "DUP"}
_RECOVERIES = ("lcs_recovery", "ms_recovery", "surrogate_recovery")
_RPDS = ("lcs_rpd", "ms_rpd", "duplicate_rpd")
_MATRIX_OF = {unit: matrix for matrix, units in UNITS.items() for unit in units}


class Line(Struct, kw_only=True):
    """One analyte of one specimen. Numbers are text, rounded as the report prints them."""

    method: str
    analyte: str
    cas: str
    kind: Literal["target", "tentative", "spike", "surrogate"] = "target"
    injection: Injection | None
    batch: str = ""
    test: Literal["initial", "dilution", "reanalysis"] = "initial"
    detector: str = ""  # only of a surrogate that is measured on several
    second_detector: bool = False
    reported: str
    detected: bool | None  # None: there is no number
    unit: str
    basis: Literal["", "dry", "wet"] = ""  # of a soil's weight
    reporting_limit: str = ""
    mdl: str = ""
    uncertainty: str = ""
    dilution_factor: float | None = None
    flags: tuple[str, ...] = ()
    qualifier: str = ""
    action_level: float | None = None
    exceedance: str = ""
    comment: str = ""
    recovery: Check | None = None
    rpd: Check | None = None
    tentative: TentativeResult | None = None

    @property
    def number(self) -> str:
        return self.reported if self.detected else ""

    @property
    def analysed(self) -> datetime | None:
        """An untimed injection's `acquired` only keeps its place in the sequence."""
        return None if self.injection is None or self.injection.untimed else self.injection.acquired


class Specimen(Struct, kw_only=True):
    """A field sample, or one injection of laboratory QC."""

    lab_id: str
    type: str
    sample: Sample | None  # for a spike or duplicate, its parent
    parent: str = ""
    matrix: str
    taken: datetime | None  # for a blank or control sample, when it was injected
    lines: list[Line]

    @property
    def from_field(self) -> bool:
        return self.type not in _QC_ENDINGS


def figure(value: float | None) -> str:
    return "" if value is None else significant(value)


def percent(check: Check | None) -> str:
    return "" if check is None or check.value is None else f"{check.value:.1f}"


def specimens_of(dossier: Dossier) -> list[Specimen]:
    """Field samples in their order, then laboratory QC in the order of injection."""
    field = {
        sample.lab_id: Specimen(
            lab_id=sample.lab_id,
            type=sample.type,
            sample=sample,
            parent=sample.parent,
            matrix=sample.matrix,
            taken=sample.collected,
            lines=[],
        )
        for sample in dossier.samples
    }
    qc: list[Specimen] = []
    taken = set(field)
    for part in dossier.parts:
        index = _Index(part)
        for result in part.review.results:
            field[result.sample].lines.append(index.result_line(result))
        for compound in part.review.tentative:
            field[compound.sample].lines.append(index.tentative_line(compound))
        for sample, key in dict.fromkeys((each.sample, each.key) for each in part.review.results):
            if key is not None:
                field[sample].lines += index.surrogate_lines(index.injections[key])
        qc += index.laboratory_qc(dossier.sdg, taken)
    return [*field.values(), *qc]


class _Index:
    def __init__(self, part: Part) -> None:
        self.method = part.inputs.method
        self.as_received = part.inputs.plan.as_received
        self.analytes = {each.name: each for each in self.method.analytes}
        self.samples = {each.lab_id: each for each in part.inputs.samples}
        self.injections = {each.key: each for each in sorted(part.inputs.injections, key=lambda each: each.acquired)}
        self.brackets = {injection_key(each.run, each.injection): each for each in part.review.sequence}
        self.reported = {each.analyte for each in part.review.results}
        self.measured: dict[str, list[Measurement]] = defaultdict(list)
        for each in part.review.measurements:
            self.measured[injection_key(each.run, each.injection)].append(each)
        self.checks: dict[tuple[str, str | None], list[Check]] = defaultdict(list)
        for check in part.review.checks:
            if check.rule in (*_RECOVERIES, *_RPDS) and check.injection is not None:
                self.checks[injection_key(check.run or "", check.injection), check.analyte].append(check)
        self.first: dict[str, Injection] = {}
        for injection in self.injections.values():
            if injection.type == "sample" and not injection.foreign:
                self.first.setdefault(injection.sample, injection)

    def result_line(self, result: Result) -> Line:
        injection = None if result.key is None else self.injections[result.key]
        no_number = result.value is None and not result.reported.startswith("<")
        return Line(
            method=self.method.key,
            analyte=result.analyte,
            cas=result.cas,
            injection=injection,
            batch=self._batch(injection),
            test=self._test(injection),
            reported=result.reported,
            detected=None if no_number else result.value is not None,
            unit=result.unit,
            basis=self._basis(result.unit),
            reporting_limit=figure(result.reporting_limit),
            mdl=figure(result.mdl),
            uncertainty=figure(result.uncertainty),
            dilution_factor=result.dilution_factor,
            flags=tuple(result.flags),
            qualifier=result.qualifier,
            action_level=result.action_level,
            exceedance=result.exceedance,
            comment=result.problem or (result.reported if no_number else ""),
        )

    def tentative_line(self, compound: TentativeResult) -> Line:
        injection = self.injections[compound.key]
        return Line(
            method=self.method.key,
            analyte=compound.name,
            cas=compound.cas,
            kind="tentative",
            injection=injection,
            batch=self._batch(injection),
            test=self._test(injection),
            reported=compound.reported,
            detected=None if compound.value is None else True,
            unit=compound.unit,
            basis=self._basis(compound.unit),
            dilution_factor=compound.dilution_factor,
            qualifier=compound.qualifier,
            comment=compound.problem,
            tentative=compound,
        )

    def surrogate_lines(self, injection: Injection) -> Iterator[Line]:
        for each in self.measured[injection.key]:
            analyte = self.analytes[each.analyte]
            recovery = self._check(injection, each, _RECOVERIES)
            if analyte.role == "surrogate" and recovery is not None:
                line = self._measured_line(injection, each)
                line.kind, line.recovery = "surrogate", recovery
                # A surrogate is there to be measured: it has no reporting limit to be under.
                found = (recovery.figures or {}).get("found")
                line.reported, line.detected = figure(found), None if found is None else True
                line.reporting_limit, line.flags, line.qualifier = "", (), ""
                if len(analyte.detectors) > 1:
                    line.detector, line.second_detector = each.detector, each.detector != analyte.detectors[0]
                yield line

    def laboratory_qc(self, sdg: str, taken: set[str]) -> Iterator[Specimen]:
        counts: Counter[str] = Counter()
        last_lcs: dict[str, str] = {}
        for key, injection in self.injections.items():
            bracket, sample = self.brackets.get(key), self.samples.get(injection.sample)
            kind = next((each for each in (injection.type, injection.also) if each in _QC_ENDINGS), None)
            if kind is None or injection.foreign or bracket is None or bracket.rejected:
                continue
            lines = [*self._qc_lines(injection), *self.surrogate_lines(injection)]
            if not lines:
                continue
            stem = f"{sample.lab_id if sample else sdg}-{_QC_ENDINGS[kind]}"
            name = f"{stem}1" if sample is None else stem
            while name in taken:
                counts[stem] += 1
                name = f"{stem}{counts[stem] + 1}"
            taken.add(name)
            if kind == "lcs":
                last_lcs[bracket.batch] = name
            yield Specimen(
                lab_id=name,
                type=kind,
                sample=sample,
                parent=sample.lab_id if sample else last_lcs.get(bracket.batch, "") if kind == "lcsd" else "",
                matrix=sample.matrix if sample else _MATRIX_OF.get(lines[0].unit, "water"),
                taken=sample.collected if sample else lines[0].analysed,
                lines=lines,
            )

    def _qc_lines(self, injection: Injection) -> Iterator[Line]:
        for each in self.measured[injection.key]:
            if self.analytes[each.analyte].role not in REPORTED_ROLES:
                continue
            recovery = self._check(injection, each, _RECOVERIES)
            if each.analyte in self.reported or recovery is not None:
                line = self._measured_line(injection, each)
                line.recovery, line.rpd = recovery, self._check(injection, each, _RPDS)
                line.kind = "target" if recovery is None else "spike"
                yield line

    def _measured_line(self, injection: Injection, measurement: Measurement) -> Line:
        limit = figure(measurement.reporting_limit)
        detected = None if measurement.problem else measurement.detected
        return Line(
            method=self.method.key,
            analyte=measurement.analyte,
            cas=self.analytes[measurement.analyte].cas,
            injection=injection,
            batch=self._batch(injection),
            test=self._test(injection),
            reported="" if detected is None else figure(measurement.value) if detected else f"<{limit}",
            detected=detected,
            unit=measurement.unit,
            basis=self._basis(measurement.unit),
            reporting_limit=limit,
            dilution_factor=measurement.dilution_factor,
            flags=("U",) if detected is False else ("E",) if measurement.over_range else (),
            qualifier="U" if detected is False else "",
            comment=measurement.problem,
        )

    def _check(self, injection: Injection, measurement: Measurement, rules: tuple[str, ...]) -> Check | None:
        for check in self.checks.get((injection.key, measurement.analyte), ()):
            if check.rule in rules and check.detector in (None, "", measurement.detector):
                return check
        return None

    def _basis(self, unit: str) -> Literal["", "dry", "wet"]:
        return "" if _MATRIX_OF.get(unit) != "soil" else "wet" if self.as_received else "dry"

    def _batch(self, injection: Injection | None) -> str:
        bracket = injection and self.brackets.get(injection.key)
        return bracket.batch if bracket else ""

    def _test(self, injection: Injection | None) -> Literal["initial", "dilution", "reanalysis"]:
        if injection is None or injection.type != "sample" or (first := self.first[injection.sample]) is injection:
            return "initial"
        pairs = (
            (getattr(injection, name), getattr(first, name)) for name in ("injection_ul", "extract_ul", "sample_ml")
        )
        smaller = any(now and before and now < before for now, before in pairs)
        through_methanol = injection.extract_ul and not first.extract_ul
        return "dilution" if smaller or through_methanol or injection.dilution > first.dilution else "reanalysis"
