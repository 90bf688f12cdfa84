import pytest
from django.core.files.storage import default_storage

from labreview.audit.models import AuditEntry
from labreview.chemistry.traces import unpack
from labreview.core.models import StoredFile
from labreview.laboratory.models import Instrument, Laboratory, Standard
from labreview.laboratory.services import add_standards
from labreview.projects.models import Sample, Sdg
from labreview.readers import limits
from labreview.runs.models import AnalyteName, Injection, Run, SavedMapping, Upload
from labreview.runs.selectors import packed_traces
from tests.runs.helpers import (
    GAS_SAMPLES,
    Bench,
    attached,
    case_files,
    gas_standard,
    peaksimple_results,
    peaksimple_trace,
    zipped,
)


def _areas(run, injection):
    return {peak.analyte or f"({peak.label})": peak.area for peak in run.injections.get(name=injection).peaks}


@pytest.fixture
def standards(analyst):
    add_standards(user=analyst, standards=[gas_standard("GAS-1", 10), gas_standard("GAS-2", 100)])


def test_nothing_is_recorded_until_the_upload_is_saved(client, sdg):
    entries = AuditEntry.objects.count()
    bench = Bench(client, case_files(), sdg=sdg.pk)
    assert [model.objects.count() for model in (Sample, Standard, Instrument, Run)] == [0, 0, 0, 0]
    assert AuditEntry.objects.count() == entries
    run = bench.save()
    assert (sdg.samples.count(), Standard.objects.count(), run.injections.count()) == (9, 7, 22)
    assert AuditEntry.objects.get(action="run.saved").sdg_id == sdg.pk


def test_originals_come_back_byte_for_byte_and_never_as_a_page(client, sdg):
    files = case_files() | {"notes.html": b"<script>alert(1)</script>"}
    files["peaks.csv"] = files["peaks.csv"].decode().replace("\n", "\r\n").encode("utf-16")
    sent = zipped(files)
    run = Bench(client, {"day 1.zip": sent}, sdg=sdg.pk).edit(acknowledge=True).save()
    for original in run.files.all():
        response = client.get(f"/runs/{run.pk}/files/{original.pk}/")
        assert response.getvalue() == files.pop(original.path.removeprefix("day 1/"))
        assert response["Content-Disposition"].startswith("attachment")
        assert response["Content-Type"] == "application/octet-stream"
    assert not files
    assert client.get(f"/runs/{run.pk}/zips/{run.uploads.get().files.get().pk}/").getvalue() == sent


def test_the_same_files_twice_add_nothing(client, run, signed_in, qa):
    counts = [model.objects.count() for model in (Run, Upload, StoredFile, AuditEntry)]
    assert Bench(client, case_files()).begun.url == run.get_absolute_url()
    assert [model.objects.count() for model in (Run, Upload, StoredFile, AuditEntry)] == counts
    assert Bench(signed_in(qa), case_files()).begun.url == run.get_absolute_url()


def test_a_sequence_that_has_grown_adds_only_its_new_injections(client, run):
    files = case_files()
    files["sequence.csv"] += b"023,2026-03-09 09:08,GC-1,ccv,B1,,GAS-3,300,22.5,,,\n"
    files["peaks.csv"] += b"023,Methane,FID,0.917,800000,900\n"
    bench = Bench(client, files)
    assert f"already saved in {run}" in bench.row("001")["notes"][0]
    assert [injection.name for injection in bench.save().injections.all()] == ["023"]


def test_a_bad_table_lists_all_its_faults_and_stops_the_save_until_it_is_replaced(client, sdg):
    bad = case_files(samples=("2026-03-04 08:07", "soon"))
    bad["samples.csv"] = bad["samples.csv"].replace(b"L02,MW-2,field,,water", b"L02,MW-2,field,,oil")
    bench = Bench(client, bad, sdg=sdg.pk).type("009", water_ml="50")
    refusal = bench.try_to_save().json()["problems"]
    assert refusal[0].startswith("samples.csv, row 2, column collected: “soon” is not a date")
    assert refusal[1].startswith("samples.csv, row 3, column matrix: “oil”")
    assert not (Sample.objects.exists() or Standard.objects.exists() or Run.objects.exists())

    run = bench.add({"samples.csv": case_files()["samples.csv"]}).save()
    assert run.injections.get(name="009").water_ml == 50


def test_a_file_inside_a_zip_can_be_replaced_or_removed(client, sdg):
    files = case_files(peaks=("8025", "lots")) | {"old/samples.csv": "lab_id,matrix\nL01,air\n"}
    bench = Bench(client, {"day.zip": zipped(files)}, sdg=sdg.pk)
    bench.add({"peaks.csv": case_files()["peaks.csv"]}, remove=["day/old/samples.csv"])
    run = bench.type("009", analyst="test qa officer").leave_out("010").save()
    assert [(file.path, file.left_out) for file in run.files.all()] == [
        ("day/peaks.csv", True),
        ("day/samples.csv", True),
        ("day/sequence.csv", True),
        ("day/standards.csv", False),
    ]
    assert [run.injections.get(name=name).analyst for name in ("008", "009")] == ["analyst", "qa"]


def test_an_upload_with_nothing_readable_keeps_nothing(client, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path
    begun = Bench(client, {"photo.bin": bytes(range(256)), "run.zip": b"PK\x03\x04 cut"}).begun
    assert begun.status_code == 400
    assert "no known instrument format" in begun.text
    assert "run.zip: the zip is damaged" in begun.text
    assert not (Upload.objects.exists() or StoredFile.objects.exists() or default_storage.listdir("")[0])


def test_a_refusal_late_in_the_save_takes_back_the_samples_and_standards(client, run, project):
    files = case_files("vph-water-clean", samples=("MW-1", "another well"))
    response = Bench(client, files).edit(project=project.pk, sdg_name="SDG-2").try_to_save()
    assert "L01 is already logged, and differs" in response.json()["problems"][0]
    assert (Standard.objects.count(), Sdg.objects.count(), Run.objects.count()) == (7, 1, 1)


def test_a_samples_table_needs_an_sdg_which_may_be_new(client, project):
    bench = Bench(client, case_files())
    assert bench.problems == ["Choose the SDG in which to log the new samples, or name a new one."]
    bench.edit(project=project.pk, sdg_name="Cooler 7").save()
    assert Sdg.objects.get(name="Cooler 7").samples.count() == 9


def test_settled_ambiguities_and_ignored_columns_are_shown(client, sdg):
    Laboratory.objects.create(pk=1, date_order="dmy")
    samples = "Lab ID;Matrix;Date collected;Cooler\nL01;water;03/04/2026 08:00;blue\n"
    bench = Bench(client, {"log.csv": samples})
    page = client.get(bench.page).text
    assert "were read day first, by the laboratory&#x27;s setting" in page
    assert "Columns ignored: Cooler." in page


def test_vendor_files_are_guessed_and_one_unreadable_file_does_not_stop_the_rest(client, sdg, standards):
    files = {
        "a.RES": peaksimple_results("CAL GAS-1", 1, ("CH4", 0.9, 100)),
        "b.RES": peaksimple_results("MW-2 10x", 2, ("CH4", 0.9, 55.5)),
        "c.RES": peaksimple_results("MW-1", 3, ("CH4", 0.9, 70))[:60],
        "samples.csv": GAS_SAMPLES,
    }
    bench = Bench(client, files, sdg=sdg.pk)
    assert [bool(file["faults"]) for file in bench.state["files"]] == [True, False, False, False]
    assert "PeakSimple" in bench.state["files"][0]["faults"][0]
    assert set(bench.row("b")["guessed"]) == {"dilution", "type", "sample"}
    assert "Guessed cells are still to be confirmed: 5." in bench.problems

    bench.edit(fill={"instrument": "GC-1"}, confirm_guesses=True)
    assert bench.problems == ["To acknowledge: c.RES was not read, so the run will be saved without what it holds."]
    run = bench.edit(acknowledge=True).save()
    saved = [(row.type, str(row.standard or row.sample), row.dilution, row.area_source) for row in run.injections.all()]
    assert saved == [("calibration", "GAS-1", 1, "PeakSimple"), ("sample", "L02", 10, "PeakSimple")]


def test_a_listed_injection_whose_file_is_missing_is_not_taken_for_a_clean_one(client, sdg, standards):
    sequence = "injection,instrument,type,standard,acquired\na,GC-1,ICAL,GAS-1,\nb,GC-1,MB,,2026-03-24 09:30\n"
    bench = Bench(client, {"a.RES": peaksimple_results("", 1, ("CH4", 0.9, 100)), "sequence.csv": sequence})
    assert bench.row("a")["cells"]["acquired"] == "2026-03-24 09:01"
    assert "nothing holds this injection's peaks" in bench.problems[0]
    assert bench.leave_out("b").save().injections.count() == 1


def test_an_unknown_name_is_mapped_once_for_each_instrument(client, standards):
    def upload(minute, instrument):
        files = {f"{minute}.RES": peaksimple_results("CCV GAS-2", minute, ("C1 gas", 0.9, 100), ("Air", 0.4, 9))}
        return Bench(client, files, method="dissolved-gases").edit(
            fill={"instrument": instrument}, confirm_guesses=True
        )

    first = upload(1, "GC-1")
    assert first.problems == ["Say which analyte each of these names means, or set it aside: C1 gas; Air"]
    first.edit(names={"C1 gas": "Methane", "Air": None}).save()
    assert _areas(upload(2, "gc-1").save(), "2") == {"Methane": 100, "(Air)": 9}
    assert upload(3, "GC-2").problems

    assert "C1 gas" in client.get("/runs/remembered/").text
    client.post(f"/runs/remembered/names/{AnalyteName.objects.get(label='Air').pk}/forget/")
    assert upload(4, "GC-1").problems[0].endswith(": Air")


def test_an_unknown_name_is_set_aside_unasked_only_if_no_injection_has_its_peak(client, sdg):
    listed = "001,Captan,FID,,ND,\n001,c3 gas,FID,,ND,\n002,C3 gas,FID,3.5,90,\n001,Methane"
    bench = Bench(client, case_files(peaks=("001,Methane", listed)), sdg=sdg.pk)
    assert bench.problems == ["Say which analyte each of these names means, or set it aside: C3 gas"]
    assert "Set aside, as not the method's and found in no injection: Captan." in bench.state["notes"]
    run = bench.edit(names={"C3 gas": None}).save()
    assert {"(Captan)": None, "(c3 gas)": None}.items() <= _areas(run, "001").items()
    assert list(AnalyteName.objects.values_list("label", flat=True)) == ["C3 gas"]


def test_unnamed_peaks_are_named_by_the_instruments_last_standards(client, standards):
    fill = {"fill": {"instrument": "GC-1"}, "confirm_guesses": True}
    Bench(client, {"a.RES": peaksimple_results("GAS-1", 1, ("CH4", 0.9, 100))}).edit(**fill).save()
    later = {"b.RES": peaksimple_results("blank", 2, ("", 0.4, 900), ("", 0.905, 12))}
    assert _areas(Bench(client, later).edit(**fill).save(), "b") == {"()": 900, "Methane": 12}


def test_a_trace_alone_is_integrated_and_named_by_a_typed_retention_time(client, standards):
    bench = Bench(client, {"a.ASC": peaksimple_trace("GAS-1", 1, 0.9, 40_000)}, method="dissolved-gases")
    bench.edit(fill={"instrument": "GC-1"}, confirm_guesses=True, retention_times={"Methane": "0,9"})
    assert "Methane" in client.get(f"{bench.page}peaks/").text
    injection = bench.save().injections.get()
    assert _areas(injection.run, "a")["Methane"] == pytest.approx(40_000, rel=0.01)
    assert injection.area_source == "labreview"
    assert len(unpack(packed_traces(injection))[0][0].values) == 1200


def test_a_wide_table_is_mapped_on_the_page_and_the_mapping_reads_the_next_one(client, standards):
    def table(day):
        return f"Daily report\nVial;When;C1 (uVs);C2 (uVs);Flow\nCCV GAS-2;2026-03-{day} 09:00;1234,5;n.a.;7\n"

    bench = Bench(client, {"report.csv": table(24)}, method="dissolved-gases")
    address = f"{bench.page}mapping/?file=report.csv"
    assert "1234,5" in client.get(address).text
    form = {"role-0": "injection", "role-1": "acquired", "role-2": "areas", "role-3": "areas", "name": "Old GC"}
    form |= {"analyte-2": "Methane", "analyte-3": "Ethane", "detector": "FID"}
    assert "Choose the column that holds the injection" in client.post(address, form | {"role-0": ""}).text
    assert client.post(address, form).status_code == 302

    later = Bench(client, {"report.csv": table(25)}).edit(fill={"instrument": "GC-1"}, confirm_guesses=True)
    assert later.state["files"][0]["notes"] == ["Columns ignored: Flow."]
    assert _areas(later.save(), "CCV GAS-2") == {"Methane": 1234.5, "Ethane": None}
    client.post(f"/runs/remembered/mappings/{SavedMapping.objects.get().pk}/forget/")
    assert not SavedMapping.objects.exists()


def test_a_run_can_be_typed_without_any_file(client, standards):
    cells = {"injection": "007", "acquired": "24 Mar 2026 9:05 AM", "instrument": "GC-1", "type": "CCC"}
    bench = Bench(client, empty="1", method="dissolved-gases")
    bench.edit(rows=[{"cells": cells | {"standard": "GAS-9", "injection_ul": "-3"}}])
    assert [(p["row"], p["column"]) for p in bench.state["problems"]] == [
        (1, "injection_ul"),
        (1, "standard"),
        (1, "injection"),
    ]
    assert bench.row("007")["cells"]["injection_ul"] == "-3"
    bench.type("007", standard="GAS-2", injection_ul="0.3 mL").edit(
        typed_peaks="injection\tanalyte\tarea\n7\tCH4\tlots"
    )
    assert bench.problems[-1].startswith("nothing holds")
    assert bench.problems[0] == "typed peaks, row 2, column area: “lots” is not a number"
    run = bench.edit(typed_peaks="injection\tanalyte\tarea\n7\tCH4\t5120").save()
    assert (_areas(run, "007"), run.injections.get().injection_ul) == ({"Methane": 5120}, 300)


def test_typed_peaks_never_overwrite_a_files(client, sdg):
    bench = Bench(client, case_files(), sdg=sdg.pk).edit(typed_peaks="injection,analyte,area\n009,Methane,1\n")
    assert "009 has peaks from a file" in bench.problems[0]


def test_figures_and_repeated_hours_pass_through_the_grid_unchanged(client, standards):
    Laboratory.objects.create(pk=1, zone="America/New_York", decimal_mark=",")
    sequence = "injection,acquired,instrument,type,standard,injection_ul,temperature_c\n"
    sequence += "a,2026-11-01 01:40,GC-1,ccv,GAS-2,1.234,\nb,2026-11-01 01:10,GC-1,ccv,GAS-2,300,\n"
    files = {"sequence.csv": sequence, "peaks.csv": "injection,analyte,area\na,Methane,5\n"}
    first, second = Bench(client, files).type("a", temperature_c="22,5").save().injections.all()
    assert (first.injection_ul, first.temperature_c) == (1.234, 22.5)
    assert (first.acquired.isoformat(), second.acquired.isoformat()) == (
        "2026-11-01T05:40:00+00:00",
        "2026-11-01T06:10:00+00:00",
    )


def test_the_second_of_two_edits_conflicts(client, sdg):
    one, other = (Bench(client, case_files(), sdg=sdg.pk) for _ in range(2))
    one.edit(title="first")
    other.edit(title="second", status=409)
    assert other.try_to_save().status_code == 409
    assert one.save().title == "first"
    assert one.save() == Run.objects.get()


def test_an_upload_is_its_owners_alone(client, sdg, signed_in, qa, manager):
    bench = Bench(client, case_files(), sdg=sdg.pk)
    assert [signed_in(qa).get(address).status_code for address in (bench.page, bench.api)] == [404, 404]
    assert signed_in(manager).get("/runs/upload/").status_code == 403
    assert f"Upload {bench.state['id']}" in client.get("/runs/").text
    client.post(f"{bench.page}discard/")
    assert not Upload.objects.exists()


def test_an_upload_past_the_limits_is_refused(client, monkeypatch):
    assert client.post("/runs/upload/", CONTENT_LENGTH=str(2 * limits.UPLOAD_BYTES)).status_code == 413
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10_000)
    assert "may unpack to" in Bench(client, {"a.zip": zipped({"zeros": bytes(20_000)})}).begun.text
    assert "leads out" in client.post("/runs/upload/", {"files": attached({"a": "b"}), "paths": '["../a"]'}).text
    assert not (Upload.objects.exists() or Injection.objects.exists())
