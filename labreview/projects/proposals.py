"""Sorting a cooler into SDGs: at most 20 field samples, collected within 7 calendar days.

The rule is that of EPA Region 1's guidance for methane, ethane and ethene, section 5.1.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, tzinfo

from labreview.engine.records import Sample

_MOST_SAMPLES = 20
_MOST_DAYS = 7


@dataclass
class Proposal:
    name: str
    zone: tzinfo
    held: Sequence[Sample] = ()  # what an open SDG holds already
    exists: bool = False
    added: list[Sample] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # about the samples themselves

    @property
    def samples(self) -> list[Sample]:
        return [*self.held, *self.added]

    @property
    def days(self) -> list[date]:
        return _days(self.samples, self.zone)

    @property
    def field_samples(self) -> int:
        return _counted(self.samples)

    @property
    def blanks(self) -> int:
        return len(self.samples) - self.field_samples

    @property
    def pairs(self) -> int:
        return len({sample.parent for sample in self.samples if sample.type == "field_duplicate"})

    def takes(self, more: Sequence[Sample]) -> bool:
        together = [*self.samples, *more]
        return _counted(together) <= _MOST_SAMPLES and _span(_days(together, self.zone)) <= _MOST_DAYS

    @property
    def warnings(self) -> list[str]:
        found = {
            f"It has more than {_MOST_SAMPLES} field samples.": self.field_samples > _MOST_SAMPLES,
            f"Its samples were collected over more than {_MOST_DAYS} days.": _span(self.days) > _MOST_DAYS,
            "It has no field or trip blank.": not self.blanks,
            "It has no field duplicate.": not self.pairs,
            "Some samples have no collection time.": any(sample.collected is None for sample in self.added),
        }
        return [*(text for text, holds in found.items() if holds), *self.doubts]


def propose(
    samples: Sequence[Sample],
    open_sdgs: Mapping[str, Sequence[Sample]],
    new_names: Iterator[str],
    zone: tzinfo,
    *,
    top_up: bool = True,
) -> list[Proposal]:
    """Oldest samples first, each into the first SDG with room. A duplicate always goes where its parent is."""
    known = [Proposal(name, zone, held, exists=True) for name, held in open_sdgs.items()]
    homes = {sample.lab_id: proposal for proposal in known for sample in proposal.held}
    offered = list(known) if top_up else []
    made: list[Proposal] = []

    def start() -> Proposal:
        made.append(Proposal(next(new_names), zone))
        return made[-1]

    families: dict[str, list[Sample]] = {}
    for sample in samples:
        if sample.parent in homes:
            homes[sample.parent].added.append(sample)
        elif sample.type != "field_blank":
            families.setdefault(sample.parent or sample.lab_id, []).append(sample)
    for family in sorted(families.values(), key=lambda members: _days(members, zone)[:1] or [date.max]):
        (next((one for one in (*offered, *made) if one.takes(family)), None) or start()).added.extend(family)
    _share_duplicates([one for one in (*known, *made) if one.added], list(families.values()))
    for blank in (sample for sample in samples if sample.type == "field_blank"):
        # A blank vouches for the samples that it travelled with, even one that was filled weeks before them.
        companions = [one for one in (*known, *made) if one.added] or [one for one in offered if one.takes([blank])]
        min(companions or [start()], key=lambda one: _distance(one, blank)).added.append(blank)
    place = {sample.lab_id: number for number, sample in enumerate(samples)}
    for proposal in (*known, *made):
        proposal.added.sort(key=lambda sample: place[sample.lab_id])
    return [proposal for proposal in (*known, *made) if proposal.added]


def _share_duplicates(proposals: Sequence[Proposal], families: Sequence[Sequence[Sample]]) -> None:
    """Each SDG needs a field duplicate, so one with a pair to spare gives it up, for lone samples if room is short."""
    pairs, lone = [family for family in families if len(family) > 1], [one for one, *more in families if not more]
    for lacking in proposals:
        for pair in pairs:
            giver = next(one for one in proposals if pair[0] in one.added)
            if not lacking.pairs and giver.pairs > 1:
                _trade(giver, pair, lacking, [sample for sample in lone if sample in lacking.added])


def _trade(giver: Proposal, pair: Sequence[Sample], taker: Proposal, spare: Sequence[Sample]) -> None:
    for back in (spare[:count] for count in range(len(pair) + 1)):
        left = replace(giver, added=[sample for sample in giver.added if sample not in pair])
        kept = replace(taker, added=[sample for sample in taker.added if sample not in back])
        if kept.takes(pair) and left.takes(back):
            giver.added, taker.added = [*left.added, *back], [*kept.added, *pair]
            return


def _distance(proposal: Proposal, blank: Sample) -> tuple[bool, int, int]:
    """Best is an SDG whose week holds the blank, then the one with the fewest blanks, then the nearest in time."""
    gaps = [abs((day - own).days) for day in proposal.days for own in _days([blank], proposal.zone)]
    fits = proposal.takes([blank])
    return not fits, proposal.blanks if fits else 0, min(gaps, default=0)


def _counted(samples: Sequence[Sample]) -> int:
    return sum(sample.type != "field_blank" for sample in samples)


def _days(samples: Sequence[Sample], zone: tzinfo) -> list[date]:
    return sorted({sample.collected.astimezone(zone).date() for sample in samples if sample.collected})


def _span(days: Sequence[date]) -> int:
    return (days[-1] - days[0]).days + 1 if days else 0
