"""Which decisions are in force, and what became of each."""

from collections.abc import Iterable

from labreview.engine.decisions import Decision
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import DecisionOutcome
from labreview.engine.records import Injection


def _subject(decision: Decision) -> tuple[str, ...]:
    if decision.kind in ("report_injection", "override_qualifier"):
        return decision.kind, decision.sample, decision.analyte
    if decision.kind == "choose_model":
        return decision.kind, decision.calibration, decision.analyte, decision.detector
    return decision.kind, decision.injection, decision.analyte, decision.detector


class DecisionLog:
    """A later decision on the same subject replaces the earlier one."""

    def __init__(self, decisions: Iterable[Decision]) -> None:
        self._all = sorted(decisions, key=lambda decision: decision.id)
        self._latest = {_subject(decision): decision for decision in self._all}
        self.problems: dict[int, str] = {}

    def of_kind(self, kind: str) -> list[Decision]:
        return [d for d in self._all if d.kind == kind and self._latest[_subject(d)] is d]

    def settle(self, decision: Decision, refusal: str, basis: str) -> bool:
        """Record whether the decision still holds, given why it is not allowed and what it would rest on today."""
        self.problems[decision.id] = refusal or _changed_basis(decision, basis)
        return not self.problems[decision.id]

    def outcomes(self) -> list[DecisionOutcome]:
        return [
            DecisionOutcome(decision=d.id, applied=self.problems.get(d.id) == "", problem=self.problems.get(d.id, ""))
            for d in self._all
        ]


def _changed_basis(decision: Decision, basis: str) -> str:
    if decision.ground in ("", basis):
        return ""
    return f"It was decided on {decision.ground}. The review now has {basis}."


def injection_basis(injection: Injection) -> str:
    """What the injection is. Its peaks are left out, since the scope of a review is found without them."""
    of = " of ".join(filter(None, [injection.type.replace("_", " "), injection.sample or injection.standard]))
    return f"injection {injection.name} as {of}"


def injection_refusal(injection: Injection | None) -> str:
    if injection is None:
        return "The injection is not part of this review."
    return "The injection belongs to another SDG." if injection.foreign else ""


def rejected_injections(inputs: ReviewInput, log: DecisionLog | None = None) -> set[str]:
    log = log or DecisionLog(inputs.decisions)
    decisions = log.of_kind("reject_injection")
    by_key = {injection.key: injection for injection in inputs.injections} if decisions else {}
    rejected = set()
    for decision in decisions:
        injection = by_key.get(decision.injection)
        if log.settle(decision, injection_refusal(injection), injection_basis(injection) if injection else ""):
            rejected.add(decision.injection)
    return rejected
