"""Simulated records, written as the tables that a laboratory would upload."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime

from labreview.engine.records import Injection, Sample, Standard
from labreview.methods.definition import Method
from labreview.readers.source import SourceFile

_OF_A_SAMPLE = (
    "lab_id",
    "field_id",
    "type",
    "parent",
    "matrix",
    "collected",
    "received",
    "preservative",
    "ph",
    "receipt_temp_c",
    "moisture_pct",
    "location",
)
_OF_A_PEAK = ("analyte", "detector", "rt", "area", "height", "signal_to_noise")


def run_tables(method: Method, injections: Sequence[Injection]) -> list[SourceFile]:
    columns = ("acquired", "instrument", "type", *method.columns())
    sequence = ({"injection": each.name, **_fields(each, columns)} for each in injections)
    peaks = (
        {
            "injection": each.name,
            **_fields(peak, _OF_A_PEAK),
            "ions": " ".join(f"{mz}:{share:g}" for mz, share in peak.ions),
        }
        for each in injections
        for peak in each.peaks
    )
    return [_table("sequence.csv", sequence), _table("peaks.csv", peaks)]


def samples_table(samples: Iterable[Sample]) -> SourceFile:
    return _table("samples.csv", (_fields(sample, _OF_A_SAMPLE) for sample in samples))


def standards_table(standards: Iterable[Standard]) -> SourceFile:
    rows = (
        {
            "standard": mix.name,
            **_fields(part, ("analyte", "concentration", "unit")),
            **_fields(mix, ("vendor", "lot", "expires")),
        }
        for mix in standards
        for part in mix.components
    )
    return _table("standards.csv", rows)


def _fields(record: object, names: Iterable[str]) -> dict[str, object]:
    values = {name: getattr(record, name) for name in names}
    return {
        name: value.isoformat(" ", "minutes") if isinstance(value, datetime) else value
        for name, value in values.items()
    }


def _table(name: str, rows: Iterable[Mapping[str, object]]) -> SourceFile:
    listed, text = list(rows), io.StringIO()
    writer = csv.DictWriter(text, list(listed[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(listed)
    return SourceFile(name, text.getvalue().encode())
