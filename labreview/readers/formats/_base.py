"""What a format module is given.

A format is a module of this package with `NAME`, `EXPECTED` (a phrase that describes the file), `RESEMBLES` (a pattern
for the name or opening text of a file that was probably meant to be one), `recognises(file)` and `read(file)`, which
returns a `Part` for each injection that the file speaks of, or raises `file.refuse(...)`.
"""

import codecs
import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from pathlib import PurePosixPath

import numpy as np
from numpy.typing import ArrayLike

from labreview.chemistry.traces import Scans, Trace
from labreview.engine.records import InjectionType
from labreview.readers import limits
from labreview.readers.source import Conventions, Fault, SourceFile, UnreadableError
from labreview.readers.tables.decoding import decode

MAX_POINTS = 20_000_000  # in one trace or one file of scans; an hour at 200 Hz is 720,000
_HEAD_BYTES = 8192
_BROKEN_LINES = 200  # of one row: a message may have a line for each compound
_NOT_UNICODE = "The text is not Unicode."
_FOREIGN_WORD = re.compile(r"\w{0,20}(?![µ²³])[^\W\x00-\x7f]\w{0,20}|\w{0,20}\ufffd\w{0,20}")
_LINE_END = re.compile(r"\r{0,2}\n|\r")
_DETECTORS = {
    "FID": "flame ioni",
    "PID": "photo.?ioni",
    "TCD": "thermal conduct",
    "ECD": "electron capture",
    "ELCD": "electrolytic conduct",
}


class ExportFile:
    def __init__(self, source: SourceFile, conventions: Conventions, upload: Mapping[str, SourceFile]) -> None:
        self.path = source.path
        self.content = source.content
        self.conventions = conventions
        self.notes: list[str] = []  # on the file as a whole
        self.companions: list[str] = []  # the paths of files that were read as part of this one
        self.rows_before = 0
        self._upload = upload

    @property
    def stem(self) -> str:
        return PurePosixPath(self.path).stem

    @property
    def is_alone(self) -> bool:
        return len(self._upload) == 1

    @cached_property
    def head(self) -> str:
        """The opening text, with plain line ends: enough to recognise a format by."""
        return _LINE_END.sub("\n", _unicode(opening := self.content[:_HEAD_BYTES]) or _western(opening))

    @cached_property
    def text(self) -> str:
        return _LINE_END.sub("\n", _unicode(self.content) or self.decoded(self.content))

    def decoded(self, content: bytes) -> str:
        """Text in the code page of the instrument's computer: the laboratory's setting, or else the likeliest."""
        if content.isascii():
            return content.decode()
        try:
            text = decode(SourceFile(self.path, content), self.conventions)[0]
        except UnreadableError:
            text = _western(content)
        else:
            if self.conventions.code_page:
                return text
        word = _FOREIGN_WORD.search(text)
        if word and not any(note.startswith(_NOT_UNICODE) for note in self.notes):
            self.notes.append(f"{_NOT_UNICODE} If “{word[0]}” is misspelt, set the instrument computer's code page.")
        return text

    @cached_property
    def lines(self) -> list[str]:
        return self.text.removesuffix("\n").split("\n")

    def beside(self, name: str) -> "ExportFile | None":
        found = self._upload.get(str(PurePosixPath(self.path).with_name(name)).casefold())
        return ExportFile(found, self.conventions, self._upload) if found else None

    def companion(self, name: str) -> "ExportFile | None":
        found = self.beside(name)
        self.companions += [found.path] if found else []
        return found

    def within(self, name: str, content: bytes) -> "ExportFile":
        """A member or a sheet of this file, which its faults then name."""
        inner = ExportFile(SourceFile(f"{self.path}, {name}", content), self.conventions, {})
        inner.notes = self.notes
        return inner

    def reports(self, opening: str) -> list["ExportFile"]:
        """Each of several reports that were printed to one file. Faults give the rows of the whole.

        `opening` matches a report's first line. Where that recurs on each page, its group names the injection.
        """
        starts, name = [], None
        for index, line in enumerate(self.lines):
            if (found := re.match(opening, line)) and not (found.groups() and found[1] == name):
                starts.append(index)
                name = found[1] if found.groups() else None
        if len(starts) < 2:
            return [self]
        if len(starts) > limits.INJECTIONS:
            raise self.refuse(f"it holds more than {limits.INJECTIONS:,} reports")
        reports = []
        for start, end in pairwise([0, *starts[1:], len(self.lines)]):
            report = ExportFile(SourceFile(self.path, b""), self.conventions, {})
            report.notes, report.text = self.notes, "\n".join(self.lines[start:end]) + "\n"
            report.rows_before = start
            reports.append(report)
        return reports

    def refuse(self, cause: str, row: int | None = None, column: str | None = None) -> UnreadableError:
        return UnreadableError([Fault(file=self.path, cause=cause, row=row and row + self.rows_before, column=column)])

    def cut_short(self, sign: str, row: int | None = None) -> UnreadableError:
        return self.refuse(f"the file is cut short or damaged: {sign}. Export it again", row)

    def require_last_line_end(self) -> None:
        """For a format with no closing line, where a cut could otherwise shorten the last number unseen."""
        if not self.text.rstrip(" \t\x1a").endswith("\n"):
            raise self.cut_short("its last line is not finished", len(self.lines))

    def cells(self, line: str, row: int, delimiter: str = ",") -> list[str]:
        try:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter), [])]
        except csv.Error as error:
            raise self.refuse(f"the line cannot be split into columns ({error})", row) from error

    def rows(self, lines: Sequence[tuple[int, str]], delimiter: str, width: int) -> Iterator[tuple[int, list[str]]]:
        """Numbered lines as cells. Short lines that make up `width` cells are one row with a line break in a cell."""
        place = 0
        while place < len(lines):
            row, text = lines[place]
            cells, used = self.cells(text, row, delimiter), 1
            for count, (_, more) in enumerate(
                lines[place + 1 : place + _BROKEN_LINES] if len(cells) < width else (), 2
            ):
                text = f"{text} {more}"
                if len(joined := self.cells(text, row, delimiter)) >= width:
                    # Beside a whole row, a lone cell is a stray line.
                    if len(joined) == width and (count > 2 or len(cells) > 1 or lines[place][1].startswith('"')):
                        cells, used = joined, count
                    break
            place += used
            yield row, cells

    def trace(self, detector: str, times: ArrayLike, values: ArrayLike, unit: str = "") -> Trace:
        with np.errstate(all="ignore"):
            trace = Trace(detector, np.asarray(times, np.float64), np.asarray(values, np.float64), unit)
            if not 2 <= len(trace.values) <= MAX_POINTS or trace.times.shape != trace.values.shape:
                raise self.refuse(f"expected a trace of 2 to {MAX_POINTS:,} points, each with a time and a value")
            if not (np.all(np.abs(trace.values) < 1e30) and np.all(np.abs(trace.times) < 1e6)):
                raise self.refuse("the trace is damaged: it holds times or values that no detector gives")
            if not np.all(np.diff(trace.times) > 1e-9):
                raise self.refuse("the trace is damaged: its times do not increase")
        return trace

    def scans(self, detector: str, times: ArrayLike, counts: ArrayLike, masses: ArrayLike, values: ArrayLike) -> Scans:
        with np.errstate(all="ignore"):
            sizes, mz, abundances = (np.asarray(array, np.float64) for array in (counts, masses, values))
            if not (np.all(sizes >= 0) and sizes.sum() == len(mz) == len(abundances) <= MAX_POINTS):
                raise self.cut_short("the scans do not hold the number of points that they declare")
            if not (np.all((mz >= 0) & (mz < 1e6)) and np.all(np.abs(abundances) < 1e30)):
                raise self.refuse("the scans are damaged: they hold masses or abundances that no detector gives")
        offsets = np.concatenate([[0], np.cumsum(sizes.astype(np.int64))])
        return Scans(detector, self.trace(detector, times, sizes).times, offsets, mz, abundances)


def _unicode(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    if len(content) >= 8 and not any(content[1:8:2]) and all(content[0:8:2]):
        return content.decode("utf-16-le", "replace")
    try:  # a head may end inside a character
        return codecs.getincrementaldecoder("utf-8")().decode(content.removeprefix(codecs.BOM_UTF8))
    except UnicodeDecodeError:
        return None


def _western(content: bytes) -> str:
    return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def data_file_name(path: str) -> str:
    """The injection's name in a path that the instrument's computer wrote."""
    name = re.split(r"[\\/]", path.strip().rstrip("\\/"))[-1]
    return re.sub(r"\s*\.(d|dx|chr|raw|rst|[gq][cg]d|lcd)$", "", name, flags=re.IGNORECASE).strip()


def type_hint(vendor_type: str) -> InjectionType | None:
    """Only a standard is sure: "Unknown" is every data system's default, and "Blank" and "QC" mean several things."""
    word = re.sub(r"^\d+:", "", vendor_type.strip().casefold())
    if word in ("cc", "check standard"):
        return "ccv"
    if word == "tunecheck":
        return "tune"
    return "calibration" if word.startswith(("cal", "standard")) else None


def detector_kind(description: str, otherwise: str | None = None) -> str:
    """The usual abbreviation, where a description holds one; else `otherwise`, or the description itself."""
    for kind, words in _DETECTORS.items():
        if re.search(rf"(?<![a-z])[sw]?{kind}(?![a-z])|{words}", description, re.IGNORECASE):
            return kind
    return description.strip() if otherwise is None else otherwise
