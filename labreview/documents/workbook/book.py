"""The Excel workbook: for each method, a cross-tab of results and the formulas that lead to them."""

import io
import re
from collections.abc import Mapping
from functools import partial
from zoneinfo import ZoneInfo

from xlsxwriter import Workbook

from labreview.documents.dossier import Dossier
from labreview.documents.phrases import qualifier_legend
from labreview.documents.workbook.arithmetic import Arithmetic
from labreview.documents.workbook.crosstab import crosstab
from labreview.documents.workbook.sheet import Book, Table

_GUIDE = {
    "Results": "Samples by analytes, as reported.",
    "Arithmetic": "One row for each result, from its area to its concentration. Start here, and trace the precedents.",
    "Curves, Levels": "Each calibration, fitted by the spreadsheet from the standards' areas.",
    "Peaks, Injections, Standards, Constants": "What was recorded. Change a blue figure, and the arithmetic follows.",
    "Not recalculated": "The choice of injection, calibration and model, the qualifiers, and the Results sheet.",
}


def workbook(dossier: Dossier) -> bytes:
    out = io.BytesIO()
    heading = f"Report {dossier.report_id}" + (". DRAFT: not approved" if dossier.draft else "")
    with Workbook(out, {"in_memory": True, "nan_inf_to_errors": True}) as excel:
        excel.set_properties({"title": heading, "created": dossier.issued.replace(tzinfo=None)})
        book = Book(excel, heading, draft=dossier.draft)
        endings = [
            f" {number} {re.sub(r'[^a-z0-9]+', '-', part.review.method)[:16]}" if len(dossier.parts) > 1 else ""
            for number, part in enumerate(dossier.parts, 1)
        ]
        for part, ending in zip(dossier.parts, endings, strict=True):
            crosstab(book, f"Results{ending}", part)
        for part, ending in zip(dossier.parts, endings, strict=True):
            Arithmetic(part, partial(_table, book, ending, part.inputs.method.title)).write()
        _about(book, dossier)
    return out.getvalue()


def _table(book: Book, ending: str, method: str, name: str, note: str, columns: Mapping[str, tuple[str, int]]) -> Table:
    return Table(book, f"{name}{ending}", f"{name}: {method}", note, columns)


def _about(book: Book, dossier: Dossier) -> None:
    sheet = book.sheet("About", "About this workbook", "")
    sheet.set_column(0, 0, 38, book.look("wrap"))
    sheet.set_column(1, 1, 100, book.look("wrap"))
    facts = {
        "Laboratory": dossier.laboratory.name,
        "Project": f"{dossier.project.code} {dossier.project.name}".strip(),
        "Client": dossier.project.client,
        "Sample delivery group": dossier.sdg,
        "Issued": f"{dossier.issued.astimezone(ZoneInfo(dossier.zone)):%Y-%m-%d %H:%M %Z}",
        "Replaces": dossier.revision.replaces,
        "Why": dossier.revision.reason,
        "Content hash": dossier.content_hash,
    }
    rows = [*((label, text) for label, text in facts.items() if text), ("", ""), *_GUIDE.items()]
    rows += qualifier_legend(part.inputs.method for part in dossier.parts).values()
    for number, (label, text) in enumerate(rows, 3):
        sheet.write_string(number, 0, label, book.look("wrap", bold=True))
        sheet.write_string(number, 1, text, book.look("wrap"))
