"""Each row's place in its instrument's history: in time, and among what is saved already."""

from datetime import datetime, time, timedelta
from typing import Any

from django.utils import timezone

from labreview.readers.inference import ordered
from labreview.runs.models import Run
from labreview.runs.selectors import last_time
from labreview.runs.uploads.checked import Checked, Entry
from labreview.runs.uploads.earlier import state_hash
from labreview.runs.uploads.repeats import Candidate, saved_twins


def place_untimed(checked: Checked) -> None:
    """Injections without a time keep their order, after whatever the instrument has on their day."""
    entries = [entry for entry in checked.entries if "acquired" in entry.row.values]
    known = [(_stand_in(checked, e), e.day) if e.untimed else (e.row.values["acquired"], None) for e in entries]
    start = timezone.now()
    for entry, (moment, day) in zip(entries, known, strict=True):
        if day and not moment:
            midnight = datetime.combine(day, time(), checked.zone)
            span = (midnight, midnight + timedelta(days=1, seconds=-1))
            start = (last_time(entry.instrument, checked.method.key, span) or midnight) + timedelta(seconds=1)
            break
    for entry, moment in zip(entries, ordered(known, checked.zone, start), strict=True):
        entry.row.values["acquired"] = moment


def _stand_in(checked: Checked, entry: Entry) -> datetime | None:
    saved = entry.data.stand_in if entry.data else None
    return saved if saved and saved.astimezone(checked.zone).date() == entry.day else None


def find_repeats(checked: Checked) -> None:
    dated = [entry for entry in checked.entries if {"acquired", "injection"} <= entry.row.values.keys()]
    candidates = [
        Candidate(e.name, e.instrument, None if e.untimed else e.row.values["acquired"], e.day, e.data) for e in dated
    ]
    twins = saved_twins(checked.method.key, candidates, checked.base, checked.zone)
    first: dict[tuple[str, Any], int] = {}
    for entry, twin in zip(dated, twins, strict=True):
        row = entry.row
        if twin and entry.data and entry.data.kept and not {"acquired", "instrument"} & {*entry.bench.typed}:
            twin = None
        if twin and entry.bench.listed_elsewhere(twin.instrument.name):
            checked.alike[entry.name] = f"{twin.run}, on {twin.instrument}"
            checked.problem(f"its time and areas are those of an injection in {twin.run}", row, "injection", False)
        elif twin:
            checked.problem(f"it is already saved in {twin.run}; leave it out, or correct that run", row, "injection")
        other = first.setdefault((entry.instrument, row.values["acquired"]), row.number)
        if other != row.number and not entry.untimed:
            checked.problem(f"row {other} has the same time, so their order is unsure", row, "acquired", False)
    if checked.upload.sequence and checked.base:
        _still_as_read(checked, checked.base)


def _still_as_read(checked: Checked, run: Run) -> None:
    """A watched run goes on changing while an upload waits."""
    names = {name for entry in checked.entries for name in (entry.name, entry.bench.source)}
    saved = {row.name: state_hash(row) for row in run.injections.filter(name__in=names).for_records()}
    for entry in checked.entries:
        if saved.get(entry.bench.source) != checked.found.redone.get(entry.bench.source):
            checked.problem(f"it has changed in {run} since; read everything again", entry.row, "injection")
        elif entry.name != entry.bench.source and entry.name in saved:
            checked.problem(f"{run} already has an injection of this name", entry.row, "injection")
