"""The two PDF deliverables: the report at the level that the project chose, and the full data package."""

from typing import get_args

from labreview.documents.dossier import Dossier, Report
from labreview.documents.pdf.attachments import Binder
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.printed import Printed
from labreview.documents.pdf.sections import (
    batch_qc,
    calibration,
    closing,
    instrument_qc,
    manual_integrations,
    opening,
    raw_data,
    results,
    side_by_side,
    vph,
)

_TITLES = {
    "results": "Results report",
    "batch_qc": "Summary report",
    "calibration": "Extended report",
    "full": "Full report",
}


def summary_report(dossier: Dossier) -> bytes:
    return _report(dossier, _TITLES[dossier.project.report], dossier.project.report)


def data_package(dossier: Dossier) -> bytes:
    return _report(dossier, "Full data package", "full")


def _report(dossier: Dossier, title: str, level: Report) -> bytes:
    holds = get_args(Report)[: get_args(Report).index(level) + 1]
    short = "calibration" not in holds
    parts = [Printed(part, dossier) for part in dossier.parts]
    client = " · ".join(filter(None, (dossier.project.client, dossier.project.name, dossier.sdg)))
    document = Document(
        title=title,
        reference=dossier.report_id,
        laboratory=dossier.laboratory,
        issued=dossier.issued,
        draft=dossier.draft,
        note=client,
        short=short,
    )
    opening.cover(document, dossier, parts, short=short)
    opening.amendment(document, dossier)
    if not short:
        document.contents()
    opening.narrative(document, dossier, level)
    opening.samples(document, dossier, parts, level)
    for part in parts:
        document.chapter(part.method.title)
        _method(document, part, holds)
    if "batch_qc" in holds:
        closing.decisions(document, parts)
    if not short:
        closing.hand_edits(document, dossier, parts)
    closing.legend(document, parts, short=short)
    binder = Binder(document)
    if "batch_qc" in holds:
        closing.attachments(document, binder, dossier, full=level == "full")
    closing.signatures(document, dossier, short=short, full=level == "full")
    return binder.merge(document.finish())


def _method(document: Document, part: Printed, holds: tuple[Report, ...]) -> None:
    certified = part.method.source == "massdep-vph" and "batch_qc" in holds
    if "calibration" in holds:
        results.overview(document, part)
    if "calibration" in holds or certified or not side_by_side.suffices(part):
        results.sample_sheets(document, part, with_qc="batch_qc" in holds)
    else:
        side_by_side.results(document, part)
    closing.rules_switched_off(document, part)
    if "batch_qc" in holds:
        batch_qc.forms(document, part, short="calibration" not in holds)
        results.worked_calculation(document, part)
    if certified:
        vph.certification(document, part, part.dossier)
    if "calibration" in holds:
        instrument_qc.tunes(document, part)
        calibration.calibrations(document, part)
        instrument_qc.check_standards(document, part)
        instrument_qc.internal_standards(document, part)
        instrument_qc.identifications(document, part)
        raw_data.standards(document, part)
        raw_data.sequence_log(document, part)
    if "full" in holds:
        manual_integrations.section(document, part)
        raw_data.injections(document, part)
