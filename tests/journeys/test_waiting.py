"""Pages that wait for a worker never take a click or typing from the person using them."""

import pytest
from playwright.sync_api import expect

from labreview.jobs.worker import drain
from labreview.projects.locks import mark_stale
from labreview.runs.models import Run
from tests.browser import sign_in
from tests.journeys.steps import CASE, follow, says
from tests.lab import load_case

pytestmark = pytest.mark.browser


def test_a_review_that_ends_disturbs_nobody(page, live_server, project, analyst):
    sdg = load_case(CASE, project, analyst)
    sign_in(page, live_server, analyst)
    waiting, outdated = page.get_by_role("progressbar"), page.get_by_text("this page is out of date")

    def open_while_stale(address):
        mark_stale([sdg.pk], analyst)
        page.goto(address)
        expect(waiting).to_be_visible()

    open_while_stale(sdg.get_absolute_url())
    with page.expect_navigation():  # Left alone, it reloads.
        drain(raise_errors=True)
    expect(waiting.or_(outdated)).to_have_count(0)

    open_while_stale(sdg.get_absolute_url())
    tick = page.get_by_label("Continuing calibration:")
    tick.check()
    page.get_by_label("Answer or comment").fill("The septum")
    drain(raise_errors=True)
    expect(waiting).to_have_count(0)
    page.keyboard.type(" leaked.")
    expect(tick).to_be_checked()
    expect(outdated).to_be_in_viewport()
    follow(page, "Bring it up to date")
    expect(outdated).to_have_count(0)
    expect(page.get_by_label("Answer or comment")).to_have_value("The septum leaked.")

    open_while_stale(Run.objects.get().get_absolute_url())
    page.get_by_role("link", name="SDG SDG-1").hover()
    page.mouse.down()
    for _ in range(2):  # By the second answer, the first has been dealt with.
        page.wait_for_event("requestfinished", lambda request: request.url.endswith("/progress/"))
    page.mouse.up()
    says(page, "Failed checks")
