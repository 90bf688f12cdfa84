"""Reviewers' decisions, in sentences for a report's reader."""

from collections.abc import Iterator, Sequence
from zoneinfo import ZoneInfo

from labreview.documents.plaintext import plain_number
from labreview.engine.decisions import Decision
from labreview.engine.inputs import ReviewInput
from labreview.engine.records import CurveChoice

Choice = Decision | CurveChoice


def choices_of(inputs: Sequence[ReviewInput]) -> list[Choice]:
    decided: list[Choice] = [decision for each in inputs for decision in each.decisions]
    return decided + [curve for each in inputs for curve in each.curves]


def decided_between(before: Sequence[ReviewInput], after: Sequence[ReviewInput]) -> list[str]:
    zone = ZoneInfo(after[0].zone if after else "UTC")
    return list(_between(choices_of(before), choices_of(after), zone))


def _between(old: Sequence[Choice], new: Sequence[Choice], zone: ZoneInfo) -> Iterator[str]:
    for choice in new:
        if choice not in old:
            when = f" on {choice.at.astimezone(zone):%Y-%m-%d %H:%M}" if choice.at else ""
            why = f" Reason: {choice.reason}" if choice.reason else ""
            yield f"{choice.by or 'The laboratory'} decided{when} to {worded(choice)}.{why}"
    for choice in old:
        if choice not in new:
            yield f"The decision{choice.by and ' of '}{choice.by} to {worded(choice)} was withdrawn."


def worded(choice: Choice) -> str:
    """It follows the word "to"."""
    analyte = f"{choice.analyte} ({choice.detector})" if choice.detector else choice.analyte
    fit = choice.model.replace("_", " ") or "the method's model"
    fit += f", weighted {choice.weighting}," if choice.weighting not in ("", "none") else ""
    if isinstance(choice, CurveChoice):
        ends = (
            f" {word} {plain_number(end)}" for word, end in (("from", choice.lowest), ("to", choice.highest)) if end
        )
        return f"fit {analyte} by {fit}{''.join(ends)}".rstrip(",")
    return {
        "report_injection": f"report {analyte} in {choice.sample} from injection {choice.injection}",
        "reject_injection": f"reject injection {choice.injection}",
        "reject_peak": f"reject the peak of {analyte} in injection {choice.injection}",
        "override_qualifier": f"give {analyte} in {choice.sample} "
        + (f"the qualifier {choice.qualifier}" if choice.qualifier else "no qualifier"),
        "choose_model": f"fit {analyte} by {fit} in calibration {choice.calibration}",
        "drop_level": f"drop standard {choice.injection} from {analyte and 'the curve of '}{analyte or 'every curve'}",
    }.get(choice.kind, choice.kind.replace("_", " "))
