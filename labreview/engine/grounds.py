"""What a decision rests on, and whether it may be made.

Store `ground_of` with a new decision. A later review applies the decision only while it finds the same ground,
and otherwise says in `Review.decisions` what has changed.
"""

from msgspec.structs import replace

from labreview.engine.casework import Casework
from labreview.engine.decisions import Decision
from labreview.engine.docket import injection_ground, injection_refusal
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Review
from labreview.engine.records import injection_key
from labreview.engine.rulings import override_refusal, result_ground
from labreview.methods.definition import Resolver


def ground_of(inputs: ReviewInput, review: Review, decision: Decision) -> str:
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
        return refused, result_ground(result) if result and not refused else ""
    if decision.kind == "reject_injection":
        in_review = any(injection_key(place.run, place.injection) == decision.injection for place in review.sequence)
        injection = next((i for i in inputs.injections if in_review and i.key == decision.injection), None)
        refused = injection_refusal(injection)
        return refused, injection_ground(injection) if injection and not refused else ""
    trial = replace(decision, id=max((other.id for other in inputs.decisions), default=0) + 1, ground="")
    case = Casework(replace(inputs, decisions=(*inputs.decisions, trial)))
    refused = case.bench.docket.problems.get(trial.id, f"There is no kind of decision called {decision.kind!r}.")
    return refused, "" if refused else case.rulings.grounds[trial.id]
