from tests.access.people import ANALYST, ANY_BENCH, ANY_QA, ANY_READER, BENCH, NOBODY, QA, READERS, form, rule

# Reviewing. A project manager gets an SDG's status and samples, and results only once they are approved.
rule("reviews:sdg", READERS, BENCH, on="open", send="comment")
rule("reviews:comment", NOBODY, BENCH, on="open", send="comment")
rule("api:remark-comments", BENCH, BENCH, on="open", send="comment")
rule("reviews:samples reviews:grid deliverables:sdg api:review-review", READERS, on="open")
rule("reviews:working api:review-working", READERS, on="approved", ask="approved_result")
rule("reviews:result", BENCH, on="result")
rule("reviews:workbench api:review-workbench", BENCH, on="open", ask="curve")
rule("reviews:qc reviews:sequence reviews:calibrations reviews:history reviews:progress", BENCH, on="open")
rule("reviews:decisions api:review-exceptions api:review-checklist", BENCH, on="open")
rule("api:review-changes api:signoff-signoffs", BENCH, on="open")
rule("reviews:results api:result-list", ANY_READER)
rule("api:check-list api:calibration-list", ANY_BENCH)
rule("reviews:queue api:queue-list", ANY_QA)
rule("api:remark-answers", NOBODY, ANALYST, on="open", send="answer")
rule("api:remark-acceptances", NOBODY, QA, on="submitted", send="acceptance")
rule("reviews:decide", NOBODY, BENCH, on="open", send="decision")
rule("api:decision-decisions", BENCH, BENCH, on="open", send="decision")
rule("api:decision-preview", NOBODY, BENCH, on="open", send="decision", stores=False)
form("reviews:withdraw_decision", "api:decision-withdraw", BENCH, on="decision")
rule("reviews:narrative api:writing-narrative", BENCH, ANALYST, on="open", send="paragraph")
rule("reviews:attachments api:writing-attachments", BENCH, ANALYST, on="open", send="picture")
rule("reviews:attachment api:attachment-detail", BENCH, on="attachment")
form("reviews:detach", "api:attachment-remove", ANALYST, on="attachment")
form("reviews:submit", "api:signoff-submit", ANALYST, on="open")
form("reviews:withdraw", "api:signoff-withdraw", ANALYST, on="submitted")
form("reviews:return reviews:approve", "api:signoff-return api:signoff-approve", QA, on="submitted")
form("reviews:amend", "api:signoff-amend", BENCH, on="approved")
form("reviews:clear_flag", "api:flag-clear", QA, on="flagged")
rule("reviews:edits api:edit-edits api:review-batches api:review-shared-texts", BENCH, on="open")
rule("reviews:revert", BENCH, BENCH, on="open", ask="hand_edit", send="hand_edit")
rule("api:edit-revert", NOBODY, BENCH, on="open", send="hand_edit")
rule("reviews:versions api:edit-versions", BENCH, BENCH, on="open", send="other_version")
form("reviews:cancel_amendment", "api:signoff-cancel-amendment", BENCH, on="amended")


def build(w):
    from labreview.laboratory import versions
    from labreview.reviews.content import content_of
    from labreview.reviews.services import remarks
    from tests.lab import settle

    content = content_of(settle(w.open))  # other areas have decided on its calibration since it was answered
    if failures := [check.id for check in content.unanswered]:
        remarks.answer(user=w.analyst, sdg=w.open, check_ids=failures, text="Qzx Jvk answer", content_hash=content.hash)
    draft = versions.copy_method(user=w.admin, source=w.method)
    w.other_version = versions.put_into_use(user=w.admin, draft=draft, version=draft.version, reason="Revised")
    versions.set_retired(user=w.admin, method_version=w.other_version, retired=True, reason="Not offered")


def bodies(w, sdg):
    from labreview.reviews.content import content_of

    edit = next(iter(content_of(sdg).hand_edits), "none")
    return {
        "hand_edit": {"check": edit, "check_id": edit},
        "other_version": {"method": w.method.key, "number": w.other_version.number},
    }


# Peaks at a glance, and the list of compounds that are not targets.
rule("reviews:glance", BENCH, BENCH, on="injection", send="peak_marks")
rule("api:glance-glance", BENCH, on="injection")
rule("api:glance-mark-peaks", NOBODY, BENCH, on="injection", send="peak_marks")
rule("reviews:glance_run", BENCH, on="run")
rule("reviews:compounds", BENCH, on="open")
