"""Amounts of the compounds that are no targets."""

from collections.abc import Iterator, Sequence

from labreview.chemistry.rounding import significant
from labreview.engine.analysis import Analysis
from labreview.engine.sequence import Slot
from labreview.engine.tentative import Compound, Search, TentativeResult


def estimates(work: Analysis, searches: Sequence[Search]) -> list[TentativeResult]:
    """Of each sample, from the least diluted of its searched injections, and the latest of those."""
    searched = {search.injection: search for search in searches}
    slots = [
        slot for slot in work.scope.measured if slot.key in searched and slot.type == "sample" and not slot.rejected
    ]
    chosen = {slot.injection.sample: slot for slot in sorted(slots, key=lambda slot: _preference(work, slot))}
    return [
        result
        for sample in work.bench.samples
        if (slot := chosen.get(sample.lab_id))
        for result in _results(work, slot, searched[slot.key].compounds)
    ]


def _preference(work: Analysis, slot: Slot) -> tuple[float, float]:
    factors = [reading.factor for reading in work.readings(slot).values() if not reading.problem]
    return -min(factors, default=float("inf")), slot.injection.acquired.timestamp()


def _results(work: Analysis, slot: Slot, compounds: Sequence[Compound]) -> Iterator[TentativeResult]:
    """found = A / A(IS) × C(IS), with total-ion areas and a response factor of 1 (8260D 11.7.3).

    From there to the sample, it goes the way of the targets that share its internal standard.
    """
    readings = [reading for reading in work.readings(slot).values() if reading.channel.role == "target"]
    usable = {
        standard.name: reading
        for reading in readings
        if (standard := reading.channel.internal_standard) and reading.standard_area
    }
    for compound in (each for each in compounds if each.verdict in ("accepted", "renamed")):
        like = usable.get(compound.internal_standard)
        found = compound.area / compound.internal_standard_area * like.scale if like else None
        value = found * like.factor if like and found is not None else None
        yield TentativeResult(
            sample=slot.injection.sample,
            injection=slot.name,
            run=slot.injection.run,
            name=compound.name,
            cas=compound.cas,
            rt=compound.rt,
            match_factor=compound.match.factor if compound.match else None,
            internal_standard=compound.internal_standard,
            internal_standard_concentration=like.scale if like else None,
            found=found,
            value=value,
            unit=readings[0].unit if readings else "",
            dilution_factor=like.dilution_factor if like else None,
            reported="" if value is None else significant(value, 2),
            qualifier="R" if value is None else "J" if compound.is_unknown else "NJ",
            problem="" if like else f"No target could be measured against {compound.internal_standard} here.",
        )
