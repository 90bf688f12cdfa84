"""A project's mapping, its results over time and its export."""

import pytest
from django.utils import timezone

from labreview.audit.models import AuditEntry
from labreview.deliverables import trends
from labreview.deliverables.forms import initial_of
from labreview.deliverables.selectors import mapping_of
from labreview.documents.edd.mapping import Column, EddMapping
from labreview.reviews.models import Result
from tests.browser import assert_accessible, sign_in
from tests.deliverables.releasing import body, contents, correct, open_amendment, release
from tests.documents.examples import table
from tests.lab import approve, expected, load_case


def form(**changes):
    return {name: value for name, value in initial_of(EddMapping()).items() if value} | {"version": 0} | changes


def test_the_form_keeps_a_mapping_and_shows_it_again(project, analyst, signed_in):
    typed = form(
        codes='equis.analyte, "m,p-Xylene", XYL\nwqx.qualifier\tUJ\tUJ\nwqx.qualifier, NJ,',
        columns="Well, field_id\nSource, , Laboratory",
        lengths="Sample_Name, 50",
        delimiter="tab",
    )
    address = f"/projects/{project.pk}/edd-mapping/"
    assert signed_in(analyst).post(address, typed).status_code == 302
    saved = mapping_of(project).mapping
    assert saved == EddMapping(
        codes={"equis.analyte": {"m,p-Xylene": "XYL"}, "wqx.qualifier": {"UJ": "UJ", "NJ": ""}},
        columns=(Column(header="Well", field="field_id"), Column(header="Source", text="Laboratory")),
        lengths={"sample_name": 50},
        delimiter="\t",
    )
    assert signed_in(analyst).post(address, typed).status_code == 409
    assert signed_in(analyst).post(address, form(**initial_of(saved), version=1)).status_code == 302
    assert mapping_of(project).mapping == saved
    assert AuditEntry.objects.filter(action="edd_mapping.changed").count() == 2


def test_a_bad_line_is_named_and_nothing_typed_is_lost(project, analyst, manager, signed_in):
    address = f"/projects/{project.pk}/edd-mapping/"
    response = signed_in(analyst).post(
        address, form(codes="\nequis.analyte, m,p-Xylene, X", columns="Well, wel", lengths="x, 1")
    )
    assert response.status_code == 400
    for text in ("Line 2: give table, ours, theirs", "there is no field wel", "has no column x", "Well, wel"):
        assert text in response.text
    assert signed_in(manager).get(address).status_code == 200
    assert signed_in(manager).post(address, form()).status_code == 403


def test_a_mapping_set_by_the_api_shapes_the_release(sdg, analyst, qa, manager, api):
    address = f"/api/v1/projects/{sdg.project_id}/edd-mapping/"
    columns = [{"header": "Well", "field": "field_id"}]
    wanted = api(manager).get(address).json() | {"formats": ["wqx_xml"], "columns": columns}
    assert api(manager).put(address, wanted).status_code == 403
    assert api(qa).put(address, wanted | {"codes": {"nothing": {}}}).status_code == 400
    assert api(qa).put(address, wanted).json() == wanted | {"version": 1}
    assert {each["format"] for each in api(qa).get(f"/api/v1/sdgs/{sdg.pk}/edd-problems/").json()} == {"WQX"}
    made = contents(release(sdg, analyst, qa))
    assert ("equis" in made, table(made["own"])[0]) == (False, {"Well": "MW-1"})


def test_trends_and_exports_hold_only_approved_results(sdg, project, analyst, qa, manager, api):
    def methane():
        address = f"/api/v1/projects/{project.pk}/trends/?location=North well&analyte=Methane"
        return [
            (each["sample"], each["reported"], each["qualifier"])
            for each in api(analyst).get(address).json()["results"]
        ]

    def exported():
        return table(body(api(manager).get(f"/api/v1/projects/{project.pk}/export/csv/")))

    correct(sdg, analyst, "L01", location="North well")
    assert (methane(), exported()) == ([], [])
    approve(sdg, analyst, qa)  # its release is still queued
    answers = expected("gases-clean")["results"]
    [first] = [each["reported"] for each in answers if (each["sample"], each["analyte"]) == ("L01", "Methane")]
    open_amendment(sdg, analyst)
    correct(load_case("gases-clean", project, analyst, prefix="B-"), analyst, "B-L01", location="North well")
    assert methane() == [("L01", first, "")]
    assert sorted((row["lab_id"], row["analyte"], row["reported"], row["qualifier"]) for row in exported()) == sorted(
        (each["sample"], each["analyte"], each["reported"], each["qualifier"]) for each in answers
    )
    approve(sdg, analyst, qa)
    assert methane() == [("L01", first, "J-")]


@pytest.mark.browser
def test_a_manager_downloads_and_follows_a_location(page, live_server, sdg, released, manager):
    sign_in(page, live_server, manager)
    page.goto(released.get_absolute_url())
    assert_accessible(page)
    with page.expect_download() as started:
        page.get_by_role("link", name="SDG-1-R0-package.zip").click()
    assert started.value.path().read_bytes() == contents(released)["package"]
    page.get_by_role("link", name="Results over time").click()
    page.get_by_role("combobox", name="Location").select_option("MW-2")
    page.get_by_role("button", name="Show").click()
    page.get_by_role("heading", name="Results over time: MW-2").wait_for()
    page.locator(".plot .point").first.wait_for()
    [answer] = [e for e in expected("gases-clean")["results"] if (e["sample"], e["analyte"]) == ("L02", "Methane")]
    assert page.evaluate("document.querySelector('.plot').data[0].y") == [pytest.approx(answer["value"], rel=1e-5)]
    assert_accessible(page)


def test_a_trend_never_mixes_water_with_gas():
    given = [("mg/L", 1.0), ("ppmv", 2.0), ("ug/L", 500.0), ("ug/m3", 7.0), ("%", 0.5)]
    taken = {"analyte": "Methane", "method": "gases", "collected": timezone.now()}
    series = trends.series_of([Result(unit=unit, value=value, **taken) for unit, value in given], {})
    drawn = {each.unit: trends.figure_of(each)["data"][0]["y"] for each in series}
    assert drawn == {"ug/L": [1000, 500], "%": pytest.approx([0.0002, 0.5]), "ug/m3": [7]}
