"""What an SDG says at this moment: its review and what people wrote about it. This is what gets signed."""

from collections import defaultdict
from functools import cached_property
from typing import Any

from labreview.core.errors import ConflictError, RefusedError
from labreview.documents import narrative
from labreview.documents.dossier import Part
from labreview.documents.sealing import content_hash
from labreview.engine import outputs
from labreview.projects.models import Sdg
from labreview.reviews.models import Answer, Attachment, NarrativeEdit, Review

# An edit under this key and a method's states a significant modification of that method.
MODIFICATION = "modification:"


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

    @cached_property
    def exceptions(self) -> dict[str, outputs.Check]:
        """Failed checks and warnings, by id."""
        return {check.id: check for part in self.parts for check in part.review.checks if check.status != "pass"}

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
    def written_answers(self) -> dict[str, Answer]:
        return {answer.check_id: answer for answer in Answer.objects.filter(sdg=self.sdg).select_related("by")}

    @cached_property
    def answers(self) -> dict[str, str]:
        """Those that still answer a check as it now reads."""
        return {
            check_id: answer.text
            for check_id, answer in self.written_answers.items()
            if check_id in self.exceptions and self.exceptions[check_id].message == answer.finding
        }

    @property
    def unanswered(self) -> list[outputs.Check]:
        return [check for check in self.exceptions.values() if check.status == "fail" and check.id not in self.answers]

    @cached_property
    def edits(self) -> list[narrative.Edit]:
        return [
            narrative.Edit(key=edit.key, text=edit.text, drafted=edit.drafted, heading=edit.heading)
            for edit in NarrativeEdit.objects.filter(sdg=self.sdg)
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


def content_of(sdg: Sdg) -> Content:
    return Content(sdg, Review.objects.filter(sdg=sdg, current=True).first())
