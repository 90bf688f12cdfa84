"""How a rule states its findings: `check.on(subject, analyte).within(figure, low, high, says=…, touches=…)`."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from labreview.chemistry.rounding import compare, within
from labreview.engine.analysis import Analysis
from labreview.engine.bench import NoFigureError
from labreview.engine.outputs import Check, Status
from labreview.engine.phrases import bounds, listing, micro
from labreview.engine.records import Sample
from labreview.engine.results import Effect, Outcome
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import InitialCalibration, Slot
from labreview.methods.bench import OF_A_SAMPLE
from labreview.methods.catalogue import rule_title
from labreview.methods.definition import Rule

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
        self, work: Analysis, name: str, subject: Subject = None, analyte: Channel | str | None = None, part: str = ""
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
        figure: Callable[[Analysis, _Subject, Channel], _Figure],
        about: str = "",
    ) -> Iterator[tuple["Checker", Channel, _Figure]]:
        """Each analyte with its figure. Where there is none, a warning says so: such a check never passes."""
        for channel in channels:
            at = Checker(self.work, self.name, subject, channel)
            try:
                value = figure(self.work, subject, channel)
            except NoFigureError as error:
                title, where = rule_title(self.name, self.work.book.method), about or getattr(subject, "label", "")
                at.warn(f"{title} was not judged for {channel.label} in {where}: {error}.")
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

    def warn(self, message: str) -> Check:
        return self.note("warn", message)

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
