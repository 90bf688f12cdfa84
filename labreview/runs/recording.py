"""A run's entries in the audit trail."""

from collections.abc import Iterator, Mapping
from typing import Any

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.runs.models import Injection, Run


def _trails(rows: list[Injection], changed: list[Injection]) -> Iterator[tuple[int | None, list[str]]]:
    """Each SDG's trail gets its own injections and the shared ones, and never another SDG's or an unlogged one."""
    trails: list[int | None] = [*sorted({row.sample.sdg_id for row in (*rows, *changed) if row.sample})]
    if not trails or any(row.unlogged for row in changed):
        trails.append(None)
    for sdg_id in trails:
        foreign = {r.origin for r in changed if (r.sample.sdg_id != sdg_id if r.sample else r.unlogged and sdg_id)}
        hidden = {row.name for row in changed if row.origin in foreign}
        yield sdg_id, [name for name in dict.fromkeys(row.name for row in changed) if name not in hidden]


def record_version(
    user: User,
    run: Run,
    rows: list[Injection],
    changed: list[Injection],
    changes: Mapping[str, Mapping[str, Any]],
    replaces: Run | None,
) -> None:
    for sdg_id, names in _trails(rows, changed):
        before: dict[str, Any] = {"version": replaces.version, "method": str(replaces.method)} if replaces else {}
        after: dict[str, Any] = {"version": run.version, "method": str(run.method)}
        for name in names:
            for field, (was, now) in changes.get(name, {}).items():
                before[f"{name}: {field}"], after[f"{name}: {field}"] = was, now
        if not replaces:
            after["injections"] = names
        if run.curves != (replaces.curves if replaces else []):
            after["curves"] = run.curves
            before |= {"curves": replaces.curves} if replaces else {}
        action = "run.corrected" if replaces else "run.saved"
        record(
            user=user, action=action, subject=run, before=before or None, after=after, reason=run.reason, sdg_id=sdg_id
        )


def record_growth(user: User, run: Run, added: list[Injection]) -> None:
    for sdg_id, names in _trails(added, added):
        after = {"version": run.version, "injections": names}
        record(user=user, action="run.grown", subject=run, after=after, sdg_id=sdg_id)
