"""Samples that still wait for an injection, and when their holding time ends."""

from collections import defaultdict
from datetime import datetime, timedelta
from functools import cache
from typing import NamedTuple

from django.utils.timezone import get_current_timezone

from labreview.accounts.models import User
from labreview.engine import records
from labreview.engine.holding import deadline
from labreview.engine.rulebook import Rulebook
from labreview.laboratory.selectors import released_methods
from labreview.methods.plan import Plan
from labreview.projects.models import ProjectPlan, Sample, Sdg
from labreview.runs.models import Injection


class Waiting(NamedTuple):
    """The samples of one SDG that wait for one method."""

    ends: datetime  # for the first of them
    sdg_id: int
    sdg_name: str
    method: str  # a title; empty where no method is named or run yet, and the shortest time is taken
    lab_ids: list[str]


def running_out(user: User, by: datetime) -> list[Waiting]:
    """Reads the SDGs that are being worked on, and nothing of the archive."""
    working = Sdg.objects.for_user(user).filter(status__in=(Sdg.Status.OPEN, Sdg.Status.RETURNED))
    injected = Injection.objects.filter(sample__sdg__in=working, current=True, type="sample").order_by()
    done, run_by = set(), defaultdict(set)
    for sample_id, sdg_id, key in injected.values_list("sample_id", "sample__sdg_id", "method_key").distinct():
        done.add((sample_id, key))
        run_by[sdg_id].add(key)
    released = released_methods()
    methods = {row.key: row.method for row in released}
    offered = [row.key for row in released if not row.retired]
    plans = {(row.project_id, row.method_key): row.plan for row in ProjectPlan.objects.filter(project__members=user)}
    groups: dict[tuple[int, str, str], list[tuple[datetime, str]]] = defaultdict(list)
    samples = Sample.objects.filter(sdg__in=working, collected__isnull=False).order_by()
    books = cache(lambda key, project: Rulebook(methods[key], plans.get((project, key)) or Plan()))
    fields = ("lab_id", "matrix", "collected", "ph", "ph_bound", "preservative")
    for row in samples.values("pk", "methods", "sdg_id", "sdg__name", "sdg__project_id", *fields):
        sample, sdg_id, sdg_name = (
            records.Sample(**{name: row[name] for name in fields}),
            row["sdg_id"],
            row["sdg__name"],
        )
        known = row["methods"] or [key for key in run_by[sdg_id] if sample.matrix in methods[key].units]
        ends = {
            key: end
            for key in known or [key for key in offered if sample.matrix in methods[key].units]
            if (row["pk"], key) not in done and (end := _end(books(key, row["sdg__project_id"]), sample, bool(known)))
        }
        for key, end in (ends if known or not ends else {"": min(ends.values())}).items():
            if end <= by:
                groups[sdg_id, sdg_name, methods[key].title if key else ""].append((end, sample.lab_id))
    return sorted(Waiting(min(due)[0], *group, [lab_id for _, lab_id in sorted(due)]) for group, due in groups.items())


def _end(book: Rulebook, sample: records.Sample, asked_for: bool) -> datetime | None:
    """For a method that nobody has asked for, single analytes' shorter times would be false alarms."""
    if asked_for:
        return deadline(book, get_current_timezone(), sample, book.judged)
    if not (sample.collected and (limits := book.limits("holding_time"))):
        return None
    return sample.collected + timedelta(days=min(limits.get(f"days_{sample.matrix}", limits["days"]), 36500))
