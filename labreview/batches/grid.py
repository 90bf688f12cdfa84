"""A calibration's grid: every analyte's curve, with its figures and the choice behind it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from labreview.batches.answers import subject_key
from labreview.batches.content import checks_of_calibration, standards_of
from labreview.batches.glance import Channel, channels_of, worst
from labreview.chemistry.rounding import plain
from labreview.documents.dossier import Part
from labreview.documents.phrases import unit_name
from labreview.engine import edits
from labreview.engine.outputs import Calibration, Check, Level, Measurement
from labreview.engine.phrases import model_name, upper_first
from labreview.engine.records import CurveChoice, injection_key


@dataclass(frozen=True)
class Span:
    """One curve of an analyte: its only one, or one of its ranges."""

    curve: Calibration
    choice: CurveChoice  # with the model and weighting in use, whoever named them

    @property
    def used(self) -> list[Level]:
        return [level for level in self.curve.levels if not level.dropped]

    @property
    def worst_level(self) -> Level | None:
        read_back = (level for level in self.used if level.error_pct is not None)
        return max(read_back, key=lambda level: abs(level.error_pct or 0), default=None)

    @property
    def model(self) -> str:
        return upper_first(model_name(self.curve.model, self.curve.weighting))


@dataclass(frozen=True)
class Entry:
    channel: Channel
    spans: list[Span]
    checks: list[Check]  # of the curve
    second_source: Measurement | None  # the latest
    second_check: Check | None
    reporting_limit: float | None  # in the curve's unit, undiluted
    chosen: bool  # someone chose it; otherwise it is the method's

    @property
    def status(self) -> str:
        return "fail" if any(span.curve.problem for span in self.spans) else worst(self.checks) or "pass"

    @property
    def exceptions(self) -> list[Check]:
        return [check for check in self.checks if check.status != "pass"]

    @property
    def choices(self) -> list[CurveChoice]:
        return [span.choice for span in self.spans]

    @property
    def in_words(self) -> str:
        return in_words(self.choices, unit_name(self.spans[0].curve.unit))

    @property
    def concentrations(self) -> list[float]:
        return sorted({level.concentration for span in self.spans for level in span.curve.levels})


def entries_of(part: Part, key: str) -> list[Entry]:
    """In the method's order."""
    standards = standards_of(part, key)
    own = {each.key for each in standards if each.type == "calibration"}
    seconds = {each.key for each in standards if each.type == "second_source"}
    curves: dict[tuple[str, str], list[Calibration]] = defaultdict(list)
    for curve in (each for each in part.review.calibrations if each.calibration == key):
        curves[curve.analyte, curve.detector].append(curve)
    checks, second_checks = defaultdict(list), {}
    for check in checks_of_calibration(part, key):
        if check.rule == "second_source":
            second_checks[check.analyte, check.detector] = check
        elif subject_key(check) in own and check.rule != edits.RULE:
            checks[check.analyte, check.detector].append(check)
    measured = {
        (m.analyte, m.detector): m for m in part.review.measurements if injection_key(m.run, m.injection) in seconds
    }
    choices = by_channel(each for each in part.inputs.curves if each.calibration in own)
    decided = {
        made.analyte for made in part.inputs.decisions if made.kind == "choose_model" and made.calibration == key
    }
    return [
        Entry(
            channel=channel,
            spans=_spans(curves[at], choices.get(at, []), channel),
            checks=checks[at],
            second_source=measured.get(at),
            second_check=second_checks.get(at),
            reporting_limit=_reporting_limit(part, curves[at][0], measured.get(at)),
            chosen=at in choices or channel.analyte in decided,
        )
        for channel in channels_of(part.inputs.method)
        if (at := (channel.analyte, channel.detector)) in curves
    ]


def in_words(choices: Sequence[CurveChoice], unit: str) -> str:
    def levels(choice: CurveChoice) -> str:
        if choice.lowest is None:
            return "all levels" if choice.highest is None else f"up to {plain(choice.highest)} {unit}"
        return f"from {plain(choice.lowest)}{'' if choice.highest is None else f' to {plain(choice.highest)}'} {unit}"

    return "; ".join(f"{model_name(choice.model, choice.weighting)}, {levels(choice)}" for choice in choices)


def by_channel(choices: Iterable[CurveChoice]) -> dict[tuple[str, str], list[CurveChoice]]:
    found = defaultdict(list)
    for choice in choices:
        found[choice.analyte, choice.detector].append(choice)
    return dict(found)


def fits_of(choices: Iterable[CurveChoice]) -> list[tuple[str, str, float | None, float | None]]:
    """What they say of the curve, to compare two sets of them."""
    return [(each.model, each.weighting or "none", each.lowest, each.highest) for each in choices]


def _spans(curves: Sequence[Calibration], choices: Sequence[CurveChoice], channel: Channel) -> list[Span]:
    bounds = [(each.lowest, each.highest) for each in choices] if len(choices) == len(curves) else None
    return [
        Span(
            curve,
            CurveChoice(
                analyte=channel.analyte,
                detector=channel.detector,
                model=curve.model,
                weighting=curve.weighting,
                lowest=lowest,
                highest=highest,
            ),
        )
        for curve, (lowest, highest) in zip(curves, bounds or [(None, None)] * len(curves), strict=True)
    ]


def _reporting_limit(part: Part, curve: Calibration, second_source: Measurement | None) -> float | None:
    """The lowest level in use, unless the method sets a higher limit in the curve's own unit."""
    method = part.inputs.method
    if curve.lowest is None or curve.slope is None:
        return None
    if second_source and second_source.reporting_limit and second_source.unit == curve.unit:
        return second_source.reporting_limit / second_source.dilution_factor
    stated = method.analyte(curve.analyte).reporting_limits
    return max([curve.lowest, *(limit for matrix, limit in stated.items() if method.units.get(matrix) == curve.unit)])
