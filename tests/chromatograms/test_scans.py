"""Peaks at a glance, and compounds that are not targets, on a simulated GC/MS batch."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from playwright.sync_api import expect
from pytest import approx

from labreview.batches.models import Decision
from labreview.chromatograms import compounds, services
from labreview.laboratory.selectors import current_method
from labreview.methods.plan import Plan
from labreview.operations import integrity
from labreview.operations.demo.spectra import library
from labreview.projects import plans
from labreview.reviews.content import content_of
from labreview.reviews.readiness import checklist_of
from labreview.runs.models import Injection
from tests import lab
from tests.browser import assert_accessible, sign_in
from tests.chromatograms.helpers import scanned_case

pytestmark = pytest.mark.one_database


@pytest.fixture
def sdg(project, analyst):
    return scanned_case(project, analyst)


def sample(name):
    return Injection.objects.get(sample__lab_id=name, type="sample", current=True)


def review_of(sdg):
    return content_of(lab.settle(sdg)).parts[0].review


@pytest.mark.browser
def test_a_reviewer_keeps_and_rejects_by_keyboard(page, live_server, sdg, qa):
    sign_in(page, live_server, qa)
    page.goto(f"/runs/{sample('S1').run_id}/glance/")
    expect(page.locator(".tile:focus")).to_contain_text("Toluene")
    expect(page.locator(".tile:focus .doubts")).to_contain_text("Ratio of m/z 91")
    assert_accessible(page)
    for key in ("r", "k", "k", "ArrowLeft", "u", "s"):
        page.keyboard.press(key)
    expect(page.locator("#marked")).to_have_text("1 to keep, 1 to reject")
    page.keyboard.type("The qualifier ion is too high.\n")
    expect(page.locator(".tile", has_text="Rejected")).to_contain_text("Toluene")
    expect(page.locator(".tile", has_text="Kept")).to_have_count(1)
    assert {r.analyte for r in review_of(sdg).results if r.sample == "S1" and r.value} == {"Benzene", "Trichloroethene"}
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Injection")


def test_one_analyte_across_the_run_is_rejected_where_each_injection_belongs(sdg, analyst, api, signed_in):
    address = f"/api/v1/chromatograms/{sample('S1').pk}/"
    tiles = api(analyst).get(address + "glance/", {"analyte": "Toluene"}).json()
    assert (len(tiles), tiles[0]["injection"], sum(not each["peak"] for each in tiles)) == (12, sample("S1").pk, 2)
    page = signed_in(analyst).get(f"{sample('S1').get_absolute_url()}glance/", {"analyte": "Toluene"}).text
    assert page.count("<svg") == 12

    rows = [sample("S1"), Injection.objects.get(type="lcs"), Injection.objects.filter(type="calibration").first()]
    marks = [{"injection": row.pk, "analyte": "Toluene", "verdict": "reject"} for row in rows]
    absent = {"injection": sample("S2").pk, "analyte": "Toluene", "verdict": "keep"}
    for body in ({"marks": marks}, {"marks": [*marks, absent], "reason": "Noise"}, {"marks": []}):
        assert api(analyst).post(address + "mark-peaks/", body, format="json").status_code == 400
    saved = api(analyst).post(address + "mark-peaks/", {"marks": marks, "reason": "Noise"}, format="json")
    assert saved.status_code == 204, saved.json()
    assert [(each.injection, each.sdg_id) for each in Decision.objects.all()] == [
        (rows[0].key, sdg.pk),
        (rows[1].key, None),
        (rows[2].key, None),
    ]


def test_other_compounds_are_named_settled_estimated_and_signed(sdg, project, analyst, qa, api, signed_in):
    method = current_method("purgeable-voc")
    version = plans.plan_of(project, method.key).version
    plans.set_plan(
        user=qa, project=project, method=method, version=version, plan=Plan(tentative_compounds=True), reason="QAPP"
    )
    client, browser, address = api(analyst), signed_in(analyst), f"/api/v1/chromatograms/{sample('S1').pk}/"

    def waiting():
        return next(item for item in checklist_of(content_of(lab.settle(sdg))) if item.key == "compounds")

    def settle(seen, *verdicts, **more):
        return client.post(address + "settle-compounds/", {"seen": seen, "verdicts": verdicts, **more}, format="json")

    assert (waiting().blocking, "S1 and S2" in waiting().detail) == (True, True)
    nameless = client.get(address + "compounds/").json()["fingerprint"]
    msp = SimpleUploadedFile("own.msp", library().content)
    assert client.post("/api/v1/spectral-libraries/", {"file": msp}, format="multipart").json()["spectra"] == 4
    assert settle(nameless, accept_rest=True).status_code == 409
    found = client.get(address + "compounds/").json()
    seen, (hexane, bleed, unknown) = found["fingerprint"], (each["rt"] for each in found["compounds"])
    wrong = settle(seen, {"rt": hexane, "name": "benzene"}, {"rt": bleed, "reject": True}).json()["problems"]
    assert all(w in p for w, p in zip(("method calibrates", "needs a reason", "needs a verdict"), wrong, strict=True))
    assert "not a CAS number" in settle(seen, {"rt": hexane, "cas": "110-54-4"}, accept_rest=True).json()["problems"][0]

    before = content_of(sdg).hash
    verdicts = {"rt": bleed, "reject": True, "reason": "Bleed"}, {"rt": unknown, "name": "Unknown alkene"}
    settled = settle(seen, *verdicts, accept_rest=True).json()["compounds"]
    assert [each["verdict"] for each in settled] == ["accepted", "rejected", "renamed"]
    reported = review_of(sdg).tentative
    assert [(each.name, each.cas, each.qualifier) for each in reported] == [
        ("Hexane", "110-54-3", "NJ"),
        ("Unknown alkene", "", "J"),
    ]
    assert reported[0].value == approx(10 * settled[0]["area"] / settled[0]["internal_standard_area"])  # 10 µg/L added
    assert content_of(sdg).hash != before
    assert "Unknown alkene" in browser.get(f"{sdg.get_absolute_url()}compounds/").text

    second = f"{sample('S2').get_absolute_url()}compounds/"
    assert "Record that none was found" in browser.get(second).text
    browser.post(second, {"seen": compounds.fingerprint([])})
    assert waiting().done
    assert list(integrity.faults()) == []

    # A deleted target leaves a peak that nobody has judged.
    place = next(at for at, peak in enumerate(sample("S2").peaks) if peak.analyte == "Benzene")
    services.edit(user=analyst, injection=sample("S2"), action="delete", peak=place, reason="Not benzene")
    assert (waiting().done, len(compounds.found_in(sample("S2"))), len(review_of(sdg).tentative)) == (False, 1, 2)
