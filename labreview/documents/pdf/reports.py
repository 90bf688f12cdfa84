"""The two PDF deliverables. The data package holds all of the summary report, and what a validator needs besides."""

from labreview.documents.dossier import Dossier
from labreview.documents.lookup import Lookup
from labreview.documents.pdf.attachments import Binder
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.sections import (
    batch_qc,
    calibration,
    closing,
    instrument_qc,
    opening,
    raw_data,
    results,
    vph,
)


def summary_report(dossier: Dossier) -> bytes:
    return _report(dossier, "Summary report", full=False)


def data_package(dossier: Dossier) -> bytes:
    return _report(dossier, "Full data package", full=True)


def _report(dossier: Dossier, title: str, *, full: bool) -> bytes:
    parts = [Lookup(part) for part in dossier.parts]
    client = " · ".join(filter(None, (dossier.project.client, dossier.project.name, dossier.sdg)))
    document = Document(
        title=title,
        reference=dossier.report_id,
        laboratory=dossier.laboratory,
        issued=dossier.issued,
        draft=dossier.draft,
        note=client,
    )
    opening.cover(document, dossier, parts)
    opening.amendment(document, dossier)
    document.contents()
    opening.narrative(document, dossier)
    opening.samples(document, dossier, parts)
    for part in parts:
        document.chapter(part.method.title)
        results.overview(document, part)
        results.sample_sheets(document, part, dossier)
        batch_qc.forms(document, part)
        results.worked_calculation(document, part)
        if part.method.source == "massdep-vph":
            vph.certification(document, part, dossier)
        if full:
            instrument_qc.tunes(document, part)
            calibration.calibrations(document, part)
            instrument_qc.check_standards(document, part)
            instrument_qc.internal_standards(document, part)
            instrument_qc.identifications(document, part)
            raw_data.standards(document, part)
            raw_data.sequence_log(document, part)
            raw_data.manual_integrations(document, part, dossier)
            raw_data.injections(document, part, dossier)
    closing.decisions(document, parts)
    closing.legend(document, parts)
    binder = Binder(document)
    closing.attachments(document, binder, dossier, full=full)
    closing.signatures(document, dossier, full=full)
    return binder.merge(document.finish())
