import pytest

from labreview.batches import services, signoff
from labreview.batches.answers import answers_for
from labreview.batches.screening import masked, names_in
from labreview.batches.selectors import vouchers
from labreview.core.errors import ConflictError, ForbiddenError, RefusedError
from labreview.core.models import Notice
from labreview.reviews.content import content_of as content_of_sdg
from tests.batches.helpers import answer_all, approve, correct, now, sign
from tests.lab import PASSWORD, new_person


def first(content, kind):
    return next(each for each in content.injections if each.type == kind)


def test_an_sdg_sees_the_answers_and_approvals_of_its_batch_and_calibration(sdg, batch, calibration, analyst, qa):
    assert {check.rule for check in now(batch).failures} == {"ccv", "ms_recovery", "ms_rpd"}
    with pytest.raises(RefusedError, match="not ready"):
        signoff.submit(user=analyst, subject=batch, password=PASSWORD, content_hash=now(batch).hash)
    for subject in (batch, calibration):
        sign(analyst, subject)
    approve(qa, batch)

    [part] = content_of_sdg(sdg).parts
    failed = {check.id for check in part.review.checks if check.status == "fail"}
    assert set(answers_for(part, sdg)) == failed
    of_calibration, of_batch = vouchers(part)
    assert (of_calibration.status, of_calibration.approved_by, of_calibration.covers) == ("signed", "", frozenset())
    assert (of_batch.signed_by, of_batch.approved_by) == ("Test Analyst", "Test QA Officer")
    assert failed <= of_batch.covers


def test_a_change_withdraws_only_the_approvals_that_it_bears_on(batch, calibration, analyst, qa):
    for subject in (batch, calibration):
        sign(analyst, subject)
        approve(qa, subject)

    def statuses():
        return now(calibration).subject.status, now(batch).subject.status

    content = now(batch)
    spiked = first(content, "ms").sample
    sample = next(each for each in content.injections if each.type == "sample" and each.sample != spiked)
    correct(analyst, batch.reference, sample.name, 1.01)
    assert statuses() == ("approved", "approved")
    correct(analyst, batch.reference, first(content, "ccv").name, 1.01)
    assert statuses() == ("approved", "open")
    assert Notice.objects.filter(recipient=qa, text__startswith=f"{batch} needs signing again").count() == 1
    sign(analyst, batch)
    correct(analyst, batch.reference, first(content, "calibration").name, 1.01)
    assert statuses() == ("open", "open")


def test_a_new_answer_withdraws_the_signature_at_once(batch, analyst):
    sign(analyst, batch)
    seen = now(batch)
    given = {"user": analyst, "subject": batch, "check_ids": [seen.failures[0].id], "content_hash": seen.hash}
    services.answer(text="On second thoughts, a leak.", **given)
    batch.refresh_from_db()
    assert batch.status == "open"
    with pytest.raises(ConflictError, match="changed after you opened it"):
        services.answer(text="From the page that was left open.", **given)


def test_an_answer_that_a_new_injection_overtook_is_kept_and_can_be_sent_again(batch, analyst, signed_in):
    client, address = signed_in(analyst), f"/batches/{batch.pk}/answer/"
    posted = {"checks": [now(batch).failures[0].id], "text": "A leak.", "content_hash": "from before"}
    refused = client.post(address, posted)
    assert (refused.status_code, b"A leak." in refused.content) == (409, True)
    assert (
        client.post(address, posted | {"content_hash": refused.context["form"]["content_hash"].value()}).status_code
        == 302
    )


def test_a_returned_batch_is_open_again_and_says_why(batch, analyst, qa, signed_in):
    sign(analyst, batch)
    signed_in(qa).post(f"/batches/{batch.pk}/return/", {"comment": "Say which trap."})
    assert b"Say which trap." in signed_in(analyst).get(batch.get_absolute_url()).content
    with pytest.raises(ConflictError, match="is not signed"):
        approve(qa, batch)


def test_nobody_approves_their_own_work(batch, project, analyst):
    helper, corrector = (new_person(name, name, "analyst", "qa") for name in ("second", "third"))
    project.members.add(helper, corrector)
    correct(corrector, batch.reference, first(now(batch), "ccv").name, 1.01)
    answer_all(helper, batch)
    sign(analyst, batch)
    for person, why in ((helper, "answered"), (corrector, "corrected")):
        with pytest.raises(ForbiddenError, match=why):
            approve(person, batch)


def test_shared_text_names_no_client(sdg, batch, project, analyst):
    sample = sdg.samples.first()
    text = f"After {sample.lab_id.lower()} of CLIENT OF p 100, the trip blank read 12."
    assert names_in(text) == [sample.lab_id.lower(), "CLIENT OF p 100"]
    assert masked([text]) == ["After [withheld] of [withheld], the trip blank read 12."]
    assert names_in(text, but=project) == []
    with pytest.raises(RefusedError, match="must name none"):
        answer_all(analyst, batch, text)
