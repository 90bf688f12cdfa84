import csv
import io

import pytest
from playwright.sync_api import expect
from pypdf import PdfReader

from labreview.jobs.worker import drain
from labreview.reviews.models import Acceptance
from tests.browser import assert_accessible, follow, press, sign_in
from tests.lab import CASES, PASSWORD, expected, load_case, submit

pytestmark = pytest.mark.browser


def sign(page, button):
    page.get_by_label("Your password").fill(PASSWORD)
    press(page, button)


def downloaded(page, name):
    with page.expect_download() as download:
        page.get_by_role("link", name=name).click()
    return download.value.path().read_bytes()


def test_three_roles_take_a_run_from_upload_to_download(page, live_server, project, analyst, qa, manager):
    case = "gases-ccv-and-spike"
    sign_in(page, live_server, analyst)
    page.goto("/runs/upload/")
    page.locator("input[name=files]").set_input_files(sorted((CASES / case).glob("*.csv")))
    press(page, "Read the files")
    page.get_by_label("Project", exact=True).select_option(str(project.pk))
    page.get_by_label("Name of the new SDG").fill("G-1")
    press(page, "Save the run")
    follow(page, "SDG G-1")
    expect(page.get_by_role("progressbar")).to_be_visible()
    drain(raise_errors=True)
    expect(page.get_by_role("heading", name="Failed")).to_be_visible(timeout=20_000)

    follow(page, "QC")
    follow(page, "Calibrations")
    expect(page.locator(".js-plotly-plot")).to_have_count(9, timeout=30_000)
    follow(page, "Exceptions")
    page.locator(".touched a", has_text="L06 Methane").click()
    expect(page.get_by_role("row", name="Henry's constant")).to_be_visible()
    page.go_back()
    page.get_by_label("All", exact=True).check()
    page.get_by_label("Answer or comment").fill("No vial was left to repeat it.")
    press(page, "Answer")
    follow(page, "Submit")
    sign(page, "Sign and submit")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Submitted")

    sign_in(page, live_server, qa)
    follow(page, "Queue")
    follow(page, "G-1")
    follow(page, "Approve")
    sign(page, "Sign and approve")
    expect(page.get_by_role("heading", level=1)).to_contain_text("Approved")
    drain(raise_errors=True)

    sign_in(page, live_server, manager)
    follow(page, "SDGs")
    follow(page, "G-1")
    report = "".join(
        each.extract_text() for each in PdfReader(io.BytesIO(downloaded(page, "summary-report.pdf"))).pages
    )
    for words in ("No vial was left", "Henry", "Test Analyst", "Test QA Officer"):
        assert words in " ".join(report.split())
    rows = csv.DictReader(io.StringIO(downloaded(page, "results.csv").decode("utf-8-sig")))
    got = {(row["lab_id"], row["analyte"]): (row["reported"], row["qualifier"]) for row in rows}
    assert got == {(r["sample"], r["analyte"]): (r["reported"], r["qualifier"]) for r in expected(case)["results"]}


def test_a_qa_officer_works_through_exceptions_by_keyboard(page, live_server, project, analyst, qa):
    sdg = load_case("voc-faults", project, analyst)
    submit(sdg, analyst)
    sign_in(page, live_server, qa)
    page.goto(sdg.get_absolute_url())
    for key in "jxjxa":
        page.keyboard.press(key)
    expect(page.get_by_text("Accepted 2 exceptions")).to_be_visible()
    assert Acceptance.objects.count() == 2
    expect(page.locator(".exception").nth(2)).to_be_focused()
    page.keyboard.press("c")
    page.keyboard.type("Was the trap baked?")
    page.keyboard.press("Control+Enter")
    expect(page.locator(".exception").nth(2)).to_contain_text("Was the trap baked?")
    assert_accessible(page)


def test_a_model_is_chosen_on_the_workbench_and_qualifiers_are_overridden_in_bulk(page, live_server, project, analyst):
    sdg = load_case("voc-faults", project, analyst)
    sign_in(page, live_server, analyst)
    page.goto(f"{sdg.get_absolute_url()}calibrations/")
    follow(page, "Benzene")
    page.get_by_role("row", name="Quadratic").first.get_by_role("button", name="Choose").click()
    expect(page.get_by_role("region", name="Results that would change")).to_contain_text("Benzene")
    assert_accessible(page)
    page.get_by_label("Reason").fill("The detector saturates at the top level.")
    press(page, "Save the decision")
    drain(raise_errors=True)
    expect(page.get_by_text("In force")).to_have_count(1, timeout=20_000)

    page.goto(f"{sdg.get_absolute_url()}results/?show=detects&select=1")
    for sample in ("L02", "L03"):
        page.get_by_label(f"{sample} Toluene", exact=True).check()
    page.get_by_label("Qualifier").select_option("J")
    press(page, "Override the qualifier")
    page.get_by_label("Reason").fill("Headspace in both vials.")
    press(page, "Save the decision")
    drain(raise_errors=True)
    expect(page.get_by_text("In force")).to_have_count(3, timeout=20_000)
