"""What a decision rests on, and whether it may be made.

Store `basis_of` with a new decision. A later review applies the decision only while it finds the same basis,
and otherwise says in `Review.decisions` what has changed.
"""

from msgspec.structs import replace

from labreview.engine.analysis import Analysis
from labreview.engine.applying import override_refusal, result_basis
from labreview.engine.decision_log import injection_basis, injection_refusal
from labreview.engine.decisions import Decision
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Review
from labreview.engine.records import injection_key
from labreview.methods.definition import Resolver


def basis_of(inputs: ReviewInput, review: Review, decision: Decision) -> str:
    """In words, what the reviewer has before them; empty for a decision that is refused."""
    return _try(inputs, review, decision)[1]


def refusal(inputs: ReviewInput, review: Review, decision: Decision) -> str:
    """Why the decision is not allowed; empty if it is."""
    return _try(inputs, review, decision)[0] or ("" if decision.reason.strip() else "A decision needs a reason.")


def _try(inputs: ReviewInput, review: Review, decision: Decision) -> tuple[str, str]:
    if decision.kind == "override_qualifier":
        name = Resolver(inputs.method)(decision.analyte)
        result = next((r for r in review.results if (r.sample, r.analyte) == (decision.sample, name)), None)
        refused = override_refusal(result, decision)
        return refused, result_basis(result) if result and not refused else ""
    if decision.kind == "reject_injection":
        in_review = any(injection_key(place.run, place.injection) == decision.injection for place in review.sequence)
        injection = next((i for i in inputs.injections if in_review and i.key == decision.injection), None)
        refused = injection_refusal(injection)
        return refused, injection_basis(injection) if injection and not refused else ""
    trial = replace(decision, id=max((other.id for other in inputs.decisions), default=0) + 1, ground="")
    work = Analysis(replace(inputs, decisions=(*inputs.decisions, trial)))
    refused = work.bench.log.problems.get(trial.id, f"There is no kind of decision called {decision.kind!r}.")
    return refused, "" if refused else work.decided.bases[trial.id]
