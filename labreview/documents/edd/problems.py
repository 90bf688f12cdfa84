"""What a receiving database would refuse (an error) or might misread (a warning)."""

from collections.abc import Iterable
from typing import Literal

from msgspec import Struct

Severity = Literal["error", "warning"]
_NAMED = 8


class Problem(Struct, frozen=True, kw_only=True):
    format: str
    severity: Severity
    column: str
    cause: str
    subjects: tuple[str, ...] = ()  # the samples or analytes that have it

    def __str__(self) -> str:
        named = f" ({', '.join(self.subjects)})" if self.subjects else ""
        return f"{self.severity}: {self.format}, {self.column}: {self.cause}{named}"

    @property
    def some_subjects(self) -> str:
        more = len(self.subjects) - _NAMED
        return "; ".join(self.subjects[:_NAMED]) + (f"; and {more} more" if more > 0 else "")


class Problems:
    """Gathers one format's problems, so that a fault in a thousand rows is told once."""

    def __init__(self, format_name: str) -> None:
        self._format = format_name
        self._found: dict[tuple[Severity, str, str], dict[str, None]] = {}

    def error(self, column: str, cause: str, subject: str = "") -> None:
        self._found.setdefault(("error", column, cause), {})[subject] = None

    def warning(self, column: str, cause: str, subject: str = "") -> None:
        self._found.setdefault(("warning", column, cause), {})[subject] = None

    def listed(self) -> list[Problem]:
        return [
            Problem(format=self._format, severity=severity, column=column, cause=cause, subjects=(*filter(None, who),))
            for (severity, column, cause), who in self._found.items()
        ]


def errors_first(problems: Iterable[Problem]) -> list[Problem]:
    return sorted(problems, key=lambda problem: problem.severity != "error")
