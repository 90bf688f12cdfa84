"""A cooler's samples, split into SDGs."""

from datetime import date, timedelta

import pytest
from playwright.sync_api import expect

from labreview.projects.models import Sdg
from tests.browser import sign_in
from tests.journeys.steps import follow, send

pytestmark = pytest.mark.browser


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
