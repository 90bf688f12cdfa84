"""docs/tutorial.md, step by step. With PICTURES set to a folder, it also takes that page's pictures."""

import io
import os
import re
from pathlib import Path

import pytest
from PIL import Image
from playwright.sync_api import expect

from labreview.accounts import links
from labreview.accounts.models import User
from labreview.commands import verify
from labreview.jobs.worker import drain
from tests.browser import assert_accessible, sign_in
from tests.journeys.steps import follow, let_workers_finish, save_run, says, send, sign, tab
from tests.lab import PASSWORD

pytestmark = pytest.mark.browser

ROOT = Path(__file__).parents[2]
TEXT = " ".join((ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8").split())
FILES = ROOT / "examples" / "tutorial"
ANSWER = "The septum leaked, and no vials are left."
NEW_PASSWORD = {"New password": PASSWORD, "Type it again": PASSWORD}


def picture(page, name, height, start="body"):
    if folder := os.environ.get("PICTURES"):
        page.mouse.move(0, 0)
        page.set_viewport_size({"width": 1366, "height": height})
        page.locator(start).first.evaluate("element => scrollBy(0, element.getBoundingClientRect().top - 8)")
        shot = page.screenshot()
        Image.open(io.BytesIO(shot)).convert("RGB").quantize(
            256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE
        ).save(ROOT / folder / f"{name}.png", optimize=True)


def next_step(page, title):
    follow(page, "Home")
    expect(page.locator("[aria-current=step]")).to_contain_text(title)
    follow(page, "Do this next")


def set_up_the_laboratory(page):
    page.goto("/")
    says(page, "Nobody has an account yet")
    page.goto(links.setup_path())
    assert_accessible(page)
    send(page, "Create account", {"Username": "admin", "Full name": "Tutorial Administrator", **NEW_PASSWORD})
    picture(page, "first-steps", 560)

    next_step(page, "Describe the laboratory")
    send(page, "Save", {"Name": "Tutorial Laboratory"})
    next_step(page, "Add an analyst and a QA officer")
    password_links = []
    for username, role in (("analyst", "Analyst"), ("qa", "QA officer")):
        follow(page, "Add a person")
        page.get_by_label(role, exact=True).check()
        send(page, "Add", {"Username": username, "Full name": f"Tutorial {role}"})
        password_links.append(page.locator("#secret").inner_text())
        follow(page, "Done")
    next_step(page, "Start a project")
    for name in ("Tutorial Analyst", "Tutorial QA officer"):
        page.get_by_label(name).check()
    send(page, "Save", {"Code": "MILL", "Name": "Old mill"})
    next_step(page, "Enter the standards")
    follow(page, "Add from a sheet")
    page.get_by_label("A sheet").set_input_files(FILES / "standards.csv")
    send(page, "Add the standards")
    says(page, "Added 7 standards")

    page.locator("summary", has_text="Tutorial Administrator").click()
    send(page, "Sign out")
    for link in password_links:
        page.goto(link)
        send(page, page.locator("main button.primary").inner_text(), NEW_PASSWORD)


def log_the_samples_and_upload_the_run(page):
    next_step(page, "Log in a cooler")
    page.get_by_label("A sheet").set_input_files(FILES / "samples.csv")
    send(page, "Propose SDGs")
    send(page, "Confirm and log the samples")
    drain(raise_errors=True)
    says(page, "Logged 5 samples into MILL-01.")

    next_step(page, "Upload a run")
    page.locator("input[name=files]").set_input_files(sorted((FILES / "run").iterdir()))
    send(page, "Read the files")
    expect(page.get_by_label("Dilution, row 14", exact=True)).to_have_value("4")
    picture(page, "bench-sheet", 660, "h2:has-text('Bench sheet')")
    save_run(page, "Confirm and save")


def answer_and_read_the_results(page):
    says(page, "Ethane in CCV 017 read 26.1% low", "To run again")
    picture(page, "verdict", 800)
    page.get_by_label("Ethane in CCV 017").check()
    send(page, "Answer", {"Answer to the chosen checks": ANSWER})
    drain(raise_errors=True)

    follow(page, "SDG MILL-01")
    says(page, ANSWER, "could be carry-over", "No MDL for")
    tab(page, "Results")
    picture(page, "results", 580)
    printed = re.findall(r"\| (W-\d+) \| (\w+) \| (.+?) \|", TEXT)
    assert len(printed) == 4
    for sample, analyte, reads in printed:
        cell = page.locator(f"td a[href$='sample={sample}&analyte={analyte}']")
        assert "".join(cell.inner_text().split()) == reads.replace(" ", "")
    explains_its_terms(page)
    page.get_by_role("link", name="2.45").click()
    says(page, "mg/L", "From a dilution")


def explains_its_terms(page):
    for element, meaning in (
        (page.locator("td b", has_text="UJ"), "UJ: Not detected, and the limit shown is an estimate."),
        (page.locator("td i", has_text="D"), "D: From a dilution."),
        (page.get_by_role("link", name="QC", exact=True), "QC: Quality control."),
    ):
        element.hover()
        expect(element).to_have_attribute("title", re.compile(re.escape(meaning)))
    page.get_by_text("Terms on this page").click()
    expect(page.locator("#terms dl")).to_contain_text("an estimate that may be low")
    expect(page.locator("#terms dl")).not_to_contain_text("Photoionization")


def test_from_an_empty_laboratory_to_a_verified_package(page, live_server, transactional_db, tmp_path, capsys):
    set_up_the_laboratory(page)
    sign_in(page, live_server, User.objects.get(username="analyst"))
    log_the_samples_and_upload_the_run(page)
    answer_and_read_the_results(page)
    sign(page, "submit")
    follow(page, "Home")
    expect(page.get_by_text("From here to a first reviewed run")).to_have_count(0)

    sign_in(page, live_server, User.objects.get(username="qa"))
    follow(page, "Queue", "MILL-01")
    says(page, ANSWER)
    picture(page, "sdg", 640)
    sign(page, "approve")
    tab(page, "Deliverables")
    let_workers_finish(page)
    with page.expect_download() as download:
        page.get_by_role("link", name="MILL-01-R0-package.zip").click()
    download.value.save_as(tmp_path / "package.zip")
    fingerprint = page.locator("dt:has-text('Signing key') + dd").inner_text()
    assert verify.main([str(tmp_path / "package.zip"), "--key", fingerprint]) == 0
    assert capsys.readouterr().out.splitlines()[-1] in TEXT

    follow(page, "Help")
    expect(page.get_by_role("heading", level=1)).to_have_text("Deliverables")
