"""Opens every page in the URL configuration: axe finds nothing serious, and nothing spills past a laptop's screen.

The `page` fixture fails on a console error or a request to another server. `tests/access` says who may open each route,
and on which record, so a new route fails here until it has its line there.
"""

from urllib.parse import urlencode

import pytest
from django.conf import settings

from tests import lab
from tests.access import requests, world
from tests.access.rules import RULES
from tests.access.visiting import Visitors, routes
from tests.browser import accessibility_faults

pytestmark = pytest.mark.browser

READERS = ("anonymous", "analyst", "qa", "admin", "manager")
# Pages that need a state which a working laboratory lacks. test_tutorial.py opens them.
ELSEWHERE = {"accounts:setup"}
# Most of axe's time goes on long tables, whose rows differ only in their words.
ONE_ROW_OF_EACH_KIND = """() => {
  const kindOf = node => [node.tagName, node.className, node.getAttributeNames(), !node.textContent.trim()].join();
  for (const body of document.querySelectorAll("tbody")) {
    const seen = new Set();
    for (const row of [...body.rows].slice(8)) {
      const kinds = [row, ...row.querySelectorAll("*")].map(node => `${kindOf(node.parentNode)}>${kindOf(node)}`);
      if (kinds.every(kind => seen.has(kind))) row.remove();
      kinds.forEach(kind => seen.add(kind));
    }
  }
}"""
# Contrast is axe's slowest rule, so it is judged only on a page with a kind of text that none before it had.
STYLES = """() => [...document.body.querySelectorAll("*")]
  .filter(node => node.checkVisibility() && [...node.childNodes].some(each => each.nodeType === 3 && each.data.trim()))
  .map(node => {
    let behind = node;
    const isClear = each => getComputedStyle(each).backgroundColor === "rgba(0, 0, 0, 0)";
    while (behind.parentElement && isClear(behind)) behind = behind.parentElement;
    const {color, opacity, fontSize, fontWeight} = getComputedStyle(node);
    return [color, opacity, fontSize, fontWeight, getComputedStyle(behind).backgroundColor].join();
  })"""


def routed_pages(visitors):
    """Each route that answers a GET with a whole page, as the first person who may both read and send it."""
    asked = {request.name: request for request in visitors.requests(forms=False)}
    for name in sorted(set(routes()) - ELSEWHERE):
        rule = RULES[name]
        if rule.read and (name == "api:docs" or not name.startswith("api:")):
            who = next(who for who in READERS if who in (rule.read & rule.write or rule.read))
            answer = visitors.send(who, "GET", asked[name])
            assert answer.status in (200, 302), answer
            if answer.content.lstrip().lower().startswith(b"<!doctype html"):
                yield who, f"{asked[name].address}?{urlencode(asked[name].query)}"


def other_faces(w):
    """Where one route draws pages that have little in common."""
    organics = lab.load_case("voc-faults", w.project, w.analyst, prefix="V").get_absolute_url()
    approved = w.approved.get_absolute_url()
    return [
        *((who, "/") for who in ("qa", "manager", "admin")),
        ("analyst", f"{w.open.get_absolute_url()}qc/?rule=ccv"),
        ("analyst", f"{w.open.get_absolute_url()}results/?select=1"),
        ("analyst", f"{organics}calibrations/"),
        ("analyst", f"{organics}working/?sample=VL02&analyte=Toluene"),
        ("analyst", w.empty.get_absolute_url()),
        ("analyst", w.amended.get_absolute_url()),
        ("qa", w.submitted.get_absolute_url()),
        ("qa", f"{approved}history/"),
        ("qa", w.approved_study.get_absolute_url()),
        ("manager", f"{approved}results/"),
        ("manager", f"{approved}deliverables/"),
        ("manager", "/queue/"),  # a refusal
        *(
            (
                "admin",
                requests.address("laboratory:method_edit", requests.Target({"pk": w.draft_method.pk, "name": name})),
            )
            for name in ("analytes", "rules")
        ),
    ]


def test_every_kind_of_page(page, live_server, transactional_db):
    visitors = Visitors(world.build())
    pages = list(routed_pages(visitors))
    assert len(pages) > 90
    faults, judged = {}, set()
    for who, address in pages + other_faces(visitors.world):
        page.context.clear_cookies()
        if who != "anonymous":
            session = {"name": settings.SESSION_COOKIE_NAME, "value": visitors.sessions[who], "url": live_server.url}
            page.context.add_cookies([session])
        answer = page.goto(address)
        assert answer.ok or (answer.status, address) == (403, "/queue/"), address
        if page.locator(".plot:visible").count():
            page.locator(".js-plotly-plot").first.wait_for()
        if address.startswith("/api/"):
            page.locator(".opblock-tag").first.wait_for()
        found = ["wider than the window"] * page.evaluate("document.documentElement.scrollWidth > innerWidth")
        page.evaluate(ONE_ROW_OF_EACH_KIND)
        styles = set(page.evaluate(STYLES))
        found += accessibility_faults(page, contrast=not styles <= judged)
        judged |= styles
        if found:
            faults[address] = found
    assert faults == {}
