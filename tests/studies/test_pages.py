import html
import io
import re

import pytest
from pypdf import PdfReader

from labreview.engine.studies.kinds import KINDS
from labreview.studies.models import Chart, Study
from tests import browser
from tests.engine.studies.helpers import THESIS
from tests.lab import PASSWORD
from tests.studies.bench import METHOD, calibration, ccv, mdl_table

LINE = "analyte,concentration,area\nCH4,2,21\nCH4,6,58\nCH4,10,100\nCH4,14,142\nCH4,18,179"
SPIKES = "analyte,concentration,result,matrix\n" + "".join(f"CH4,10,{value},tap\n" for value in range(7, 14))


def pdf_text(response):
    return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(response.getvalue())).pages)


def test_every_kind_is_offered_and_has_its_form(bench, signed_in):
    client = signed_in(bench.analyst)
    menu = client.get("/studies/new/").text
    for key in KINDS:
        assert f"/studies/new/{key}/" in menu
        assert "Compute the study" in client.get(f"/studies/new/{key}/?method=vph&matrix=soil&source=injections").text
    assert b"analyte,type,result" in client.get("/studies/new/mdl/?template=csv").getvalue()


def test_the_data_page_tells_a_non_detect_from_a_gap(bench, signed_in):
    client, table = signed_in(bench.analyst), "analyte,type,result\nCH4,spike,0.002\nCH4,spike,0.003\nCH4,blank,ND"
    address = client.post(
        f"/studies/new/mdl/?method={METHOD}", {"effective": "2026-01-01", "text": table, "revision": "2"}
    ).url
    shown = client.get(f"{address}data/").context
    assert shown["headings"] == ["Line", "Analyte", "Type", "Result, mg/L"]
    assert [cells[-1] for _, _, cells in shown["rows"]] == ["0.002", "0.003", "ND"]


def test_a_signal_on_an_sdgs_page_leads_to_its_chart(bench, signed_in):
    bench.save(*calibration(), *(ccv(day, day % 3 - 1) for day in range(1, 21)))
    sdg, client = bench.sdg(25, ccv_pct=8), signed_in(bench.analyst)
    (address,) = re.findall(r'href="([^"]+)">Chart<', client.get(sdg.get_absolute_url()).text)
    links = [row[0]["link"] for row in client.get(html.unescape(address)).context["rows"]]
    assert links == [Chart.objects.get(analyte="Methane", kind="ccv").get_absolute_url()]


def test_a_faulty_table_is_named_and_kept(bench, signed_in):
    given = {"effective": "2026-01-01", "text": LINE.replace("58", "fifty")}
    response = signed_in(bench.analyst).post(f"/studies/new/linearity/?method={METHOD}", given)
    assert response.status_code == 400 and "row 3, column area" in response.text and "CH4,6,fifty" in response.text


def test_a_study_from_ticked_injections_is_changed_and_loses_a_row(bench, signed_in):
    run, client = bench.save(*calibration()), signed_in(bench.analyst)
    address, ids = (
        f"/studies/new/linearity/?method={METHOD}&source=injections",
        [one.pk for one in run.injections.all()],
    )
    assert f"{run.reference}/calibration-0-3" in client.get(address).text
    page = client.post(address, {"effective": "2026-01-01", "injections": ids}, follow=True)
    assert f"/injections/{ids[0]}/" in page.text and "exactly on the curve" in page.text
    study = Study.objects.get()
    changes = {"effective": "2026-01-01", "version": 1, "reason": "An unknown.", "unknown": "49000, 51000"}
    client.post(f"{study.get_absolute_url()}change/", changes)
    client.post(f"{study.get_absolute_url()}data/", {"version": 2, "reason": "Leak.", "rows": [0]})
    (section,) = Study.objects.get().outcome.sections
    assert (section.value("n"), section.value("unknown_concentration")) == (3, pytest.approx(50))
    assert "Leak." in client.get(f"{study.get_absolute_url()}data/").text


def test_a_validation_through_the_api(bench, api, signed_in):
    client = api(bench.analyst)

    def study(kind, **given):
        response = client.post("/api/v1/studies/", {"kind": kind, "method": METHOD, **given})
        assert response.status_code == 201, response.json()
        return response.json()

    line, recovery = study("linearity", text=LINE, options={"model": "linear"}), study("recovery", text=SPIKES)
    budget = study("uncertainty", text="type,nominal\npurity,99", studies=[line["id"], recovery["id"]])
    assert line["results"][0]["lod"] == pytest.approx(3 * (10 / 3) ** 0.5 / 10)
    assert budget["effects"][0]["value"] == budget["results"][0]["expanded_pct"] > 2 * 21.6
    signing = {"password": PASSWORD, "content_hash": line["content_hash"], "comment": "Seen."}
    assert client.post(f"/api/v1/studies/{line['id']}/submit/", signing).json()["state"] == "submitted"
    assert api(bench.qa).post(f"/api/v1/studies/{line['id']}/approve/", signing).json()["state"] == "approved"
    assert (
        client.patch(f"/api/v1/studies/{line['id']}/", {"version": 3, "reason": "x", "title": "y"}).status_code == 409
    )
    assert "Test QA Officer" in pdf_text(client.get(f"/api/v1/studies/{line['id']}/report/"))
    assert client.get(f"/api/v1/studies/{line['id']}/original/").getvalue().decode() == LINE

    ids = [one["id"] for one in (line, recovery, budget)]
    validation = client.post("/api/v1/validations/", {"title": "Gases", "method": METHOD, "studies": ids}).json()
    assert "Repeatability: there is no study." in validation["summary"]["gaps"]
    assert validation["summary"]["tables"][2]["rows"][0][:3] == ["Methane", line["results"][0]["lod"], None]
    assert "LOD and LOQ by each route" in pdf_text(client.get(f"/api/v1/validations/{validation['id']}/report/"))
    assert "draft until" in signed_in(bench.qa).get(f"/validations/{validation['id']}/").text
    assert client.post("/api/v1/validations/", {"title": "VPH", "method": "vph", "studies": ids}).status_code == 400


def test_a_file_with_options_through_the_api(bench, api):
    with (THESIS / "spme-calibration-points.csv").open("rb") as file:
        given = {"kind": "linearity", "method": "spme-voc", "file": file, "options": '{"weighting": "1/x"}'}
        found = api(bench.analyst).post("/api/v1/studies/", given, format="multipart").json()
    assert (len(found["results"]), found["options"]["weighting"], found["results"][0]["lod"]) == (15, "1/x", None)


@pytest.mark.parametrize(
    "options",
    [[], {"model": 3}, {"unknown": {"a": 1}}, {"unknown": [[1]]}, {"min_r_squared": "nan"}, {"min_standards": 1e99}],
)
def test_bad_options_are_a_400(analyst, api, options):
    given = {"kind": "linearity", "method": METHOD, "text": LINE, "options": options}
    assert api(analyst).post("/api/v1/studies/", given).status_code == 400


def test_charts_and_duties_through_the_api(bench, api):
    bench.save(*calibration(), *(ccv(day, day) for day in range(1, 8)))
    client = api(bench.qa)
    (chart,) = client.get("/api/v1/charts/?analyte=methane&kind=ccv&instrument=gc-1").json()["results"]
    address = f"/api/v1/charts/{chart['id']}/"
    assert [point["value"] for point in client.get(f"{address}points/").json()["points"]] == pytest.approx(range(1, 8))
    client.post(f"{address}baselines/", {"first": "2026-01-01", "last": "2026-02-01", "reason": "Enough."})
    assert client.get(address).json()["mean"] == pytest.approx(4)
    assert client.get("/api/v1/charts/?signals=true").json()["count"] == 0
    assert client.get("/api/v1/studies/due/").status_code == 200
    assert [kind["key"] for kind in client.get("/api/v1/studies/kinds/").json()] == list(KINDS)


def test_without_a_run_the_charts_say_what_to_do(analyst, signed_in):
    assert "Save a run" in signed_in(analyst).get("/charts/").text


def test_a_manager_sees_no_study(bench, manager, signed_in, api):
    study = bench.study()
    assert signed_in(manager).get(study.get_absolute_url()).status_code == 403
    assert api(manager).get(f"/api/v1/studies/{study.pk}/").status_code == 403


@pytest.mark.browser
def test_from_a_pasted_table_to_approval_and_from_a_chart_to_its_injection(page, live_server, bench):
    run = bench.save(*calibration(), ccv(1, 1))
    browser.sign_in(page, live_server, bench.analyst)
    page.goto(f"/studies/new/mdl/?method={METHOD}")
    page.get_by_label("Or paste its cells").fill(mdl_table().content.decode())
    page.get_by_role("button", name="Compute the study").click()
    page.locator(".plot .point").first.wait_for()
    browser.assert_accessible(page)
    address = page.url
    for person, step in ((None, "Sign and submit"), (bench.qa, "Sign and approve")):
        if person:
            browser.sign_in(page, live_server, person)
            page.goto(address)
        page.get_by_role("link", name=step).click()
        page.get_by_label("Your password").fill(PASSWORD)
        page.get_by_role("button", name="Sign", exact=True).click()
        page.wait_for_url(address)
    assert Study.objects.get().state == "approved"
    page.goto(Chart.objects.get(analyte="Methane").get_absolute_url())
    page.locator(".plot .point").first.hover(force=True)
    page.locator(".hovertext").wait_for()
    page.locator(".plot .point").first.click(force=True)
    page.wait_for_url(f"**/injections/{run.injections.get(type='ccv').pk}/")
