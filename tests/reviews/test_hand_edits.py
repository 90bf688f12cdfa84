import pytest
from msgspec.structs import replace

from labreview.audit.models import AuditEntry
from labreview.chromatograms.selectors import manual_integrations
from labreview.chromatograms.services import reintegrate
from labreview.core.errors import ConflictError, ForbiddenError, RefusedError
from labreview.engine.records import Baseline
from labreview.laboratory.models import Laboratory, Standard
from labreview.laboratory.services import correct_standard
from labreview.projects.services import correct_sample
from labreview.reviews.content import content_of
from labreview.reviews.hand_edits import hand_edits_of
from labreview.reviews.services import remarks, signoff, writings
from labreview.reviews.services.edits import revert
from labreview.runs.models import Injection
from labreview.runs.services import save_run
from tests.chromatograms.helpers import traced_case
from tests.deliverables.releasing import correct
from tests.lab import PASSWORD, log_case, new_person, settle, submit
from tests.reviews.helpers import answer, change_run, correct_run, decide, edits, failed, key, result, scaled, sign
from tests.reviews.test_pages import text

pytestmark = pytest.mark.one_database
OVERRIDE = {"kind": "override_qualifier", "sample": "L01", "analyte": "Ethane", "qualifier": "J"}


def reject_methane(user, sdg):
    decide(user, sdg, {"kind": "reject_peak", "analyte": "Methane", "injection": key("010")})


def reported(sdg):
    return [(r.sample, r.analyte, r.reported, r.qualifier) for r in content_of(settle(sdg)).parts[0].review.results]


def test_a_rejected_detect_is_on_every_page_and_its_approver_must_accept_it(clean, analyst, qa, signed_in):
    reject_methane(analyst, clean)
    submit(clean, analyst)
    [check], client, home = edits(clean), signed_in(qa), clean.get_absolute_url()
    assert " failed 1, 1 to accept" in text(client.get("/queue/"))
    for page in ("", "edits/", "approve/", "working/?sample=L02&analyte=Methane"):
        assert "Methane in L02 goes from 0.244 mg/L to <" in text(client.get(home + page)), page
    assert "goes from" not in text(client.get(f"{home}working/?sample=L04&analyte=Methane"))

    form = {"password": PASSWORD, "content_hash": content_of(clean).hash}
    assert b"Accept each hand edit" in client.post(f"{home}approve/", form).content
    assert client.post(f"{home}approve/", form | {"accepted_edits": check.id}).status_code == 302
    assert [(each.accepted_by, each.accepted) for each in hand_edits_of(content_of(settle(clean)))] == [
        ("Test QA Officer", "itself")
    ]


def test_another_officers_acceptance_does_not_count_and_the_api_accepts_by_signing(clean, project, analyst, qa, api):
    second = new_person("second", "Second QA Officer", "qa")
    project.members.add(second)
    reject_methane(analyst, clean)
    submit(clean, analyst)
    [check], seen = edits(clean), content_of(clean).hash
    remarks.accept(user=second, sdg=clean, check_ids=[check.id], content_hash=seen, text="It is a septum peak.")
    assert clean.comment_set.get().text == "It is a septum peak."
    url, body = f"/api/v1/sdgs/{clean.pk}/", {"password": PASSWORD, "content_hash": seen}
    assert api(qa).post(f"{url}approve/", body | {"accepted_edits": []}).status_code == 400
    assert api(qa).post(f"{url}approve/", body).status_code == 200
    assert api(qa).get(f"{url}edits/").json()[0]["accepted"] == "by_signature"
    assert AuditEntry.objects.get(action="check.accepted_by_signature").username == "qa"


def test_a_ccv_corrected_into_a_pass_fails_as_a_hand_edit(faulty, analyst):
    correct_run(analyst, "022", 1.2)
    [check] = [each for each in edits(faulty) if each.analyte == "Methane"]
    assert ("ccv", "Methane") not in failed(faulty)
    assert (check.status, check.injection) == ("fail", "022")
    assert "(by Test Analyst on " in check.message
    assert "Reason: Integrated again." in check.message


def test_the_workbench_shows_the_edits_of_its_curve(clean, analyst, signed_in):
    correct_run(analyst, "003", 1.01)
    url = f"{settle(clean).get_absolute_url()}workbench/?calibration={key('001')}&analyte=Ethane"
    page = text(signed_in(analyst).get(url))
    assert "Injection 003 (calibration) was changed: Ethane, area" in page
    assert "changed: Methane" not in page


def test_a_peak_marked_in_the_data_system_needs_an_answer(project, analyst):
    sdg, method, injections = log_case("gases-clean", project, analyst)
    first, *others = injections[9].peaks
    injections[9] = replace(injections[9], peaks=(replace(first, manual=True), *others))
    save_run(user=analyst, method=method, injections=injections)
    with pytest.raises(RefusedError, match="not ready"):
        sign(signoff.submit, analyst, settle(sdg))
    answer(analyst, sdg, "manual_edit", "The baseline was drawn under a tail.")
    assert sign(signoff.submit, analyst, sdg).step == "submitted"


def correct_top_standard(user, sdg):
    standard = Standard.objects.get(name="GAS-5")
    parts = tuple(replace(each, concentration=9000.0) for each in standard.record.components)
    corrected = replace(standard.record, components=parts)
    correct_standard(user=user, standard=standard, version=standard.version, corrected=corrected, reason="Certificate")


def edit_scope(user, sdg):
    writings.edit_narrative(user=user, sdg=sdg, key="scope", text="Nine waters.", content_hash=content_of(sdg).hash)


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        (reject_methane, "was rejected"),
        (lambda user, sdg: change_run(user, lambda e: replace(e, dilution=2.0) if e.name == "010" else e), "1 to 2"),
        (lambda user, sdg: change_run(user, lambda e: None if e.name == "019" else e), "removed from its run"),
        (lambda user, sdg: correct(sdg, user, "L02", ph=7.0), "Sample L02 was corrected: pH"),
        (correct_top_standard, "10000 ppmv to 9000 ppmv"),
        (edit_scope, "It replaced: “"),
    ],
)
def test_any_edit_can_be_reverted(clean, analyst, edit, said):
    before = reported(clean)
    edit(analyst, clean)
    [check] = edits(clean)
    assert said in check.message
    given = {"user": analyst, "sdg": clean, "check_id": check.id, "reason": "A mistake."}
    revert(**given, content_hash=content_of(clean).hash)
    assert reported(clean) == before
    assert [each.status for each in edits(clean)] in ([], ["warn"])
    assert not content_of(clean).edits
    with pytest.raises((ConflictError, RefusedError), match=r"already|not a hand edit"):
        revert(**given, content_hash=content_of(clean).hash)


def test_an_integration_made_here_is_one_edit_and_its_record_shows_the_revert(project, analyst):
    sdg = traced_case(project, analyst)
    line = Baseline(start=0.8, end=1.05)
    injection = Injection.objects.get(name="010")
    reintegrate(user=analyst, injection=injection, analyte="Methane", baseline=line, reason="It was cut in half.")
    [check] = edits(sdg)
    assert (check.status, check.figures) == ("fail", {"before": 1001340, "after": pytest.approx(2002680, rel=1e-3)})
    assert "field duplicate" in check.message.lower()
    revert(user=analyst, sdg=sdg, check_id=check.id, reason="It was right.", content_hash=content_of(sdg).hash)
    assert [(each.action, each.after.area) for each in manual_integrations([injection.key])][1:] == [
        ("revert", 1001340)
    ]


def test_a_sample_corrected_before_its_run_is_no_hand_edit(project, analyst):
    sdg, method, injections = log_case("gases-clean", project, analyst)
    correct(sdg, analyst, "L02", location="Gate")
    save_run(user=analyst, method=method, injections=injections)
    assert edits(sdg) == []


def test_edits_follow_renames_and_still_lapse_when_their_peak_changes(clean, analyst):
    reject_methane(analyst, clean)
    decide(
        analyst, clean, {"kind": "drop_level", "calibration": key("001"), "injection": key("001"), "analyte": "Ethane"}
    )
    correct_run(analyst, "013", 0.5)
    before = reported(clean)
    change_run(analyst, lambda each: replace(each, name=f"A{each.name}"))
    assert reported(clean) == before
    assert "A013" in next(each.message for each in edits(clean) if "L05 goes from 0.347" in each.message)
    sample = clean.samples.get(lab_id="L02")
    renamed = replace(sample.record, lab_id="L22")
    correct_sample(user=analyst, sample=sample, version=sample.version, corrected=renamed, reason="Mistyped.")
    assert result(settle(clean), "L22", "Methane").value is None
    change_run(analyst, lambda each: scaled(each, 2) if each.name == "A010" else each)
    assert result(settle(clean), "L22", "Methane").value == pytest.approx(0.488, abs=0.001)


@pytest.fixture
def both(project):
    person = new_person("both", "Analyst and QA Officer", "analyst", "qa")
    project.members.add(person)
    return person


def edit_and_undo(user, sdg):
    edit_scope(user, sdg)
    writings.edit_narrative(user=user, sdg=sdg, key="scope", text="", content_hash=content_of(sdg).hash)


@pytest.mark.parametrize(
    ("work", "said"),
    [
        (lambda user, sdg: correct_run(user, "009", 1.01), "uploaded or corrected run"),
        (lambda user, sdg: decide(user, sdg, OVERRIDE), "made a decision"),
        (lambda user, sdg: answer(user, sdg, "ccv", "No vial was left."), "answered a check"),
        (edit_and_undo, "edited the narrative"),
    ],
)
def test_whoever_worked_on_it_may_not_approve_unless_the_laboratory_allows(faulty, analyst, both, work, said):
    work(both, faulty)
    submit(faulty, analyst)
    with pytest.raises(ForbiddenError, match=said):
        sign(signoff.approve, both, faulty)
    Laboratory.objects.update_or_create(pk=1, defaults={"contributors_may_approve": True})
    assert '"contributors_may_approve":true' in sign(signoff.approve, both, faulty).particulars


def test_what_an_officer_decides_during_their_review_does_not_bar_them_after_a_return(clean, analyst, both):
    submit(clean, analyst)
    decide(both, clean, OVERRIDE)
    signoff.send_back(user=both, sdg=clean, comment="Attach the chain of custody.")
    submit(clean, analyst)
    assert sign(signoff.approve, both, clean).revision == 1
