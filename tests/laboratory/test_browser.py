import pytest

from labreview.laboratory.models import Standard
from tests.browser import assert_accessible, sign_in

pytestmark = pytest.mark.browser

PASTE = """(field, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  field.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true, cancelable: true}));
}"""


def test_from_the_guide_to_a_logged_cooler(page, live_server, analyst, project):
    sign_in(page, live_server, analyst)
    assert_accessible(page)
    page.get_by_role("link", name="Do this next").click()
    page.get_by_role("link", name="Add a standard").click()
    page.get_by_label("Name").fill("GAS")
    cells = "Methane\t10\tppmv\r\nEthane\t20\tppmv\r\nEthene\t30\tPPMV\r\nPropane\t1,5\tppmv\r\n"
    page.get_by_label("Analyte, row 1").evaluate(PASTE, cells)
    page.get_by_role("button", name="Add a row").click()
    page.get_by_role("button", name="Save").click()
    page.get_by_text("Enter a number").wait_for()
    assert_accessible(page)
    page.get_by_label("Concentration, row 4").fill("1.5")
    page.get_by_role("button", name="Save").click()
    page.get_by_role("heading", name="Standard GAS").wait_for()
    assert [one.concentration for one in Standard.objects.get().record.components] == [10, 20, 30, 1.5]

    page.get_by_role("link", name="Home").click()
    page.get_by_role("link", name="Do this next").click()
    page.get_by_label("Or paste its cells").fill("lab_id\tcollected\nA\t2026-03-02 09:00\nB\t2026-03-12 09:00")
    page.get_by_role("button", name="Propose SDGs").click()
    page.get_by_role("heading", name="Proposed SDGs").wait_for()
    assert_accessible(page)
    page.get_by_role("button", name="Confirm and log the samples").click()
    page.get_by_text("Logged 2 samples into P-100-01, P-100-02.").wait_for()
    assert_accessible(page)


def test_the_method_editor_keeps_unsaved_changes_and_is_accessible(page, live_server, admin):
    sign_in(page, live_server, admin)
    page.goto("/methods/")
    page.get_by_role("link", name="Dissolved gases").click()
    assert_accessible(page)
    page.get_by_role("link", name="Copy and edit").click()
    page.get_by_role("button", name="Make the draft").click()
    page.get_by_role("link", name="Qualifiers").click()
    assert_accessible(page)
    page.get_by_label("Holding time: Detects").select_option("R")
    asked = []
    page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    page.get_by_role("link", name="General").click()
    page.get_by_role("button", name="Save").click()
    page.get_by_role("link", name="Check and put into use").click()
    page.get_by_text("1 difference from").wait_for()
    assert asked == ["beforeunload"]
