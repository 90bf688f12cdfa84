import pytest
from django.db import IntegrityError, transaction
from msgspec.structs import replace

from labreview.audit.models import AuditEntry
from labreview.core.errors import ForbiddenError, LockedError, RefusedError
from labreview.projects.models import Sample, Sdg
from labreview.projects.services import create_sdg
from labreview.reviews.models import Result
from labreview.runs.models import Injection, Run
from labreview.runs.services import correct_peaks, save_run
from tests.lab import new_project, settle
from tests.runs.helpers import Bench, case_files


def _methane(sdg, lab_id):
    return Result.objects.get(review__sdg=settle(sdg), review__current=True, sample=lab_id, analyte="Methane").value


def _records(run):
    return [injection.record for injection in run.injections.for_records()]


@pytest.fixture
def shared(run, outsider, analyst):
    """The run's sample L09 belongs to a project that the analyst is not on, and the outsider is."""
    theirs = create_sdg(user=outsider, project=new_project("P-200", outsider), name="THEIRS")
    Sample.objects.filter(lab_id="L09").update(sdg=theirs, lab_id="SECRET-9", field_id="Secret well")
    return theirs


def test_a_corrected_bench_sheet_is_a_new_version_and_the_old_one_stays(client, run, sdg):
    before = _methane(sdg, "L01")
    bench = Bench(client, correcting=run).type("009", dilution="4")
    assert bench.problems == ["Give the reason for the correction."]
    corrected = bench.edit(reason="The dilution was left off the sheet.").save()

    assert _methane(sdg, "L01") == pytest.approx(4 * before)
    assert (corrected.reference, corrected.version, corrected.files.count()) == (run.reference, 2, 4)
    assert list(Injection.objects.filter(name="009").values_list("current", "dilution")) == [(False, 1), (True, 4)]
    entry = AuditEntry.objects.get(action="run.corrected")
    assert (entry.before["009: dilution"], entry.after["009: dilution"], len(entry.after)) == (1, 4, 3)
    assert "The dilution was left off" in client.get(corrected.get_absolute_url()).text
    assert "Superseded" in client.get(run.get_absolute_url()).text


def test_a_corrected_peaks_file_replaces_the_old_one_even_where_it_has_lost_rows(client, run):
    peaks = b"".join(line for line in case_files()["peaks.csv"].splitlines(True) if not line.startswith(b"009"))
    corrected = Bench(client, correcting=run).add({"peaks.csv": peaks}).edit(reason="Wrong export.").save()
    changed = [new.name for old, new in zip(_records(run), _records(corrected), strict=True) if old != new]
    assert changed == ["009"]
    assert corrected.injections.get(name="009").peaks == ()
    assert corrected.files.get(path="peaks.csv").file != run.files.get(path="peaks.csv").file


def test_a_typed_area_corrects_one_peak_of_a_table(client, run):
    bench = Bench(client, correcting=run).edit(reason="Typo.", typed_peaks="injection,analyte,area\n001,CH4,7000\n")
    old, new = (each.injections.get(name="001").peaks for each in (run, bench.save()))
    assert new == (replace(old[0], area=7000, manual=True), *old[1:])


def test_a_correction_that_changes_nothing_is_refused(client, run):
    assert "Nothing differs" in Bench(client, correcting=run).edit(reason="None.").try_to_save().json()["detail"]


def test_the_second_of_two_corrections_conflicts(client, run, signed_in, qa):
    mine, theirs = Bench(client, correcting=run), Bench(signed_in(qa), correcting=run)
    theirs.type("009", dilution="2").edit(reason="Theirs.").save()
    assert mine.type("010", dilution="2").edit(reason="Mine.").try_to_save().status_code == 409
    assert mine.row("010")["cells"]["dilution"] == "2"


@pytest.mark.parametrize("status", ["submitted", "approved"])
def test_injections_of_a_locked_sdg_cannot_change_go_or_be_added(status, analyst, run, sdg):
    Sdg.objects.filter(pk=sdg.pk).update(status=status)
    records, injection = _records(run), run.injections.get(name="009")
    correction = {"user": analyst, "method": run.method, "replaces": run, "reason": "Late."}
    with pytest.raises(LockedError):
        correct_peaks(user=analyst, injection=injection, peaks=(), reason="Late.")
    with pytest.raises(LockedError):
        save_run(injections=[record for record in records if record.name != "009"], **correction)
    with pytest.raises(LockedError):
        save_run(user=analyst, method=run.method, injections=[replace(injection.record, name="again")])
    assert Run.objects.count() == 1


def test_one_sdgs_injection_can_be_corrected_while_another_in_the_run_is_locked(client, run, shared):
    Sdg.objects.filter(pk=shared.pk).update(status="submitted")
    bench = Bench(client, correcting=run)
    assert len(bench.state["rows"]) == 21
    corrected = bench.type("009", dilution="2").edit(reason="Diluted.").save()
    assert corrected.injections.get(name="018").record == run.injections.get(name="018").record
    assert "009: dilution" not in AuditEntry.objects.get(action="run.corrected", sdg_id=shared.pk).after


def test_another_projects_samples_are_masked_and_its_files_withheld(client, analyst, run, shared):
    for address in (run.get_absolute_url(), f"/api/v1/runs/{run.pk}/", Bench(client, correcting=run).page):
        page = client.get(address).text
        assert "L08" in page
        assert not any(secret in page for secret in ("SECRET-9", "Secret well", "THEIRS", ">018<", '"018"'))
    assert "4 files are withheld" in client.get(run.get_absolute_url()).text
    assert client.get(f"/runs/{run.pk}/files/{run.files.first().pk}/").status_code == 404
    assert client.get("/api/v1/runs/?q=SECRET-9").json()["count"] == 0
    with pytest.raises(ForbiddenError):
        correct_peaks(user=analyst, injection=run.injections.get(name="018"), peaks=(), reason="Mine now.")


def test_outsider_gets_404_and_a_manager_403(run, signed_in, outsider, manager):
    for address in (f"/runs/{run.pk}/", f"/runs/{run.pk}/progress/", f"/api/v1/runs/{run.pk}/"):
        assert [signed_in(person).get(address).status_code for person in (outsider, manager)] == [404, 403]
    assert signed_in(outsider).post(f"/runs/{run.pk}/correct/").status_code == 404


def test_an_injection_is_never_saved_in_two_runs(analyst, run):
    records = _records(run)
    assert save_run(user=analyst, method=run.method, injections=records) == run
    with pytest.raises(RefusedError) as refusal:
        save_run(user=analyst, method=run.method, injections=[replace(records[0], dilution=2)])
    assert refusal.value.problems == [f"001 is already in {run}."]


def test_the_database_refuses_to_change_a_saved_injection(run):
    with pytest.raises(IntegrityError), transaction.atomic():
        run.injections.update(dilution=10)


def test_the_run_page_follows_the_review(client, run, sdg):
    assert "Being reviewed" in client.get(f"/runs/{run.pk}/progress/").text
    settle(sdg)
    page = client.get(f"/runs/{run.pk}/progress/").text
    assert ("Reviewed" in page, "hx-get" in page, sdg.get_absolute_url() in page) == (True, False, True)


def test_the_run_list_filters_sorts_and_exports(client, analyst, run, django_assert_max_num_queries):
    for name in ("GC-2", "GC-3", "GC-4"):
        save_run(user=analyst, method=run.method, injections=[replace(_records(run)[0], instrument=name)])

    def instruments(query):
        lines = client.get(f"/runs/?export=csv&{query}").getvalue().decode().splitlines()[1:]
        return [line.split(",")[3] for line in lines]

    assert instruments("sort=-instrument") == ["GC-4", "GC-3", "GC-2", "GC-1"]
    assert instruments("instrument=GC-3") == ["GC-3"]
    assert instruments("q=sdg-1&since=2026-03-02&until=2026-03-02") == ["GC-1"]
    assert instruments("since=2026-03-03") == instruments("method=vph") == []
    with django_assert_max_num_queries(14):
        assert "GC-4" in client.get("/runs/").text


def test_a_run_of_standards_alone_leads_to_the_sdgs_that_it_serves(client, run, sdg, analyst):
    check = next(each for each in _records(run) if each.type == "ccv")
    late = replace(check, name="late", acquired=check.acquired.replace(second=30))
    saved = save_run(user=analyst, method=run.method, injections=[late])
    assert f"SDG {sdg}" in client.get(saved.get_absolute_url()).text
