import pytest
from msgspec.structs import replace
from playwright.sync_api import expect
from pytest import approx

from labreview.chemistry.traces import pack
from labreview.runs.models import Injection
from labreview.runs.services import save_run
from tests import lab
from tests.browser import assert_accessible, sign_in
from tests.chromatograms.helpers import case_value, methane_result
from tests.simulated import simulated_scans

pytestmark = pytest.mark.browser


def plotted(page, expression, plot="trace"):
    expect(page.locator("#trace")).to_have_attribute("aria-busy", "false", timeout=30_000)
    return page.locator(f"#{plot}").evaluate(f"plot => {expression}")


def point(page, minutes):
    low, high = plotted(page, "plot.layout.xaxis.range")
    box = page.locator("#trace .nsewdrag").bounding_box()
    return box["x"] + box["width"] * (minutes - low) / (high - low), box["y"] + box["height"] / 2


def drag(page, start, end):
    first, last = point(page, start), point(page, end)
    page.mouse.move(*first)
    page.mouse.down()
    page.mouse.move(*last, steps=4)
    page.mouse.up()


def test_an_analyst_reintegrates_by_dragging(page, live_server, analyst, sdg, injection):
    sign_in(page, live_server, analyst)
    page.goto(injection.get_absolute_url())
    with page.expect_response(lambda response: "start=" in response.url):
        drag(page, 0.5, 2)
    assert plotted(page, "plot.data[0].x[0]") == approx(0.5, abs=0.02)
    page.get_by_label("Overlay").select_option(str(Injection.objects.get(name="008").pk))
    assert plotted(page, "plot.data[1].name") == "008"

    page.get_by_label("Analyte", exact=True).select_option(label="Methane (FID)")
    page.get_by_role("button", name="Re-integrate by dragging").click()
    drag(page, 0.8, 1.05)
    expect(page.locator("#new-area")).to_contain_text("+100.0%")
    assert_accessible(page)
    page.get_by_label("Reason", exact=True).fill("The integrator cut the peak in half.")
    page.get_by_role("button", name="Save the integration").click()

    expect(page.get_by_role("region", name="Manual changes")).to_contain_text("1,001,340")
    assert "Manual baseline" in plotted(page, "plot.data.map(series => series.name)")
    assert methane_result(sdg) == (approx(case_value(), rel=1e-3), "M")


def test_a_peak_shows_its_ion_and_its_spectrum(page, live_server, analyst, project):
    _, version, injections = lab.log_case("voc-clean", project, analyst)
    standard = next(each for each in injections if each.type == "calibration")
    benzene = replace(next(peak for peak in standard.peaks if peak.analyte == "Benzene"), rt=2)
    scans = simulated_scans([(2, {78: 5e4, 77: 1e4}), (3, {91: 9e5})])
    traces = {standard.name: pack([scans.total()], [scans])}
    run = save_run(user=analyst, method=version, injections=[replace(standard, peaks=(benzene,))], traces=traces)
    sign_in(page, live_server, analyst)
    page.goto(run.injections.get().get_absolute_url())
    total = plotted(page, "Math.max(...plot.data[0].y)")
    page.get_by_role("button", name="Benzene").click()
    expect(page.locator("#spectrum")).to_contain_text("2.000 min")
    expect(page.locator("#trace")).to_contain_text("m/z 78")
    assert plotted(page, "plot.data[0].x", "spectrum") == [77, 78]
    assert plotted(page, "Math.max(...plot.data[0].y)") == approx(total / 18, rel=0.01)
