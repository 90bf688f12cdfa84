"""Editions of the engine's behaviour. A package is verified by the edition that made it, so none ever changes.

All that differs between them is here, or is a rule's `since`, `general` or `beneath`.
"""

from typing import NamedTuple


class Edition(NamedTuple):
    number: int
    general_rules: bool = False  # they lie under every method's own
    tidy_wording: bool = False  # "an 80-fold", and µg in every message
    hand_edits: bool = False  # each gives a check


EDITIONS = {edition.number: edition for edition in (Edition(1), Edition(2, True, True, True))}
NEWEST = max(EDITIONS)


def edition_of(number: int) -> Edition:
    if number not in EDITIONS:
        raise ValueError(f"it was reviewed by edition {number} of the engine, and this release has 1 to {NEWEST}")
    return EDITIONS[number]
