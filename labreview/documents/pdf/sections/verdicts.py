"""How a check shows in a table: by a mark or a word as well as by colour."""

from collections.abc import Iterable, Sequence

from labreview.documents.narration.findings import told
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.printed import Printed
from labreview.documents.pdf.tables import Cell, Row
from labreview.documents.phrases import entered
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Check
from labreview.engine.records import Injection

_RANK = {"pass": 0, "warn": 1, "fail": 2}


def _worst(checks: Iterable[Check | None]) -> Check | None:
    return max(filter(None, checks), key=lambda check: _RANK[check.status], default=None)


def judged(text: str, *checks: Check | None) -> Cell:
    """A figure, with * where it failed and † where it drew a warning."""
    check = _worst(checks)
    if check is None or check.status == "pass":
        return Cell(text)
    return Cell(f"{text} *".strip(), "fail") if check.status == "fail" else Cell(f"{text} †".strip(), "warn")


def verdict(*checks: Check | None) -> Cell:
    check = _worst(checks)
    if check is None:
        return Cell("Not judged", "muted")
    return {"pass": Cell("Pass"), "warn": Cell("Warning", "warn"), "fail": Cell("Fail", "fail")}[check.status]


def limits(check: Check | None) -> str:
    """A check's limits as figures alone; its unit is in the column's title."""
    if check is None:
        return ""
    if check.low is not None and check.high is not None:
        return f"±{entered(check.high)}" if check.low == -check.high else f"{entered(check.low)}–{entered(check.high)}"
    return entered(check.low if check.high is None else check.high)


def number(check: Check | None, name: str) -> float | None:
    return (check.figures or {}).get(name) if check else None


def by_analyte(checks: Iterable[Check]) -> dict[tuple[str, str], Check]:
    """The worst check of each analyte and detector."""
    groups = grouped(checks, lambda check: (check.analyte or "", check.detector or ""))
    return {key: _worst(group) or group[0] for key, group in groups.items()}


def footnote(document: Document, checks: Sequence[Check]) -> None:
    marks = {"fail": "* Outside its limits.", "warn": "† Warning."}
    if said := [mark for status, mark in marks.items() if any(check.status == status for check in checks)]:
        document.note(f"{' '.join(said)} See the case narrative.")


def remarks(document: Document, part: Printed, checks: Iterable[Check]) -> None:
    """Checks that have no row of their own."""
    rows: list[Row] = [[part.title(check.rule), told(check), verdict(check)] for check in checks]
    if rows:
        document.table(["", "", ""], rows, size=7.4, shares=(3, 8, 1))


def provenance(part: Printed, injection: Injection) -> str:
    """ "Injection 012 · 2026-03-09 10:15 · GC-1 · batch B1"."""
    words = [
        f"Injection {part.name(injection.key)}",
        part.when(injection),
        injection.instrument,
        f"batch {injection.batch}" if injection.batch and not injection.foreign else "",
        injection.standard and f"standard {injection.standard}",
        "REJECTED by a reviewer" if part.rejected(injection.key) else "",
    ]
    return " · ".join(filter(None, words))
