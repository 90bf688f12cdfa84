"""Samples that still wait for an injection, and when their holding time ends."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import NamedTuple

from labreview.accounts.models import User
from labreview.laboratory.selectors import released_methods
from labreview.methods.definition import Method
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
    fields = ("pk", "lab_id", "matrix", "collected", "methods", "sdg_id", "sdg__name", "sdg__project_id")
    for pk, lab_id, matrix, collected, asked, sdg_id, sdg_name, project_id in samples.values_list(*fields):
        known = asked or [key for key in run_by[sdg_id] if matrix in methods[key].units]
        ends = {
            key: collected + timedelta(days=days)
            for key in known or [key for key in offered if matrix in methods[key].units]
            if collected
            and (pk, key) not in done
            and (days := _days(methods[key], plans.get((project_id, key)), matrix)) is not None
        }
        for key, end in (ends if known or not ends else {"": min(ends.values())}).items():
            if end <= by:
                groups[sdg_id, sdg_name, methods[key].title if key else ""].append((end, lab_id))
    return sorted(Waiting(min(due)[0], *group, [lab_id for _, lab_id in sorted(due)]) for group, due in groups.items())


def _days(method: Method, plan: Plan | None, matrix: str) -> float | None:
    rule = method.rules.get("holding_time")
    if rule is None or not rule.enabled:
        return None
    limits = rule.limits | (plan.limits.get("holding_time", {}) if plan else {})
    return min(limits.get(f"days_{matrix}", limits["days"]), 36500)
