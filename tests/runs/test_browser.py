import re

import pytest
from playwright.sync_api import expect

from labreview.laboratory.services import add_standards
from labreview.reviews.models import Calibration, Check, Result
from labreview.runs.models import Run
from tests.browser import assert_accessible, press, sign_in
from tests.lab import settle
from tests.runs.helpers import GAS_SAMPLES, case_files, gas_standard, peaksimple_results, zipped

pytestmark = pytest.mark.browser


@pytest.fixture
def page(page, live_server, analyst):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    sign_in(page, live_server, analyst)
    return page


def cell(page, heading, row):
    return page.get_by_label(f"{heading}, row {row}", exact=True)


def paste(page, into, text):
    into.click()
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("Control+v")


def upload(page, sdg, files):
    page.goto(f"/runs/upload/?sdg={sdg.pk}")
    page.locator("input[name=files]").set_input_files(
        [{"name": name, "mimeType": "application/octet-stream", "buffer": body} for name, body in files.items()]
    )
    press(page, "Read the files")
    page.get_by_role("heading", name="Bench sheet").wait_for()


def save_and_review(page, sdg):
    press(page, "Save the run")
    reviews = page.get_by_role("region", name="Reviews of its SDGs")
    reviews.get_by_text("Being reviewed").wait_for()
    settle(sdg)
    reviews.get_by_text("Reviewed", exact=True).wait_for()


def test_a_zip_of_vendor_files_becomes_reviewed_results(page, analyst, sdg):
    levels = {"GAS-1": 10, "GAS-2": 100, "GAS-3": 500, "GAS-4": 1000}
    add_standards(user=analyst, standards=[gas_standard(name, ppmv) for name, ppmv in levels.items()])
    injected = [*levels.items(), ("CCV GAS-2", 100), ("MW-1", 75), ("MW-2", 195), ("CCV GAS-2", 100), ("wash", 1)]
    files = {
        f"day/run{n}.RES": peaksimple_results(name, n, ("Air", 0.4, 50), ("C1", 0.9, 8 * ppmv))
        for n, (name, ppmv) in enumerate(injected, 1)
    }
    upload(page, sdg, {"day.zip": zipped(files | {"samples.csv": GAS_SAMPLES, "day/junk.bin": bytes(range(256))})})
    expect(page.get_by_text("no known instrument format")).to_be_visible()
    expect(cell(page, "Sample", 6)).to_have_value("L01")

    page.locator("#problems summary").click()
    expect(page.get_by_role("button", name="Rows 1–9, Instrument")).to_be_visible()
    page.locator("#problems summary").click()
    page.get_by_label("C1 (9 peaks)").select_option("Methane")
    press(page, "Set the rest aside")
    page.get_by_label("Use row 9").uncheck()
    for heading, value in (("Instrument", "GC-1"), ("Injection (µL)", "300")):
        cell(page, heading, 1).fill(value)
        page.keyboard.press("Control+d")
    paste(page, cell(page, "Temperature (°C)", 6), "25\t30\t30\r\n25\t30\tthirty\r\n")
    expect(cell(page, "Water (mL)", 7)).to_have_attribute("aria-invalid", "true")
    assert_accessible(page)
    press(page, "Save the run")
    expect(page.get_by_role("alert")).to_contain_text("row 7, column Water (mL): “thirty” is not a number")

    cell(page, "Water (mL)", 7).fill("30")
    press(page, "Confirm the guesses")
    expect(page.locator("#problems summary")).to_contain_text("1 to put right")
    page.get_by_label("junk.bin").check()
    expect(page.locator("#problems summary")).to_contain_text("Can be saved, with 1 acknowledged")
    save_and_review(page, sdg)
    assert_accessible(page)
    # The guidance's worked example: 75 and 195 ppmv over 30 mL at 25 °C.
    assert [result.reported for result in Result.objects.filter(analyte="Methane")] == ["0.0507", "0.132"]
    assert Run.objects.get().injections.count() == 8
    page.get_by_role("link", name="SDG SDG-1").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("SDG-1")


def test_the_grid_works_by_keyboard_and_never_loses_typed_work(page, sdg):
    upload(page, sdg, case_files())
    cell(page, "Dilution", 9).click()
    page.keyboard.type("5")
    for key in ("Shift+ArrowDown", "Shift+ArrowDown", "Control+d"):
        page.keyboard.press(key)
    assert [cell(page, "Dilution", row).input_value() for row in (9, 10, 11, 12)] == ["5", "5", "5", ""]
    page.keyboard.press("Control+z")
    assert [cell(page, "Dilution", row).input_value() for row in (9, 10)] == ["5", ""]

    paste(page, cell(page, "Batch", 1), "Data file\tDilution factor\tVial\r\n13\t2\tA\r\n12\t4\tB\r\n")
    assert [cell(page, "Dilution", row).input_value() for row in (12, 13)] == ["4", "2"]
    expect(page.get_by_text("no such column: Vial")).to_be_visible()
    page.get_by_text("Your work is kept.").wait_for()
    page.get_by_role("link", name="See the peaks").click()
    page.get_by_role("heading", name="Peaks as they will be saved").wait_for()
    page.go_back()
    expect(cell(page, "Dilution", 12)).to_have_value("4")

    page.route("**/api/v1/uploads/**", lambda route: route.fulfill(status=403, json={"detail": "Signed out."}))
    cell(page, "Dilution", 15).fill("8")
    page.get_by_text("You have been signed out").wait_for()
    page.unroute("**/api/v1/uploads/**")
    page.on("dialog", lambda dialog: dialog.accept())
    page.reload()
    save_and_review(page, sdg)
    diluted = dict(Run.objects.get().injections.exclude(dilution=1).values_list("name", "dilution"))
    assert diluted == {"009": 5, "012": 4, "013": 2, "015": 8}


def test_a_dropped_file_corrects_a_run_and_a_conflict_keeps_what_was_typed(page, run, client):
    page.goto(run.get_absolute_url())
    with page.expect_navigation():  # until it has loaded, the page has no script to take a drop
        press(page, "Correct this run")
    sequence = case_files(sequence=("L01,,300", "L01,,150"))["sequence.csv"].decode()
    dropped = page.evaluate_handle(
        "text => { const t = new DataTransfer(); t.items.add(new File([text], 'sequence.csv')); return t; }", sequence
    )
    page.dispatch_event("[data-drop]", "drop", {"dataTransfer": dropped})
    expect(cell(page, "Injection (µL)", 9)).to_have_value("150")

    elsewhere = {"version": 2, "reason": "From another tab."}
    client.patch(f"/api/v1/uploads/{page.url.split('/')[-2]}/", elsewhere, content_type="application/json")
    page.get_by_label("Reason for the correction").fill("Half the volume.")
    with page.expect_navigation():
        press(page, "Keep what I typed here")
    press(page, "Save the run")
    expect(page.get_by_role("region", name="Changes")).to_contain_text("Injection (µL)")
    assert Run.objects.get(current=True).reason == "Half the volume."


def test_a_folder_keeps_its_paths_and_an_unknown_table_is_mapped(page, sdg, tmp_path):
    (tmp_path / "day" / "gc").mkdir(parents=True)
    (tmp_path / "day" / "gc" / "out.csv").write_text("Vial,Date,Methane\nblank,2026-03-24 09:00,12\n")
    page.goto("/runs/upload/")
    assert_accessible(page)
    page.locator("input[webkitdirectory]").set_input_files(tmp_path / "day")
    press(page, "Read the files")
    page.get_by_role("link", name="Map its columns").click()
    expect(page.get_by_role("heading", level=1)).to_contain_text("day/gc/out.csv")
    assert_accessible(page)
    press(page, "Read the table")
    expect(cell(page, "Type", 1)).to_have_value("method blank")
    page.get_by_role("link", name="See the peaks").click()
    expect(page.get_by_role("row", name="blank")).to_contain_text("Methane")


@pytest.mark.reference
def test_a_real_peaksimple_run_is_reviewed_and_its_faults_are_named(page, analyst, sdg, reference):
    levels = {"STD-5000": 5_000, "STD-10000": 10_000, "STD-15000": 15_000}
    add_standards(user=analyst, standards=[gas_standard(name, ppmv) for name, ppmv in levels.items()])
    files = {path.name: path.read_bytes() for path in (reference / "instrument-files/peaksimple").glob("*.RES")}
    samples = "".join(f"S{n:02d},water,2022-11-01 09:00\n" for n in range(7, 14))
    upload(page, sdg, files | {"samples.csv": f"lab_id,matrix,collected\n{samples}".encode()})

    standards = dict(zip((4, 3, 6, 14, 15, 16), [*levels, *levels], strict=True))
    sheet = ["injection\ttype\tsample\tstandard\tinjection_ul\ttemperature_c\theadspace_ml\twater_ml"]
    for n in (1, 2, 3, 4, *range(6, 17)):
        if n in standards:
            rest = f"{'ICAL' if n < 7 else 'CCV'}\t\t{standards[n]}\t500\t25\t\t"
        else:
            rest = ("MB\t" if n < 3 else f"sample\tS{n:02d}") + "\t\t500\t25\t30\t30"
        sheet.append(f"04NOV22FID_TC_{n:02d}\t{rest}")
    paste(page, cell(page, "Injection", 1), "\r\n".join(sheet))
    cell(page, "Instrument", 1).fill("SRI-1")
    press(page, "Fill down")
    press(page, "Set the rest aside")
    save_and_review(page, sdg)

    curve = Calibration.objects.get(analyte="Methane")
    assert (round(curve.slope, 4), round(curve.r_squared, 3)) == (2.1384, 0.981)
    ccvs = Check.objects.filter(rule="ccv", analyte="Methane").order_by("injection")
    assert [round(check.value, 1) for check in ccvs] == [-3.5, 7.8, 7.3]
    failed = set(Check.objects.filter(status="fail").values_list("rule", "analyte"))
    assert {(rule, "Methane") for rule in ("calibration_levels", "calibration_fit", "quantitation_limit")} <= failed
    assert {result.qualifier for result in Result.objects.exclude(analyte="Methane")} == {"R"}
    page.get_by_role("link", name="SDG SDG-1").click()
    for said in (
        "levels of Methane.* is 3;",
        r"r² .* 0\.981",
        "reporting limit .* 3.38 mg/L",
        "levels of Ethane.* is 0;",
        "levels of Ethene.* is 0;",
    ):
        expect(page.locator("main")).to_contain_text(re.compile(said))


def test_a_dropped_folder_is_read_with_its_subfolders(page, sdg, tmp_path):
    for n, day in enumerate(("monday", "tuesday"), 1):
        (tmp_path / day).mkdir()
        (tmp_path / day / "run.RES").write_bytes(peaksimple_results(day, n, ("CH4", 0.9, 80)))
    page.goto(f"/runs/upload/?sdg={sdg.pk}")
    devtools = page.context.new_cdp_session(page)  # a script's own drop event cannot carry a folder
    dragged = {"items": [], "files": [str(tmp_path)], "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        devtools.send("Input.dispatchDragEvent", {"type": step, "x": 600, "y": 300, "data": dragged})
    expect(cell(page, "Injection", 2)).to_have_value("run (tuesday)", timeout=30_000)


def test_nothing_can_be_typed_and_lost_before_the_pages_script_has_come(page, project):
    held = []
    page.route("**/runs/upload.js", lambda route: held.append(route))
    page.goto("/runs/upload/")
    files = [{"name": name, "mimeType": "text/csv", "buffer": body} for name, body in case_files().items()]
    page.locator("input[name=files]").set_input_files(files)
    page.get_by_role("button", name="Read the files").click(no_wait_after=True)
    expect(page.get_by_label("Name of the new SDG")).to_be_disabled(timeout=30_000)
    expect(page.get_by_role("button", name="Save the run")).to_be_disabled()
    held[0].continue_()
    page.get_by_label("Project").select_option(str(project.pk))
    page.get_by_label("Name of the new SDG").fill("Cooler 7")
    press(page, "Save the run")
    page.wait_for_url(re.compile(r"/runs/\d+/"))
    assert Run.objects.get().injections.filter(sample__sdg__name="Cooler 7").exists()
