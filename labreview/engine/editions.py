"""Editions of the engine's behaviour. A package is verified by the edition that made it, so none ever changes.

All that differs between them is here, or is a rule's `since`, `general` or `beneath`.
"""

from typing import NamedTuple


class Edition(NamedTuple):
    """The defaults are those of edition 1, which is release 1.0.0."""

    number: int
    general_rules: bool = False  # they lie under every method's own
    pairs: bool = False  # either isomer's name means the pair
    calibration_gap_hours: float | None = None  # standards after a longer pause begin again
    interior_levels: bool = False  # one that is missing fails
    zero_standards: bool = False  # they are points of a curve with an intercept
    constant_surrogates: bool = False  # one level is enough for a surrogate
    limit_read_back_pct: float | None = None  # the reporting limit rises to a standard that reads back within this
    several_volumes: bool = False  # among standards of several volumes, none is a dilution
    evidence_decides: bool = False  # which injection is reported: see `selection`
    misnamed_peaks: bool = False  # an unknown name in a target's place gives no result
    deleted_peaks: bool = False  # one deleted by hand flags its non-detect M
    blank_in_diluent: bool = False  # a method blank's reach grows with the sample's dilution
    absent_duplicates: bool = False  # a non-detect stands at its reporting limit in an RPD
    diluted_out: bool = False  # a surrogate diluted under the curve is not judged
    proven_tunes: bool = False  # a tune needs a spectrum or a verdict
    unused_surrogates: bool = False  # one that the laboratory does not add is left out
    derived_inherit: bool = False  # adjusted ranges and totals take on their parts' flags and doubts
    folds_warnings: bool = False  # like warnings become one
    tidy_wording: bool = False  # "an 80-fold", and µg in every message
    hand_edits: bool = False  # each gives a check
    lists_reruns: bool = False


_SECOND = Edition(
    2,
    general_rules=True,
    pairs=True,
    calibration_gap_hours=4,
    interior_levels=True,
    zero_standards=True,
    constant_surrogates=True,
    limit_read_back_pct=50,
    several_volumes=True,
    evidence_decides=True,
    misnamed_peaks=True,
    deleted_peaks=True,
    blank_in_diluent=True,
    absent_duplicates=True,
    diluted_out=True,
    proven_tunes=True,
    unused_surrogates=True,
    derived_inherit=True,
    folds_warnings=True,
    tidy_wording=True,
    hand_edits=True,
    lists_reruns=True,
)
EDITIONS = {edition.number: edition for edition in (Edition(1), _SECOND)}
NEWEST = max(EDITIONS)


def edition_of(number: int) -> Edition:
    if number not in EDITIONS:
        raise ValueError(f"it was reviewed by edition {number} of the engine, and this release has 1 to {NEWEST}")
    return EDITIONS[number]
