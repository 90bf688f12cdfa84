"""Trying other curves, and seeing what a change would do before it is saved."""

from labreview.chemistry.curves import RESPONSE_FACTOR_MODELS
from labreview.engine.analysis import Analysis
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Calibration, Result, Review


def candidates(inputs: ReviewInput, calibration: str, analyte: str, detector: str = "") -> list[Calibration]:
    """The analyte's curve by every model and weighting that the method allows, on the levels in use.

    One that may not be chosen says why in `problem`. The list is empty for an unknown calibration or analyte.
    """
    work, method = Analysis(inputs), inputs.method
    first, channel = work.bench.slots.get(calibration), work.book.find(analyte, detector)
    if not (first and first.member_of and channel in work.book.calibrated and channel):
        return []
    return [
        work.curves.record(work.curves.fit_as(first.member_of, channel, model, weighting))
        for model in method.allowed_models
        for weighting in (("none",) if model in RESPONSE_FACTOR_MODELS else method.allowed_weightings)
    ]


def changed_results(before: Review, after: Review) -> list[tuple[Result | None, Result | None]]:
    """Each result that a reader of the report would see change, as it was and as it would be."""
    old, new = ({(result.sample, result.analyte): result for result in review.results} for review in (before, after))
    return [
        (old.get(key), new.get(key)) for key in old | new if _as_reported(old.get(key)) != _as_reported(new.get(key))
    ]


def _as_reported(result: Result | None) -> tuple[object, ...]:
    if result is None:
        return ()
    limit = result.reporting_limit and f"{result.reporting_limit:.3g}"
    return result.reported, result.unit, limit, result.flags, result.qualifier, result.key, result.exceedance
