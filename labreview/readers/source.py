"""What every reader is given, and how it refuses."""

from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

# Those of Windows, on which instruments' computers run.
CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp1258": "Vietnamese",
    "cp874": "Thai",
    "cp932": "Japanese",
    "cp936": "Simplified Chinese",
    "cp949": "Korean",
    "cp950": "Traditional Chinese",
}


class SourceFile(Struct, frozen=True):
    path: str  # relative, with forward slashes
    content: bytes


class Conventions(Struct, frozen=True, kw_only=True):
    """The laboratory's settings, for what a file leaves open. None: refuse what the file does not settle."""

    zone: str = "UTC"
    date_order: Literal["mdy", "dmy"] | None = None
    decimal_mark: Literal[".", ","] | None = None
    code_page: str | None = None  # such as cp1250, for text that is not Unicode


class Note(Struct, frozen=True, kw_only=True):
    """Something settled or passed over while reading, which the analyst should see."""

    file: str
    text: str

    def __str__(self) -> str:
        return f"{self.file}: {self.text}" if self.file else self.text


class Fault(Struct, frozen=True, kw_only=True):
    file: str
    cause: str
    row: int | None = None  # from 1, as an editor or spreadsheet shows it
    column: str | None = None

    def __str__(self) -> str:
        place = [self.file]
        if self.row is not None:
            place.append(f"row {self.row}")
        if self.column:
            place.append(f"column {self.column}")
        return f"{', '.join(place)}: {self.cause}"


class UnreadableError(Exception):
    """Carries every fault found, not only the first."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)
        super().__init__("\n".join(map(str, self.faults)))


def refusal(file: str, cause: str, row: int | None = None) -> UnreadableError:
    return UnreadableError([Fault(file=file, cause=cause, row=row)])
