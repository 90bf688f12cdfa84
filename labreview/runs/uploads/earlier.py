"""The saved run that an upload corrects or adds to, as rows for its bench sheet."""

import hashlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from zoneinfo import ZoneInfo

import msgspec
from django.db.models import Q
from msgspec.structs import asdict

from labreview.engine.records import injection_key
from labreview.runs.models import Injection, Run, RunFile, Upload
from labreview.runs.uploads.draft import BenchRow, Data, FileReport, TypedOver, as_cells, found_of, sheet_of
from labreview.runs.uploads.hand_edits import hand_edits

_SETTLED = ("acquired", "instrument", "analyst")


class Earlier:
    """With `names` and `paths`, only the injections that these may stand for: a watched run is never read whole."""

    def __init__(
        self, upload: Upload, run: Run | None, names: Collection[str] | None = None, paths: Collection[str] = ()
    ) -> None:
        self.run = run
        self.inferred: dict[str, dict[str, str]] = {}  # by `protect`: cells that a new file may give otherwise
        self.files: list[RunFile] = []
        self.injections: list[Injection] = []
        if run is None:
            return
        rows = Injection.objects.for_user(upload.owner).filter(run=run).for_records()
        self.files = list(run.files.all() if names is None else run.files.filter(path__in=paths))
        if names is not None:
            held = {*names, *(name for file in self.files for name in file.injections)}
            rows = rows.filter(Q(name__in=held) | Q(origin__in=[injection_key(run.reference, name) for name in names]))
        self.injections = list(rows)

    def rows(self, zone: ZoneInfo) -> Iterable[tuple[BenchRow, Data]]:
        for injection in self.injections:
            record = injection.record
            cells = as_cells(asdict(record), zone) | {"injection": record.name}
            if record.untimed:
                cells["acquired"] = record.acquired.astimezone(zone).date().isoformat()
            data = Data(
                peaks=record.peaks,
                kept=True,
                area_source=record.area_source,
                traces=injection.traces_id or "",
                header=record.in_file,
                calibrated_only=record.calibrated_only,
                manual_unknown=record.manual_unknown,
                untimed=record.untimed,
                stand_in=record.acquired if record.untimed else None,
            )
            yield BenchRow(source=record.name, cells=cells), data

    def first_names(self) -> dict[str, str]:
        """Today's name for each injection, by the one that it was first saved under."""
        return {row.origin.partition("/")[2]: row.name for row in self.injections}

    def held_by(self, paths: Collection[str]) -> str | None:
        """The one injection that files of these paths held before."""
        held = {name for file in self.files if file.path in paths for name in file.injections}
        return held.pop() if len(held) == 1 else None

    def left_out(self) -> set[str]:
        """What someone chose not to save, or took out since."""
        uploads = Upload.objects.filter(run__reference=self.run.reference) if self.run else Upload.objects.none()
        rows = (row for upload in uploads.only("sheet_json") for row in sheet_of(upload).rows)
        return {row.source for row in rows if row.left_out and "left_out" in row.typed}

    def protect(
        self, rows: Mapping[str, BenchRow], data: Mapping[str, Data], zone: ZoneInfo, *, undo: bool
    ) -> list[TypedOver]:
        """Marks the hand edits that the new files would undo, and puts the typed cells back unless `undo` is set."""
        saved = {row.source: row.cells for row, _ in self.rows(zone)}
        changed = [i for i in self.injections if rows[i.name].cells != saved[i.name] or not data[i.name].kept]
        typed_over = []
        for name, edits in hand_edits(changed).items():
            cells = rows[name].cells
            data[name].edited = () if data[name].kept else edits.peaks
            if not data[name].kept:
                given = (saved[name].items() & edits.inferred.items()) & cells.items()
                self.inferred[name] = {c: text for c, text in given if c not in (*edits.columns, *_SETTLED)}
            for column in sorted({"dilution" if each == "multiplier" else each for each in edits.columns}):
                if column in saved[name] and cells.get(column, "") != saved[name][column]:
                    typed_over.append(TypedOver(name, column, saved[name][column], cells.get(column, "")))
                    if not undo:
                        cells[column] = saved[name][column]
                        cells.pop("multiplier" if column == "dilution" else "", None)
        return typed_over

    def replaced_by(self, reports: Sequence[FileReport], listed: Collection[str]) -> list[str]:
        """The files whose every injection now comes from other files of the same kind. `listed` is by a sequence."""
        if self.run is None or not reports:
            return []
        kinds: dict[tuple[str, str], set[str]] = {}
        for upload in Upload.objects.filter(run__reference=self.run.reference).only("found_json"):
            for report in found_of(upload).files:
                kinds.setdefault((report.path, report.sha256), set()).update(filter(None, [report.read_as]))
        given: dict[str, set[str]] = {"sequence table": set(listed)}
        for report in reports:
            given.setdefault(report.read_as, set()).update(report.injections)
        everything = [row.name for row in self.injections]
        return [
            file.path
            for file in self.files
            if (own := kinds.get((file.path, file.file_id)))
            and all(given.get(kind, set()).issuperset(file.injections or everything) for kind in own)
        ]


def state_hash(injection: Injection) -> str:
    return hashlib.sha256(msgspec.json.encode(injection.record)).hexdigest()[:16]
