"""What an upload holds between reading and saving: what its files said, and what the analyst has added."""

import re
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

import msgspec
from msgspec import Struct

from labreview.engine.records import CurveChoice, FileHeader, Peak, Sample, Standard
from labreview.readers.clocks import instants
from labreview.readers.numbers import reads_both_ways
from labreview.readers.tables.mapping import ColumnMapping
from labreview.readers.tables.specs import SEQUENCE
from labreview.runs.models import Upload

COLUMNS = tuple(column.name for column in SEQUENCE.columns)
TYPED_PEAKS = "typed peaks"
MULTIPLIER, HAND_EDITS, CURVES, MATRIX = "multiplier", "hand_edits", "curves", "matrix"  # keys of `Sheet.answers`
TYPE, SIGNAL = "type:", "signal:"  # and these begin one, before a file's own word
LEAVE_OUT = "none"  # an answer to either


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
    header: FileHeader | None = None  # what its file says
    amount_unit: str = ""
    calibrated_only: bool = False
    manual_unknown: bool = False
    untimed: bool = False  # no file gives its time, so a day alone will do
    stand_in: datetime | None = None  # the time that kept its place when it was saved without one
    redone: bool = False  # it takes the place of a saved injection's
    compared: bool = False  # a bench sheet names its sample too
    edited: tuple[Peak, ...] = ()  # by hand, in the saved injection that these peaks would replace

    @property
    def to_integrate(self) -> bool:
        return not (self.tabled or self.kept or self.area_source)


class TypedOver(Struct):
    """A cell that was typed into the saved run, and that a file now says otherwise."""

    source: str
    column: str
    by_hand: str
    in_file: str


class Inference(Struct):
    what: str
    source: str


class Found(Struct, kw_only=True):
    files: list[FileReport] = []
    data: dict[str, Data] = {}
    samples: list[Sample] = []
    standards: list[Standard] = []
    files_expected: bool = False  # a row without data means a missing file, not an injection without peaks
    curves: list[CurveChoice] = []
    made_standards: list[Standard] = []  # from the files' own concentrations; only those that are used are saved
    unknown_types: dict[str, list[str]] = {}  # the injections of each word
    signals: dict[str, bool] = {}  # whose names do not say which detector they are, and whether that is remembered
    doubts: list[str] = []
    notes: list[str] = []
    inferred: list[Inference] = []
    habits: dict[str, tuple[str, str]] = {}  # answers that are taken until the analyst gives one, with their sources
    internal_standards: list[str] = []  # as the files name them
    typed_over: list[TypedOver] = []
    replaced: list[str] = []  # paths of the run's files whose place these take
    redone: dict[str, str] = {}  # a watched run's injections that these files hold again, with a hash of each as saved
    tables: dict[str, str] = {}  # the hashes of the laboratory's tables among the files, by path
    refusal: list[str] = []  # why a worker could not read the files
    last_refusal: list[str] = []  # why it could not be saved unattended, or by a worker


class BenchRow(Struct, kw_only=True):
    source: str = ""  # the name of its data, which stays when the injection is renamed
    cells: dict[str, str] = {}
    guessed: list[str] = []
    typed: list[str] = []  # these cells survive when the files are read again
    confirmed: list[str] = []  # those of them that are guesses, left as they were
    why: dict[str, str] = {}  # where each inferred cell came from
    left_out: bool = False
    note: str = ""

    def listed_elsewhere(self, instrument: str) -> bool:
        """Whether a table, and no guess or slip of the hand, puts it on an instrument other than this."""
        listed = "instrument" not in (*self.why, *self.typed)
        return listed and self.cells.get("instrument", "").casefold() not in ("", instrument.casefold())

    @property
    def by_hand(self) -> list[str]:
        return [column for column in self.typed if column not in self.confirmed]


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
    answers: dict[str, str] = {}  # by the question's key
    attended: bool = False  # begun on the page, where a person can be asked about everything
    made_method: int | None = None  # from its files
    method_notes: list[str] = []  # on that one
    saving: bool = False  # what the worker is to do is save it
    readings: int = 0  # how often its files have been read
    touched: bool = False  # its owner has edited it
    version_chosen: bool = False  # the method's version is the analyst's choice, not the SDG's
    instrument: str = ""  # of a watched folder
    tables: dict[str, str] = {}  # those that a watched folder sent earlier, as in `Found.tables`


def found_of(upload: Upload) -> Found:
    return msgspec.json.decode(upload.found_json, type=Found)


def sheet_of(upload: Upload) -> Sheet:
    return msgspec.json.decode(upload.sheet_json, type=Sheet)


def as_json(part: Found | Sheet) -> str:
    return msgspec.json.encode(part).decode()


def day_in(cell: str) -> date | None:
    """Where the cell holds a day and no time."""
    try:
        return date.fromisoformat(cell.strip()) if re.fullmatch(r"\d{4}-\d\d-\d\d", cell.strip()) else None
    except ValueError:
        return None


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
