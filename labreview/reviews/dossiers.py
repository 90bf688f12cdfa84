"""Turns an SDG, or one of its approvals, into the dossier that deliverables are made from."""

from datetime import date
from functools import partial

import msgspec

from labreview.accounts.models import User
from labreview.audit.models import Signature
from labreview.chemistry.traces import Scans, Trace, unpack
from labreview.chromatograms.selectors import manual_integrations
from labreview.core import files
from labreview.core.models import StoredFile
from labreview.documents import dossier
from labreview.documents.checklist import Item, checklist
from labreview.documents.narrative import apply_edits, draft_narrative
from labreview.laboratory.models import Instrument, Laboratory
from labreview.projects.models import Sdg
from labreview.reviews.content import MODIFICATION, Content, content_of
from labreview.reviews.hand_edits import hand_edits_of
from labreview.reviews.models import Approval, Signoff
from labreview.reviews.selectors import stored_injections


class Particulars(msgspec.Struct, frozen=True, kw_only=True):
    """All of a dossier but its review and signatures. An approval keeps it, so later edits cannot reach a release."""

    sdg: str
    due: date | None
    laboratory: dossier.Laboratory
    logo: str | None  # this and the other files, by SHA-256
    project: dossier.Project
    answers: dict[str, str]
    narrative: tuple[dossier.Paragraph, ...]
    narrative_edits: dict[str, str]
    modifications: dict[str, str]
    attachments: tuple[tuple[dossier.AttachmentKind, str, str], ...]  # kind, name, file
    integrations: tuple[dossier.ManualIntegration, ...]
    instruments: dict[str, str]
    injections: dict[str, int]  # the stored injection's id, by key
    traces: dict[str, str]
    hand_edits: tuple[dossier.HandEdit, ...] = ()
    vouchings: tuple[dossier.Vouching, ...] = ()


def dossier_of(sdg: Sdg) -> dossier.Dossier:
    """The SDG as it stands, as a draft."""
    content = content_of(sdg)
    return _dossier(_for_release(content), content.parts, content.hash, sdg.revision)


def approved_dossier(approval: Approval) -> dossier.Dossier:
    made = _dossier(particulars_of(approval), approval.review.parts, approval.content_hash, approval.revision)
    return msgspec.structs.replace(
        made,
        draft=False,
        issued=approval.approved_at.replace(microsecond=0),
        signatories=(_signatory(approval.submission), _signatory(approval.signature)),
        submission=_submission(approval),
        revision=msgspec.structs.replace(made.revision, reason=approval.reason),
    )


def _submission(approval: Approval) -> dossier.Submission | None:
    if approval.submission.content_hash == approval.content_hash:
        return None
    step = Signoff.objects.select_related("review").get(sdg=approval.sdg_id, signature=approval.submission)
    assert step.review and step.writings
    return dossier.Submission(parts=step.review.parts, answers=step.writings["answers"])


def particulars_of(approval: Approval) -> Particulars:
    return msgspec.json.decode(approval.particulars, type=Particulars)


def frozen_particulars(content: Content) -> str:
    return msgspec.json.encode(_for_release(content)).decode()


def narrative_of(content: Content) -> tuple[dossier.Paragraph, ...]:
    return _particulars(content).narrative


def checklist_of(content: Content) -> list[Item]:
    return checklist(_dossier(_particulars(content), content.parts, content.hash, content.sdg.revision, bound=False))


def _for_release(content: Content) -> Particulars:
    """With what only deliverables show."""
    return msgspec.structs.replace(
        _particulars(content),
        hand_edits=tuple(
            dossier.HandEdit(
                check=each.check.id,
                status=each.check.status,
                what=each.check.message,
                answer=each.answer,
                accepted=each.accepted_by and f"{each.accepted_by}: {each.how_accepted}",
            )
            for each in hand_edits_of(content)
        ),
        vouchings=tuple(
            msgspec.convert(each, dossier.Vouching, from_attributes=True) for each in content.vouchers if each.signed_by
        ),
    )


def _particulars(content: Content) -> Particulars:
    laboratory, project = Laboratory.current(), content.sdg.project
    stored = list(stored_injections(content.parts).values_list("key", "pk", "traces", "instrument"))
    instruments = {
        each.name: "; ".join(filter(None, (each.description, each.column and f"column {each.column}")))
        for each in Instrument.objects.filter(pk__in={instrument for *_, instrument in stored})
    }
    integrations = tuple(manual_integrations([key for key, *_ in stored]))
    draft = (
        draft_narrative(
            content.parts,
            content.answers,
            instruments=instruments,
            full_names=dict(User.objects.exclude(full_name="").values_list("username", "full_name")),
            integrations=integrations,
            modifications=content.modifications,
        )
        if content.parts
        else []
    )
    return Particulars(
        sdg=content.sdg.name,
        due=content.sdg.due,
        laboratory=dossier.Laboratory(
            name=laboratory.name,
            address=laboratory.address,
            phone=laboratory.phone,
            email=laboratory.email,
            code=laboratory.code,
            accreditations=tuple(laboratory.accreditations),
            accredited_scope=msgspec.convert(laboratory.accredited_scope, tuple[dossier.Accredited, ...]),
            contributors_may_approve=laboratory.contributors_may_approve,
        ),
        logo=laboratory.logo_id,
        project=dossier.Project(
            name=project.name,
            code=project.code,
            client=project.client,
            address=project.client_address,
            site=project.site,
            sampling_plan=project.sampling_plan,
            report=msgspec.convert(project.report, dossier.Report),
        ),
        answers=content.answers,
        narrative=tuple(apply_edits(draft, (edit for edit in content.edits if not edit.key.startswith(MODIFICATION)))),
        narrative_edits=content.writings["narrative"],
        modifications=content.modifications,
        attachments=tuple(
            (msgspec.convert(each.kind, dossier.AttachmentKind), each.name, each.file_id)
            for each in content.attachments
        ),
        integrations=integrations,
        instruments=instruments,
        injections={key: pk for key, pk, *_ in stored},
        traces={key: traces for key, _, traces, _ in stored if traces},
    )


def _dossier(
    given: Particulars, parts: tuple[dossier.Part, ...], content_hash: str, revision: int, *, bound: bool = True
) -> dossier.Dossier:
    """Without `bound`, the logo and attachments are named but not read."""
    return dossier.Dossier(
        sdg=given.sdg,
        parts=parts,
        due=given.due,
        laboratory=msgspec.structs.replace(given.laboratory, logo=_read(given.logo) if given.logo and bound else b""),
        project=given.project,
        answers=given.answers,
        hand_edits=given.hand_edits,
        vouchings=given.vouchings,
        narrative=given.narrative,
        narrative_edits=given.narrative_edits,
        modifications=given.modifications,
        attachments=tuple(
            dossier.Attachment(kind=kind, name=name, content=_read(file) if bound else b"")
            for kind, name, file in given.attachments
        ),
        integrations=given.integrations,
        instruments=given.instruments,
        revision=dossier.Revision(number=revision - 1),
        content_hash=content_hash,
        traces=dossier.Fetched(given.traces, partial(_traces, given.traces)),
        scans=dossier.Fetched(given.traces, partial(_scans, given.traces)),
    )


def _read(sha256: str) -> bytes:
    return files.read(StoredFile(sha256=sha256))


def _traces(stored: dict[str, str], key: str) -> list[Trace]:
    return list(unpack(_read(stored[key]), with_scans=False)[0])


def _scans(stored: dict[str, str], key: str) -> list[Scans]:
    return list(unpack(_read(stored[key]))[1])


def _signatory(signature: Signature) -> dossier.Signatory:
    return dossier.Signatory(
        name=signature.printed_name,
        role=signature.role,
        meaning=signature.meaning,
        at=signature.signed_at,
        content_hash=signature.content_hash,
    )
