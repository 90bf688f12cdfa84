"""How a rule states its findings: `check.on(subject, analyte).within(figure, low, high, says=…, touches=…)`."""

from collections.abc import Callable, Iterable, Iterator
from hashlib import sha256
from typing import TYPE_CHECKING, TypeVar

from labreview.chemistry.rounding import compare, within
from labreview.engine.bench import NoFigureError
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Check, Status
from labreview.engine.phrases import bounds, listing, micro
from labreview.engine.records import Sample
from labreview.engine.results import Effect, Outcome
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import InitialCalibration, Slot
from labreview.methods.bench import OF_A_SAMPLE
from labreview.methods.catalogue import declared, rule_title
from labreview.methods.definition import Rule

if TYPE_CHECKING:
    from labreview.engine.analysis import Analysis

Subject = Slot | InitialCalibration | Sample | None
Touched = Iterable[Outcome]
_Subject = TypeVar("_Subject", Slot, InitialCalibration, Sample)
_Figure = TypeVar("_Figure")
_NAMED_SINGLY = 3  # more analytes than this with one cause share a check, so that one omission is one warning
_UNSET = Rule(title="")


class Checker:
    """One rule at work, and what its next check is about. `part` tells apart its checks on one subject."""

    __slots__ = ("analyte", "limits", "name", "part", "rule", "subject", "work")

    def __init__(
        self, work: "Analysis", name: str, subject: Subject = None, analyte: Channel | str | None = None, part: str = ""
    ) -> None:
        self.work, self.name, self.subject, self.analyte, self.part = work, name, subject, analyte, part
        self.rule = work.book.rules.get(name, _UNSET)
        self.limits = work.book.limits(name, analyte) if isinstance(analyte, Channel) else self.rule.limits

    def on(self, subject: Subject = None, analyte: Channel | str | None = None, part: str = "") -> "Checker":
        return Checker(self.work, self.name, subject, analyte, part)

    def each(
        self,
        subject: _Subject,
        channels: Iterable[Channel],
        figure: Callable[["Analysis", _Subject, Channel], _Figure],
        about: str = "",
    ) -> Iterator[tuple["Checker", Channel, _Figure]]:
        """Each analyte with its figure. Where there is none, a warning says so: such a check never passes."""
        for channel in channels:
            at = Checker(self.work, self.name, subject, channel)
            try:
                value = figure(self.work, subject, channel)
            except NoFigureError as error:
                title, where = rule_title(self.name, self.work.book.method), about or getattr(subject, "label", "")
                at.warn(f"{title} was not judged for {channel.label} in {where}: {error}.", lacks=str(error))
            else:
                yield at, channel, value

    def within(
        self,
        value: float,
        low: float | None,
        high: float | None,
        unit: str,
        says: str,
        touches: Touched = (),
        criterion: str = "",
        otherwise: Status = "fail",
        strict: bool | None = None,
        warn: bool = False,
        figures: dict[str, float | None] | None = None,
    ) -> Check:
        """Compare a figure with its limits. `says` gives the figure. With `warn`, even a pass is only tolerated."""
        strict = self.rule.strict if strict is None else strict
        criterion = criterion or bounds(low, high, unit, strict)
        status: Status = ("warn" if warn else "pass") if within(value, low, high, strict=strict) else otherwise
        if status == "pass":
            message = f"{says}, which meets the criterion ({criterion})."
        else:
            message = f"{says}; it {'should' if status == 'warn' else 'must'} be {criterion}."
        check = self.note(status, message, (), criterion, value, unit)
        check.low, check.high, check.figures = low, high, figures
        if warn and status == "warn" and not self.work.book.edition.tidy_wording:
            check.message = message
        if status == "fail":
            severe = "severe" in self.limits and compare(value, self.limits["severe"]) < 0
            self.qualify(check, touches, high=high is not None and compare(value, high) >= 0, severe=severe)
        return check

    def warn(self, message: str, lacks: str = "") -> Check:
        """`lacks` is why nothing could be judged, as a clause. Warnings that share it become one."""
        return self.lacking(self.note("warn", message), lacks) if lacks else self.note("warn", message)

    def lacking(self, check: Check, cause: str) -> Check:
        return self.alike(check, f"{rule_title(self.name, self.work.book.method)} was not judged for {{}}: {cause}.")

    def alike(self, check: Check, template: str) -> Check:
        """Mark a warning as one of a kind. If there are many, their subjects replace `{}` in one message."""
        self.work.alike.append((template, self, check))
        return check

    def note(
        self,
        status: Status,
        message: str,
        touches: Touched = (),
        criterion: str = "",
        value: float | None = None,
        unit: str = "",
    ) -> Check:
        subject, analyte, checks = self.subject, self.analyte, self.work.checks
        check = Check(id="", rule=self.name, status=status, value=value, unit=unit, section=self.rule.section)
        check.message, check.criterion, key, label = micro(message), micro(criterion), "", ""
        if isinstance(subject, Slot):
            key, check.injection, check.run = subject.key, subject.injection.name, subject.injection.run
            check.sample = (subject.type in OF_A_SAMPLE and subject.injection.sample) or None
            if subject.calibration and subject.type != "tune" and self.name != "unknown_sample":
                check.calibration = subject.calibration.key
        elif isinstance(subject, Sample):
            key = check.sample = subject.lab_id
        elif subject:
            key = check.calibration = subject.key
        if isinstance(analyte, Channel):
            label, check.analyte, check.detector = analyte.label, analyte.name, analyte.detector
        elif analyte:
            label = check.analyte = analyte
        check.id = f"{self.work.book.method.key}|{self.name}|{key}|{label}|{self.part}"
        while check.id in checks:
            check.id += "+"
        checks[check.id] = check
        if status == "fail":
            self.qualify(check, touches)
        return check

    def together(self, status: Status, group: list[Channel], template: str) -> list[Check]:
        """One check for each analyte, or one for them all if they are many. The names replace `{}`."""
        if len(group) <= _NAMED_SINGLY:
            return [self.on(self.subject, c, self.part).note(status, template.replace("{}", c.label, 1)) for c in group]
        message = template.replace("{}", listing((channel.label for channel in group), 5), 1)
        return [self.on(self.subject, None, self.part + group[0].label).note(status, message)]

    def qualify(self, check: Check, touches: Touched, high: bool = False, severe: bool = False, flag: str = "") -> None:
        """Pass a failed check's qualifiers to the results that it touches."""
        actions, side = self.rule.actions, "_high" if high else "_low"
        detect, nondetect = (actions.get(kind) or actions.get(kind + side, "") for kind in ("detect", "nondetect"))
        effect = Effect(check, detect, (severe and actions.get("nondetect_severe")) or nondetect, flag)
        for outcome in touches if check.status == "fail" else ():
            outcome.effects.append(effect)

    def reject(self, check: Check, touches: Touched) -> None:
        """The failed check is why these results have no number, so they are R whatever the qualifier table says."""
        for outcome in touches if check.status == "fail" else ():
            outcome.effects.append(Effect(check, "R", "R"))
            self.work.explained.add(outcome)


def run_rules(work: "Analysis", only: Iterable[str] | None = None) -> None:
    book, kinds = work.book, declared()
    for name in kinds if only is None else only:
        kind = kinds[name]
        runs = name in book.rules or (kind.always and kind.since <= book.edition.number)
        if runs and (work.is_sdg or kind.level != "sdg"):
            work.alike = []
            kind.apply(work, Checker(work, name))
            if book.edition.folds_warnings:
                _fold(work)


def _fold(work: "Analysis") -> None:
    for template, group in grouped(work.alike, lambda entry: entry[0]).items():
        subjects = list(dict.fromkeys(at.subject for _, at, _ in group))
        analytes = list(dict.fromkeys(at.analyte for _, at, _ in group if at.analyte))
        if len(subjects) == 1 and len(group) <= _NAMED_SINGLY:
            continue
        for _, _, check in group:
            del work.checks[check.id]
        names = listing((each if isinstance(each, str) else each.label for each in analytes), 5)
        places = listing((f"sample {s.lab_id}" if isinstance(s, Sample) else s.label for s in subjects if s), 5)
        part = sha256(template.encode()).hexdigest()[:8]
        at = group[0][1].on(
            subjects[0] if len(subjects) == 1 else None, analytes[0] if len(analytes) == 1 else None, part
        )
        at.warn(template.replace("{}", " in ".join(filter(None, (names, places))), 1))
