"""What has changed since a QA officer last saw an SDG."""

from typing import NamedTuple

from labreview.documents.changes import changes, reworded
from labreview.projects.models import Sdg
from labreview.reviews.content import Content
from labreview.reviews.models import Review, Signoff


class Differences(NamedTuple):
    since: Signoff
    lines: list[str]
    checks: set[str]  # exceptions that are new, read differently, or have a new answer


def since_last_look(content: Content) -> Differences | None:
    """Against the last return or approval. For an approved SDG: what its changed inputs would now give."""
    sdg = content.sdg
    if sdg.status == Sdg.Status.APPROVED and not sdg.flagged:
        return None
    looks = sdg.signoffs.filter(step__in=(Signoff.Step.RETURNED, Signoff.Step.APPROVED)).exclude(review=None)
    since = looks.select_related("review", "by").last()
    if since is None or since.review is None or since.writings is None:
        return None
    if sdg.status == Sdg.Status.APPROVED:
        return Differences(since, changes(since.review.parts, Review.objects.filter(sdg=sdg).latest("id").parts), set())
    before, was, now = Content(sdg, since.review), since.writings, content.writings
    lines = changes(before.parts, content.parts)
    checks = {
        check_id
        for check_id, check in content.exceptions.items()
        if check_id not in before.exceptions
        or before.exceptions[check_id].message != check.message
        or was["answers"].get(check_id) != now["answers"].get(check_id)
    }
    headings = {edit.key: edit.heading for edit in content.edits}
    drafts = {edit.key: edit.drafted for edit in content.edits}
    for key in was["narrative"] | now["narrative"]:
        if was["narrative"].get(key) != now["narrative"].get(key):
            said = reworded(was["narrative"].get(key, drafts.get(key, "")), now["narrative"].get(key, ""))
            edited = f"Narrative, {headings.get(key)}: {said}"
            lines.append(edited if key in headings else f"This edit left the narrative: {was['narrative'][key]}")
    lines += (f"{name} was attached." for file, name in now["attachments"].items() if file not in was["attachments"])
    lines += (f"{name} was removed." for file, name in was["attachments"].items() if file not in now["attachments"])
    return Differences(since, lines, checks)
