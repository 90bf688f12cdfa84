"""Chromium, driven as a person would drive it."""

import os
import shutil
from contextlib import contextmanager
from unittest import mock

CHROMIUM = os.environ.get("CHROMIUM") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"
_AXE = """async contrast => {
  const grave = impact => !["minor", "moderate"].includes(impact);
  const slight = axe._audit.rules.filter(rule => !grave(rule.impact));
  const rules = Object.fromEntries(slight.map(rule => [rule.id, {enabled: false}]));
  rules["color-contrast"] = {enabled: contrast};
  const {violations} = await axe.run({rules, resultTypes: ["violations"], selectors: false});
  return violations.filter(each => grave(each.impact)).map(each => `${each.id}: ${each.nodes[0].html.slice(0, 200)}`);
}"""


@contextmanager
def launched():
    from playwright.sync_api import sync_playwright

    # Playwright keeps an event loop running in this thread, which Django mistakes for async code.
    with mock.patch.dict(os.environ, DJANGO_ALLOW_ASYNC_UNSAFE="1"), sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=CHROMIUM, args=[*_OFFLINE, _ONLY_LOOPBACK, "--disable-gpu"]
        )
        yield chromium
        chromium.close()


@contextmanager
def watched_page(chromium, address):
    """A laptop-sized page that fails the test on a console error or a request to any other server."""
    context = chromium.new_context(viewport={"width": 1366, "height": 768}, base_url=address)
    page = context.new_page()
    problems = []

    def on_console(message):
        # A refused form answers 400 or 409 on purpose, and Chromium logs that.
        refusal = any(f"status of {status}" in message.text for status in (400, 403, 409))
        if message.type == "error" and not refusal:
            problems.append(f"{page.url}: {message.text} {message.location.get('url', '')}")

    def on_request(request):
        if request.url.startswith("http") and not request.url.startswith(address):
            problems.append(f"{page.url} asked for {request.url}")

    page.on("console", on_console)
    page.on("pageerror", lambda error: problems.append(f"{page.url}: {error}"))
    context.on("request", on_request)  # Routing them instead would turn off the cache, and Plotly is large.
    yield page
    context.close()
    assert not problems, problems


def sign_in(page, live_server, user):
    from tests.lab import PASSWORD

    page.context.clear_cookies()
    page.goto(f"{live_server.url}/")
    page.locator("[name=username]").fill(user.username)
    page.locator("[name=password]").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("search").wait_for()


def accessibility_faults(page, contrast=True):
    """What axe rates serious or critical. Its other rules are not run, and only the faults leave the browser."""
    from axe_playwright_python.base import AXE_SCRIPT

    page.evaluate(f"{AXE_SCRIPT};0")
    return page.evaluate(_AXE, contrast)


def assert_accessible(page):
    faults = accessibility_faults(page)
    assert not faults, f"{page.url}: {faults}"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).first.click()
