"""What the analyst signed, where a QA officer decided something between that signature and their own."""

from collections.abc import Mapping, Sequence
from typing import Any

from msgspec.structs import replace

from labreview.documents import sealing
from labreview.documents.deciding import Choice, choices_of, decided_between
from labreview.documents.package import manifest
from labreview.documents.package.reading import Package
from labreview.documents.package.recomputing import Recomputed, computed
from labreview.engine.decisions import Decision
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Review

_CHOICES = ("decisions", "curves")


def decided_after_signing(package: Package, sign_off: manifest.SignOff, parts: Sequence[Recomputed]) -> list[str]:
    """The decisions that account for all that the two signatures differ in, or else nothing."""
    if sign_off.submitted:
        return _as_recorded(package, sign_off, sign_off.submitted, parts)
    return _as_inferred(package, sign_off, parts) if sign_off.hand_edits is None else []


def _as_recorded(
    package: Package, sign_off: manifest.SignOff, submitted: manifest.Submitted, parts: Sequence[Recomputed]
) -> list[str]:
    digests = [(sealing.digest(package.read(each.inputs)), each.outputs_sha256) for each in submitted.parts]
    if not _is_signed(sign_off, sealing.hash_of_digests(digests), submitted.answers):
        return []
    unchanged = [
        {each.method: _without(package.record(each.inputs, dict[str, Any]), _CHOICES) for each in side}
        for side in (submitted.parts, package.manifest.parts)
    ]
    before = [package.record(each.inputs, ReviewInput) for each in submitted.parts]
    after, signed = [part.inputs for part in parts], choices_of(before)
    theirs = all(_is_later(choice, sign_off) for choice in choices_of(after) if choice not in signed)
    return decided_between(before, after) if theirs and unchanged[0] == unchanged[1] else []


def _as_inferred(package: Package, sign_off: manifest.SignOff, parts: Sequence[Recomputed]) -> list[str]:
    """Release 1.0.0 did not keep what was submitted, so the review is computed again without the later decisions.

    That gives the analyst's hash, unless the decisions made an answer lapse, which the package then lacks, or this
    computer's arithmetic differs in its last bits. Only in those two cases are the decisions' roles and times enough.
    """
    before, written, exact = [], [], True
    for part in parts:
        kept = [each for each in part.inputs.decisions if not _is_later(each, sign_off)]
        inputs = replace(part.inputs, decisions=tuple(kept))
        earlier = computed(inputs, part.listed.inputs)
        before.append(inputs)
        written.append((sealing.canonical(inputs), sealing.canonical(earlier)))
        exact &= _exceptions(earlier) <= _exceptions(part.fresh)
        exact &= sealing.canonical(part.fresh) == package.read(part.listed.outputs)
    if exact and not _is_signed(sign_off, sealing.hash_of_parts(written), sign_off.answers):
        return []
    return decided_between(before, [part.inputs for part in parts])


def _is_signed(sign_off: manifest.SignOff, review_hash: str, answers: Mapping[str, str]) -> bool:
    return sign_off.signatories[0].content_hash == sealing.content_hash(
        review_hash=review_hash,
        answers=answers,
        narrative=sign_off.narrative_edits,
        attachments=[each.sha256 for each in sign_off.attachments],
    )


def _is_later(choice: Choice, sign_off: manifest.SignOff) -> bool:
    """A QA officer's, and made between the two signatures."""
    first, last = sign_off.signatories[0].at, sign_off.signatories[-1].at
    by_qa = not isinstance(choice, Decision) or choice.role == "qa"
    return by_qa and choice.at is not None and first <= choice.at <= last


def _exceptions(review: Review) -> set[tuple[str, str]]:
    return {(check.id, check.message) for check in review.checks if check.status != "pass"}


def _without(record: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
    return {name: value for name, value in record.items() if name not in names}
