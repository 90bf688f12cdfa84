"""Finds the model, weighting and levels with which a data system arrived at its own amounts."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations_with_replacement

from msgspec import Struct
from msgspec.structs import replace

from labreview.chemistry.curves import POWERS, RESPONSE_FACTOR_MODELS, WEIGHTINGS, CurveError, fit
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Calibration, Level, Measurement, Review
from labreview.engine.records import CurveChoice, injection_key

_FEWEST_LEVELS = 3
_MOST_LEVELS = 20  # the search grows with the square of their number
_POOR_RSE = 50  # percent
_ROUNDING = 0.51  # of the file's last place: a half, and a little for the areas, which are rounded too
_UNSTATED_STEP = 1e-4  # of the amount, where the file does not show its rounding
_WORTH_TRYING = 20  # steps: a smaller amount is matched by nearly any curve


class Match(Struct, frozen=True, kw_only=True):
    """One analyte of one calibration. Without a `choice`, no curve gives the data system's amounts."""

    calibration: str
    analyte: str
    detector: str
    injections: int  # whose amounts were compared
    choice: CurveChoice | None = None
    in_use: bool = False  # the review's own curve gives them
    rivals: int = 0  # other curves that give them too; a further injection would tell them apart


class _Evidence(Struct):
    y: float
    amount: float
    tolerance: float


def matching_curves(inputs: ReviewInput, found: Review) -> list[Match]:
    """For each curve under which a later injection has both an area and the data system's amount.

    Of several curves that give every amount to its last digit, the review's own is offered, or else, of those
    that fit their standards, the one that keeps most levels and is simplest. Levels are left out only at the ends.
    """
    steps = {
        (injection.key, peak.area): peak.amount_step
        for injection in inputs.injections
        for peak in injection.peaks
        if peak.amount is not None
    }
    measured: dict[tuple[str | None, str, str], list[Measurement]] = defaultdict(list)
    for each in found.measurements:
        measured[each.calibration, each.analyte, each.detector].append(each)
    curves: dict[tuple[str, str, str], list[Calibration]] = defaultdict(list)
    for curve in found.calibrations:
        curves[curve.calibration, curve.analyte, curve.detector].append(curve)
    return [
        _match(ranges, evidence)
        for key, ranges in curves.items()
        if any(each.levels for each in ranges) and (evidence := list(_evidence(measured[key], ranges[0], steps)))
    ]


def _evidence(
    measurements: list[Measurement], curve: Calibration, steps: dict[tuple[str, float | None], float | None]
) -> Iterator[_Evidence]:
    for each in measurements:
        divisor = each.internal_standard_area if curve.internal_standard else 1.0
        if each.area and divisor and (amount := each.instrument_amount):
            step = steps.get((injection_key(each.run, each.injection), each.area)) or _UNSTATED_STEP * amount
            if amount >= _WORTH_TRYING * step:
                yield _Evidence(each.area / divisor, amount, _ROUNDING * step + amount / each.area)


def _match(ranges: list[Calibration], evidence: list[_Evidence]) -> Match:
    own = ranges[0]
    levels = list({(level.run, level.injection): level for each in ranges for level in each.levels}.values())
    match = Match(calibration=own.calibration, analyte=own.analyte, detector=own.detector, injections=len(evidence))
    scale = next((level.concentration / level.x for level in levels if level.x), 1.0)  # the internal standard's amount
    fitting = sorted((each for each in _candidates(levels) if _gives(*each, scale, evidence)), key=_is_poor)
    used = [level for level in own.levels if not level.dropped]
    in_use = len(ranges) == 1 and _gives(own.model, own.weighting, used, scale, evidence)
    if not (in_use or fitting):
        return match
    model, weighting, kept = (own.model, own.weighting, used) if in_use else fitting[0]
    every, amounts = ({level.concentration for level in each} for each in (levels, kept))
    choice = CurveChoice(
        analyte=own.analyte,
        detector=own.detector,
        calibration=own.calibration,
        model=model,
        weighting=weighting,
        lowest=min(amounts) if min(amounts) > min(every) else None,
        highest=max(amounts) if max(amounts) < max(every) else None,
    )
    rivals = sum(
        (each[0], each[1], len(each[2])) != (model, weighting, len(kept)) or each[2][0].concentration != min(amounts)
        for each in fitting
    )
    return replace(match, choice=choice, in_use=in_use, rivals=rivals)


def _candidates(levels: list[Level]) -> Iterator[tuple[str, str, list[Level]]]:
    """The likeliest first."""
    ordered = sorted(levels, key=lambda level: level.concentration)
    amounts = sorted({level.concentration for level in levels})
    spans = (
        combinations_with_replacement(range(len(amounts)), 2)
        if len(amounts) <= _MOST_LEVELS
        else [(0, len(amounts) - 1)]
    )
    for first, last in sorted(spans, key=lambda span: (span[0] - span[1], -span[0])):
        if last - first + 1 < min(_FEWEST_LEVELS, len(amounts)):
            return
        kept = [level for level in ordered if amounts[first] <= level.concentration <= amounts[last]]
        for model in (name for name, powers in POWERS.items() if max(powers) < 3 and name != "lowest_standard"):
            for weighting in ("none",) if model in RESPONSE_FACTOR_MODELS else WEIGHTINGS:
                if (model, weighting) != ("linear_origin", "1/x2"):  # which is the average over again
                    yield model, weighting, kept


def _is_poor(candidate: tuple[str, str, list[Level]]) -> bool:
    """A curve that cannot read its own standards back is likelier a chance match than a laboratory's choice."""
    model, weighting, levels = candidate
    error = fit([level.x for level in levels], [level.y for level in levels], model, weighting).rse_pct
    return error is None or error > _POOR_RSE


def _gives(model: str, weighting: str, levels: list[Level], scale: float, evidence: list[_Evidence]) -> bool:
    try:
        curve = fit([level.x for level in levels], [level.y for level in levels], model, weighting)
    except CurveError:
        return False
    read = ((curve.concentration(each.y), each) for each in evidence)
    return all(x is not None and abs(x * scale - each.amount) <= each.tolerance for x, each in read)
