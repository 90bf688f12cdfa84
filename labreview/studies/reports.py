"""A stored study or validation as a PDF."""

from zoneinfo import ZoneInfo

from django.http import HttpResponseBase

from labreview.audit.selectors import signatures
from labreview.core import files
from labreview.documents import dossier
from labreview.documents.study_report import ReportedStudy, study_report, validation_report
from labreview.laboratory.models import Laboratory
from labreview.studies.models import Study, Validation
from labreview.studies.selectors import studies_in, summary_of


def study_pdf(study: Study) -> HttpResponseBase:
    laboratory = Laboratory.current()
    content = study_report(_reported(study, laboratory), laboratory=_letterhead(laboratory))
    return files.download(content, f"{study.reference}.pdf", "application/pdf")


def validation_pdf(validation: Validation) -> HttpResponseBase:
    laboratory, studies = Laboratory.current(), studies_in(validation)
    content = validation_report(
        title=validation.title,
        reference=validation.reference,
        facts=[("Method", str(validation.method))],
        notes=validation.notes,
        summary=summary_of(validation, studies),
        studies=[_reported(study, laboratory) for study in studies],
        laboratory=_letterhead(laboratory),
    )
    return files.download(content, f"{validation.reference}.pdf", "application/pdf")


def facts_of(study: Study) -> list[tuple[str, str]]:
    injections = len({row.injection for row in study.inputs.rows if row.injection})
    sources = [study.file_name, f"{injections} injections" if injections else ""]
    facts = [
        ("Method", str(study.method)),
        ("Matrix", study.inputs.options.matrix),
        ("Instrument", str(study.instrument or "")),
        ("Analyst", str(study.analyst or "")),
        ("Dated", str(study.effective)),
        ("Data", ", ".join(filter(None, sources))),
    ]
    return [(label, value) for label, value in facts if value]


def _letterhead(laboratory: Laboratory) -> dossier.Laboratory:
    details = {name: getattr(laboratory, name) for name in ("name", "address", "phone", "email", "code")}
    return dossier.Laboratory(**details, logo=files.read(laboratory.logo) if laboratory.logo else b"")


def _reported(study: Study, laboratory: Laboratory) -> ReportedStudy:
    signed = [] if study.editable else list(signatures(study).filter(content_hash=study.content_hash))
    standing = {signature.meaning: signature for signature in signed}.values()
    return ReportedStudy(
        title=study.title,
        reference=study.reference,
        inputs=study.inputs,
        outcome=study.outcome,
        facts=facts_of(study) + [(f"{one.printed_name}'s comment", one.comment) for one in standing],
        notes="\n".join(filter(None, (study.notes, study.reading_notes))),
        signatories=[
            dossier.Signatory(
                name=one.printed_name,
                role=one.role,
                meaning=one.meaning,
                at=one.signed_at.astimezone(ZoneInfo(laboratory.zone)),
                content_hash=one.content_hash,
            )
            for one in standing
        ],
        approved=study.state == Study.State.APPROVED,
        retired=study.retired_reason,
    )
