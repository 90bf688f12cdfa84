import json
import re
from datetime import UTC, datetime
from urllib.parse import urlencode

import pytest
from msgspec.structs import replace

from labreview.audit.reading import sentences_of
from labreview.audit.selectors import chain_head, history
from labreview.audit.services import record
from labreview.engine.records import Baseline
from labreview.laboratory import versions
from labreview.laboratory.models import Laboratory
from labreview.laboratory.selectors import current_method
from labreview.laboratory.services import update_details
from labreview.projects.models import Sdg
from tests.laboratory.pages import text_of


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
        assert ("Water (mL)" in page, "run_01.D: peak at 1.25 min area" in page) == (True, True)
        assert "Receipt temperature (°C)" in page


@pytest.mark.parametrize("typed", ["µg/L", "\u03bcg/l", "5 µL", "µ", "zürich", "ZÜRICH", "receipt temp"])
def test_search_finds_what_the_page_shows(project, analyst, api, typed):
    after = {"unit": "ug/L", "note": "5 µL, from Zürich", "receipt_temp_c": 4}
    record(user=analyst, action="wanted", subject=project, after=after)
    record(user=analyst, action="other", subject=project, after={"note": "Unusual"})
    assert listed(api(analyst), urlencode({"q": typed})) == {"wanted"}


def test_values_are_shown_as_the_pages_show_them(project, analyst, admin, signed_in):
    update_details(user=admin, version=1, zone="America/New_York")
    before = {
        "area": 1 / 3,
        "dilution": 2.0000000001,
        "010: Methane (FID) baseline": None,
        "hash": "a" * 64,
        "roles": ["qa"],
    }
    after = {"area": 12345678.9, "dilution": 2.0, "collected": datetime(2026, 7, 1, 12, tzinfo=UTC), "hash": "b" * 64}
    after |= {"010: Methane (FID) baseline": Baseline(start=2.903333333333333, end=3.1), "by_id": 7, "type": "ccv"}
    entry = record(user=analyst, action="decision.reject_peak", subject=project, before=before, after=after)
    page = text_of(signed_in(analyst).get(entry.get_absolute_url()))
    assert "Peak rejected" in page and not re.search("[0-9a-f]{32}|projects.project|By ID", page)
    assert signed_in(analyst).get(f"/api/v1{entry.get_absolute_url()}").json()["in_words"] == [
        "010: Methane (FID) baseline: unset → 2.9033 to 3.1 min",
        "Area: 0.3333333 → 12345679",
        "Collected: unset → 2026-07-01 08:00",
        "Dilution: 2.0000000001 → 2",
        "Roles: QA officer → unset",
        "Type: unset → CCV",
    ]
    assert "When (America/New_York)" in signed_in(analyst).get("/audit/?action=peak rejected").text


def test_a_methods_edit_is_a_line_for_each_thing_done(admin, signed_in):
    draft = versions.copy_method(user=admin, source=current_method("purgeable-voc"))
    method = draft.method
    gone = [each.name for each in method.reportable if each.name != "Benzene"][:10]
    analytes = tuple(
        replace(each, limits={"ccv": {"difference": 15.0}}) if each.name == "Benzene" else each
        for each in method.analytes
        if each.name not in gone
    )
    versions.edit_method(user=admin, draft=draft, version=1, method=replace(method, analytes=analytes))
    limit = "Benzene › Continuing calibration › Largest difference"
    entry, client = history(draft).first(), signed_in(admin)
    assert sentences_of(entry) == [f"{limit}: unset → 15%", f"Analytes removed: {'; '.join(sorted(gone))}"]
    assert "2 differences from" in text_of(client.get(draft.get_absolute_url()))


def test_a_studys_rows_are_counted_from_one_also_in_entries_of_release_1(project, analyst):
    old = record(user=analyst, action="study.revised", subject=project, after={"row 7 excluded": "Leak"})
    record(user=None, action="laboratory.sealed", subject=project)
    new = record(user=analyst, action="study.revised", subject=project, after={"row 8 excluded": "Leak"})
    assert sentences_of(old) == sentences_of(new) == ["Row 8 excluded: Leak"]
