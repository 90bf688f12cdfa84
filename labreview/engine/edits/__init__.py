"""Hand edits: a check for everything that a person changed, with what the change did.

`listing` finds the edits, `effects` reviews the inputs again without them, and `wording` says both in sentences.
"""

from collections.abc import Callable
from datetime import datetime

from labreview.engine.edits import wording
from labreview.engine.edits.effects import Effects, effects_of
from labreview.engine.edits.listing import IN_DATA_SYSTEM, RULE, Act, HandEdit, hand_edits
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Check, Review

__all__ = ["RULE", "HandEdit", "edit_checks", "hand_edits", "narrative_check", "narrative_edit", "needs_answer"]


def edit_checks(inputs: ReviewInput, found: Review, review: Callable[[ReviewInput], Review]) -> list[Check]:
    """One check for each hand edit. It qualifies nothing.

    It fails where a detect is lost or lowered, a qualifier is weakened, a failed check goes, or a standard or control
    is within its limits only after the edit. Otherwise it warns. `review` made `found`, and must not call this.
    """
    edits = hand_edits(inputs, found)
    effects = effects_of(edits, inputs, found, review)
    return [_check(edit, effects[edit.id], inputs.zone) for edit in edits]


def _check(edit: HandEdit, effects: Effects, zone: str) -> Check:
    figures = dict(zip(("before", "after"), edit.figures, strict=True)) if edit.figures else None
    return Check(
        id=edit.id,
        rule=RULE,
        status="fail" if effects.serious else "warn",
        injection=edit.injection.name if edit.injection else None,
        run=edit.injection.run if edit.injection else edit.run or None,
        sample=edit.sample or None,
        analyte=edit.analytes[0] if len(edit.analytes) == 1 else None,
        calibration=edit.calibration or None,
        message=wording.message(edit, effects, zone),
        figures=figures,
    )


def narrative_edit(check_id: str, heading: str, replaced: str, text: str, by: str, at: datetime) -> HandEdit:
    """The narrative is drafted from the review, so its edits cannot be among the review's inputs."""
    what = f"The narrative's “{heading}” was {'edited' if replaced else 'added'}, to read: “{text}”"
    what += f" It replaced: “{replaced}”" if replaced else ""
    return HandEdit(id=check_id, acts=(Act(what, by, at),))


def narrative_check(edit: HandEdit, zone: str) -> Check:
    return Check(id=edit.id, rule=RULE, status="warn", message=wording.act_sentence(edit.acts[0], zone))


def needs_answer(check: Check) -> bool:
    """A hand edit's reason is its answer. One made in the data system arrives with none."""
    return check.id.endswith(IN_DATA_SYSTEM) if check.rule == RULE else check.status == "fail"
