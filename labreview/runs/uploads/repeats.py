"""Injections that are saved already, known by their content, whichever instrument they are said to be from."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime, tzinfo
from typing import NamedTuple

from labreview.engine.records import Peak
from labreview.laboratory.models import Instrument
from labreview.runs.models import Injection, Run
from labreview.runs.uploads.draft import Data

_TELLING = 3  # injections without a time: one area may recur by chance, but not this many under the same names


class Candidate(NamedTuple):
    name: str
    instrument: str
    acquired: datetime | None  # None: it has no time
    day: date | None
    data: Data | None


def saved_twins(
    method_key: str, candidates: Sequence[Candidate], but: Run | None, zone: tzinfo
) -> list[Injection | None]:
    """For each, the injection of another run that it repeats."""
    saved = Injection.objects.filter(current=True, method_key=method_key).select_related("run", "instrument")
    saved = saved.exclude(run__reference=but.reference) if but else saved
    at: dict[object, list[Injection]] = defaultdict(list)
    if times := {each.acquired for each in candidates if each.acquired}:
        for row in saved.filter(instrument__in=list(Instrument.objects.all()), acquired__in=times):
            at[row.acquired].append(row)
    if names := {each.name for each in candidates if not each.acquired}:
        for row in saved.filter(untimed=True, name__in=names):
            at[row.name].append(row)
    twins = [next((row for row in at[c.acquired or c.name] if _repeats(c, row, zone)), None) for c in candidates]
    measured = [twin for c, twin in zip(candidates, twins, strict=True) if not c.acquired and _figures(_peaks(c))]
    if not measured or sum(map(bool, measured)) < min(_TELLING, len(measured)):
        return [twin if each.acquired else None for each, twin in zip(candidates, twins, strict=True)]
    return twins


def _repeats(candidate: Candidate, row: Injection, zone: tzinfo) -> bool:
    if candidate.acquired and (row.name, row.instrument.name.casefold()) == (
        candidate.name,
        candidate.instrument.casefold(),
    ):
        return True
    own, saved = _figures(_peaks(candidate)), _figures(row.peaks)
    if not candidate.acquired and candidate.day not in (None, row.acquired.astimezone(zone).date()):
        return False
    if own:
        return 2 * len(own & saved) >= len(own)  # some may have been corrected since
    if candidate.data and candidate.data.traces:
        return row.name == candidate.name or row.traces_id == candidate.data.traces
    return row.name == candidate.name and not saved and candidate.data is not None


def _peaks(candidate: Candidate) -> tuple[Peak, ...]:
    return candidate.data.peaks if candidate.data else ()


def _figures(peaks: Iterable[Peak]) -> set[object]:
    return {figure for peak in peaks if (figure := peak.area or peak.amount or peak.ions)}
