"""From an empty laboratory to a real laboratory's own figures on the screen, counting each click and typed cell."""

import json
import re
import shutil

import pytest
from playwright.sync_api import expect

from labreview.jobs.worker import drain
from tests.browser import assert_accessible, sign_in

pytestmark = [pytest.mark.browser, pytest.mark.reference, pytest.mark.one_database]


class Analyst:
    """Dropping the folder counts as one, and so does each click, choice and typed cell."""

    def __init__(self, page):
        self.page, self.count = page, 0

    def drops(self, folder):
        self.count = 1
        self.page.goto("/runs/upload/")
        devtools = self.page.context.new_cdp_session(self.page)
        dragged = {"items": [], "files": [str(folder)], "dragOperationsMask": 1}
        for step in ("dragEnter", "dragOver", "drop"):
            devtools.send("Input.dispatchDragEvent", {"type": step, "x": 600, "y": 300, "data": dragged})
        expect(self.page.get_by_role("button", name="Save the run")).to_be_enabled(timeout=30_000)

    def clicks(self, name, role="button"):
        self.count += 1
        with self.page.expect_navigation():
            self.page.get_by_role(role, name=name, exact=True).click()

    def types(self, label, text):
        self.count += 1
        self.page.get_by_label(label, exact=True).fill(text)

    def chooses(self, label, value):
        self.count += 1
        self.page.get_by_label(label).select_option(value)

    def ticks(self, label):
        self.count += 1
        self.page.get_by_label(label).check()

    def saves(self, button="Confirm and save"):
        self.clicks(button)
        drain(["reviews"], raise_errors=True)
        self.page.get_by_role("heading", name="The batch at a glance").wait_for()

    def sees(self, name, figure):
        """In the row of this name, to the figures that the page gives, and at least three."""
        texts = self.page.get_by_role("row").filter(has_text=name).all_inner_texts()
        shown = [text.replace(",", "") for text in re.findall(r"\d[\d,]*(?:\.\d+)?", " ".join(texts))]
        assert any(float(text) == pytest.approx(figure, rel=0.005) for text in shown), (name, figure, texts)


@pytest.fixture
def person(page, live_server, analyst):
    sign_in(page, live_server, analyst)
    return Analyst(page)


@pytest.fixture
def batch(reference):
    def found(name):
        folder = reference / "batches" / "real" / name
        return folder / "files", json.loads((folder / "expected.json").read_text())["present"]

    return found


@pytest.mark.parametrize(
    ("first", "second", "counts"),
    [("varian-202306", "varian-202406", (4, 3)), ("shimadzu-202509", "shimadzu-202511", (3, 3))],
)
def test_run_tables_of_methane(first, second, counts, person, batch):
    for name, count in zip((first, second), counts, strict=True):
        files, figures = batch(f"methane-{name}")
        person.drops(files)
        if person.page.get_by_text("of the names in these files").is_visible():
            person.clicks("Make a method from the files")
        if name == first:
            person.chooses("What is the matrix", "gas")
        if person.page.get_by_label("could not be read").is_visible():
            person.ticks("could not be read")
        person.saves("Confirm and save" if name == first else "Save the run")
        for result in figures["results"]:
            person.sees(result["sample"], result["value"])
        assert person.count == count


def test_a_chemstation_calibration(person, batch, tmp_path):
    files, figures = batch("voc-chemstation-calibration")
    person.drops(files)
    assert_accessible(person.page)
    person.clicks("Make a method from the files")
    person.types("Instrument", "MS4")
    person.saves()
    person.clicks("Curves and second source", "link")
    for analyte, curve in zip(("Dichlorodifluoromethane", "Chloromethane"), figures["calibrations"], strict=False):
        person.sees(analyte, curve["rsd_pct"])
    assert person.count == 5

    # The laboratory's next batch is not at hand, so its second-source report stands in, under the next day's date.
    report = next(files.glob("icv*")).read_bytes()
    (tmp_path / "next.txt").write_bytes(report.replace(b"21 Jan 2023", b"22 Jan 2023").replace(b"0120-25", b"0121-01"))
    person.drops(tmp_path)
    person.saves()
    expect(person.page.get_by_role("row").filter(has_text="0121-01").first).to_be_visible()
    assert person.count == 2


def test_a_chromeleon_workbook_of_amounts(person, batch, reference, tmp_path):
    files, figures = batch("voc-chromeleon-amounts")
    person.drops(files)
    person.clicks("Make a method from the files")
    person.types("Instrument", "ISQ")
    person.chooses("What is the matrix", "water")
    person.saves()
    for result in figures["results"]:
        person.sees(result["sample"], result["value"])
    assert person.count == 5

    shutil.copy(reference / "instrument-files" / "chromeleon-voc-xlsx" / "240418_VOC.xlsx", tmp_path)
    person.drops(tmp_path)
    person.saves()
    expect(person.page.get_by_role("row").filter(has_text="4-11-24-JI-01").first).to_be_visible()
    assert person.count == 2
