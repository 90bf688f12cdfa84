"""Stored injections as the engine's records, read as plain values. Peaks are large, so they are fetched apart."""

from collections.abc import Iterable, Mapping
from typing import Any

from labreview.engine import records
from labreview.runs.models import AS_STORED, Injection, decode_peaks, file_header

_BY_NAME = {
    "run": "run__reference",
    "instrument": "instrument__name",
    "sample": "sample__lab_id",
    "standard": "standard__name",
    "surrogate_mix": "surrogate_mix__name",
}
HEADER_COLUMNS = ("pk", "unlogged", "matrix", "in_file", *AS_STORED, *_BY_NAME.values())


def header_fields(row: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a `records.Injection`, from a row that holds `HEADER_COLUMNS`."""
    fields = {name: row[name] for name in AS_STORED} | {name: row[at] or "" for name, at in _BY_NAME.items()}
    return fields | {"sample": fields["sample"] or row["unlogged"], "in_file": file_header(row["in_file"])}


def peaks_of(ids: Iterable[int]) -> dict[int, tuple[records.Peak, ...]]:
    rows = Injection.objects.filter(pk__in=ids).values_list("pk", "peaks_json")
    return {pk: decode_peaks(peaks) for pk, peaks in rows}
