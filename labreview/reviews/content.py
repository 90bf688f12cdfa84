"""What an SDG says at this moment: its review and what people wrote about it. This is what gets signed."""

from collections import defaultdict
from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from labreview.accounts.models import User
from labreview.batches.answers import answers_for
from labreview.batches.selectors import Voucher, vouchers
from labreview.core.errors import ConflictError, RefusedError
from labreview.documents import narrative
from labreview.documents.dossier import Part
from labreview.documents.sealing import content_hash
from labreview.engine import edits, outputs
from labreview.engine.editions import NEWEST
from labreview.projects.models import Sdg
from labreview.reviews.models import Answer, Attachment, NarrativeEdit, Review, Signoff

# An edit under this key and a method's states a significant modification of that method.
MODIFICATION = "modification:"


class Written(NamedTuple):
    """An answer, on the SDG or on a calibration or batch that it rests on."""

    text: str
    by: User
    at: datetime
    current: bool  # it answers the check as that now reads
    shared: bool


class Content:
    """Reads each piece once, and only when asked."""

    def __init__(self, sdg: Sdg, review: Review | None) -> None:
        self.sdg = sdg
        self.review = review

    @property
    def parts(self) -> tuple[Part, ...]:
        return self.review.parts if self.review else ()

    def part(self, method_key: str) -> Part:
        for part in self.parts:
            if part.inputs.method.key == method_key:
                return part
        raise RefusedError(f"SDG {self.sdg} has no review by the method {method_key!r}.")

    @property
    def edition(self) -> int:
        return min((part.inputs.edition for part in self.parts), default=NEWEST)

    @cached_property
    def exceptions(self) -> dict[str, outputs.Check]:
        """Failed checks and warnings, by id. An edit of the narrative is one, though no review holds it."""
        found = {check.id: check for part in self.parts for check in part.review.checks if check.status != "pass"}
        for check_id, edit in self.narrative_edits.items():
            found[check_id] = edits.narrative_check(self._narrated(check_id, edit), self.parts[0].inputs.zone)
        return found

    @cached_property
    def narrative_edits(self) -> dict[str, NarrativeEdit]:
        """By the id of the check that each gives."""
        return {f"narrative|{edits.RULE}|{row.key}||": row for row in self._edit_rows} if self.parts else {}

    @cached_property
    def hand_edits(self) -> dict[str, edits.HandEdit]:
        """By check id."""
        found = {edit.id: edit for part in self.parts for edit in edits.hand_edits(part.inputs, part.review)}
        return found | {check_id: self._narrated(check_id, row) for check_id, row in self.narrative_edits.items()}

    @staticmethod
    def _narrated(check_id: str, row: NarrativeEdit) -> edits.HandEdit:
        return edits.narrative_edit(check_id, row.heading, row.drafted, row.text, row.by.display_name, row.at)

    @cached_property
    def vouchers(self) -> list[Voucher]:
        """The calibrations and batches that it rests on."""
        return [voucher for part in self.parts for voucher in vouchers(part)]

    @cached_property
    def touched(self) -> dict[str, list[tuple[outputs.Result, str]]]:
        """By check id, the results that it touches and the code that it gives each."""
        found = defaultdict(list)
        for part in self.parts:
            for result in part.review.results:
                for finding in result.findings:
                    found[finding.check].append((result, finding.code))
        return dict(found)

    @cached_property
    def written_answers(self) -> dict[str, Written]:
        """An open SDG inherits its batches' answers. Submission copies them, so that what was signed stays put."""
        found = {}
        for row in Answer.objects.filter(sdg=self.sdg).select_related("by"):
            if self.sdg.locked or not row.inherited:
                current = row.check_id in self.exceptions and self.exceptions[row.check_id].message == row.finding
                found[row.check_id] = Written(row.text, row.by, row.at, current, shared=row.inherited)
        for part in () if self.sdg.locked else self.parts:
            for check_id, given in answers_for(part, self.sdg).items():
                if not (check_id in found and found[check_id].current):
                    found[check_id] = Written(given.text, given.by, given.at, current=True, shared=True)
        return found

    @cached_property
    def answers(self) -> dict[str, str]:
        """Those that still answer a check as it now reads."""
        return {check_id: answer.text for check_id, answer in self.written_answers.items() if answer.current}

    @property
    def unanswered(self) -> list[outputs.Check]:
        return [
            check for check in self.exceptions.values() if edits.needs_answer(check) and check.id not in self.answers
        ]

    @cached_property
    def _edit_rows(self) -> list[NarrativeEdit]:
        return list(NarrativeEdit.objects.filter(sdg=self.sdg).select_related("by"))

    @cached_property
    def edits(self) -> list[narrative.Edit]:
        return [
            narrative.Edit(key=edit.key, text=edit.text, drafted=edit.drafted, heading=edit.heading)
            for edit in self._edit_rows
        ]

    @property
    def modifications(self) -> dict[str, str]:
        return {
            edit.key.removeprefix(MODIFICATION): edit.text for edit in self.edits if edit.key.startswith(MODIFICATION)
        }

    @cached_property
    def attachments(self) -> list[Attachment]:
        return list(Attachment.objects.filter(sdg=self.sdg).select_related("file", "by"))

    @property
    def writings(self) -> dict[str, Any]:
        return {
            "answers": self.answers,
            "narrative": {edit.key: edit.text for edit in self.edits},
            "attachments": {attachment.file_id: attachment.name for attachment in self.attachments},
        }

    @cached_property
    def hash(self) -> str:
        return content_hash(review_hash=self.review.hash if self.review else "", **self.writings)

    def require_seen(self, seen_hash: str) -> None:
        if seen_hash != self.hash:
            raise ConflictError(f"SDG {self.sdg} changed after you opened it. Read it again, then repeat this.")

    def require_reviewed(self) -> Review:
        if self.sdg.stale:
            raise ConflictError(f"SDG {self.sdg} is being reviewed again after a change. Wait for that to finish.")
        if self.review is None or not self.parts:
            raise RefusedError(f"SDG {self.sdg} has no results yet. Upload a run with its samples first.")
        return self.review


class ApprovedContent(Content):
    """The approved revision as it was signed, whatever an amendment has written since. It is for reading results."""

    @cached_property
    def narrative_edits(self) -> dict[str, NarrativeEdit]:
        return {}

    @cached_property
    def writings(self) -> dict[str, Any]:
        approval = self.sdg.signoffs.filter(step=Signoff.Step.APPROVED).values_list("writings", flat=True).last()
        return approval or {"answers": {}, "narrative": {}, "attachments": {}}

    @cached_property
    def answers(self) -> dict[str, str]:
        return dict(self.writings["answers"])


def content_of(sdg: Sdg) -> Content:
    return Content(sdg, Review.objects.filter(sdg=sdg, current=True).first())
