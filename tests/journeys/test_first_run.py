"""An empty laboratory, and its first coolers."""

from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from labreview.accounts import links
from labreview.accounts.models import User
from labreview.jobs.worker import drain
from labreview.projects.models import Sdg
from tests.browser import assert_accessible, sign_in
from tests.journeys.steps import TABLES, follow, says, send, upload
from tests.lab import PASSWORD

pytestmark = pytest.mark.browser

NEW_PASSWORD = {"New password": PASSWORD, "Type it again": PASSWORD}


def next_step(page, title):
    follow(page, "Home")
    expect(page.locator("[aria-current=step]")).to_contain_text(title)
    follow(page, "Do this next")


def test_the_guide_leads_from_an_empty_laboratory_to_a_reviewed_run(page, live_server, transactional_db):
    page.goto("/")
    says(page, "Nobody has an account yet")
    page.goto(links.setup_path())
    assert_accessible(page)
    send(page, "Create account", {"Username": "admin", "Full name": "Test Administrator", **NEW_PASSWORD})
    says(page, "From here to a first reviewed run")

    next_step(page, "Describe the laboratory")
    send(page, "Save", {"Name": "Test Laboratory"})
    next_step(page, "Add an analyst and a QA officer")
    for username, role in (("qa", "QA officer"), ("analyst", "Analyst")):
        follow(page, "Add a person")
        page.get_by_label(role, exact=True).check()
        send(page, "Add", {"Username": username, "Full name": f"Test {role}"})
        password_link = page.locator("#secret").inner_text()
        follow(page, "Done")
    next_step(page, "Start a project")
    for name in ("Test Analyst", "Test QA officer"):
        page.get_by_label(name).check()
    send(page, "Save", {"Code": "MILL", "Name": "Old mill"})
    next_step(page, "Enter the standards")
    follow(page, "Add from a sheet")
    page.get_by_label("A sheet").set_input_files(TABLES / "standards.csv")
    page.locator("main button.primary").click()
    says(page, "Added 7 standards")

    page.context.clear_cookies()
    page.goto(password_link)
    send(page, page.locator("main button.primary").inner_text(), NEW_PASSWORD)
    sign_in(page, live_server, User.objects.get(username="analyst"))
    next_step(page, "Log in a cooler")
    page.get_by_label("A sheet").set_input_files(TABLES / "samples.csv")
    send(page, "Propose SDGs")
    send(page, "Confirm and log the samples")
    drain(raise_errors=True)
    says(page, "9 samples are logged", "Logged 9 samples into MILL-01.")
    next_step(page, "Upload a run")
    upload(page, range(1, 23))
    follow(page, "SDG MILL-01")
    says(page, "Methane in CCV 022 read 24.9% low")
    follow(page, "Home")
    expect(page.get_by_text("From here to a first reviewed run")).to_have_count(0)


def test_a_cooler_is_split_by_count_and_by_week_and_can_be_rearranged(page, live_server, project, analyst):
    first = date.today() - timedelta(days=13)
    rows = [f"A{number:02d}\t{first} 09:{number:02d}\tdissolved-gases" for number in range(1, 22)]
    rows.append(f"B01\t{first + timedelta(days=9)} 09:00\tdissolved-gases")
    sign_in(page, live_server, analyst)
    follow(page, "Log in a cooler")
    page.get_by_label("Or paste its cells").fill("\n".join(["Lab ID\tCollected\tMethods", *rows]))
    send(page, "Propose SDGs")
    for name, count in (("P-100-01", 20), ("P-100-02", 1), ("P-100-03", 1)):
        expect(page.get_by_role("region", name=f"Samples for {name}").locator("tbody tr")).to_have_count(count)
    assert not Sdg.objects.exists()

    page.get_by_label("SDG for A20").select_option(label="P-100-02")
    page.get_by_label("New SDG").last.fill("Late")
    send(page, "Confirm and log the samples")
    assert {sdg.name: sdg.samples.count() for sdg in Sdg.objects.all()} == {"P-100-01": 19, "P-100-02": 2, "Late": 1}
    follow(page, "Home")
    expect(page.locator("section", has_text="Holding times")).to_contain_text("P-100-01")
