"""Finds the hand edits in a review's inputs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from msgspec.structs import replace

from labreview.engine.corrections import Correction, PeakChange, injection_before
from labreview.engine.decisions import Decision
from labreview.engine.edits import describing
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Review
from labreview.engine.records import CurveChoice, Injection, Peak, Sample, Standard, injection_key
from labreview.methods.definition import Resolver

RULE = "manual_edit"
IN_DATA_SYSTEM = "|data_system"  # ends the id of such an edit
_NAMED_SINGLY = 3  # more analytes than this, changed alike in one place, share a check
_OF_A_CURVE = ("choose_model", "drop_level")


@dataclass(frozen=True)
class Act:
    """What someone did at one time, for one reason."""

    what: str
    by: str = ""
    at: datetime | None = None
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class HandEdit:
    """All that was done by hand to one thing. With no decision, curve or correction, it was done in the data system."""

    id: str  # its check's
    acts: tuple[Act, ...]  # oldest first
    injection: Injection | None = None
    run: str = ""  # of an injection that was removed
    sample: str = ""
    analytes: tuple[str, ...] = ()  # empty: any
    calibration: str = ""
    figures: tuple[float | None, float | None] | None = None  # before and after, where one figure changed
    decisions: tuple[Decision, ...] = ()
    curves: tuple[CurveChoice, ...] = ()
    corrections: tuple[Correction, ...] = ()

    @property
    def of_curves(self) -> bool:
        return bool(self.curves) or any(decision.kind in _OF_A_CURVE for decision in self.decisions)

    @property
    def is_override(self) -> bool:
        return any(decision.kind == "override_qualifier" for decision in self.decisions)

    @property
    def of_control(self) -> bool:
        return self.injection.type != "sample" if self.injection else not self.sample


def hand_edits(inputs: ReviewInput, found: Review) -> list[HandEdit]:
    """Those in force. A decision that has lost its ground changes nothing, so it is not one."""
    finder = _Finder(inputs, found)
    return [*finder.curves(), *finder.decisions(), *finder.corrections(), *finder.in_data_system()]


class _Finder:
    def __init__(self, inputs: ReviewInput, found: Review) -> None:
        self._inputs, self._found = inputs, found
        self._resolve = Resolver(inputs.method)
        lent = {sample.lab_id for sample in inputs.batch_samples}
        self._injections = {one.key: one for one in inputs.injections if not one.foreign or one.foreign_sample in lent}
        applied = {outcome.decision for outcome in found.decisions if outcome.applied}
        self._decisions = [decision for decision in inputs.decisions if decision.id in applied]

    @cached_property
    def _calibration_of(self) -> dict[str, str]:
        """For each injection that the review rests on, the calibration that it is a standard of, if any."""
        keys = ((injection_key(place.run, place.injection), place) for place in self._found.sequence)
        return {
            key: place.calibration or "" if self._injections[key].type == "calibration" else ""
            for key, place in keys
            if key in self._injections
        }

    def _id(self, subject: str, analytes: Sequence[str], part: str) -> str:
        return f"{self._inputs.method.key}|{RULE}|{subject}|{analytes[0] if len(analytes) == 1 else ''}|{part}"

    def _names(self, spellings: Iterable[str]) -> tuple[str, ...]:
        names = tuple(dict.fromkeys(self._resolve(spelling) or "" for spelling in spellings))
        return names if all(names) else ()

    def curves(self) -> Iterator[HandEdit]:
        decided = [decision for decision in self._decisions if decision.kind in _OF_A_CURVE]
        if not (decided or self._inputs.curves):
            return
        by_calibration = defaultdict(list)
        for curve in self._found.calibrations:
            by_calibration[curve.calibration].append(curve)
        for key, curves in by_calibration.items():
            decisions = tuple(decision for decision in decided if decision.calibration == key)
            choices = self._choices_for(key, {curve.analyte for curve in curves})
            made: list[CurveChoice | Decision] = [*choices, *decisions]
            if made:
                acts = [
                    Act(describing.curve_choices(alike, curves, self._inputs), by, alike[0].at, reason)
                    for (by, reason), alike in _by_author(made).items()
                ]
                yield HandEdit(
                    id=self._id(key, (), "curves"),
                    acts=tuple(acts),
                    analytes=self._names(each.analyte for each in made),
                    calibration=key,
                    decisions=decisions,
                    curves=choices,
                )

    def _choices_for(self, calibration: str, analytes: set[str]) -> tuple[CurveChoice, ...]:
        members = {calibration, *(key for key, of in self._calibration_of.items() if of == calibration)}
        choices = [choice for choice in self._inputs.curves if self._resolve(choice.analyte) in analytes]
        own = {self._resolve(choice.analyte) for choice in choices if choice.calibration in members}
        return tuple(
            choice
            for choice in choices
            if (choice.calibration in members if choice.calibration else self._resolve(choice.analyte) not in own)
        )

    def decisions(self) -> Iterator[HandEdit]:
        alike = defaultdict(list)
        for each in self._decisions:
            if each.kind not in _OF_A_CURVE:
                alike[each.kind, each.sample, each.injection, each.qualifier, each.by, each.reason].append(each)
        for group in alike.values():
            for some in [group] if len(group) > _NAMED_SINGLY else [[each] for each in group]:
                first, injection = some[0], self._injections.get(some[0].injection)
                analytes = self._names(each.analyte for each in some)
                areas = [
                    peak.area
                    for peak in (injection.peaks if injection and first.kind == "reject_peak" else ())
                    if (self._resolve(peak.analyte or ""),) == analytes and first.detector in ("", peak.detector)
                ]
                area = areas[0] if len(areas) == 1 else None
                yield HandEdit(
                    id=self._id(first.injection or first.sample, analytes, f"{first.kind}:{first.id}"),
                    acts=(
                        Act(describing.decision(first, analytes, injection, area), first.by, first.at, first.reason),
                    ),
                    injection=injection,
                    sample=first.sample or (injection.sample if injection else ""),
                    analytes=analytes,
                    calibration=self._calibration_of.get(first.injection, ""),
                    figures=(area, None) if area else None,
                    decisions=tuple(some),
                )

    @cached_property
    def _corrections(self) -> dict[tuple[str, str, str], list[Correction]]:
        found = defaultdict(list)
        for each in self._inputs.corrections:
            found[each.injection, each.sample, each.standard].append(each)
        return dict(found)

    def corrections(self) -> Iterator[HandEdit]:
        """Successive corrections of one thing are one edit, so that its effect is counted from the original."""
        zone = self._inputs.zone
        for (key, sample, standard), made in self._corrections.items():
            if key:
                yield from self._of_injection(key, made)
                continue
            kind, subject = (Sample, f"Sample {sample}") if sample else (Standard, f"Standard {standard}")
            yield HandEdit(
                id=self._id(sample or standard, (), "sample" if sample else "standard"),
                acts=tuple(_act(describing.fields(subject, kind, each, zone), each) for each in made),
                sample=sample,
                figures=_one_figure(made),
                corrections=tuple(made),
            )

    def _of_injection(self, key: str, made: Sequence[Correction]) -> Iterator[HandEdit]:
        injection = self._injections.get(key)
        known = injection or next((each.removed for each in made if each.removed), None)
        if known is None or (injection and key not in self._calibration_of):
            return
        subject = describing.injection(known)
        for part, analytes, some in self._by_subject(made):
            changes = [change for each in some for change in each.peaks]
            areas = [p.area if p else None for p in (changes[0].before, changes[-1].after)] if changes else []
            yield HandEdit(
                id=self._id(key, analytes, part),
                acts=tuple(_act(describing.correction(subject, each, self._inputs.zone), each) for each in some),
                injection=injection,
                run=known.run,
                sample=known.sample if any(known.sample == each.lab_id for each in self._inputs.samples) else "",
                analytes=analytes,
                calibration=self._calibration_of.get(key, ""),
                figures=(areas[0], areas[1]) if len(analytes) == 1 else None if changes else _one_figure(some),
                corrections=tuple(some),
            )

    def _by_subject(self, made: Sequence[Correction]) -> Iterator[tuple[str, tuple[str, ...], list[Correction]]]:
        """An injection's corrections, parted into those of its bench sheet's row and those of each analyte's peak."""
        if any(each.added or each.removed for each in made):
            yield "injection", (), list(made)
            return
        if rows := [replace(each, peaks=()) for each in made if each.before]:
            yield "injection", (), rows
        subjects = dict.fromkeys(self._about(change) for each in made for change in each.peaks if _shows(change))
        together = len(subjects) > _NAMED_SINGLY or any(len(names) != 1 for names in subjects)
        for names in [()] if together else subjects:
            some = [
                replace(each, before={}, after={}, peaks=changes)
                for each in made
                if (changes := tuple(c for c in each.peaks if _shows(c) and (together or self._about(c) == names)))
            ]
            every = tuple(dict.fromkeys(name for each in subjects for name in each)) if all(subjects) else ()
            yield "peaks", every if together else names, some

    def _about(self, change: PeakChange) -> tuple[str, ...]:
        return self._names(peak.analyte for peak in (change.before, change.after) if peak and peak.analyte)

    def in_data_system(self) -> Iterator[HandEdit]:
        marked = [each for each in self._injections.values() if any(peak.manual for peak in each.peaks)]
        if not marked:
            return
        found, method = self._found, self._inputs.method
        read = {injection_key(each.run, each.injection) for each in found.measurements}
        read |= {injection_key(level.run, level.injection) for curve in found.calibrations for level in curve.levels}
        measured = {each.analyte for each in found.measurements} | {curve.analyte for curve in found.calibrations}
        # Any peak may count towards a range. Otherwise a target that the project does not ask for has no bearing.
        idle = {"", *(each.name for each in method.analytes if each.role == "target" and each.name not in measured)}
        for injection in (each for each in marked if each.key in read):
            by_name = defaultdict(list)
            for peak in self._marked_on_arrival(injection):
                if (name := self._resolve(peak.analyte or "") or "") not in idle or method.ranges:
                    by_name[name].append(peak)
            for name, peaks in by_name.items():
                analytes = (name,) if name else ()
                yield HandEdit(
                    id=self._id(injection.key, analytes, IN_DATA_SYSTEM[1:]),
                    acts=(Act(describing.in_data_system(injection, name, peaks)),),
                    injection=injection,
                    sample=injection.sample,
                    analytes=analytes,
                    calibration=self._calibration_of.get(injection.key, ""),
                    figures=(None, peaks[0].area) if len(peaks) == 1 else None,
                )

    def _marked_on_arrival(self, injection: Injection) -> list[Peak]:
        original = injection
        for correction in reversed(self._corrections.get((injection.key, "", ""), ())):
            original = injection_before(original, correction) or original
        arrived = {(peak.detector, peak.rt, peak.area) for peak in original.peaks if peak.manual}
        return [peak for peak in injection.peaks if peak.manual and (peak.detector, peak.rt, peak.area) in arrived]


def _act(what: str, correction: Correction) -> Act:
    return Act(what, correction.by, correction.at, correction.reason)


def _shows(change: PeakChange) -> bool:
    return not (change.before and change.after) or bool(describing.peak_fields(change.before, change.after))


def _by_author(made: Iterable[CurveChoice | Decision]) -> dict[tuple[str, str], list[CurveChoice | Decision]]:
    found = defaultdict(list)
    for each in made:
        found[each.by, each.reason].append(each)
    return found


def _one_figure(made: Sequence[Correction]) -> tuple[float | None, float | None] | None:
    if len(names := {name for each in made for name in each.before}) != 1:
        return None
    [name] = names
    before, after = made[0].before.get(name), made[-1].after.get(name)
    if any(isinstance(value, bool) or not isinstance(value, int | float | None) for value in (before, after)):
        return None
    return None if before is None else float(before), None if after is None else float(after)
