"""The kinds of deliverable, and how each is named and made."""

from collections.abc import Callable, Iterator

from msgspec import Struct

from labreview.documents.dossier import Dossier
from labreview.documents.edd import equis, flat, wqx
from labreview.documents.edd.mapping import FORMATS, EddMapping
from labreview.documents.edd.problems import Problem, errors_first
from labreview.documents.edd.rows import specimens_of
from labreview.documents.plaintext import delimited, file_name

_EXCEL = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_CSV = "text/csv; charset=utf-8"


class Kind(Struct, frozen=True):
    label: str
    ending: str
    media_type: str


class Deliverable(Struct, frozen=True, kw_only=True):
    kind: str
    name: str
    content: bytes


KINDS = {
    "package": Kind("Signed package", "package.zip", "application/zip"),
    "summary_report": Kind("Summary report", "summary-report.pdf", "application/pdf"),
    "data_package": Kind("Full data package", "data-package.pdf", "application/pdf"),
    "workbook": Kind("Workbook", "workbook.xlsx", _EXCEL),
    "csv": Kind("Results, flat CSV", "results.csv", _CSV),
    "equis": Kind(FORMATS["equis"], "equis-nysdec-v3.zip", "application/zip"),
    "wqx_web": Kind(FORMATS["wqx_web"], "wqx-web.xlsx", _EXCEL),
    "wqx_xml": Kind(FORMATS["wqx_xml"], "wqx.xml", "application/xml"),
    "own": Kind("The project's own layout", "edd.csv", _CSV),
    "edd_checks": Kind("Checks of the electronic deliverables", "edd-checks.csv", _CSV),
}


def kinds_of(mapping: EddMapping) -> list[str]:
    """What a project receives, besides the package that holds it all."""
    chosen = [name for name in FORMATS if name in mapping.formats]
    own = ["own"] if mapping.columns else []
    return ["summary_report", "data_package", "workbook", "csv", *chosen, *own, "edd_checks"]


def name_of(kind: str, dossier: Dossier) -> str:
    return f"{'DRAFT-' if dossier.draft else ''}{file_name(dossier.report_id)}-{KINDS[kind].ending}"


def make(kind: str, dossier: Dossier) -> Deliverable:
    return Deliverable(kind=kind, name=name_of(kind, dossier), content=_maker(kind)(dossier))


def make_all(dossier: Dossier) -> Iterator[Deliverable]:
    """One at a time, so that they need not all be in memory together."""
    return (make(kind, dossier) for kind in kinds_of(dossier.edd))


def edd_problems(dossier: Dossier) -> list[Problem]:
    specimens, formats = specimens_of(dossier), dossier.edd.formats
    problems = equis.problems(dossier, specimens) if "equis" in formats else []
    if "wqx_web" in formats or "wqx_xml" in formats:
        problems += wqx.problems(dossier, specimens)
    return errors_first(problems)


def _edd_checks(dossier: Dossier) -> bytes:
    rows = [[p.severity, p.format, p.column, p.cause, "; ".join(p.subjects)] for p in edd_problems(dossier)]
    return delimited([["severity", "format", "column", "cause", "where"], *rows])


def _maker(kind: str) -> Callable[[Dossier], bytes]:
    # ReportLab and XlsxWriter are slow to import, and most callers want neither.
    if kind in ("summary_report", "data_package"):
        from labreview.documents.pdf.reports import data_package, summary_report

        return summary_report if kind == "summary_report" else data_package
    if kind == "workbook":
        from labreview.documents.workbook.book import workbook

        return workbook
    if kind in ("wqx_web", "wqx_xml"):
        from labreview.documents.edd.wqx_files import wqx_web, wqx_xml

        return wqx_web if kind == "wqx_web" else wqx_xml
    return {"csv": flat.flat_csv, "own": flat.own_layout, "equis": equis.equis_zip, "edd_checks": _edd_checks}[kind]
