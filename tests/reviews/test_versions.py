from datetime import timedelta

import pytest
from msgspec.structs import replace

from labreview.core.errors import LockedError, RefusedError
from labreview.laboratory.models import MethodVersion
from labreview.operations import integrity
from labreview.projects.locks import mark_stale
from labreview.projects.services import log_samples, remove_sample
from labreview.reviews import gathering
from labreview.reviews.content import content_of
from labreview.reviews.models import Result
from labreview.reviews.services import amendments, decisions, signoff, writings
from labreview.runs.services import save_run
from tests.access.world import picture
from tests.deliverables.releasing import correct, release
from tests.lab import approve, load_case, read_case, settle, submit
from tests.reviews.helpers import answer, correct_run, decide, edits, result, revise_method, sign
from tests.reviews.test_pages import text

pytestmark = pytest.mark.one_database


def analytes(sdg):
    return set(Result.objects.filter(review__sdg=settle(sdg), review__current=True).values_list("analyte", flat=True))


def override(qualifier):
    return {"kind": "override_qualifier", "sample": "L02", "analyte": "Ethane", "qualifier": qualifier}


def test_an_sdg_stays_on_its_first_version_until_it_is_moved(clean, analyst, admin, api, signed_in):
    first, _, _, injections = read_case("gases-clean")
    revised = revise_method(admin, analytes=first.method.analytes[:1])
    rerun = replace(injections[9], name="again", acquired=injections[-1].acquired + timedelta(minutes=8))
    save_run(user=analyst, method=revised, injections=[rerun])
    assert analytes(clean) == {"Methane", "Ethane", "Ethene"}

    url = f"/api/v1/sdgs/{clean.pk}/versions/"
    assert "L06, Ethene: removed, was 0.114" in text(
        signed_in(analyst).get(f"/sdgs/{clean.pk}/versions/?method={first.key}&number=2")
    )
    assert any("Ethene: removed" in line for line in api(analyst).get(url, {"number": 2}).json()["changes"])
    body = {"reason": "As the client asks.", "content_hash": content_of(clean).hash}
    assert [api(analyst).post(url, body | {"number": number}).status_code for number in (1, 3, 2)] == [400, 400, 204]
    assert analytes(clean) == {"Methane"}


def test_an_unconfirmed_method_stops_submission(clean, analyst):
    MethodVersion.objects.update(unconfirmed=True)
    with pytest.raises(RefusedError) as refusal:
        sign(signoff.submit, analyst, clean)
    assert "confirm it" in refusal.value.problems[0]


def test_what_was_signed_under_the_first_edition_stays_on_it(project, analyst, qa, monkeypatch, signed_in):
    with monkeypatch.context() as earlier:
        earlier.setattr(gathering, "NEWEST", 1)
        approved, submitted = (load_case("gases-clean", project, analyst, prefix) for prefix in ("", "B-"))
        decide(analyst, approved, override("R"))
        approve(approved, analyst, qa)
        submit(submitted, analyst)
    mark_stale([approved.pk, submitted.pk])
    assert (settle(approved).flagged, settle(submitted).status, edits(approved)) == (False, "submitted", [])
    assert "Hand edit" in text(signed_in(qa).get(f"/sdgs/{approved.pk}/versions/?edition")).partition("Edition of")[2]

    signoff.send_back(user=qa, sdg=submitted, comment="Attach the chain of custody.")
    signoff.amend(user=qa, sdg=approved, reason="For the newest rules.")
    assert [content_of(settle(sdg)).edition for sdg in (approved, submitted)] == [2, 2]


def test_a_manager_sees_the_approved_revision_whole_during_an_amendment(faulty, analyst, qa, manager, api, signed_in):
    approve(faulty, analyst, qa)
    signoff.amend(user=analyst, sdg=faulty, reason="A field ID was mistyped.")
    sample = faulty.samples.get(lab_id="L06")
    correct(settle(faulty), analyst, "L06", field_id="DRAFT-6")
    log_samples(user=analyst, sdg=faulty, samples=[replace(sample.record, lab_id="DRAFT-7")])
    answer(analyst, faulty, "ccv", "A DRAFT answer.")
    client, home = signed_in(manager), faulty.get_absolute_url()
    seen = [text(client.get(home + page)) for page in ("samples/", "working/?sample=L06&analyte=Methane")]
    seen += [api(manager).get(f"/api/v1/samples/{path}").content.decode() for path in ("", f"{sample.pk}/")]
    assert all(sample.field_id in page and "DRAFT" not in page for page in seen)
    assert "Confirmed against the raw data" in seen[1]
    assert "DRAFT-6" in api(analyst).get("/api/v1/samples/").content.decode()


def test_a_cancelled_amendment_leaves_the_approved_revision_as_it_was(faulty, analyst, qa, admin):
    def attach(colour):
        return writings.attach(user=analyst, sdg=faulty, kind="other", name=f"{colour}.png", content=picture(colour))

    def narrate(words):
        seen = content_of(settle(faulty)).hash
        writings.edit_narrative(user=analyst, sdg=faulty, key="scope", text=words, content_hash=seen)

    [kept], attached = decide(analyst, faulty, override("J")), attach("red")
    narrate("Nine waters.")
    signed, samples = release(faulty, analyst, qa).approval, [each.record for each in faulty.samples.all()]
    with pytest.raises(LockedError):
        amendments.cancel(user=analyst, sdg=faulty, reason="Not opened.")

    amendments.amend(user=analyst, sdg=faulty, reason="Opened by mistake.")
    decisions.withdraw(user=analyst, sdg=faulty, decision_id=kept.pk, reason="Draft.")
    decide(analyst, faulty, override("R"))
    writings.detach(user=analyst, attachment=attached, reason="Draft.")
    attach("blue")
    narrate("A draft.")
    answer(analyst, faulty, "ccv", "A draft about L01.")
    correct(faulty, analyst, "L02", ph=7.0, collected=samples[1].collected - timedelta(days=40))
    amendments.cancel(user=qa, sdg=faulty, reason="Nothing was wrong.")

    assert (settle(faulty).status, faulty.revision, faulty.flagged) == ("approved", 1, False)
    assert content_of(faulty).hash == signed.content_hash
    assert [each.record for each in faulty.samples.all()] == samples
    assert result(faulty, "L02", "Ethane").qualifier == "J"
    assert list(integrity.faults()) == []


def test_a_run_corrected_during_a_cancelled_amendment_flags_the_sdg(clean, analyst, qa):
    approve(clean, analyst, qa)
    amendments.amend(user=analyst, sdg=clean, reason="A peak was cut short.")
    correct_run(analyst, "010", 2)
    [added] = log_samples(user=analyst, sdg=clean, samples=[replace(clean.samples.first().record, lab_id="L77")])
    with pytest.raises(RefusedError, match="other samples"):
        amendments.cancel(user=analyst, sdg=settle(clean), reason="Not needed.")
    remove_sample(user=analyst, sample=added, reason="Logged by mistake.")
    amendments.cancel(user=analyst, sdg=clean, reason="Not needed.")
    assert (settle(clean).flagged, result(clean, "L02", "Methane").reported) == (True, "0.244")
    amendments.amend(user=analyst, sdg=clean, reason="It was needed.")
    assert (approve(clean, analyst, qa).revision, result(clean, "L02", "Methane").reported) == (2, "0.488")
