"""One SDG's whole life, with the mishaps of an ordinary week."""

import csv
import io
import zipfile

import pytest
from PIL import Image
from playwright.sync_api import expect

from labreview.commands import verify
from labreview.runs.models import Run
from tests.browser import press, sign_in
from tests.journeys.steps import CASE, answer_all, follow, let_workers_finish, save_run, says, send, sign, tab, upload
from tests.lab import PASSWORD, expected, load_case, log_case, settle, submit

pytestmark = pytest.mark.browser

CALIBRATION, DILUTION = set(range(1, 7)), {19}
SAMPLES = set(range(7, 23)) - DILUTION


def test_a_late_calibration_a_mistake_and_a_dilution_end_in_the_right_results(page, live_server, project, analyst):
    settle(log_case(CASE, project, analyst)[0])
    sign_in(page, live_server, analyst)
    follow(page, "SDG-1", "upload a run")
    upload(page, SAMPLES, mistake=("B1,L01,,300", "B1,L01,,30"))
    follow(page, "SDG SDG-1")
    says(page, "No calibration", "not judged for Methane, Ethane and Ethene in CCV 007, CCV 014 and CCV 022")

    follow(page, "upload it")
    upload(page, CALIBRATION)
    follow(page, "Home", "SDG-1")
    says(page, "The reporting limit of Ethene, not detected in sample L01")

    tab(page, "QC", "Sequence")
    follow(page, f"Run {Run.objects.earliest('pk').reference}")
    send(page, "Correct this run")
    page.get_by_label("Injection (µL), row 3", exact=True).fill("300")
    page.get_by_label("Reason for the correction").fill("Typed 30 for 300.")
    save_run(page)
    follow(page, "SDG SDG-1")
    says(page, "Methane in sample L03 (injection 011)")

    follow(page, "Upload a run")
    upload(page, DILUTION)
    follow(page, "SDG SDG-1")
    tab(page, "Results")
    follow(page, "As a list")
    with page.expect_download() as download:
        page.get_by_role("link", name="Export as CSV").click()
    rows = csv.DictReader(io.StringIO(download.value.path().read_text(encoding="utf-8-sig")))
    assert {(row["Sample"], row["Analyte"]): (row["Result"], row["Qualifier"]) for row in rows} == {
        (row["sample"], row["analyte"]): (row["reported"], row["qualifier"]) for row in expected(CASE)["results"]
    }


def test_return_resubmission_approval_amendment_and_download(
    page, live_server, project, analyst, qa, manager, tmp_path
):
    load_case(CASE, project, analyst)
    sign_in(page, live_server, analyst)
    follow(page, "SDG-1", "Submit")
    says(page, "The items marked Needed come first")
    follow(page, "Every failed check has an answer")
    answer_all(page, "No vial was left.")
    sign(page, "submit")

    sign_in(page, live_server, qa)
    follow(page, "Notices 1", "Test Analyst submitted SDG SDG-1 for review.", "Return")
    send(page, "Return", {"What must change": "Say why the CCV was low, and attach the custody form."})

    sign_in(page, live_server, analyst)
    page.locator("section", has_text="Returned SDGs").get_by_role("link").click()
    says(page, "Say why the CCV was low")
    page.get_by_label("Continuing calibration:").check()
    send(page, "Answer", {"Answer or comment": "The septum leaked."})
    tab(page, "Narrative", "Attachments")
    Image.new("RGB", (60, 40), "white").save(tmp_path / "custody.png")
    page.get_by_label("PDF or photograph").set_input_files(tmp_path / "custody.png")
    send(page, "Attach")
    sign(page, "submit")

    sign_in(page, live_server, qa)
    follow(page, "Queue", "SDG-1")
    expect(page.locator("#changes")).to_contain_text("custody.png was attached.")
    expect(page.locator(".exception")).to_have_count(1)
    expect(page.locator(".exception")).to_contain_text("The septum leaked.")
    sign(page, "approve")
    let_workers_finish(page)

    sign_in(page, live_server, analyst)
    follow(page, "SDGs", "SDG-1", "Amend")
    send(page, "Amend", {"Reason": "The client reports a bubble in L02."})
    let_workers_finish(page)
    tab(page, "Results")
    page.locator("tr", has_text="MW-2").get_by_role("link").first.click()
    page.get_by_label("Qualifier").select_option("J")
    send(page, "Override the qualifier")
    send(page, "Save the decision", {"Reason": "A bubble in the vial."})
    let_workers_finish(page)
    says(page, "In force")
    sign(page, "submit")
    sign_in(page, live_server, qa)
    follow(page, "SDG-1")
    expect(page.locator("#changes")).to_contain_text("L02")
    sign(page, "approve")
    tab(page, "Changes", "History")
    says(page, "SDG approved", "SDG returned", "The client reports a bubble in L02.")
    tab(page, "Deliverables")
    says(page, "are being built")
    let_workers_finish(page)
    says(page, "Report SDG-1-R1")

    sign_in(page, live_server, manager)
    expect(page.locator("section", has_text="New deliverables")).to_contain_text("SDG-1")
    page.get_by_role("link", name="Notices").click()
    page.get_by_role("link", name="Report SDG-1-R1 is ready to download.").click()
    says(page, "Superseded")
    with page.expect_download() as download:
        page.get_by_role("link", name="SDG-1-R1-package.zip").click()
    download.value.save_as(tmp_path / "package.zip")
    assert verify.main([str(tmp_path / "package.zip")]) == 0
    with zipfile.ZipFile(tmp_path / "package.zip") as package:
        (name,) = (name for name in package.namelist() if name.endswith("results.csv"))
        rows = csv.DictReader(io.StringIO(package.read(name).decode("utf-8-sig")))
    assert [row["qualifier"] for row in rows if (row["lab_id"], row["analyte"]) == ("L02", "Methane")] == ["J"]
    page.get_by_role("link", name="Notices").click()
    send(page, "Mark all as read")
    expect(page.get_by_role("link", name="Notices", exact=True)).to_be_visible()


def test_a_clean_sdg_is_approved_in_three_clicks_and_a_password(page, live_server, project, analyst, qa):
    submit(load_case("gases-clean", project, analyst), analyst)
    sign_in(page, live_server, qa)
    follow(page, "Queue")
    follow(page, "SDG-1", "Approve")
    expect(page.get_by_label("Your password")).to_be_focused()
    page.keyboard.type(PASSWORD)
    press(page, "Sign and approve")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Approved")


def test_unsent_typing_outlasts_a_look_elsewhere_and_another_save(page, live_server, project, analyst):
    load_case(CASE, project, analyst)
    sign_in(page, live_server, analyst)
    follow(page, "SDG-1")
    page.get_by_label("Answer or comment").fill("Half an answer")
    tab(page, "Narrative")
    for heading in ("Scope", "Sample receipt"):
        card = page.locator("section", has=page.get_by_role("heading", name=heading))
        card.get_by_text("Edit", exact=True).click()
        card.get_by_role("textbox").fill(f"Our own words on {heading}.")
    card.get_by_role("button", name="Save").click()
    expect(card).to_contain_text("Edited")
    expect(page.get_by_role("textbox", name="Edit Scope")).to_have_value("Our own words on Scope.")
    tab(page, "Exceptions")
    expect(page.get_by_label("Answer or comment")).to_have_value("Half an answer")
    answer_all(page, "A whole answer.")
    expect(page.get_by_label("Answer or comment")).to_have_value("")
