"""Takes an SDG through approval and amendment, and opens what it releases."""

import io
import zipfile

from msgspec.structs import replace
from pypdf import PdfReader

from labreview.core import files
from labreview.deliverables.models import Release
from labreview.jobs.worker import drain
from labreview.projects.services import correct_sample
from labreview.reviews.services.signoff import amend
from tests.lab import approve, settle


def release(sdg, analyst, qa):
    approval = approve(sdg, analyst, qa)
    drain(raise_errors=True)
    return Release.objects.get(approval=approval)


def correct(sdg, analyst, lab_id, **changes):
    sample = sdg.samples.get(lab_id=lab_id)
    corrected = replace(sample.record, **changes)
    correct_sample(user=analyst, sample=sample, version=sample.version, corrected=corrected, reason="As on the form")
    return settle(sdg)


def open_amendment(sdg, analyst, reason="The pH of L01 was mistyped"):
    amend(user=analyst, sdg=sdg, reason=reason)
    return correct(settle(sdg), analyst, "L01", ph=7.0)


def contents(released):
    return {each.kind: files.read(each.file) for each in released.files.all()}


def body(response):
    assert response.status_code == 200
    return b"".join(response.streaming_content)


def everything_in(content):
    """All the text of a file, and the names and text of whatever it holds, however deep."""
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return "\n".join(f"{name}\n{everything_in(archive.read(name))}" for name in archive.namelist())
    text = content.decode("latin-1").replace("\0", "")
    if content.startswith(b"%PDF"):
        pdf = PdfReader(io.BytesIO(content))
        text += f"{pdf.outline}{pdf.metadata}" + "\n".join(page.extract_text() for page in pdf.pages)
    return text
