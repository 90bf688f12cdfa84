"""A hand edit's message: what was done, by whom, when and why, and what came of it."""

from collections.abc import Iterator, Sequence

from labreview.engine.edits.describing import moment
from labreview.engine.edits.effects import Effects, harm
from labreview.engine.edits.listing import Act, HandEdit
from labreview.engine.outputs import Check, Result
from labreview.engine.phrases import counted, micro

_RESULTS_NAMED = 6
_CHECKS_NAMED = 3


def message(edit: HandEdit, effects: Effects, zone: str) -> str:
    return micro(" ".join([*(act_sentence(act, zone) for act in edit.acts), *_effects(effects)]))


def act_sentence(act: Act, zone: str) -> str:
    credit = " ".join(filter(None, (act.by and f"by {act.by}", f"on {moment(act.at, zone)}" if act.at else "")))
    said = f"{act.what}{credit and f' ({credit})'}."
    reason = " ".join(act.reason.split())
    return f"{said} Reason: {reason}{'' if reason[-1] in '.!?' else '.'}" if reason else said


def _effects(effects: Effects) -> Iterator[str]:
    if not effects.known:
        yield "The data system holds who did it, why, and what the area was before."
        return
    if not (effects.results or effects.cleared or effects.raised):
        yield "It changes no result, qualifier or failed check."
        return
    if effects.shared:
        yield "Other edits have a part in what follows."
    pairs = sorted(effects.results, key=lambda pair: not harm(*pair))
    for before, after in pairs[:_RESULTS_NAMED]:
        if result := before or after:
            why = harm(before, after)
            change = f"goes from {_stated(before)} to {_stated(after)}{why and f': {why}'}"
            yield f"{result.analyte} in {result.sample} {change}."
    if rest := pairs[_RESULTS_NAMED:]:
        serious = sum(bool(harm(*pair)) for pair in rest)
        lowered = f", {serious} of them lost, lowered or less qualified" if serious else ""
        yield f"It changes {counted(len(rest), 'more result')}{lowered}."
    yield from _checks("Without it, this is out of limits", sorted(effects.cleared, key=lambda c: c.status))
    yield from _checks("With it, this fails", effects.raised)


def _checks(lead: str, checks: Sequence[Check]) -> Iterator[str]:
    for check in checks[:_CHECKS_NAMED]:
        yield f"{lead}: “{check.message}”"
    if rest := checks[_CHECKS_NAMED:]:
        yield f"The same holds for {counted(len(rest), 'more check')}."


def _stated(result: Result | None) -> str:
    if result is None or result.problem:
        return "no result"
    return " ".join(filter(None, (result.reported, result.unit, result.qualifier)))
