"""The review: inputs in; calibrations, results, checks and qualifiers out. It is a pure function."""

from collections.abc import Iterator

from labreview.engine.casework import Casework
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Bracket, Result, Review
from labreview.engine.results import result_of
from labreview.engine.rules import (
    batches,
    blanks,
    calibration,
    continuing,
    data,
    handling,
    identification,
    injections,
    internal_standards,
    no_result,
    reporting,
    spikes,
    studies,
    tunes,
)
from labreview.engine.rulings import override_refusal, result_ground
from labreview.methods.catalogue import DATA_RULES

# In the order of the checks. The batches come last, because reanalysis follows from what failed before.
_FAMILIES = (
    data,
    handling,
    calibration,
    continuing,
    tunes,
    internal_standards,
    identification,
    no_result,
    blanks,
    spikes,
    reporting,
    injections,
    studies,
    batches,
)
RULES = {rule.__name__: rule for family in _FAMILIES for rule in family.RULES}


def review(inputs: ReviewInput) -> Review:
    """Review one SDG by one method. Bad data give failed checks and rejected results, never an exception."""
    case = Casework(inputs)
    for name, rule in RULES.items():
        if name in case.book.rules or name in DATA_RULES:
            rule(case)
    book, scope = case.book, case.scope
    shown = {*book.judged, *book.surrogates, *book.components}
    fits = [case.curves.fit(series, channel) for series in scope.series for channel in book.calibrated]
    results = list(_results(case))
    return Review(
        method=book.method.key,
        calibrations=[case.curves.record(fit) for fit in fits if fit.channel in shown],
        results=results,
        checks=list(case.checks.values()),
        measurements=[r.record() for slot in scope.measured for c, r in case.readings(slot).items() if c in shown],
        sequence=list(_sequence(case)),
        decisions=case.bench.docket.outcomes(),
    )


def _results(case: Casework) -> Iterator[Result]:
    bench, book = case.bench, case.book
    listed = set(book.listed)
    decisions = bench.docket.of_kind("override_qualifier")
    overrides = {(decision.sample, book.resolve(decision.analyte)): decision for decision in decisions}
    for decision in decisions:
        bench.docket.admit(decision, override_refusal(None, decision), "")
    for sample in bench.samples:
        done: dict[str, Result] = {}
        for name, outcome in case.outcomes(sample).items():
            result = done[name] = result_of(bench, case.standing, outcome, done)
            override = overrides.get((sample.lab_id, name)) if name in listed else None
            if override and bench.docket.admit(override, override_refusal(result, override), result_ground(result)):
                result.qualifier = override.qualifier
        yield from (done[name] for name in book.listed)


def _sequence(case: Casework) -> Iterator[Bracket]:
    judged, vials = set(case.scope.judged), set(case.scope.vials)
    for slot in case.scope.needed:
        # What surrounds an injection that is only context may lie outside the review.
        vouched = slot in judged and slot.type != "tune"
        yield Bracket(
            injection=slot.name,
            run=slot.injection.run,
            batch=slot.injection.batch,
            calibration=slot.series.key if slot.series and (vouched or slot.member_of) else None,
            opening=slot.opening.key if slot.opening and slot in vials else None,
            closing=slot.closing.key if slot.closing and slot in vials else None,
            tune=slot.tune.key if slot.tune and vouched else None,
            rejected=slot.rejected,
        )
