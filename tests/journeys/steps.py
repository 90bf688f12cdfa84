"""What a person does on the pages, by the words that they read there."""

from playwright.sync_api import expect

from labreview.jobs.worker import drain
from tests import browser
from tests.browser import press
from tests.lab import CASES, PASSWORD

CASE = "gases-ccv-and-spike"
TABLES = CASES / CASE
expect.set_options(timeout=20_000)


def follow(page, *names):
    for name in names:
        with page.expect_navigation():
            browser.follow(page, name)


def send(page, button, fields=()):
    for label, text in dict(fields).items():
        page.get_by_label(label, exact=True).fill(text)
    with page.expect_navigation():
        press(page, button)


def tab(page, *names):
    """A tab, and then any page under it."""
    for bar, name in zip(("SDG", "Pages of this tab"), names, strict=False):
        with page.expect_navigation():
            page.get_by_role("navigation", name=bar).get_by_role("link", name=name).click()


def let_workers_finish(page):
    drain(raise_errors=True)
    expect(page.locator("p#progress, .outdated")).to_have_count(0)
    page.wait_for_load_state()


def sign(page, verb):
    follow(page, verb.capitalize())
    send(page, f"Sign and {verb}", {"Your password": PASSWORD})


def says(page, *texts):
    for text in texts:
        expect(page.locator("main")).to_contain_text(text)


def answer_all(page, text):
    page.get_by_label("All", exact=True).check()
    send(page, "Answer", {"Answer or comment": text})


def upload(page, wanted, mistake=("", "")):
    """From the upload page: saves the case's injections whose numbers are wanted, and lets the workers run."""
    files = []
    for name in ("sequence.csv", "peaks.csv"):
        head, *rows = (TABLES / name).read_text().splitlines()
        text = "\n".join([head, *(row for row in rows if int(row[:3]) in wanted)]).replace(*mistake)
        files.append({"name": name, "mimeType": "text/csv", "buffer": text.encode()})
    page.locator("input[name=files]").set_input_files(files)
    send(page, "Read the files")
    save_run(page)


def save_run(page, button="Save the run"):
    press(page, button)
    page.get_by_role("button", name="Correct this run").wait_for()
    drain(raise_errors=True)
