"""An SDG's hand edits, as its pages, its API and its package list them."""

from collections.abc import Callable
from datetime import datetime

from msgspec import Struct

from labreview.accounts.models import User
from labreview.documents.dossier import Part
from labreview.engine import edits
from labreview.engine.outputs import Calibration, Check, Result
from labreview.engine.records import injection_key
from labreview.reviews.content import Content
from labreview.reviews.selectors import acceptances, covered


class Act(Struct, frozen=True, kw_only=True):
    what: str
    by: str
    at: datetime | None
    reason: str


class HandEdit(Struct, frozen=True, kw_only=True):
    check: Check
    acts: list[Act]  # oldest first
    answer: str = ""  # where it was made in the data system
    accepted_by: str = ""
    accepted: str = ""  # how: one of `HOW_ACCEPTED`
    revertible: bool = False  # here. A curve is chosen again on its calibration's page

    @property
    def how_accepted(self) -> str:
        return HOW_ACCEPTED.get(self.accepted, "")


HOW_ACCEPTED = {
    "itself": "accepted",
    "by_signature": "accepted by signing the content's hash",
    "with_batch": "accepted with its calibration or batch",
}


def hand_edits_of(content: Content) -> list[HandEdit]:
    """The failed ones first."""
    checks = [check for check in content.exceptions.values() if check.rule == edits.RULE]
    if not checks:
        return []
    made, accepted, vouched = content.hand_edits, acceptances(content), covered(content)
    listed = []
    for check in sorted(checks, key=lambda check: check.status):
        edit, by, how = made[check.id], "", ""
        if given := accepted.get(check.id):
            by, how = given.by.display_name, "by_signature" if given.by_signature else "itself"
        elif check.id in vouched:
            by, how = vouched[check.id].approved_by, "with_batch"
        listed.append(
            HandEdit(
                check=check,
                acts=[Act(what=act.what, by=act.by, at=act.at, reason=act.reason) for act in edit.acts],
                answer=content.answers.get(check.id, ""),
                accepted_by=by,
                accepted=how,
                revertible=not edit.curves and not edits.needs_answer(check),
            )
        )
    return listed


def edits_behind(content: Content, part: Part, result: Result) -> list[HandEdit]:
    """Those of its sample, and of any standard or control, unless they are of another target or calibration."""
    places = (place for place in part.review.sequence if injection_key(place.run, place.injection) == result.key)
    calibration = next((place.calibration for place in places), None)
    return _near(
        content, part, result.analyte, calibration, lambda edit: edit.of_control or edit.sample == result.sample
    )


def edits_of_curve(content: Content, part: Part, curve: Calibration) -> list[HandEdit]:
    standards = {level.standard for level in curve.levels}

    def of_standards(edit: edits.HandEdit) -> bool:
        return bool(edit.calibration) or any(each.standard in standards for each in edit.corrections)

    return _near(content, part, curve.analyte, curve.calibration, of_standards)


def _near(
    content: Content, part: Part, analyte: str, calibration: str | None, bears: Callable[[edits.HandEdit], bool]
) -> list[HandEdit]:
    method = part.inputs.method
    targets = {each.name for each in method.analytes if each.role == "target"}
    unrelated = targets - {analyte} if analyte in targets else set()
    return [
        each
        for each in hand_edits_of(content)
        if each.check.id.startswith(f"{method.key}|")
        and bears(edit := content.hand_edits[each.check.id])
        and edit.calibration in ("", calibration)
        and not (edit.analytes and unrelated.issuperset(edit.analytes))
    ]


def unaccepted(content: Content, user: User) -> list[Check]:
    """The failed hand edits that this approver has yet to accept. Another person's acceptance is not theirs."""
    failed = [check for check in content.exceptions.values() if (check.rule, check.status) == (edits.RULE, "fail")]
    settled = {*acceptances(content, by=user), *covered(content)} if failed else set()
    return [check for check in failed if check.id not in settled]
