import pytest
from msgspec.structs import replace
from pytest import approx

from labreview.chemistry.traces import pack
from labreview.chromatograms import selectors
from labreview.operations import integrity
from labreview.peaks.identification import identify
from labreview.peaks.retention import expected_times
from labreview.readers.exports import ExportedInjection
from labreview.runs.models import Injection
from labreview.runs.services import save_run
from tests import lab
from tests.chromatograms.helpers import case_value, methane, methane_result, trace_of

pytestmark = pytest.mark.one_database


def current(name="010"):
    return Injection.objects.get(name=name, current=True)


def test_a_deleted_peak_is_restored_with_its_result(sdg, injection, analyst, signed_in):
    client, asked = signed_in(analyst), {"peak": injection.peaks.index(methane(injection)), "action": "delete"}
    preview = client.get(f"{injection.get_absolute_url()}edit/", asked).text
    assert "Methane will not be detected" in preview
    assert client.post(f"{injection.get_absolute_url()}edit/", asked).status_code == 400
    page = client.post(f"{injection.get_absolute_url()}edit/", asked | {"reason": "A spike"}, follow=True).text
    assert ("Restore" in page, methane_result(sdg)[0]) == (True, None)

    restoring = {"change": selectors.changes_of(current()).get().pk, "reason": "It was real"}
    client.post(f"{current().get_absolute_url()}revert/", restoring)
    assert set(current().peaks) == set(injection.peaks)
    assert methane_result(sdg) == (approx(case_value() / 2), "")
    assert [each.action for each in selectors.manual_integrations([injection.key])] == ["delete", "restore"]
    assert client.post(f"{current().get_absolute_url()}revert/", restoring).status_code == 409
    assert list(integrity.faults()) == []


def test_another_analytes_peak_is_taken_in_only_with_consent(injection, analyst, api):
    client, address = api(analyst), f"/api/v1/chromatograms/{injection.pk}/"
    asked = {"peak": injection.peaks.index(methane(injection)), "action": "join", "reason": "One peak"}
    assert client.get(address + "preview-edit/", asked).json()["absorbed"] == ["Ethene"]
    assert client.post(address + "edit/", asked).status_code == 400
    saved = client.post(address + "edit/", asked | {"absorb": True}).json()
    assert [(each["analyte"], bool(each["after"]["area"])) for each in saved["changes"]] == [
        ("Methane", True),
        ("Ethene", False),
    ]
    undoing = {"change": saved["changes"][1]["id"], "reason": "Two after all"}
    assert client.post(f"/api/v1/chromatograms/{saved['id']}/revert/", undoing).status_code == 201
    assert set(current().peaks) == set(injection.peaks)
    assert "integrated none" in client.get(address + "preview-run/").json()["notes"][0]


def test_a_run_is_integrated_again_after_a_preview_and_naming_changes_no_area(project, analyst, api, signed_in):
    sdg, version, injections = lab.log_case("gases-clean", project, analyst)
    times = expected_times(injections[2].peaks, version.method)
    traces, own = {each.name: trace_of(each) for each in injections}, []
    for each in injections:
        peaks = identify(
            ExportedInjection(name="", traces=(traces[each.name],)), version.method, times, type=None
        ).peaks
        # As an earlier integrator might have left them.
        own.append(replace(each, peaks=tuple(replace(p, area=p.area * 0.9) for p in peaks), area_source="labreview"))
    save_run(user=analyst, method=version, injections=own, traces={n: pack([t]) for n, t in traces.items()})

    def post(path, **body):
        return api(analyst).post(f"/api/v1/chromatograms/{current().pk}/{path}/", body | {"reason": "As agreed"})

    stored = {peak.area for peak in current().peaks}
    post("name-run")
    assert {peak.area for peak in current().peaks} == stored
    by_hand = methane(
        Injection.objects.get(pk=post("reintegrate", analyte="Methane", start=0.8, end=1.05).json()["id"])
    )

    page = signed_in(analyst).get(
        f"{current().get_absolute_url()}integrate-run/", {"baseline": "valley", "ignore": "2.1-3"}
    )
    assert [words for words in ("Ethane", "no peak", "11.1") if words not in page.text] == []
    assert {peak.area for peak in current().peaks if not peak.manual} < stored
    assert post("integrate-run", ignore="3-2").status_code == 400
    assert post("integrate-run", baseline="valley", ignore="2.1-3").status_code == 201
    assert ([peak.analyte for peak in current().peaks], methane(current())) == (["Methane", "Ethene"], by_hand)
    assert methane_result(sdg) == (approx(case_value(), rel=0.005), "M")
    assert selectors.settings_of(current()).ignore == ((2.1, 3),)
    assert "change no peak" in post("integrate-run", baseline="valley", ignore="2.1-3").json()["detail"]
    assert "Integrated again" in signed_in(analyst).get(current().get_absolute_url()).text
    assert list(integrity.faults()) == []
