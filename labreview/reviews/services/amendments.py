"""Opening the next revision of an approved SDG, and giving it up."""

from django.db import transaction
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.audit.models import AuditEntry
from labreview.audit.services import record, seal_approved
from labreview.batches import staleness
from labreview.batches.decisions import is_shared
from labreview.batches.models import Decision
from labreview.batches.screening import names_in
from labreview.core import files
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, refuse_any, require_text
from labreview.core.models import StoredFile
from labreview.core.notices import notify
from labreview.core.roles import BENCH, Role
from labreview.documents.pdf.attachments import check_attachment
from labreview.projects.approved import since_approval
from labreview.projects.locks import hold, hold_unlocked, mark_stale
from labreview.projects.models import Sdg
from labreview.projects.services import correct_sample
from labreview.reviews.content import MODIFICATION, Content, content_of
from labreview.reviews.dossiers import particulars_of
from labreview.reviews.models import Answer, Approval, Attachment, NarrativeEdit, Review, Signoff
from labreview.reviews.rows import drop_rows
from labreview.reviews.selectors import members
from labreview.reviews.services.steps import take_step
from labreview.reviews.services.versions import set_versions


@transaction.atomic
def amend(*, user: User, sdg: Sdg, reason: str) -> Signoff:
    """Opens the next revision. The approved one stays in force until the next is approved."""
    require_role(user, *BENCH)
    held = hold(sdg, user)
    if held.status != Sdg.Status.APPROVED:
        raise ConflictError(f"SDG {sdg} is {held.status}; only an approved SDG is amended.")
    named = (f"“{name}” is a name of another project." for name in names_in(reason, but=held.project))
    refuse_any(named, "The client will read this reason. Word it again.")
    step = take_step(held, Signoff.Step.AMENDED, by=user, comment=require_text(reason, "A reason is needed."))
    mark_stale([sdg.pk], user)
    _tell(user, sdg, f"{user} opened an amendment of SDG {sdg}: {step.comment}")
    return step


@transaction.atomic
def cancel(*, user: User, sdg: Sdg, reason: str) -> Signoff:
    """Makes the approved revision the SDG's present one again, and puts back all that is the SDG's alone.

    Runs, standards and decisions on controls serve other SDGs too, so they stay as they are, and flag this one.
    """
    require_role(user, *BENCH)
    held = hold_unlocked(sdg, user)
    if (approval := held.approvals.select_related("review").first()) is None:
        raise ConflictError(f"SDG {sdg} has never been approved, so it has no amendment to cancel.")
    reason = require_text(reason, "A reason is needed.")
    why = f"The amendment was cancelled: {reason}"
    draft, approved = content_of(held), Content(held, approval.review)
    _restore_samples(user, held, why)
    _restore_decisions(user, draft, approved, why)
    _restore_writings(user, approved, approval, why)
    versions = {part.inputs.method.key: part.inputs.method.version for part in approved.parts}
    if (kept := {key: versions[key] for key in held.method_versions if key in versions}) != held.method_versions:
        set_versions(user, held, kept, why)
    if draft.review and draft.review != approval.review:
        Review.objects.filter(pk=draft.review.pk).update(current=False)
        if not draft.review.signed:
            drop_rows(draft.review)
        Review.objects.filter(pk=approval.review_id).update(current=True)
    held.refresh_from_db()
    held.failures = sum(check.status == "fail" for part in approved.parts for check in part.review.checks)
    held.save(update_fields=["failures"])
    step = take_step(held, Signoff.Step.CANCELLED, by=user, comment=reason)
    mark_stale([sdg.pk], user)
    _tell(user, sdg, f"{user} cancelled the amendment of SDG {sdg}: {reason}")
    seal_approved(held)
    return step


def _tell(user: User, sdg: Sdg, text: str) -> None:
    notify([each for each in members(sdg, Role.ANALYST, Role.QA) if each != user], text, sdg.get_absolute_url())


def _restore_samples(user: User, sdg: Sdg, why: str) -> None:
    changes = since_approval([sdg])
    added = sdg.samples.filter(pk__in=changes.added)
    problems = [f"Sample {each} was added. Remove it, or move it to another SDG." for each in added]
    problems += [f"Sample {name} was removed or moved, and must be in this SDG." for name in changes.gone.values()]
    refuse_any(problems, "The amendment cannot be cancelled while the SDG holds other samples than those approved.")
    for pk in sorted(changes.approved):
        if sample := sdg.samples.filter(pk=pk).first():
            version, present = sample.version, sample.record
            vars(sample).update(changes.approved[pk])
            # Renaming a parent renames it in its duplicates, whichever comes first.
            parent = sample.parent if sdg.samples.filter(lab_id=sample.parent).exists() else present.parent
            corrected = replace(sample.record, parent=sample.parent and parent)
            correct_sample(user=user, sample=sample, version=version, corrected=corrected, reason=why)


def _restore_decisions(user: User, draft: Content, approved: Content, why: str) -> None:
    sdg = draft.sdg
    held = {each.id for part in approved.parts for each in part.inputs.decisions}
    shared = {
        each.id for part in (*draft.parts, *approved.parts) for each in part.inputs.decisions if is_shared(part, each)
    }
    opened = AuditEntry.objects.filter(sdg_id=sdg.pk, action="sdg.amended").latest("id").at
    keys = set()
    for row in Decision.objects.filter(sdg=sdg).exclude(pk__in=shared):
        if row.withdrawn if row.pk in held else not row.withdrawn and row.at > opened:
            row.withdrawn = not row.withdrawn
            row.save(update_fields=["withdrawn"])
            action = "decision.withdrawn" if row.withdrawn else "decision.restored"
            before, after = {"withdrawn": not row.withdrawn}, {"withdrawn": row.withdrawn}
            record(user=user, action=action, subject=row, before=before, after=after, reason=why, sdg_id=sdg.pk)
            keys.add(row.injection)
    if keys:
        staleness.decided(keys, user)


def _restore_writings(user: User, approved: Content, approval: Approval, why: str) -> None:
    """What the amendment left alone keeps its author. The rest is put back in this person's name."""
    sdg, signed = approved.sdg, particulars_of(approval)
    findings = {check.id: check.message for part in approved.parts for check in part.review.checks}
    findings |= {key: check.message for key, check in approved.exceptions.items()}
    paragraphs = {each.key: each for each in signed.narrative}
    modified = {f"{MODIFICATION}{part.inputs.method.key}": part.inputs.method.title for part in approved.parts}
    wanted = {
        Answer: [
            {"check_id": key, "finding": findings.get(key, ""), "text": text} for key, text in signed.answers.items()
        ],
        NarrativeEdit: [
            {"key": key, "text": text, "heading": paragraphs[key].heading, "drafted": paragraphs[key].drafted}
            if key in paragraphs
            else {"key": key, "text": text, "heading": f"Modifications of {modified.get(key)}"}
            for key, text in signed.narrative_edits.items()
        ],
        Attachment: [{"kind": kind, "name": name, "file_id": file} for kind, name, file in signed.attachments],
    }
    counts = {}
    for model, rows in wanted.items():
        present = model._default_manager.filter(sdg=sdg)
        same = [present.filter(**{n: v for n, v in values.items() if n != "drafted"}).first() for values in rows]
        dropped, _ = present.exclude(pk__in=[row.pk for row in same if row]).delete()
        missing = [values for values, row in zip(rows, same, strict=True) if row is None]
        for values in missing:
            stored = model is Attachment and files.read(StoredFile(sha256=values["file_id"]))
            more = {"pages": check_attachment(values["name"], stored)} if stored else {}
            model._default_manager.create(sdg=sdg, by=user, **values, **more)
        if dropped or missing:
            counts[str(model._meta.verbose_name_plural)] = f"{dropped} removed, {len(missing)} put back"
    if counts:
        record(user=user, action="sdg.writings_restored", subject=sdg, after=counts, reason=why, sdg_id=sdg.pk)
