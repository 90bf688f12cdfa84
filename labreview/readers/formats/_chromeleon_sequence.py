"""Which of a Chromeleon workbook's tables describe one injection. Equal names alone do not settle it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from msgspec.structs import replace

from labreview.engine.records import Peak
from labreview.readers.formats._part import Part, is_found

_PROOF = 5  # equal figures that show a sheet without a name to be one of a summary's injections


@dataclass(eq=False)
class Listing:
    """What one table, or one column of a summary, says of an injection."""

    part: Part
    table: tuple[object, ...]  # one table never lists an injection twice
    named: bool = True  # False: it has only its sheet's name
    in_summary: bool = False


def injections(listings: list[Listing]) -> list[Part]:
    """In the order of the sheets, but for those of a summary, whose order is the sequence's."""
    groups: list[list[Listing]] = []
    for listing in sorted(listings, key=lambda listing: listing.in_summary):
        fitting = (group for group in groups if group[0].part.name == listing.part.name and _may_join(listing, group))
        home = next(fitting, None)
        if home is None and listing.in_summary:
            unnamed = (
                group for group in groups if len(group) == 1 and not group[0].named and _may_join(listing, group)
            )
            home = next((group for group in unnamed if sum(_agreements(listing.part, group[0].part)) >= _PROOF), None)
            if home:
                home[0].part.notes.append(f"Its figures are those of {listing.part.name} in the summary: they are one.")
        if home is None:
            groups.append(home := [])
        home.append(listing)
    groups.sort(key=lambda group: listings.index(next((each for each in group if each.in_summary), group[0])))
    for first, *others in groups:
        for other in others:
            _merge(first.part, other.part)
    return [group[0].part for group in groups]


def _may_join(listing: Listing, group: list[Listing]) -> bool:
    return all(_may_be_one(listing, other) for other in group)


def _may_be_one(one: Listing, other: Listing) -> bool:
    if one.table == other.table:
        return False
    if one.part.acquired and other.part.acquired:
        return one.part.acquired == other.part.acquired and all(_agreements(one.part, other.part))
    # A tune's spectrum often comes from an earlier sequence, whose names recur.
    return "tune" not in (one.part.type_hint, other.part.type_hint) and all(_agreements(one.part, other.part))


def _pairs(one: Part, other: Part) -> Iterator[tuple[int | None, Peak]]:
    """Each of the other's peaks, with the place of its twin."""
    places: dict[tuple[object, str], list[int]] = {}
    for index, peak in enumerate(one.peaks):
        places.setdefault((peak.analyte or peak.rt, peak.detector), []).append(index)
    for peak in other.peaks:
        twins = places.get((peak.analyte or peak.rt, peak.detector))
        yield twins.pop(0) if twins else None, peak


def _agreements(one: Part, other: Part) -> Iterator[bool]:
    for index, peak in _pairs(one, other):
        twin = one.peaks[index] if index is not None else Peak()
        if peak.area and twin.area and one.area_units.get(peak.detector) == other.area_units.get(peak.detector):
            yield math.isclose(
                peak.area, twin.area, rel_tol=2e-3, abs_tol=0.51 * (peak.area % 1 == 0 or twin.area % 1 == 0)
            )
        elif peak.amount and twin.amount:
            yield abs(peak.amount - twin.amount) <= 0.6 * max(peak.amount_step or 0, twin.amount_step or 0) + 1e-9


def _merge(kept: Part, other: Part) -> None:
    for index, peak in list(_pairs(kept, other)):
        if index is None:
            kept.peaks.append(peak)
            continue
        twin = kept.peaks[index]
        if not twin.area and is_found(peak):
            twin, peak = replace(peak, rt=peak.rt or twin.rt), twin
        if peak.amount and (not twin.amount or (peak.amount_step or 0) < (twin.amount_step or 0)):
            twin = replace(twin, amount=peak.amount, amount_step=peak.amount_step)
        kept.peaks[index] = twin
    kept.area_units = other.area_units | kept.area_units
    kept.amount_units = other.amount_units | kept.amount_units
    kept.concentrations = other.concentrations | kept.concentrations
    kept.calibrated_only &= other.calibrated_only
    kept.notes += other.notes
    kept.odd_lines += other.odd_lines
