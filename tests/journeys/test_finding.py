"""The search box, and lists whose addresses are passed on."""

import pytest
from playwright.sync_api import expect

from labreview.runs.models import Run
from tests.browser import sign_in
from tests.journeys.steps import CASE, follow, says, send
from tests.lab import PASSWORD, expected, load_case

pytestmark = pytest.mark.browser


def search(page, text):
    page.keyboard.press("/")
    page.keyboard.type(text)
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_one_box_finds_a_sample_an_sdg_a_run_and_a_project(page, live_server, project, analyst):
    load_case(CASE, project, analyst)
    run = Run.objects.get().reference
    sign_in(page, live_server, analyst)
    page.wait_for_load_state()
    for text, heading in (("sdg-1", "SDG-1"), (run, f"Run {run}"), ("Client of P", "P-100")):
        search(page, text)
        expect(page.get_by_role("heading", level=1)).to_contain_text(heading)
    search(page, "nothing like it")
    says(page, "Nothing in your projects matches")
    search(page, "MW-")
    follow(page, "L03")
    expect(page.locator("tr:target")).to_contain_text("MW-3")
    follow(page, "Results of L03")
    expect(page.locator("tbody tr")).to_contain_text(["Methane", "Ethane", "Ethene"])


def test_a_filtered_and_sorted_list_opens_alike_for_a_colleague(page, live_server, project, analyst, qa):
    load_case(CASE, project, analyst)
    sign_in(page, live_server, analyst)
    follow(page, "Results")
    page.get_by_label("Show").select_option("Detects")
    send(page, "Filter", {"Analyte": "methane"})
    follow(page, "Result", "Result")
    address = page.url

    page.context.clear_cookies()
    page.goto(address)
    send(page, "Sign in", {"Username": qa.username, "Password": PASSWORD})
    detects = [row for row in expected(CASE)["results"] if row["analyte"] == "Methane" and row["value"]]
    highest_first = [row["sample"] for row in sorted(detects, key=lambda row: -row["value"])]
    expect(page.locator("tbody td:nth-child(2)")).to_have_text(highest_first)
