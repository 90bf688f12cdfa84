"""What an upload holds between reading and saving: what its files said, and what the analyst has added."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import msgspec
from msgspec import Struct

from labreview.engine.records import Peak, Sample, Standard
from labreview.readers.clocks import instants
from labreview.readers.numbers import reads_both_ways
from labreview.readers.tables.mapping import ColumnMapping
from labreview.readers.tables.specs import SEQUENCE
from labreview.runs.models import Upload

COLUMNS = tuple(column.name for column in SEQUENCE.columns)


class FileReport(Struct, kw_only=True):
    path: str
    label: str
    sha256: str = ""
    read_as: str = ""
    faults: list[str] = []
    notes: list[str] = []
    injections: list[str] = []  # by the name of their data; empty for a table that may hold any
    blocking: bool = False  # a table with faults: the run would be saved without what it says
    mappable: bool = False
    unknown: bool = False  # in no known format, like most of what an instrument keeps beside its data


class Data(Struct, kw_only=True):
    """One injection's peaks and traces, from whichever files hold them."""

    sample_name: str = ""
    peaks: tuple[Peak, ...] = ()
    tabled: bool = False  # the peaks come from a table, not from an instrument's own file
    kept: bool = False  # from the version that is being corrected
    area_source: str = ""
    traces: str = ""  # the stored file's hash
    notes: list[str] = []

    @property
    def to_integrate(self) -> bool:
        return not (self.tabled or self.kept or self.area_source)


class Found(Struct, kw_only=True):
    files: list[FileReport] = []
    data: dict[str, Data] = {}
    samples: list[Sample] = []
    standards: list[Standard] = []
    files_expected: bool = False  # a row without data means a missing file, not an injection without peaks


class BenchRow(Struct, kw_only=True):
    source: str = ""  # the name of its data, which stays when the injection is renamed
    cells: dict[str, str] = {}
    guessed: list[str] = []
    typed: list[str] = []  # these cells survive when the files are read again
    left_out: bool = False
    note: str = ""


class Sheet(Struct, kw_only=True):
    rows: list[BenchRow] = []
    removed: list[str] = []  # paths of files in zips that the analyst took out
    title: str = ""
    reason: str = ""
    method_guessed: bool = False
    typed_peaks: str = ""
    names: dict[str, str | None] = {}  # the analyte that each unknown name means; None sets it aside
    retention_times: dict[str, str] = {}
    mappings: dict[str, ColumnMapping] = {}
    sdg: int | None = None  # where a samples table is logged
    project: int | None = None  # or the project of a new SDG
    sdg_name: str = ""
    keep_unlogged: bool = False  # a sample that is not logged does not stop the run
    matrix: str = ""  # of such samples; empty: the method's first


def found_of(upload: Upload) -> Found:
    return msgspec.json.decode(upload.found_json, type=Found)


def sheet_of(upload: Upload) -> Sheet:
    return msgspec.json.decode(upload.sheet_json, type=Sheet)


def as_json(part: Found | Sheet) -> str:
    return msgspec.json.encode(part).decode()


def as_cells(values: dict[str, Any], zone: ZoneInfo) -> dict[str, str]:
    """Values as text that reads back as the same values, whatever else is typed into the sheet."""
    return {
        name: _as_cell(value, zone) for name, value in values.items() if name in COLUMNS and value not in (None, "")
    }


def _as_cell(value: object, zone: ZoneInfo) -> str:
    if isinstance(value, datetime):
        local = value.astimezone(zone)
        wall = local.replace(tzinfo=None)
        shown = wall if len(instants(wall, zone)) == 1 else local
        return shown.isoformat(" ", "auto" if local.second or local.microsecond else "minutes")
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return f"{text}0" if reads_both_ways(text) else text
    return str(value)
