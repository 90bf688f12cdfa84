"""An upload as it has been checked."""

from dataclasses import dataclass, field
from datetime import date
from zoneinfo import ZoneInfo

from msgspec import Struct

from labreview.engine.records import CurveChoice, Peak
from labreview.methods.definition import Method
from labreview.projects.models import Sample
from labreview.readers.naming import Namer
from labreview.readers.source import Conventions
from labreview.readers.tables.reading import Row
from labreview.runs.models import Run, Upload
from labreview.runs.uploads.draft import (
    BenchRow,
    Data,
    Found,
    Sheet,
    day_in,
)


class Problem(Struct, frozen=True):
    message: str
    row: int | None = None  # of the bench sheet, from 1
    column: str | None = None
    blocking: bool = True
    guess: bool = False  # confirming the guesses puts it right
    question: str = ""  # the key of the question whose answer does

    def __str__(self) -> str:
        place = f"bench sheet, row {self.row}" + (f", column {self.column}" if self.column else "")
        return f"{place}: {self.message}" if self.row else self.message


class Question(Struct, kw_only=True):
    key: str
    message: str
    choices: dict[str, str] = {}  # none: it is acknowledged, by the answer "yes"
    answer: str = ""  # empty: it stops the save
    source: str = ""  # of an answer that the analyst did not give


class NameUse(Struct):
    """A name in the files that is not the method's own."""

    label: str
    peaks: int
    analyte: str | None
    decided: bool


@dataclass
class Entry:
    """A row that is to be saved."""

    row: Row
    bench: BenchRow
    data: Data | None
    typed: tuple[Peak, ...] = ()

    @property
    def name(self) -> str:
        return str(self.row.values.get("injection", ""))

    @property
    def day(self) -> date | None:
        return day_in(self.bench.cells.get("acquired", ""))

    @property
    def untimed(self) -> bool:
        return bool(self.data and self.data.untimed and self.day)

    @property
    def instrument(self) -> str:
        return str(self.row.values.get("instrument", ""))


@dataclass
class Checked:
    upload: Upload
    method: Method
    found: Found
    sheet: Sheet
    conventions: Conventions
    entries: list[Entry] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    names: list[NameUse] = field(default_factory=list)
    namers: dict[str, Namer] = field(default_factory=dict)  # by instrument
    retention_times: dict[str, float] = field(default_factory=dict)
    logged: dict[str, Sample] = field(default_factory=dict)  # those of its samples that its owner may see
    matrices: dict[str, str] = field(default_factory=dict)  # of all its samples
    new_samples: list[str] = field(default_factory=list)  # to be logged
    unlogged: dict[str, str] = field(default_factory=dict)  # the matrix of each
    of_no_matrix: list[str] = field(default_factory=list)  # those of them that no table describes
    matrices_kept: dict[str, str] = field(default_factory=dict)  # as the saved run has them
    field_ids: dict[str, str] = field(default_factory=dict)  # of the samples, by lab ID
    alike: dict[str, str] = field(default_factory=dict)  # injections that another instrument's run has, and which
    questions: list[Question] = field(default_factory=list)
    curves: list[CurveChoice] | None = None  # None: as they are
    curves_unknown: list[str] = field(default_factory=list)
    earlier_curves: Run | None = None
    calibrates: bool = False
    base: Run | None = None  # the run that is corrected or added to

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.conventions.zone)

    def problem(self, message: str, row: Row | None = None, column: str | None = None, blocking: bool = True) -> None:
        self.problems.append(Problem(message, row.number if row else None, column, blocking))

    def answer(self, key: str) -> str:
        return next((question.answer for question in self.questions if question.key == key), "")

    @property
    def blocking(self) -> list[Problem]:
        return [problem for problem in self.problems if problem.blocking]
