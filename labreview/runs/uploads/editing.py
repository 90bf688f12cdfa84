"""Starting an upload, and changing it until it is saved. None of this touches the laboratory's records."""

import hashlib
from collections.abc import Sequence
from typing import Any
from zoneinfo import ZoneInfo

from django.db import transaction

from labreview.accounts.models import User
from labreview.core import files as storage
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, ForbiddenError, RefusedError
from labreview.core.roles import BENCH
from labreview.laboratory.models import Laboratory, MethodVersion
from labreview.projects.models import Sdg
from labreview.readers.source import SourceFile
from labreview.readers.tables.mapping import ColumnMapping
from labreview.runs.models import Run, SavedMapping, Upload, UploadFile
from labreview.runs.remembering import save_mapping
from labreview.runs.selectors import runs_of, shown_title
from labreview.runs.uploads.draft import COLUMNS, BenchRow, Found, Sheet, as_json, found_of, sheet_of
from labreview.runs.uploads.finding import find
from labreview.runs.uploads.proposing import likeliest_method, propose

_DETAILS = (
    "title",
    "reason",
    "typed_peaks",
    "retention_times",
    "sdg",
    "project",
    "sdg_name",
    "keep_unlogged",
    "matrix",
)


@transaction.atomic
def start_upload(
    *,
    user: User,
    files: Sequence[SourceFile] = (),
    method: MethodVersion | None = None,
    sdg: Sdg | None = None,
    replaces: Run | None = None,
    resume: bool = True,
    keep_unlogged: bool = False,
) -> Upload:
    """The same files again give the upload that they made before: see its `run` for whether it was saved.

    Without `resume`, an unsaved one is passed over, with whatever was typed into it.
    """
    require_role(user, *BENCH)
    if replaces and not Run.objects.for_user(user).filter(pk=replaces.pk).exists():
        raise ForbiddenError("You are on none of this run's projects.")
    if replaces and not replaces.current:
        raise ConflictError(f"{replaces} has a newer version. Correct that one.")
    files, digest = _in_place_of(files, _paths(replaces)), _digest(files)
    same = Upload.objects.filter(digest=digest, **({"method__key": method.key} if method else {}))
    saved = same.filter(run__in=Run.objects.for_user(user)) if files and not replaces else same.none()
    begun = same.filter(owner=user, replaces=replaces, run=None) if files or replaces else same.none()
    if earlier := saved.first():
        return earlier
    if resume and (earlier := begun.first()) and (not sdg or sheet_of(earlier).sdg == sdg.pk):
        return earlier
    upload = Upload(owner=user, replaces=replaces)
    sheet = Sheet(sdg=sdg.pk if sdg else None, title=_own_title(user, replaces), keep_unlogged=keep_unlogged)
    found = _read(upload, sheet, files, method or (replaces.method if replaces else None))
    if files and not any((file.read_as and not file.faults) or file.mappable for file in found.files):
        faults = [fault for file in found.files for fault in file.faults]
        raise RefusedError(
            "Nothing could be read, and nothing was kept.", faults or ["There is no table or data file."]
        )
    upload.save()
    UploadFile.objects.bulk_create(UploadFile(upload=upload, path=f.path, file=storage.store(f.content)) for f in files)
    return upload


@transaction.atomic
def change_files(*, user: User, upload: Upload, add: Sequence[SourceFile] = (), remove: Sequence[str] = ()) -> Upload:
    """Reads everything again. A file with the name of an earlier one replaces it; what was typed stays."""
    held = hold(user, upload)
    sheet, read = sheet_of(held), {report.path for report in found_of(held).files}
    add = _in_place_of(add, read | _paths(held.replaces))
    added, sent = {file.path for file in add}, set(held.files.values_list("path", flat=True))
    sheet.removed = sorted({*sheet.removed, *((read - sent) & set(remove))} - added)
    held.files.filter(path__in=added | (sent & set(remove))).delete()
    UploadFile.objects.bulk_create(UploadFile(upload=held, path=f.path, file=storage.store(f.content)) for f in add)
    return _read_again(held, sheet)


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
    return _read_again(held, sheet)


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
    **details: Any,
) -> Upload:
    """Keeps whatever is given, right or wrong: `checking.check` says what is wrong with it."""
    held = hold(user, upload)
    held.advance_from(version)
    sheet = sheet_of(held)
    if rows is not None:
        _take_rows(sheet, rows)
    if method:
        held.method, sheet.method_guessed = method, False
    if names is not None:
        sheet.names = names
    for name in set(_DETAILS) & set(details):
        setattr(sheet, name, details[name])
    for row in sheet.rows:
        for column, text in (fill or {}).items():
            if column in COLUMNS and (not row.cells.get(column) or column in row.guessed):
                row.cells[column] = text
                _settle(row, [column])
        if confirm_guesses:
            _settle(row, row.guessed)
    held.sheet_json = as_json(sheet)
    held.save(update_fields=["version", "method", "sheet_json"])
    return held


@transaction.atomic
def discard_upload(*, user: User, upload: Upload) -> None:
    hold(user, upload).delete()


def hold(user: User, upload: Upload) -> Upload:
    require_role(user, *BENCH)
    held = Upload.objects.for_user(user).select_for_update(no_key=True).filter(pk=upload.pk).first()
    if held is None:
        raise ForbiddenError("This upload is someone else's, or has been discarded.")
    if held.run:
        raise ConflictError(f"This upload has been saved as {held.run}. Correct that run to change it.")
    return held


def _sent_files(upload: Upload) -> list[SourceFile]:
    return [SourceFile(each.path, storage.read(each.file)) for each in upload.files.select_related("file")]


def _paths(run: Run | None) -> set[str]:
    return set(run.files.values_list("path", flat=True)) if run else set()


def _in_place_of(files: Sequence[SourceFile], earlier: set[str]) -> list[SourceFile]:
    """A corrected file comes alone, though the first came in a folder or a zip."""
    places: dict[str, list[str]] = {}
    for path in earlier:
        places.setdefault(path.rpartition("/")[2], []).append(path)
    return [SourceFile(at[0], f.content) if len(at := places.get(f.path, [])) == 1 else f for f in files]


def _read_again(held: Upload, sheet: Sheet) -> Upload:
    _read(held, sheet, _sent_files(held), None if sheet.method_guessed else held.method)
    held.version += 1
    held.save()
    return held


def _read(upload: Upload, sheet: Sheet, files: Sequence[SourceFile], method: MethodVersion | None) -> Found:
    conventions = Laboratory.current().conventions
    saved = {row.name: row.mapping for row in SavedMapping.objects.order_by("-id") if row.name not in sheet.mappings}
    finding = find(upload.owner, files, conventions, sheet.mappings | saved, upload.replaces, sheet.removed)
    sheet.method_guessed = method is None
    upload.method = method or likeliest_method(upload.owner, finding)
    propose(upload.owner, finding, sheet, upload.method, ZoneInfo(conventions.zone), upload.replaces)
    upload.digest = _digest(files)
    upload.found_json, upload.sheet_json = as_json(finding.found), as_json(sheet)
    return finding.found


def _take_rows(sheet: Sheet, rows: Sequence[BenchRow]) -> None:
    """What differs from the stored row was typed, and is no longer a guess."""
    earlier = {row.source: row for row in sheet.rows if row.source}
    for row in rows:
        old = earlier.pop(row.source, None) or BenchRow()
        row.source, row.note, row.typed = old.source, old.note, old.typed
        row.cells = {column: text for column, text in row.cells.items() if column in COLUMNS and text}
        changed = [column for column in COLUMNS if row.cells.get(column, "") != old.cells.get(column, "")]
        confirmed = [column for column in old.guessed if column not in row.guessed]
        row.guessed = old.guessed
        _settle(row, [*changed, *confirmed, *(["left_out"] if row.left_out != old.left_out else [])])
    for row in earlier.values():  # a row that has data is left out, never lost
        row.left_out = True
        _settle(row, ["left_out"])
    sheet.rows = [*rows, *earlier.values()]


def _settle(row: BenchRow, columns: Sequence[str]) -> None:
    row.typed = list(dict.fromkeys([*row.typed, *columns]))
    row.guessed = [column for column in row.guessed if column not in row.typed]


def _own_title(user: User, run: Run | None) -> str:
    return shown_title(runs_of(user).get(pk=run.pk)) if run else ""


def _digest(files: Sequence[SourceFile]) -> str:
    hashes = sorted({hashlib.sha256(file.content).digest() for file in files})
    return hashlib.sha256(b"".join(hashes)).hexdigest() if files else ""
