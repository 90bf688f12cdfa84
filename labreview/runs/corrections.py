"""The corrections behind a review's inputs, read from its runs' versions and from the audit trail."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from itertools import pairwise
from typing import Any

from django.db.models import Min, Q
from django.db.models.functions import MD5
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.audit.models import AuditEntry
from labreview.engine import records
from labreview.engine.corrections import Correction, changed_fields, changed_peaks
from labreview.engine.inputs import ReviewInput
from labreview.engine.scope import needed_injections
from labreview.laboratory.models import Standard
from labreview.projects.models import Sample
from labreview.runs.headers import HEADER_COLUMNS, header_fields, peaks_of
from labreview.runs.models import Injection, Run

_Row = dict[str, Any]
_Step = tuple[Run, _Row | None, _Row | None]  # the version that made a change, and the injection before and after
_COMPARED = (*(column for column in HEADER_COLUMNS if column != "pk"), "peaks")


def with_corrections(inputs: ReviewInput) -> ReviewInput:
    """Adds what was changed in its injections, samples and standards after they were first reviewed.

    A run is reviewed when it is saved. An injection that was another SDG's counts as absent for that time.
    """
    if not (made := [*of_runs(inputs), *_of_samples(inputs), *_of_standards(inputs)]):
        return inputs
    # Taking a correction back may need a standard that no injection names any more.
    columns = ("standard", "surrogate_mix")
    named = {each.before.get(column) or getattr(each.removed, column, "") for each in made for column in columns}
    more = Standard.objects.filter(name__in=named - {"", *(each.name for each in inputs.standards)})
    standards = sorted((*inputs.standards, *(row.record for row in more)), key=lambda each: each.name)
    return replace(inputs, corrections=tuple(made), standards=tuple(standards))


def of_runs(inputs: ReviewInput) -> Iterator[Correction]:
    own = {sample.lab_id for sample in inputs.samples}
    present = {each.key for each in inputs.injections if not each.foreign}
    once_held = Injection.objects.filter(sample__lab_id__in=own, current=False, method_key=inputs.method.key)
    references = {each.run for each in inputs.injections if not each.foreign}
    references.update(once_held.order_by().values_list("run__reference", flat=True).distinct())
    histories = [steps for steps in _histories(references, own) if steps[-1][2] is None or _key(steps) in present]
    compared = [row for steps in histories for _, *rows in steps for row in rows if row and _peaks_differ(*rows)]
    peaks = peaks_of(row["pk"] for row in compared) if compared else {}
    gone = {}
    for at, steps in enumerate(histories):
        if steps[-1][2] is None and (last := steps[-1][1]):
            name = f"{last['name']} (removed)" if last["key"] in present else last["name"]
            gone[at] = replace(_record(last, peaks), name=name)
    counted = needed_injections(replace(inputs, injections=(*inputs.injections, *gone.values()))) if gone else set()
    for at, steps in enumerate(histories):
        if at in gone and gone[at].key not in counted:
            continue
        for run, before, after in steps:
            facts: dict[str, Any] = {"added": before is None}
            if before and after:
                old, new = _record(before, peaks), _record(after, peaks)
                facts["before"], facts["after"] = changed_fields(old, new, without=["in_file"])
                facts["peaks"] = changed_peaks(old.peaks, new.peaks) if _peaks_differ(before, after) else ()
            elif before:
                name = gone[at].name if at in gone else _key(steps).partition("/")[2]
                facts["removed"] = replace(_record(before, peaks), name=name, in_file=None)
            if any(facts.values()):
                key = gone[at].key if at in gone else _key(steps)
                yield Correction(
                    injection=key, reason=run.reason, by=run.saved_by.display_name, at=run.saved_at, **facts
                )


def _histories(references: Collection[str], own: Collection[str]) -> list[list[_Step]]:
    """For each injection that changed, its changes in order. Peaks are compared by their hash, and not read."""
    corrected = Run.objects.filter(reference__in=references, version=2).values("reference")
    versions = defaultdict(list)
    for run in Run.objects.filter(reference__in=corrected).select_related("saved_by").order_by("reference", "version"):
        versions[run.reference].append(run)
    if not versions:
        return []
    rows = Injection.objects.filter(run__in=[run.pk for runs in versions.values() for run in runs])
    held: defaultdict[int, dict[str, _Row]] = defaultdict(dict)
    for row in rows.values(*HEADER_COLUMNS, "run_id", "origin", "key", "added_at", peaks=MD5("peaks_json")):
        if (name := row["sample__lab_id"] or row["unlogged"]) in own or not name:
            held[row["run_id"]][row["origin"]] = row
    steps = defaultdict(list)
    for runs in versions.values():
        for earlier, run in pairwise(runs):
            old, new = held[earlier.pk], held[run.pk]
            for origin in old | new:
                before, after = old.get(origin), new.get(origin)
                if before and after and all(before[column] == after[column] for column in _COMPARED):
                    continue
                if before or (after and not after["added_at"]):  # a run that grows is not corrected
                    steps[origin].append((run, before, after))
    return list(steps.values())


def _key(steps: list[_Step]) -> str:
    """The present one. A new name is a change too, so the last step has it."""
    return str((steps[-1][2] or {}).get("key", ""))


def _peaks_differ(before: _Row | None, after: _Row | None) -> bool:
    return before is not None and (after is None or before["peaks"] != after["peaks"])


def _record(row: _Row, peaks: Mapping[int, tuple[records.Peak, ...]]) -> records.Injection:
    return records.Injection(**header_fields(row), peaks=peaks.get(row["pk"], ()))


def _of_samples(inputs: ReviewInput) -> Iterator[Correction]:
    names = dict(Sample.objects.filter(lab_id__in=[s.lab_id for s in inputs.samples]).values_list("pk", "lab_id"))
    for pk, entry in _entries(Sample, "sample.corrected", names):
        if _after_first_run(entry, Q(sample=pk)):
            yield _correction(entry, sample=names[pk])


def _of_standards(inputs: ReviewInput) -> Iterator[Correction]:
    own = [each for each in inputs.injections if not each.foreign]
    used = {name for each in own for name in (each.standard, each.surrogate_mix)}
    names = dict(Standard.objects.filter(name__in=used).values_list("pk", "name"))
    for pk, entry in _entries(Standard, "standard.corrected", names):
        runs = {each.run for each in own if names[pk] in (each.standard, each.surrogate_mix)}
        if _after_first_run(entry, Q(run__reference__in=runs)):
            yield _correction(entry, standard=names[pk])


def _entries(model: type[Sample | Standard], action: str, ids: Collection[int]) -> Iterator[tuple[int, AuditEntry]]:
    subjects = {"subject_type": model._meta.label_lower, "subject_id__in": [str(pk) for pk in ids]}
    for entry in AuditEntry.objects.filter(action=action, **subjects).order_by("id"):
        yield int(entry.subject_id), entry


def _after_first_run(entry: AuditEntry, injections: Q) -> bool:
    first: datetime | None = Injection.objects.filter(injections).aggregate(at=Min("run__saved_at"))["at"]
    return first is not None and entry.at > first


def _correction(entry: AuditEntry, **subject: Any) -> Correction:
    author = User.objects.filter(username=entry.username).first()
    return Correction(
        before=entry.before or {},
        after=entry.after or {},
        reason=entry.reason,
        by=author.display_name if author else entry.username,
        at=entry.at,
        **subject,
    )
