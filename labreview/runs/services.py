"""Saving runs. Nothing is overwritten: a correction is the run's next version."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import timedelta

import msgspec
from django.db import transaction
from django.utils import timezone
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.core import files as storage
from labreview.core.access import require_role
from labreview.core.bulk import insert_instances
from labreview.core.errors import ConflictError, ForbiddenError, RefusedError, require_text
from labreview.core.models import StoredFile
from labreview.core.roles import BENCH
from labreview.engine import records
from labreview.jobs.services import enqueue
from labreview.laboratory.models import MethodVersion, Standard
from labreview.laboratory.services import freeze, instrument_named
from labreview.projects.locks import mark_stale, require_unlocked, take_turn
from labreview.projects.models import Sample, Sdg
from labreview.readers.source import SourceFile
from labreview.runs.changes import differences
from labreview.runs.models import AS_STORED, Injection, Run, RunFile, RunNumber
from labreview.runs.reach import sdgs_touched_by
from labreview.runs.recording import record_growth, record_version
from labreview.runs.selectors import already_saved

_NOT_SAVED = "The run was not saved."
_CLOCKS_DIFFER = timedelta(days=1)


@transaction.atomic
def save_run(
    *,
    user: User,
    method: MethodVersion,
    injections: Sequence[records.Injection],
    files: Iterable[SourceFile | RunFile] = (),
    traces: Mapping[str, bytes | StoredFile] | None = None,
    notes: Mapping[str, Sequence[str]] | None = None,
    title: str = "",
    replaces: Run | None = None,
    reason: str = "",
    unlogged: Mapping[str, str] | None = None,
    curves: Sequence[records.CurveChoice] | None = None,
    renamed: Mapping[str, str] | None = None,
    dropped_files: Collection[str] = (),
) -> Run:
    """Saves a run, or the next version of one. A run that is already there, just as given, is returned as it is.

    `traces` (packed) and `notes` are by injection name. `unlogged` gives the matrix of each sample that may be saved
    without having been logged. A new version keeps the files, traces, notes and curves that it is not given anew,
    except the files whose paths are in `dropped_files`. `renamed` maps old names to new; without it, an injection is
    known by its instrument and time.
    """
    require_role(user, *BENCH)
    take_turn()  # so of two people who save one file at once, the second finds the first's run
    freeze(method)
    if replaces:
        _hold_current(user, replaces, reason)
    old = list(replaces.injections.for_records()) if replaces else []
    waiting = {row.unlogged: row.matrix for row in old if row.unlogged} | dict(unlogged or {})
    rows = _rows(user, method, injections, traces or {}, waiting)
    if same := _refuse_repeats(rows, replaces):
        return same
    reference = replaces.reference if replaces else str(RunNumber.objects.create())
    run = Run(reference=reference, method=method, title=title[:200], saved_by=user, reason=reason.strip())
    earlier = _forerunners(old, rows, renamed)
    if renamed is None and any(row.added_at and row not in earlier.values() for row in old):
        raise ConflictError(f"{replaces} has gained an injection in the meantime. Try again.")
    run.curves = replaces.curves if replaces and curves is None else msgspec.to_builtins(list(curves or ()))
    _complete(user, run, rows, earlier, notes or {})
    originals = _originals(files, replaces, earlier, dropped_files)
    changes = differences(old, rows)
    if replaces:
        run.version, run.title = replaces.version + 1, run.title or replaces.title
        alike = (method, run.title, run.curves) == (replaces.method, replaces.title, replaces.curves)
        if not changes and alike and _same(originals, replaces):
            raise RefusedError(f"Nothing differs from version {replaces.version} of {replaces}.")
    all_change = not replaces or method != replaces.method
    alike_origins = set() if all_change else {row.origin for row in rows if row.name not in changes}
    changed = [row for row in (*old, *rows) if row.origin not in alike_origins]
    _require_open(user, changed)

    touched = sdgs_touched_by(old)
    if replaces:
        Run.objects.filter(pk=replaces.pk).update(current=False)
        replaces.injections.update(current=False)
        replaces.current = False
    run.save()
    _insert(run, rows, originals)
    record_version(user, run, rows, changed, changes if replaces else {}, replaces)
    review_again(user, run, rows, touched)
    return run


@transaction.atomic
def grow_run(
    *,
    user: User,
    run: Run,
    injections: Sequence[records.Injection],
    files: Sequence[RunFile],
    traces: Mapping[str, bytes | StoredFile],
    notes: Mapping[str, Sequence[str]],
    unlogged: Mapping[str, str],
    curves: Sequence[records.CurveChoice] | None,
    renamed: Mapping[str, str],
    dropped_files: Collection[str],
    reason: str,
) -> Run:
    """Adds injections to the run's current version, at a cost that does not depend on how many it has.

    If any that it already has differs, or the curves do, the run gets its next version instead, as from `save_run`.
    """
    require_role(user, *BENCH)
    take_turn()
    _hold_current(user, run, reason)
    old = list(run.injections.filter(name__in={*renamed, *(each.name for each in injections)}).for_records())
    rows = _rows(user, run.method, injections, traces, {r.unlogged: r.matrix for r in old if r.unlogged} | {**unlogged})
    earlier = _forerunners(old, rows, renamed)
    _complete(user, run, rows, earlier, notes)
    added = [row for row in rows if row.name not in earlier]
    redone = differences(old, [row for row in rows if row.name in earlier])
    name_reused = Injection.objects.filter(run=run, origin__in=[row.origin for row in added]).exists()
    if redone or name_reused or (curves is not None and tuple(curves) != run.curve_choices):
        others = run.injections.exclude(pk__in=[row.pk for row in old]).for_records()
        return save_run(
            user=user,
            method=run.method,
            injections=[*(row.record for row in others), *injections],
            files=files,
            traces=traces,
            notes=notes,
            replaces=run,
            reason=reason,
            unlogged=unlogged,
            curves=curves,
            renamed=renamed,
            dropped_files=dropped_files,
        )
    if added:
        _refuse_repeats(added, run)
        _require_open(user, added)
        held = set(run.files.filter(file__in=[file.file_id for file in files]).values_list("path", "file"))
        originals, now = [file for file in files if (file.path, file.file_id) not in held], timezone.now()
        for row in added:
            row.added_at = now
        for original in originals:
            original.added_at = now
        _insert(run, added, originals)
        record_growth(user, run, added)
        review_again(user, run, added)
    return run


def _complete(
    user: User, run: Run, rows: list[Injection], earlier: Mapping[str, Injection], notes: Mapping[str, Sequence[str]]
) -> None:
    taken = {row.origin for row in earlier.values()}
    for row in rows:
        was = earlier.get(row.name)
        row.run, row.key = run, records.injection_key(run.reference, row.name)
        row.origin = was.origin if was else f"{row.key}/{run.version}" if row.key in taken else row.key
        row.analyst = row.analyst or (was.analyst if was else user.username)
        row.notes = [note.replace("\0", "") for note in notes.get(row.name, was.notes if was else ())]
        if row.traces_id is None and was:
            row.traces_id = was.traces_id


def _insert(run: Run, rows: list[Injection], originals: list[RunFile]) -> None:
    for row in rows:
        row.run = run  # again, now that it has its id
    for original in originals:
        original.run = run
    insert_instances(Injection, rows)
    RunFile.objects.bulk_create(originals)


def review_again(user: User | None, run: Run, rows: Sequence[Injection], touched: Collection[int] = ()) -> None:
    """Queues all that rests on these injections of the run, and the reviews of the `touched` SDGs."""
    own = {row.sample.sdg_id for row in rows if row.sample}
    enqueue("batches.review_run", subject_id=run.pk, user=user)
    mark_stale(own, user)  # ahead of other SDGs, since someone is waiting for these
    mark_stale({*touched, *sdgs_touched_by(rows)} - own, user)
    enqueue("studies.chart_run", subject_id=run.pk, user=user)


def _forerunners(old: list[Injection], new: list[Injection], renamed: Mapping[str, str] | None) -> dict[str, Injection]:
    """Each injection as it was in the version before, by its new name."""
    before, after = {row.name for row in old}, {row.name for row in new}
    if renamed is None:
        arrived = {(row.instrument_id, row.acquired): row.name for row in new if row.name not in before}
        renamed = {r.name: arrived.pop((r.instrument_id, r.acquired), r.name) for r in old if r.name not in after}
    same = {row.name: row for row in old if row.name not in renamed}
    return same | {renamed[row.name]: row for row in old if row.name in renamed}


@transaction.atomic
def correct_peaks(*, user: User, injection: Injection, peaks: Sequence[records.Peak], reason: str) -> Injection:
    """The same injection in the run's next version, with these peaks."""
    require_role(user, *BENCH)
    if not Injection.objects.for_user(user).filter(pk=injection.pk).exists():
        raise ForbiddenError("You are not on this sample's project.")
    take_turn()  # before reading the run, which may be growing
    run = injection.run
    injections = [
        replace(row.record, peaks=tuple(peaks)) if row.pk == injection.pk else row.record
        for row in run.injections.for_records()
    ]
    saved = save_run(user=user, method=run.method, injections=injections, replaces=run, reason=reason)
    return saved.injections.get(name=injection.name)


def _hold_current(user: User, run: Run, reason: str) -> None:
    if not Run.objects.for_user(user).filter(pk=run.pk).exists():
        raise ForbiddenError("You are on none of this run's projects.")
    require_text(reason, "Give the reason for the correction.")
    if not Run.objects.select_for_update(no_key=True).get(pk=run.pk).current:
        raise ConflictError(f"Someone else corrected {run} after you opened it. Start again from its newest version.")


def _rows(
    user: User,
    method: MethodVersion,
    injections: Sequence[records.Injection],
    traces: Mapping[str, bytes | StoredFile],
    unlogged: Mapping[str, str],
) -> list[Injection]:
    samples = Sample.objects.in_bulk({each.sample for each in injections}, field_name="lab_id")
    named = {name for each in injections for name in (each.standard, each.surrogate_mix)}
    standards = Standard.objects.in_bulk(named, field_name="name")
    for each in injections:
        if each.sample in unlogged and each.sample in samples and not can_be_of(each, samples[each.sample]):
            del samples[each.sample]
    problems = [f"{n} injections are named {name}." for name, n in Counter(i.name for i in injections).items() if n > 1]
    for each in injections:
        if each.sample and each.sample not in samples and each.sample not in unlogged:
            problems.append(f"Injection {each.name}: the sample {each.sample} has not been logged.")
        for name in {each.standard, each.surrogate_mix} - {"", *standards}:
            problems.append(f"Injection {each.name}: the standard {name} is not in the library.")
        if not each.instrument:
            problems.append(f"Injection {each.name}: the instrument is not named.")
    if problems or not injections:
        raise RefusedError(_NOT_SAVED, problems or ["It has no injection."])
    instruments = {name: instrument_named(user=user, name=name) for name in sorted({i.instrument for i in injections})}
    return [
        Injection(
            method_key=method.key,
            instrument=instruments[each.instrument],
            sample=samples.get(each.sample),
            unlogged="" if each.sample in samples else each.sample,
            matrix="" if each.sample in samples else unlogged.get(each.sample, ""),
            in_file=msgspec.to_builtins(each.in_file),
            standard=standards.get(each.standard),
            surrogate_mix=standards.get(each.surrogate_mix),
            peaks_json=msgspec.json.encode(each.peaks).decode(),
            traces=storage.store(packed) if isinstance(packed := traces.get(each.name), bytes) else packed,
            **{field: getattr(each, field) for field in AS_STORED},
        )
        for each in injections
    ]


def can_be_of(injection: Injection | records.Injection, sample: Sample) -> bool:
    """What was injected before a sample was collected is another sample, of the same name."""
    return injection.untimed or not sample.collected or injection.acquired > sample.collected - _CLOCKS_DIFFER


def _refuse_repeats(rows: list[Injection], replaces: Run | None) -> Run | None:
    """Counted twice, an injection would weigh double in a calibration, or pass for its own re-run."""
    twins = already_saved(rows[0].method_key, [(r.instrument.name, r.acquired, r.name) for r in rows], replaces)
    pairs = [(row, twin) for row, twin in zip(rows, twins, strict=True) if twin]
    if len(pairs) == len(rows) and not replaces and len({twin.run_id for _, twin in pairs}) == 1:
        for row, twin in pairs:
            row.run, row.origin, row.analyst, row.traces_id = twin.run, twin.origin, twin.analyst, twin.traces_id
        if not differences([twin for _, twin in pairs], rows):
            return pairs[0][1].run
    if pairs:
        advice = "To change a saved injection, correct its run."
        raise RefusedError(f"{_NOT_SAVED} {advice}", (f"{row.name} is already in {twin.run}." for row, twin in pairs))
    return None


def _originals(
    files: Iterable[SourceFile | RunFile],
    replaces: Run | None,
    earlier: Mapping[str, Injection],
    dropped: Collection[str],
) -> list[RunFile]:
    kept, renamed = {}, {row.name: name for name, row in earlier.items()}
    for old in _of(replaces):
        if old.path not in dropped:
            # The file of a removed injection must not pass for that of another which took its name.
            names = [renamed.get(name, "" if name in earlier else name) for name in old.injections]
            known, left_out = (names, old.left_out) if all(names) else ([], True)
            kept[old.path] = RunFile(
                path=old.path, file_id=old.file_id, injections=known, left_out=left_out, read=old.read
            )
    for file in files:
        kept[file.path] = (
            file if isinstance(file, RunFile) else RunFile(path=file.path, file=storage.store(file.content))
        )
    return list(kept.values())


def _of(run: Run | None) -> list[RunFile]:
    return list(run.files.all()) if run else []


def _same(originals: list[RunFile], run: Run) -> bool:
    return {file.file_id for file in originals} == {file.file_id for file in _of(run)}


def _require_open(user: User, changed: list[Injection]) -> None:
    ids = {row.sample.sdg_id for row in changed if row.sample}
    if Sdg.objects.for_user(user).filter(pk__in=ids).count() < len(ids):
        raise ForbiddenError("This would change injections of a project that you are not on.")
    for sdg in Sdg.objects.select_for_update(no_key=True).filter(pk__in=ids).order_by("pk"):
        require_unlocked(sdg)
