"""Starting an upload, and changing it until it is saved. None of this touches the laboratory's records."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from django.db import connection, transaction

from labreview.accounts.models import User
from labreview.core import files as storage
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, ForbiddenError, RefusedError
from labreview.core.roles import BENCH
from labreview.laboratory.models import MethodVersion
from labreview.laboratory.versions import add_from_files, withdraw_unconfirmed
from labreview.methods.library import MethodError
from labreview.projects.models import Sdg
from labreview.readers.own_method import method_from_files
from labreview.readers.source import SourceFile
from labreview.readers.tables.mapping import ColumnMapping
from labreview.runs.models import Run, Upload, UploadFile
from labreview.runs.remembering import save_mapping
from labreview.runs.selectors import base_of, removable_files, runs_of, shown_title
from labreview.runs.uploads import reading
from labreview.runs.uploads.checking import check
from labreview.runs.uploads.draft import COLUMNS, HAND_EDITS, MATRIX, TYPE, BenchRow, Sheet, as_json, found_of, sheet_of
from labreview.runs.uploads.methods import any_method
from labreview.runs.uploads.questions import ACKNOWLEDGED
from labreview.runs.uploads.receiving import is_large

_DETAILS = (
    "title",
    "reason",
    "typed_peaks",
    "retention_times",
    "sdg",
    "project",
    "sdg_name",
    "keep_unlogged",
)


@transaction.atomic
def start_upload(
    *,
    user: User,
    files: Iterable[SourceFile] = (),
    method: MethodVersion | None = None,
    sdg: Sdg | None = None,
    replaces: Run | None = None,
    resume: bool = True,
    keep_unlogged: bool = False,
    attended: bool = False,
    later: bool = False,
) -> Upload:
    """The same files again give the upload that they made before: see its `run` for whether it was saved.

    Without `resume`, an unsaved one is passed over, with whatever was typed into it. With `later`, a worker reads them.
    """
    require_role(user, *BENCH)
    if replaces and not Run.objects.for_user(user).filter(pk=replaces.pk).exists():
        raise ForbiddenError("You are on none of this run's projects.")
    if replaces and not replaces.current:
        raise ConflictError(f"{replaces} has a newer version. Correct that one.")
    placed = _in_place_of(files, _paths(replaces))
    in_hand = [] if later else list(placed)
    hashes = {file.path: storage.store(file.content).sha256 for file in placed}
    hashes |= {file.path: hashlib.sha256(file.content).hexdigest() for file in in_hand}
    digest = reading.digest(hashes.values())
    one_at_a_time(digest)  # so that the second of two equal requests finds what the first has made
    same = Upload.objects.filter(digest=digest, **({"method__key": method.key} if method else {}))
    saved = same.filter(run__in=Run.objects.for_user(user)) if hashes and not replaces else same.none()
    begun = same.filter(owner=user, replaces=replaces, run=None) if hashes or replaces else same.none()
    if earlier := saved.first():
        return earlier
    if resume and (earlier := begun.first()) and (not sdg or sheet_of(earlier).sdg == sdg.pk):
        return earlier
    sheet = Sheet(sdg=sdg.pk if sdg else None, title=_own_title(user, replaces))
    sheet.keep_unlogged, sheet.attended, sheet.method_guessed = keep_unlogged, attended, not (method or replaces)
    method = method or (replaces.method if replaces else any_method())
    upload = Upload(owner=user, replaces=replaces, method=method, digest=digest)
    if later:
        reading.read_later(upload, sheet)
    else:
        found = reading.read(upload, sheet, in_hand)
        if hashes and not any((file.read_as and not file.faults) or file.mappable for file in found.files):
            faults = [fault for file in found.files for fault in file.faults]
            raise RefusedError(
                "Nothing could be read, and nothing was kept.", faults or ["There is no table or data file."]
            )
        upload.save()
        for file in in_hand:
            storage.store(file.content)
    UploadFile.objects.bulk_create(UploadFile(upload=upload, path=path, file_id=each) for path, each in hashes.items())
    return upload


def one_at_a_time(digest: str) -> None:
    """Until the transaction ends, for requests with this hash. SQLite has one writer in any case."""
    if digest and connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [int(digest[:15], 16)])


@transaction.atomic
def change_files(*, user: User, upload: Upload, add: Iterable[SourceFile] = (), remove: Sequence[str] = ()) -> Upload:
    """Reads everything again. A file with the name of an earlier one replaces it; what was typed stays.

    In a correction, `remove` may also name the run's own files that `removable_files` lists.
    """
    held = hold(user, upload, while_reading=True)
    sheet, read = sheet_of(held), {report.path for report in found_of(held).files}
    added = {file.path: storage.store(file.content) for file in _in_place_of(add, read | _paths(held.replaces))}
    sent = set(held.files.values_list("path", flat=True))
    inside = (read | {file.path for file in removable_files(user, held.replaces)}) - sent
    sheet.removed = sorted({*sheet.removed, *(inside & set(remove))} - set(added))
    held.files.filter(path__in={*added, *(sent & set(remove))}).delete()
    UploadFile.objects.bulk_create(UploadFile(upload=held, path=path, file=file) for path, file in added.items())
    held.digest = reading.digest(held.files.values_list("file", flat=True))
    if added:
        sheet.answers.pop(HAND_EDITS, None)  # other edits may be at stake now
    return read_again(held, sheet)


@transaction.atomic
def catch_up(*, user: User, upload: Upload) -> Upload:
    """Makes an outdated correction one of the run's newest version. What was typed stays with its injections."""
    held = hold(user, upload)
    if held.replaces is None or held.replaces.current:
        return held
    newest = Run.objects.for_user(user).filter(reference=held.replaces.reference, current=True).first()
    if newest is None:
        raise ForbiddenError("You are on none of this run's projects.")
    names = dict(newest.injections.values_list("origin", "name"))
    origins = dict(held.replaces.injections.values_list("name", "origin"))
    sheet = sheet_of(held)
    sheet.rows = [row for row in sheet.rows if row.source not in origins or origins[row.source] in names]
    for row in sheet.rows:
        row.source = names[origins[row.source]] if row.source in origins else row.source
    sheet.answers.pop(HAND_EDITS, None)
    if sheet.title == _own_title(user, held.replaces):
        sheet.title = _own_title(user, newest)
    if held.method == held.replaces.method:
        held.method = newest.method
    held.replaces = newest
    return read_again(held, sheet)


@transaction.atomic
def map_columns(*, user: User, upload: Upload, mapping: ColumnMapping, name: str = "") -> Upload:
    """With a name, the mapping is kept, and reads such tables in every later upload."""
    held = hold(user, upload)
    if problems := mapping.problems():
        raise RefusedError("The mapping is not complete.", problems)
    if name:
        save_mapping(user=user, name=name, mapping=mapping)
    sheet = sheet_of(held)
    label = name or f"mapping {len(sheet.mappings) + 1}"
    sheet.mappings = {label: mapping} | {old: each for old, each in sheet.mappings.items() if old != label}
    return read_again(held, sheet)


@transaction.atomic
def edit_upload(
    *,
    user: User,
    upload: Upload,
    version: int,
    rows: Sequence[BenchRow] | None = None,
    method: MethodVersion | None = None,
    names: dict[str, str | None] | None = None,
    fill: dict[str, str] | None = None,
    confirm_guesses: bool = False,
    answers: dict[str, str] | None = None,
    matrix: str = "",
    acknowledge: bool = False,
    **details: Any,
) -> Upload:
    """Keeps whatever is given, right or wrong: `checking.check` says what is wrong with it."""
    held = hold(user, upload)
    held.advance_from(version)
    sheet = sheet_of(held)
    before, sheet.touched = dict(sheet.answers), True
    if rows is not None:
        _take_rows(sheet, rows)
    mapped = {label: analyte for label, analyte in sheet.names.items() if analyte}
    sheet.names = sheet.names if names is None else names
    # The standards that were made from the files go by the analytes' names.
    renames = mapped != {k: v for k, v in sheet.names.items() if v} and bool(found_of(held).made_standards)
    given = (answers or {}) | ({MATRIX: matrix} if matrix else {})
    sheet.answers = {key: answer for key, answer in (before | given).items() if answer}
    for name in set(_DETAILS) & set(details):
        setattr(sheet, name, details[name])
    changed = {key for key in before | sheet.answers if before.get(key) != sheet.answers.get(key)}
    other_method = method not in (None, held.method)
    if method:
        sheet.version_chosen = method.key == held.method.key
        held.method, sheet.method_guessed = method, False
    if other_method or renames or any(key == HAND_EDITS or key.startswith(TYPE) for key in changed):
        read_again(held, sheet)
    for row in sheet.rows:
        for column, text in (fill or {}).items():
            if column in COLUMNS and (not row.cells.get(column) or column in row.guessed):
                row.cells[column] = text
                _settle(row, [column])
        if confirm_guesses:
            _settle(row, row.guessed, unchanged=True)
    held.sheet_json = as_json(sheet)
    if acknowledge and not held.reading:
        sheet.answers |= {each.key: ACKNOWLEDGED for each in check(held).questions if not each.choices}
        held.sheet_json = as_json(sheet)
    held.save(update_fields=["version", "method", "sheet_json"])
    return held


@transaction.atomic
def make_method(*, user: User, upload: Upload, like: MethodVersion | None = None, title: str = "") -> Upload:
    """Reads the upload by a new method: the files' own analytes, under the rules of `like` or of its method so far."""
    held = hold(user, upload)
    if base_of(held):
        raise RefusedError("This run keeps its method. Make a new one from the files of a new upload.")
    sheet, before = sheet_of(held), held.method
    like = like or (before.based_on if before.unconfirmed and before.based_on else before)
    contents = reading.findings(held, sheet, reading.sent_files(held)).contents
    try:
        method, sheet.method_notes = method_from_files(contents, like.method, title=title.strip())
    except MethodError as error:
        raise RefusedError("No method was made.", error.problems) from error
    held.method = add_from_files(user=user, method=method, like=like)
    made_before, sheet.made_method = sheet.made_method, held.method.pk
    sheet.method_guessed, sheet.names, sheet.touched = False, {}, True
    read_again(held, sheet)
    _retire_if_unused(user, made_before)
    return held


@transaction.atomic
def discard_upload(*, user: User, upload: Upload) -> None:
    held = hold(user, upload, while_reading=True)
    held.delete()
    _retire_if_unused(user, sheet_of(held).made_method)


def _retire_if_unused(user: User, made: int | None) -> None:
    method = MethodVersion.objects.filter(pk=made or 0, runs=None).first()
    if method and not Upload.objects.filter(method=method).exists():
        withdraw_unconfirmed(user=user, method_version=method)


def hold(user: User, upload: Upload, *, while_reading: bool = False) -> Upload:
    require_role(user, *BENCH)
    held = Upload.objects.for_user(user).select_for_update(no_key=True).filter(pk=upload.pk).first()
    if held is None:
        raise ForbiddenError("This upload is someone else's, or has been discarded.")
    if held.run:
        raise ConflictError(f"This upload has been saved as {held.run}. Correct that run to change it.")
    if held.reading and not while_reading:
        raise ConflictError("This upload's files are still being read.")
    return held


def read_again(held: Upload, sheet: Sheet) -> Upload:
    held.version, sheet.saving = held.version + 1, False
    if sheet.attended and is_large(held.files.values_list("path", "file__size")):
        reading.read_later(held, sheet)
    else:
        reading.read(held, sheet, reading.sent_files(held))
        held.save()
    return held


def _paths(run: Run | None) -> set[str]:
    return set(run.files.values_list("path", flat=True)) if run else set()


def _in_place_of(files: Iterable[SourceFile], earlier: set[str]) -> Iterator[SourceFile]:
    """A corrected file comes alone, though the first came in a folder or a zip."""
    places: dict[str, list[str]] = {}
    for path in earlier:
        places.setdefault(path.rpartition("/")[2], []).append(path)
    return (SourceFile(at[0], f.content) if len(at := places.get(f.path, [])) == 1 else f for f in files)


def _take_rows(sheet: Sheet, rows: Sequence[BenchRow]) -> None:
    """What differs from the stored row was typed, and is no longer a guess."""
    earlier = {row.source: row for row in sheet.rows if row.source}
    for row in rows:
        old = earlier.pop(row.source, None) or BenchRow()
        row.source, row.note, row.typed, row.confirmed = old.source, old.note, old.typed, old.confirmed
        row.cells = {column: text for column, text in row.cells.items() if column in COLUMNS and text}
        changed = [column for column in COLUMNS if row.cells.get(column, "") != old.cells.get(column, "")]
        confirmed = [column for column in old.guessed if column not in row.guessed]
        row.guessed = old.guessed
        row.why = {column: source for column, source in old.why.items() if column not in changed}
        _settle(row, confirmed, unchanged=True)
        _settle(row, [*changed, *(["left_out"] if row.left_out != old.left_out else [])])
    for row in earlier.values():  # a row that has data is left out, never lost
        row.left_out = True
        _settle(row, ["left_out"])
    sheet.rows = [*rows, *earlier.values()]


def _settle(row: BenchRow, columns: Sequence[str], *, unchanged: bool = False) -> None:
    row.confirmed = [column for column in row.confirmed if column not in columns] + (list(columns) if unchanged else [])
    row.typed = list(dict.fromkeys([*row.typed, *columns]))
    row.guessed = [column for column in row.guessed if column not in row.typed]


def _own_title(user: User, run: Run | None) -> str:
    return shown_title(runs_of(user).get(pk=run.pk)) if run else ""
