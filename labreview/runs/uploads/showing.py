"""An upload as its page and the API show it."""

import re
from collections.abc import Iterator
from typing import Any

import msgspec

from labreview.core import files as storage
from labreview.core.models import StoredFile
from labreview.jobs.selectors import latest
from labreview.laboratory.models import Laboratory
from labreview.methods.definition import Method
from labreview.readers.source import SourceFile
from labreview.readers.summary import some
from labreview.readers.tables.columns import HEADER_DEPTH
from labreview.readers.tables.grids import cell_text, read_grids
from labreview.readers.tables.mapping import headings, likely_header, suggest
from labreview.runs.labels import HEADINGS
from labreview.runs.models import SavedMapping, Upload
from labreview.runs.uploads.assembling import named_peaks
from labreview.runs.uploads.checking import check
from labreview.runs.uploads.draft import COLUMNS, BenchRow, Data, Inference, found_of, sheet_of
from labreview.runs.uploads.reading import JOB

_ALWAYS = ("injection", "acquired", "instrument", "type")


def state_of(upload: Upload) -> dict[str, Any]:
    found, sheet, method = found_of(upload), sheet_of(upload), upload.method.method
    checked = None if upload.run_id else check(upload)
    details = ("title", "reason", "method_guessed", "typed_peaks", "retention_times", "sdg", "project", "sdg_name")
    unnamed = any(_needs_times(data) for data in found.data.values())
    return {
        "id": upload.pk,
        "version": upload.version,
        "started_at": upload.started_at,
        "method": upload.method.key,
        "replaces": upload.replaces_id,
        "run": upload.run_id,
        **{name: getattr(sheet, name) for name in details},
        "files": msgspec.to_builtins(found.files),
        "samples": [sample.lab_id for sample in found.samples],
        "new_samples": len(checked.new_samples) if checked else 0,
        "keep_unlogged": sheet.keep_unlogged,
        "unlogged": list(checked.unlogged) if checked else [],
        "standards": [standard.name for standard in (*found.standards, *found.made_standards)],
        "columns": _columns(method, sheet.rows),
        "analytes": [each.name for each in method.analytes if each.role not in ("adjusted_range", "total")],
        "has_unnamed_peaks": unnamed,
        "rows": [_row(row, found.data.get(row.source)) for row in sheet.rows],
        "names": sheet.names,
        "unknown_names": msgspec.to_builtins(checked.names if checked else []),
        "problems": msgspec.to_builtins(checked.problems if checked else []),
        "questions": msgspec.to_builtins(checked.questions if checked else []),
        "inferred": msgspec.to_builtins([*found.inferred, *_inferred_cells(sheet.rows)]),
        "method_version": upload.method.number,
        "method_unconfirmed": upload.method.unconfirmed,
        "method_notes": sheet.method_notes if sheet.made_method == upload.method_id else [],
        "outdated": bool(checked and upload.replaces and not upload.replaces.current),
        "last_refusal": found.last_refusal,
        "readings": sheet.readings,
        "reading": _reading(upload),
        "notes": checked.notes if checked else [],
    }


def peaks_of(upload: Upload) -> list[dict[str, Any]]:
    """Each injection's peaks as they would be saved: integrated, and under the method's names."""
    checked = check(upload)
    named = named_peaks(checked)
    return [
        {
            "injection": entry.row.values.get("injection", ""),
            "area_source": (found := named[entry.row.number]).area_source,
            "notes": found.notes,
            "peaks": found.peaks,
        }
        for entry in checked.entries
    ]


def _reading(upload: Upload) -> dict[str, Any] | None:
    job = latest(JOB, upload.pk) if upload.reading else None
    return {"state": job.state, "progress": job.progress, "message": job.message} if job else None


def _inferred_cells(rows: list[BenchRow]) -> Iterator[Inference]:
    """One line for each source, and all that come from names share one."""
    found: dict[str, tuple[dict[str, None], dict[str, None]]] = {}
    for row in (row for row in rows if not row.left_out):
        for column, source in row.why.items():
            columns, names = found.setdefault(re.sub(r"^the name “.*”", "the name in the file", source), ({}, {}))
            columns[HEADINGS[column]] = names[row.cells.get("injection", "")] = None
    for source, (columns, names) in found.items():
        yield Inference(
            f"{some(columns, 9)} of {some(names) if len(names) < 4 else f'{len(names)} injections'}", source
        )


def _needs_times(data: Data) -> bool:
    return data.to_integrate or (not data.kept and any(not peak.analyte and peak.area for peak in data.peaks))


def _columns(method: Method, rows: list[BenchRow]) -> list[str]:
    """Also those that the method does not read but a file filled: nothing is saved unseen."""
    shown = dict.fromkeys((*_ALWAYS, *method.columns()))
    return [*shown, *(c for c in COLUMNS if c not in shown and (c == "analyst" or any(r.cells.get(c) for r in rows)))]


def _row(row: BenchRow, data: Data | None) -> dict[str, Any]:
    return {
        "source": row.source,
        "cells": row.cells,
        "guessed": row.guessed,
        "why": row.why,
        "left_out": row.left_out,
        "sample_name": data.sample_name if data else "",
        "peaks": None
        if data is None or data.to_integrate
        else sum(bool(peak.area or peak.amount or peak.ions) for peak in data.peaks),
        "has_trace": bool(data and data.traces),
        "notes": [*filter(None, [row.note]), *(data.notes if data else ())],
    }


def table_of(upload: Upload, label: str, header_row: int | None = None) -> dict[str, Any] | None:
    """The top of a table whose columns can be mapped, with the mapping in use or a suggested one."""
    report = next((file for file in found_of(upload).files if file.label == label and file.mappable), None)
    if report is None:
        return None
    file = SourceFile(report.path, storage.read(StoredFile.objects.get(pk=report.sha256)))
    grid = next(grid for grid in read_grids(file, Laboratory.current().conventions) if grid.file == label)
    known = [*sheet_of(upload).mappings.values(), *(saved.mapping for saved in SavedMapping.objects.order_by("-id"))]
    in_use = next((mapping for mapping in known if mapping.header_index(grid) is not None), None)
    index = (in_use.header_index(grid) if in_use else likely_header(grid)) or 0
    if header_row and header_row - 1 != index and header_row <= min(len(grid.rows), HEADER_DEPTH):
        index, in_use = header_row - 1, None
    below = [row for row in grid.rows[index + 1 : index + 20] if any(row)]
    return {
        "file": label,
        "header_row": index + 1,
        "headings": headings(grid, index),
        "examples": [[cell_text(cell)[:60] for cell in row] for row in below[:4]],
        "mapping": in_use or suggest(grid, index),
    }
