"""Nobody approves their own work: one rule for SDGs, studies, calibrations and batches."""

from collections.abc import Collection, Mapping

from labreview.accounts.models import User
from labreview.laboratory.models import Laboratory


def bar_to_approval(user: User, subject: str, *, submitters: Collection[int], contributors: Mapping[int, str]) -> str:
    """Why this person may not approve `subject`, such as "this SDG". Empty if they may.

    `contributors` says, by user id, what each did before the submission: "answered a check". A laboratory too small to
    keep them apart bars only those who submitted.
    """
    if user.pk in submitters:
        return f"You submitted {subject}, so someone else must approve it."
    if user.pk in contributors and not Laboratory.current().contributors_may_approve:
        return f"You {contributors[user.pk]} for {subject}, so someone else must approve it."
    return ""
