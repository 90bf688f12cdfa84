import pytest
from django.db import IntegrityError, transaction

from labreview.audit.models import AuditEntry, Signature
from labreview.core.errors import ConflictError, ForbiddenError, LockedError, RefusedError
from labreview.laboratory.models import Standard
from labreview.projects.locks import mark_stale
from labreview.reviews import dossiers, models
from labreview.reviews.content import content_of
from labreview.reviews.differences import since_last_look
from labreview.reviews.services import remarks, signoff, writings
from tests.lab import approve, new_person, settle, submit
from tests.reviews.helpers import correct_run, decide, key, result, sign

OVERRIDE = {"kind": "override_qualifier", "sample": "L01", "analyte": "Ethane", "qualifier": "J"}


def test_every_failure_needs_an_answer_before_submission(faulty, analyst):
    with pytest.raises(RefusedError, match="not ready") as refusal:
        sign(signoff.submit, analyst, faulty)
    assert "Methane" in refusal.value.problems[0]
    submit(faulty, analyst)
    assert faulty.status == "submitted"


def test_an_answer_lapses_when_its_finding_changes(faulty, analyst):
    submit(faulty, analyst)
    signoff.withdraw(user=analyst, sdg=faulty, reason="The spike needs another look.")
    correct_run(analyst, "020", 0.99)
    assert {check.rule for check in content_of(settle(faulty)).unanswered} >= {"ms_rpd"}
    assert "ccv" not in {check.rule for check in content_of(faulty).unanswered}


def test_a_wrong_password_signs_nothing(clean, analyst):
    with pytest.raises(RefusedError):
        sign(signoff.submit, analyst, clean, password="not the password")
    assert not Signature.objects.exists()


def test_signatures_cover_the_content_and_notify(faulty, analyst, qa, manager):
    approval = approve(faulty, analyst, qa)
    assert [(each.user, each.content_hash) for each in Signature.objects.all()] == [
        (analyst, approval.content_hash),
        (qa, approval.content_hash),
    ]
    assert "submitted" in qa.notices.get().text
    assert "approved" in manager.notices.get().text
    entry = AuditEntry.objects.get(action="sdg.approved")
    assert (entry.username, entry.before["status"], entry.after["status"]) == ("qa", "submitted", "approved")


def test_notices_are_mailed_where_mail_is_set_up(
    clean, analyst, qa, settings, mailoutbox, django_capture_on_commit_callbacks
):
    settings.MAIL_CONFIGURED, settings.SITE_URL = True, "https://lab.example"
    qa.email = "qa@lab.example"
    qa.save()
    with django_capture_on_commit_callbacks(execute=True):
        submit(clean, analyst)
    assert [mail.to for mail in mailoutbox] == [["qa@lab.example"]]
    assert f"https://lab.example/sdgs/{clean.pk}/" in mailoutbox[0].body


def test_nobody_approves_their_own_submission(clean, project, analyst):
    both = new_person("both", "Analyst and QA Officer", "analyst", "qa")
    project.members.add(both)
    submit(clean, both)
    with pytest.raises(ForbiddenError, match="someone else"):
        sign(signoff.approve, both, clean)
    signoff.withdraw(user=both, sdg=clean, reason="For a colleague to submit.")
    submit(clean, analyst)
    with pytest.raises(ForbiddenError, match="someone else"):
        sign(signoff.approve, both, clean)


def test_services_refuse_the_wrong_role_and_outsiders(clean, analyst, qa, manager, outsider):
    for user in (qa, manager, outsider):
        with pytest.raises(ForbiddenError):
            sign(signoff.submit, user, clean)
    submit(clean, analyst)
    for user in (analyst, manager, outsider):
        with pytest.raises(ForbiddenError):
            sign(signoff.approve, user, clean)


def test_content_that_the_signer_did_not_see_is_not_signed(clean, analyst):
    seen = content_of(clean).hash
    writings.edit_narrative(user=analyst, sdg=clean, key="scope", text="Nine waters.", content_hash=seen)
    with pytest.raises(ConflictError, match="changed"):
        sign(signoff.submit, analyst, clean, content_hash=seen)


def test_an_upload_during_approval_stops_it_and_reopens_the_sdg(clean, analyst, qa):
    submit(clean, analyst)
    seen = content_of(clean).hash
    correct_run(analyst, "003", 1.01)
    with pytest.raises(ConflictError, match="being reviewed again"):
        sign(signoff.approve, qa, clean, content_hash=seen)
    assert settle(clean).status == "open"
    with pytest.raises(ConflictError, match="not submitted"):
        sign(signoff.approve, qa, clean)


def test_a_change_whose_job_has_not_run_yet_stops_a_signature(clean, analyst, qa):
    submit(clean, analyst)
    standard = Standard.objects.get(name="GAS-5")
    standard.components[0]["concentration"] = 9000
    standard.save()
    with pytest.raises(ConflictError, match="being reviewed again"):
        sign(signoff.approve, qa, clean)


def test_a_qa_override_keeps_the_submission(clean, analyst, qa):
    submit(clean, analyst)
    with pytest.raises(LockedError):
        decide(analyst, clean, OVERRIDE)
    decide(qa, clean, OVERRIDE)
    approval = sign(signoff.approve, qa, clean)
    assert result(clean, "L01", "Ethane").qualifier == "J"
    assert approval.content_hash != approval.submission.content_hash


def test_a_resubmission_shows_only_what_changed(faulty, analyst, qa):
    submit(faulty, analyst)
    signoff.send_back(user=qa, sdg=faulty, comment="Say why the CCV was not repeated.")
    content = content_of(settle(faulty))
    ccv = next(check.id for check in content.exceptions.values() if check.rule == "ccv")
    remarks.answer(user=analyst, sdg=faulty, check_ids=[ccv], text="No vial was left.", content_hash=content.hash)
    decide(analyst, faulty, OVERRIDE)
    submit(faulty, analyst)
    differences = since_last_look(content_of(faulty))
    assert {check.split("|")[1] for check in differences.checks} == {"ccv", "manual_edit"}
    assert differences.lines[0].startswith("L01, Ethane: was")
    assert "returned" in analyst.notices.get().text


def test_approved_data_is_locked_in_the_services(faulty, analyst, qa):
    approve(faulty, analyst, qa)
    content = content_of(faulty)
    given = {"user": analyst, "sdg": faulty, "text": "Changed.", "content_hash": content.hash}
    for change in (
        lambda: remarks.answer(check_ids=list(content.exceptions), **given),
        lambda: writings.edit_narrative(key="scope", **given),
        lambda: decide(qa, faulty, OVERRIDE),
        lambda: decide(analyst, faulty, {"kind": "reject_injection", "injection": key("009")}),
        lambda: correct_run(analyst, "009", 2),
    ):
        with pytest.raises(RefusedError, match=r"approved|locked"):
            change()


def test_approved_data_is_locked_in_the_database(faulty, analyst, qa):
    approve(faulty, analyst, qa)
    for model, change in (
        (models.Result, {"value": 1.0}),
        (models.Check, {"status": "pass"}),
        (models.Calibration, {"slope": 1.0}),
        (models.Review, {"signed": False}),
        (models.Answer, {"text": "Changed."}),
        (models.Signoff, {"comment": "Changed."}),
        (models.Approval, {"particulars": "{}"}),
    ):
        with pytest.raises(IntegrityError, match="locked"), transaction.atomic():
            model.objects.update(**change)
        with pytest.raises(IntegrityError, match="locked"), transaction.atomic():
            model.objects.all()._raw_delete("default")


def test_a_changed_calibration_flags_an_approved_sdg_and_an_amendment_takes_it_up(clean, analyst, qa, manager):
    first = approve(clean, analyst, qa)
    approved = result(clean, "L01", "Methane").value
    mark_stale([clean.pk])
    assert not settle(clean).flagged

    correct_run(analyst, "005", 1.02)
    assert (settle(clean).status, clean.flagged, result(clean, "L01", "Methane").value) == ("approved", True, approved)
    assert any(line.startswith("L01, Methane: was 0.0682") for line in since_last_look(content_of(clean)).lines)

    signoff.amend(user=qa, sdg=clean, reason="The top standard was integrated again.")
    assert result(settle(clean), "L01", "Methane").value < approved
    assert models.Result.objects.for_user(manager).get(sample="L01", analyte="Methane").value == approved

    second = approve(clean, analyst, qa)
    assert (second.revision, second.reason) == (2, "The top standard was integrated again.")
    assert models.Result.objects.for_user(manager).get(sample="L01", analyte="Methane").value < approved
    assert dossiers.approved_dossier(first).parts[0].review.results[0].value == approved


def test_an_approval_keeps_the_project_as_it_was(clean, project, analyst, qa):
    approval = approve(clean, analyst, qa)
    project.client = "Renamed"
    project.save()
    assert dossiers.approved_dossier(approval).project.client == "Client of P-100"
