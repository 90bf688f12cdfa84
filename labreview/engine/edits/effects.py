"""What hand edits did: the difference between the review as it is, and the review without them.

Edits that cannot touch the same result are taken back together, in one review. So any number of edits cost at most
`_ROUNDS` reviews, and one more without any of them, for two edits that each make the other look harmless.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from labreview.engine.corrections import as_before, injection_before
from labreview.engine.edits.listing import HandEdit
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Check, Result, Review
from labreview.engine.records import CurveChoice, Injection, injection_key
from labreview.methods.definition import Method

_ROUNDS = 3
_ANY = ""
_DOUBT = {"J": 1, "J+": 1, "J-": 1, "UJ": 1, "NJ": 2, "R": 3}
_Place = tuple[str, str]  # a sample and an analyte; either may be _ANY


@dataclass
class Effects:
    """Each pair is without the edit, then with it."""

    results: list[tuple[Result | None, Result | None]] = field(default_factory=list)
    cleared: list[Check] = field(default_factory=list)  # as they read without the edit
    raised: list[Check] = field(default_factory=list)
    shared: bool = False  # other edits had a part in it
    known: bool = True  # False: what was there before is not recorded

    @property
    def serious(self) -> bool:
        return bool(self.cleared) or any(harm(*pair) for pair in self.results)


def harm(before: Result | None, after: Result | None) -> str:
    """Why an approver must accept this change of a result. Empty if they need not."""
    if before is None:
        return ""
    if before.value is not None:
        if after is None or after.value is None or (after.qualifier == "R" and before.qualifier != "R"):
            return "a detect is lost"
        if after.unit != before.unit or (after.value < before.value and after.reported != before.reported):
            return "a detect is lowered"
    weaker = after and _DOUBT.get(after.qualifier, 0) < _DOUBT.get(before.qualifier, 0)
    return "a qualifier is weakened" if weaker else ""


def effects_of(
    edits: Sequence[HandEdit], inputs: ReviewInput, found: Review, review: Callable[[ReviewInput], Review]
) -> dict[str, Effects]:
    effects = {edit.id: Effects(known=bool(edit.decisions or edit.curves or edit.corrections)) for edit in edits}
    if overrides := [edit for edit in edits if edit.is_override]:
        results = {(result.sample, result.analyte): result for result in found.results}
        for edit in overrides:
            given = (results[edit.sample, name] for name in edit.analytes if (edit.sample, name) in results)
            effects[edit.id].results = [(_suggested(r), r) for r in given if r.qualifier != r.suggested_qualifier]
    if not (tried := [edit for edit in edits if effects[edit.id].known and not edit.is_override]):
        return effects
    comparison, rounds = _Comparison(inputs.method, found, effects), _rounds(tried, inputs.method)
    for some in rounds:
        comparison.note(some, review(_without(some, inputs, found)))
    if len(rounds) > 1:
        comparison.note(tried, review(_without(tried, inputs, found)), only_unexplained=True)
    return effects


def _suggested(result: Result) -> Result:
    same = result.qualifier == result.suggested_qualifier
    return result if same else replace(result, qualifier=result.suggested_qualifier)


def _without(edits: Iterable[HandEdit], inputs: ReviewInput, found: Review) -> ReviewInput:
    """The other decisions hold whatever their ground, so that only these edits make the difference."""
    kept = {outcome.decision for outcome in found.decisions if outcome.applied}
    injections: dict[str, Injection | None] = {each.key: each for each in inputs.injections}
    samples, standards = {s.lab_id: s for s in inputs.samples}, {s.name: s for s in inputs.standards}
    curves: set[CurveChoice] = set()
    for edit in edits:
        kept.difference_update(decision.id for decision in edit.decisions)
        curves.update(edit.curves)
        for made in reversed(edit.corrections):
            if made.injection:
                injections[made.injection] = injection_before(injections.get(made.injection), made)
            elif made.sample in samples:
                samples[made.sample] = as_before(samples[made.sample], made)
            elif made.standard in standards:
                standards[made.standard] = as_before(standards[made.standard], made)
    return replace(
        inputs,
        samples=tuple(samples.values()),
        standards=tuple(standards.values()),
        injections=tuple(filter(None, injections.values())),
        decisions=tuple(replace(each, ground="") for each in inputs.decisions if each.id in kept),
        curves=tuple(choice for choice in inputs.curves if choice not in curves),
        corrections=(),
    )


def _reach(edit: HandEdit, method: Method) -> list[_Place]:
    """The results that it changes directly. A standard or control serves any sample, and a surrogate any analyte."""
    moved = any("sample" in each.before or "type" in each.before for each in edit.corrections)
    sample = _ANY if edit.of_control or moved else edit.sample
    narrow = edit.analytes and all(method.analyte(name).role in ("target", "range") for name in edit.analytes)
    return [(sample, name) for name in (edit.analytes if narrow else [_ANY])]


def _rounds(edits: Sequence[HandEdit], method: Method) -> list[list[HandEdit]]:
    """The last takes whatever fits in no other. Calibrations serve different injections, so their choices share one."""
    rounds: list[list[HandEdit]] = [[] for _ in range(_ROUNDS)]
    taken: list[set[tuple[str | None, str | None]]] = [set() for _ in rounds]
    for edit in edits:
        places = _reach(edit, method)
        # None stands for some sample or analyte, whichever it is: that is what _ANY meets.
        rivals = {(s, a) for sample, name in places for s in _met_by(sample) for a in _met_by(name)}
        at = 0 if edit.of_curves else next((at for at, held in enumerate(taken) if held.isdisjoint(rivals)), -1)
        rounds[at].append(edit)
        taken[at].update((s, a) for sample, name in places for s in (sample, None) for a in (name, None))
    return [some for some in rounds if some]


def _met_by(name: str) -> tuple[str | None, ...]:
    return (None,) if name == _ANY else (name, _ANY)


class _Suspects:
    """Finds the edits nearest to a difference. No difference is left without one."""

    def __init__(self, edits: Sequence[HandEdit], method: Method) -> None:
        self._edits = edits
        self._at: defaultdict[tuple[str | None, str | None], list[HandEdit]] = defaultdict(list)
        made_from = {total.name: total.members for total in method.totals}
        made_from |= {each.adjusted: (each.name, *each.subtract) for each in method.ranges if each.adjusted}
        for edit in edits:
            for sample, analyte in _reach(edit, method):
                for name in (analyte, *(name for name, members in made_from.items() if analyte in members)):
                    for place in ((sample, name), (None, name), (sample, None)):
                        self._at[place].append(edit)

    def of(self, sample: str | None, analyte: str | None, injection: str, calibration: str | None) -> list[HandEdit]:
        samples, names = (sample or _ANY, _ANY), (analyte, _ANY) if analyte else (None,)
        for places in ([(s, a) for s in samples for a in names], [(None, a) for a in names], [(sample, None)]):
            if near := list({edit.id: edit for place in places for edit in self._at.get(place, ())}.values()):
                break
        near = near or list(self._edits)
        near = [edit for edit in near if not edit.of_curves or calibration in (None, edit.calibration)] or near
        # What was done to another control has no bearing on this one's own checks.
        if injection and any(edit.injection and edit.injection.key == injection for edit in near):
            near = [e for e in near if not e.injection or e.injection.key == injection or e.calibration or e.sample]
        return near


class _Comparison:
    def __init__(self, method: Method, found: Review, effects: dict[str, Effects]) -> None:
        self._method, self._effects = method, effects
        self._results = {(result.sample, result.analyte): _suggested(result) for result in found.results}
        self._checks = {check.id: check for check in found.checks}
        self._served_by = {injection_key(place.run, place.injection): place.calibration for place in found.sequence}
        self._explained: set[object] = set()

    def note(self, edits: Sequence[HandEdit], without: Review, *, only_unexplained: bool = False) -> None:
        """Shares out among the edits what differs from the review without them."""
        suspects = _Suspects(edits, self._method)
        behind: dict[str, list[HandEdit]] = {}
        for check, cleared in self._changed_checks(without):
            key = injection_key(check.run or "", check.injection) if check.injection else ""
            near = behind[check.id] = suspects.of(check.sample, check.analyte, key, check.calibration)
            if cleared and check.status == "warn":
                near = [edit for edit in near if edit.of_control]
            if only_unexplained and (not cleared or check.id in self._explained):
                continue
            self._explained.add(check.id)
            for effects in self._shared_by(near):
                (effects.cleared if cleared else effects.raised).append(check)
        was = {(result.sample, result.analyte): _suggested(result) for result in without.results}
        for place in was | self._results:
            before, after = was.get(place), self._results.get(place)
            if _as_reported(before) == _as_reported(after):
                continue
            if only_unexplained and (not harm(before, after) or place in self._explained):
                continue
            if harm(before, after):
                self._explained.add(place)
            near = []
            if before and after and before.value == after.value:
                checks = {each.check for each in before.findings} ^ {each.check for each in after.findings}
                near = list({edit.id: edit for check in sorted(checks) for edit in behind.get(check, ())}.values())
            near = near or suspects.of(*place, "", self._served_by.get(after.key or "") if after else None)
            for effects in self._shared_by(near):
                if only_unexplained:
                    effects.results = [pair for pair in effects.results if pair[1] is not after or after is None]
                effects.results.append((before, after))

    def _shared_by(self, edits: Sequence[HandEdit]) -> Iterator[Effects]:
        for edit in edits:
            self._effects[edit.id].shared |= len(edits) > 1
            yield self._effects[edit.id]

    def _changed_checks(self, without: Review) -> Iterator[tuple[Check, bool]]:
        """Each with whether the edits cleared it. A control's warning counts where it is now within its limits."""
        failed = set()
        for check in without.checks:
            now = self._checks[check.id].status if check.id in self._checks else ""
            if check.status == "fail":
                failed.add(check.id)
            if now != "fail" if check.status == "fail" else (check.status, now) == ("warn", "pass"):
                yield check, True
        yield from ((c, False) for c in self._checks.values() if c.status == "fail" and c.id not in failed)


def _as_reported(result: Result | None) -> tuple[str, ...]:
    return (result.reported, result.unit, result.qualifier) if result else ()
