"""The review: inputs in; calibrations, results, checks and qualifiers out. It is a pure function."""

from collections.abc import Iterator

from labreview.engine.analysis import Analysis
from labreview.engine.applying import override_refusal, result_basis
from labreview.engine.checking import run_rules
from labreview.engine.editions import edition_of
from labreview.engine.edits import edit_checks
from labreview.engine.estimates import estimates
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Bracket, Result, Review
from labreview.engine.reruns import reruns_of
from labreview.engine.results import raise_limits_to_blanks, result_of


def review(inputs: ReviewInput) -> Review:
    """Review one SDG by one method. Bad data give failed checks and rejected results, never an exception."""
    found = _as_computed(inputs)
    if edition_of(inputs.edition).hand_edits:
        found.checks += edit_checks(inputs, found, _as_computed)
    return found


def _as_computed(inputs: ReviewInput) -> Review:
    work = Analysis(inputs)
    run_rules(work)
    book, scope = work.book, work.scope
    shown = {*book.judged, *book.surrogates, *book.components}
    fits = [
        fit for each in scope.calibrations for channel in book.calibrated for fit in work.curves.fits(each, channel)
    ]
    results = list(_results(work))
    return Review(
        method=book.method.key,
        calibrations=[work.curves.record(fit) for fit in fits if fit.channel in shown],
        results=results,
        checks=list(work.checks.values()),
        measurements=[r.record() for slot in scope.measured for c, r in work.readings(slot).items() if c in shown],
        sequence=list(_sequence(work)),
        decisions=work.bench.log.outcomes(),
        reruns=reruns_of(work) if book.edition.lists_reruns else [],
        tentative=estimates(work, inputs.searches) if inputs.searches else [],
    )


def _results(work: Analysis) -> Iterator[Result]:
    bench, book = work.bench, work.book
    listed = set(book.listed)
    decisions = bench.log.of_kind("override_qualifier")
    overrides = {(decision.sample, book.resolve(decision.analyte)): decision for decision in decisions}
    for decision in decisions:
        bench.log.settle(decision, override_refusal(None, decision), "")
    for sample in bench.samples:
        done: dict[str, Result] = {}
        if book.plan.blanks_raise_limits:
            raise_limits_to_blanks(bench, work.studies, sample, work.outcomes(sample))
        for name, outcome in work.outcomes(sample).items():
            result = done[name] = result_of(bench, work.studies, outcome, done)
            override = overrides.get((sample.lab_id, name)) if name in listed else None
            if override and bench.log.settle(override, override_refusal(result, override), result_basis(result)):
                result.qualifier = override.qualifier
        yield from (done[name] for name in book.listed)


def _sequence(work: Analysis) -> Iterator[Bracket]:
    judged, prepared = set(work.scope.judged), set(work.scope.bracketed)
    for slot in work.scope.needed:
        # What surrounds an injection that is only context may lie outside the review.
        vouched = slot in judged and slot.type != "tune"
        yield Bracket(
            injection=slot.name,
            run=slot.injection.run,
            batch=slot.injection.batch,
            calibration=slot.calibration.key if slot.calibration and (vouched or slot.member_of) else None,
            opening=slot.opening.key if slot.opening and slot in prepared else None,
            closing=slot.closing.key if slot.closing and slot in prepared else None,
            tune=slot.tune.key if slot.tune and vouched else None,
            rejected=slot.rejected,
        )
