import pytest
from django.db import IntegrityError, transaction
from msgspec.structs import replace
from pytest import approx

from labreview.audit.selectors import history
from labreview.chemistry.traces import pack
from labreview.chromatograms import reprocessing, selectors, services
from labreview.chromatograms.models import Reintegration
from labreview.core.errors import ConflictError, ForbiddenError, LockedError, RefusedError
from labreview.engine.records import Baseline
from labreview.peaks.identification import identify
from labreview.readers.exports import ExportedInjection
from labreview.reviews.models import Result
from labreview.runs.models import Injection
from labreview.runs.services import save_run
from tests import lab
from tests.chromatograms.helpers import CASE_AREA, case_value, methane, methane_result, trace_of

LIMITS = {"analyte": "Methane", "start": 0.8, "end": 1.05}
REASON = "The integrator cut the peak in half."


def reintegrate(user, injection, reason=REASON):
    line = Baseline(start=0.8, end=1.05)
    return services.reintegrate(user=user, injection=injection, analyte="Methane", baseline=line, reason=reason)


def test_the_result_is_computed_again_and_flagged_and_the_old_peak_is_kept(sdg, injection, analyst, qa, signed_in):
    assert methane_result(sdg) == (approx(case_value() / 2), "")
    saved = reintegrate(analyst, injection)
    assert methane_result(sdg) == (approx(case_value(), rel=1e-3), "M")
    (change,) = selectors.manual_integrations([injection.key])
    assert (change.before.area, change.after.area) == approx((CASE_AREA / 2, CASE_AREA), rel=1e-3)
    assert (change.reason, change.by) == (REASON, "Test Analyst")
    assert [entry.action for entry in history(Reintegration.objects.get())] == ["peak.reintegrated"]

    page = signed_in(qa).get(saved.get_absolute_url()).text
    assert all(text in page for text in ("1,001,340", REASON, "times 0.001"))
    assert "Save the integration" not in page
    old = signed_in(analyst).get(injection.get_absolute_url()).text
    assert (saved.get_absolute_url() in old, REASON in old, "Save the integration" in old) == (True, False, False)
    with pytest.raises(IntegrityError), transaction.atomic():
        Reintegration.objects.update(reason="")


def test_refused_integrations_leave_nothing(sdg, injection, analyst, qa, outsider):
    for user in (qa, outsider):
        with pytest.raises(ForbiddenError):
            reintegrate(user, injection)
    with pytest.raises(RefusedError, match="reason"):
        reintegrate(analyst, injection, " ")
    with pytest.raises(RefusedError, match="No FID trace"):
        reintegrate(analyst, Injection.objects.get(name="009"))
    saved = reintegrate(analyst, injection)
    with pytest.raises(ConflictError):
        reintegrate(analyst, injection)
    lab.submit(sdg, analyst)
    with pytest.raises(LockedError):
        services.reintegrate(
            user=analyst, injection=saved, analyte="Methane", baseline=Baseline(start=0.7, end=1), reason="x"
        )
    assert Reintegration.objects.count() == 1


def test_api(injection, analyst, api):
    client, address = api(analyst), f"/api/v1/chromatograms/{injection.pk}/"
    described = client.get(address).json()
    assert described["traces"] == [{"detector": "FID", "unit": "pA", "points": 1800, "has_spectra": False}]
    assert {window["analyte"] for window in described["windows"]} == {"Methane", "Ethane", "Ethene"}
    thinned = client.get(address + "trace/", {"points": 50}).json()["values"]
    assert len(thinned) <= 50
    assert max(thinned) == selectors.signal(injection).values.max()
    assert client.get(address + "preview/", LIMITS).json()["after"]["area"] == approx(CASE_AREA, rel=1e-3)
    for path, query in (
        ("trace/", {"ion": 78}),
        ("trace/", {"start": "nan"}),
        ("spectrum/", {"rt": 1}),
        ("preview/", {}),
    ):
        assert client.get(address + path, query).status_code == 400
    saved = client.post(address + "reintegrate/", LIMITS | {"reason": REASON})
    assert (saved.status_code, saved.json()["changes"][0]["before"]["area"]) == (201, CASE_AREA / 2)
    assert client.post(address + "reintegrate/", LIMITS | {"reason": REASON}).status_code == 409


def test_outsiders_and_managers_see_nothing(injection, outsider, manager, api, signed_in):
    for user, status in ((outsider, 404), (manager, 403)):
        for path in ("", "plot/", "spectrum/?rt=1", "preview/"):
            assert signed_in(user).get(injection.get_absolute_url() + path).status_code == status
        for path in ("", "trace/", "spectrum/", "preview/"):
            assert api(user).get(f"/api/v1/chromatograms/{injection.pk}/{path}").status_code == status
        for path in ("reintegrate/", "name-peaks/", "name-run/"):
            assert signed_in(user).post(injection.get_absolute_url() + path).status_code == status
            assert api(user).post(f"/api/v1/chromatograms/{injection.pk}/{path}").status_code == status


def test_pages_without_a_trace_and_after_a_refusal(injection, analyst, signed_in):
    client = signed_in(analyst)
    plain = client.get(Injection.objects.get(name="001").get_absolute_url()).text
    assert "No trace was uploaded" in plain
    assert "15,578" in plain
    refused = client.post(injection.get_absolute_url() + "reintegrate/", LIMITS | {"end": 2, "reason": REASON})
    assert refused.status_code == 400
    assert all(text in refused.text for text in ("take in the peak of Ethene", REASON))


def test_a_run_of_bare_traces_is_named_from_one_standard(project, analyst, api):
    sdg, version, injections = lab.log_case("gases-clean", project, analyst)
    traces = {each.name: trace_of(each) for each in injections}
    found = {
        name: identify(ExportedInjection(name=name, traces=(trace,)), version.method, {}, type=None)
        for name, trace in traces.items()
    }
    bare = [replace(each, peaks=found[each.name].peaks, area_source="labreview") for each in injections]
    run = save_run(user=analyst, method=version, injections=bare, traces={n: pack([t]) for n, t in traces.items()})

    def post(pk, path, **body):
        return api(analyst).post(f"/api/v1/chromatograms/{pk}/{path}/", body | {"reason": "First use of this column."})

    standard = run.injections.get(name="003").pk
    assert post(standard, "name-run").status_code == 400
    twice = post(standard, "name-peaks", names=[{"peak": 0, "analyte": "Methane"}, {"peak": 1, "analyte": "Methane"}])
    assert twice.json()["problems"] == ["Two peaks were named Methane."]
    names = [{"peak": index, "analyte": name} for index, name in enumerate(("Methane", "Ethene", "Ethane"))]
    assert post(post(standard, "name-peaks", names=names).json()["id"], "name-run").status_code == 201
    assert methane_result(sdg) == (approx(case_value(), rel=0.005), "")
    assert methane(Injection.objects.get(name="003", current=True)).manual


def test_traces_saved_before_their_calibration_are_not_taken_for_non_detects(project, analyst):
    sdg, version, injections = lab.log_case("gases-clean", project, analyst)
    sample = next(each for each in injections if each.name == "010")
    trace = trace_of(sample)
    peaks = identify(ExportedInjection(name="010", traces=(trace,)), version.method, {}, type="sample").peaks
    bare = replace(sample, peaks=peaks, area_source="labreview")
    run = save_run(user=analyst, method=version, injections=[bare], traces={"010": pack([trace])})
    standards = [each for each in injections if each.type == "calibration"]
    standards = [replace(s, peaks=tuple(replace(p, area=1000 * p.area) for p in s.peaks)) for s in standards]
    save_run(user=analyst, method=version, injections=standards)
    lab.settle(sdg)
    assert "may be Methane" in Result.objects.filter(sample="L02", analyte="Methane").latest("pk").problem
    reprocessing.name_run(user=analyst, injection=run.injections.get(), reason="The calibration came later.")
    assert methane_result(sdg) == (approx(case_value(), rel=0.005), "")
