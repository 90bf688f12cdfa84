"""Curves to consider, for the analytes whose own fail. They are judged by the method's calibration rules alone.

No second source or later control is read: EPA 8260D, section 11.3.5.3, forbids choosing a fit to pass them.
"""

from collections.abc import Iterator, Sequence

from msgspec import Struct
from msgspec.structs import replace

from labreview.chemistry.curves import POWERS, RESPONSE_FACTOR_MODELS, WEIGHTINGS
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Calibration, Check
from labreview.engine.records import CurveChoice
from labreview.engine.trial import Trial
from labreview.methods.definition import Method

_FEWEST_LEVELS = 3  # of fewer, no line can be judged
_PRICE_OF_SIMPLICITY = 2  # the levels that may be given up for a simpler model
_OF_THE_FIT = ("calibration_fit", "calibration_read_back")


class Suggestion(Struct, frozen=True, kw_only=True):
    """Without a `choice`, no allowed model passes on any range."""

    analyte: str
    detector: str
    choice: CurveChoice | None = None
    levels: int = 0  # that it keeps
    warned: bool = False  # it passes only with a warning


def suggest(inputs: ReviewInput, calibration: str) -> list[Suggestion]:
    """For each analyte whose curve fails, or whose fit is only tolerated. `calibration` is the calibration's key.

    The widest range that passes by any model is found. The simplest model that passes with at most two levels
    fewer is then proposed, on its own widest range. Levels are trimmed only at the ends, the upper end first, so as
    to keep the reporting limit. A curve with a warning is proposed only where none passes without, and a cubic,
    which can follow a saturating detector, only where no other model passes.
    """
    method, in_force = inputs.method, Trial(inputs)
    # A choice takes the place of what was decided for its analyte's curve.
    kept = tuple(made for made in inputs.decisions if not (made.calibration and made.analyte))
    trial = in_force if kept == inputs.decisions else Trial(replace(inputs, decisions=kept))
    models = [name for name in sorted(POWERS, key=lambda name: len(POWERS[name])) if name in method.allowed_models]
    usual, last_resort = ([name for name in models if (name == "cubic") == wanted] for wanted in (False, True))
    found = []
    for analyte in (each for each in method.analytes if each.role in ("target", "range", "surrogate")):
        for detector in method.detectors_of(analyte):
            curves, checks = in_force.judge(calibration, analyte.name, detector, ())
            fails = _fails(curves, checks)
            if fails or any(check.rule == "calibration_fit" and check.status == "warn" for check in checks):
                best = _search(trial, method, calibration, curves, usual)
                if not best.choice:
                    best = _search(trial, method, calibration, curves, last_resort)
                if fails or (best.choice and not best.warned):
                    found.append(best)
    return found


def _search(
    trial: Trial, method: Method, calibration: str, curves: Sequence[Calibration], models: Sequence[str]
) -> Suggestion:
    """`models` has the simplest first."""
    nothing = Suggestion(analyte=curves[0].analyte, detector=curves[0].detector)
    levels = sorted({level.concentration for curve in curves for level in curve.levels})
    widest: dict[bool, dict[str, Suggestion]] = {False: {}, True: {}}  # by whether it is warned of, then by model
    for width in range(len(levels), min(_FEWEST_LEVELS, len(levels) or 1) - 1, -1):
        if any(each.levels - width > _PRICE_OF_SIMPLICITY for each in widest[False].values()):
            break
        for model in models:
            if model in widest[False]:
                break  # only a simpler one is still of interest
            for choice in _choices(method, nothing, model, levels, width):
                fitted, checks = trial.judge(calibration, nothing.analyte, nothing.detector, [choice])
                if not _fails(fitted, checks):
                    warned = any(check.rule in _OF_THE_FIT and check.status == "warn" for check in checks)
                    widest[warned].setdefault(model, replace(nothing, choice=choice, levels=width, warned=warned))
                    if not warned:
                        break
            if model in widest[False]:
                break
    passing = widest[False] or widest[True]
    enough = max((each.levels for each in passing.values()), default=0) - _PRICE_OF_SIMPLICITY
    return next((passing[name] for name in models if name in passing and passing[name].levels >= enough), nothing)


def _choices(method: Method, about: Suggestion, model: str, levels: list[float], width: int) -> Iterator[CurveChoice]:
    allowed = [name for name in WEIGHTINGS if name in method.allowed_weightings]
    for first in range(len(levels) - width + 1):
        last = first + width - 1
        for weighting in ("none",) if model in RESPONSE_FACTOR_MODELS else allowed:
            yield CurveChoice(
                analyte=about.analyte,
                detector=about.detector,
                model=model,
                weighting=weighting,
                lowest=levels[first] if first else None,
                highest=levels[last] if last < len(levels) - 1 else None,
            )


def _fails(curves: Sequence[Calibration], checks: Sequence[Check]) -> bool:
    return any(curve.problem for curve in curves) or any(check.status == "fail" for check in checks)
