import json

import pytest

from labreview.audit.selectors import chain_head
from labreview.audit.services import record
from labreview.laboratory.models import Laboratory
from labreview.projects.models import Sdg


@pytest.fixture
def entries(project, analyst, admin):
    sdg = Sdg.objects.create(project=project, name="SDG-1")
    made = {
        "sdg": record(user=analyst, action="sdg", subject=sdg, after={"ph": "acidic"}, reason="Typo", sdg_id=sdg.pk),
        "project": record(user=None, action="project", subject=project),
        "laboratory": record(user=admin, action="laboratory", subject=Laboratory.current()),
        "account": record(user=admin, action="account", subject=analyst),
    }
    chain_head()
    return made


def listed(client, query=""):
    return {entry["action"] for entry in client.get(f"/api/v1/audit/?{query}").data["results"]}


def test_each_person_reads_their_own_part(entries, api, qa, admin, outsider, manager):
    assert listed(api(qa)) == {"sdg", "project", "laboratory"}
    assert listed(api(outsider)) == {"laboratory"}
    assert listed(api(admin)) == {"project", "laboratory", "account"}
    assert api(manager).get("/api/v1/audit/").status_code == 403


def test_outsider_gets_404_and_exports_nothing_of_the_project(entries, signed_in, outsider):
    client = signed_in(outsider)
    assert client.get(entries["sdg"].get_absolute_url()).status_code == 404
    for address in ("/audit/?export=csv", "/audit/export/", "/api/v1/audit/export/"):
        exported = client.get(address).getvalue()
        assert b"laboratory" in exported
        assert b"SDG-1" not in exported


@pytest.mark.parametrize("query", ["q=ACIDIC", "q=typo", "username=Analyst", "subject_type=projects.sdg", "sdg={}"])
def test_search(entries, api, qa, query):
    assert listed(api(qa), query.format(entries["sdg"].sdg_id)) == {"sdg"}


def test_dates_bound_the_search(entries, api, qa):
    assert listed(api(qa), "until=2001-01-01") == set()
    assert len(listed(api(qa), "since=2001-01-01")) == 3
    assert api(qa).get("/api/v1/audit/?since=soon").status_code == 400


def test_the_page_shows_the_change_and_the_export_follows_its_filter(entries, signed_in, qa):
    client = signed_in(qa)
    assert "pH: acidic" in client.get("/audit/").text
    assert "Typo" in client.get(entries["sdg"].get_absolute_url()).text
    assert json.loads(client.get("/audit/export/?q=typo").getvalue())["after"] == {"ph": "acidic"}


def test_keys_are_worded_and_peoples_names_left_alone(project, analyst, signed_in):
    after = {"water_ml": 30, "receipt_temp_c": 4, "run_01.D: peak at 1.25 min area": 7}
    entry = record(user=analyst, action="project.changed", subject=project, after=after)
    for address in ("/audit/", entry.get_absolute_url()):
        page = signed_in(analyst).get(address).text
        assert ("Water mL" in page, "run_01.D: peak at 1.25 min area" in page) == (True, True)
        assert "Receipt temperature °C" in page
