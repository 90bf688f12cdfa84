import pytest
from django.db import connection
from django.db.models import Sum
from django.db.models.functions import Length
from django.test.utils import CaptureQueriesContext
from msgspec.structs import replace

from labreview.laboratory.services import add_standards
from labreview.operations import integrity
from labreview.runs.models import Injection, Run, Upload
from labreview.runs.services import correct_peaks
from tests.runs.helpers import Bench, attached, gas_standard, peaksimple_results


@pytest.fixture
def send(client, analyst):
    add_standards(user=analyst, standards=[gas_standard("GAS-1", 10), gas_standard("GAS-2", 100)])

    def sent(files, sequence="C:\\data\\monday"):
        fields = {"method": "dissolved-gases", "instrument": "GC-1", "sequence": sequence}
        response = client.post("/api/v1/runs/watched/", {"files": attached(files), **fields})
        assert response.status_code == (201 if response.json().get("outcome") == "added" else 200), response.content
        return response.json()

    return sent


def result(sample, minute, area=100, name="CH4"):
    return {f"{minute}.RES": peaksimple_results(sample, minute, (name, 0.9, area))}


def saved(*columns):
    return list(Injection.objects.filter(current=True).values_list("name", *columns))


def test_a_run_grows_in_place_and_a_reprocessed_file_is_a_correction(send):
    outcomes = [send(files)["outcome"] for files in (result("GAS-1", 1), result("W-7", 2, 50), result("W-7", 2, 50))]
    assert outcomes == ["added", "added", "unchanged"]
    assert (Run.objects.get().title, saved("type", "unlogged")) == (
        "monday",
        [("1", "calibration", ""), ("2", "sample", "W-7")],
    )

    assert send(result("W-7", 2, 60))["outcome"] == "corrected"
    assert send(result("CCV GAS-2", 3))["outcome"] == "added"
    run = Run.objects.get(current=True)
    assert (run.version, run.files.count(), [row.peaks[0].area for row in run.injections.all()]) == (
        2,
        3,
        [100, 60, 100],
    )
    assert send(result("W-8", 4), sequence="tuesday")["reference"] != run.reference
    assert list(integrity.faults()) == []


def test_a_correction_keeps_the_injections_that_arrive_while_it_is_open(send, client):
    send(result("W-1", 1))
    correction = Bench(client, correcting=Run.objects.get()).type("1", dilution="5").edit(reason="Diluted.")
    send(result("W-2", 2))
    assert correction.save().files.count() == 2
    send(result("W-3", 3))
    assert saved("dilution") == [("1", 5), ("2", 1), ("3", 1)]


def test_a_file_that_is_overwritten_by_a_later_injection_replaces_nothing(send):
    send(result("W-7", 2))
    assert send({"2.RES": result("W-8", 30, 5)["30.RES"]})["outcome"] == "added"
    assert saved("unlogged") == [("2", "W-7"), ("2 (2026-03-24 09.30)", "W-8")]


def test_what_is_unsettled_waits_as_one_upload_and_joins_the_run_when_saved(send, client):
    send(result("GAS-1", 1))
    send(result("W-1", 2, name="C1 gas"))
    waiting = send(result("W-2", 3, name="C1 gas"))
    assert (waiting["outcome"], Upload.objects.filter(run=None).count()) == ("waiting", 1)
    assert waiting["problems"] == ["Say which analyte each of these names means, or set it aside: C1 gas"]
    assert send(result("W-2", 3, name="C1 gas")) == waiting
    assert send(result("W-3", 4))["outcome"] == "added"

    Bench(client, resuming=waiting["upload"]).edit(names={"C1 gas": "Methane"}, confirm_guesses=True).save()
    assert send(result("W-4", 5, name="C1 gas"))["outcome"] == "added"
    assert (Run.objects.get().injections.count(), Upload.objects.filter(run=None).count()) == (5, 0)


def test_a_half_written_file_waits_until_it_is_whole_and_a_log_is_passed_over(send):
    assert send({"1.RES": result("GAS-1", 1)["1.RES"][:60]})["outcome"] == "waiting"
    assert send({"events.bin": bytes(range(256))})["outcome"] == "unchanged"
    assert send(result("GAS-1", 1))["outcome"] == "added"
    assert not Upload.objects.filter(run=None).exists()


def test_the_folders_tables_serve_every_injection_whenever_they_come(send):
    sheet = "injection,type,sample,standard,dilution\n1,ICAL,,GAS-9,\n2,sample,W-1,,5\n3,sample,W-2,,2\n"
    assert send({"sequence.csv": sheet})["outcome"] == "waiting"
    assert "“GAS-9” is not among the standards" in send(result("", 1))["problems"][0]
    assert send(result("", 2, 7))["outcome"] == "added"
    assert send({"standards.csv": "standard,analyte,concentration,unit\nGAS-9,Methane,9,ppmv\n"})["outcome"] == "added"
    send(result("", 3, 8))
    assert saved("dilution") == [("1", 1), ("2", 5), ("3", 2)]
    assert send({"sequence.csv": sheet.replace(",5", ",50")})["outcome"] == "corrected"
    assert saved("dilution") == [("1", 1), ("2", 50), ("3", 2)]
    assert not Upload.objects.filter(run=None).exists()


def test_a_reprocessed_file_does_not_undo_a_hand_edit_unasked(send, analyst):
    send(result("W-7", 2))
    row = Injection.objects.get()
    correct_peaks(user=analyst, injection=row, peaks=[replace(row.peaks[0], area=70, manual=True)], reason="Tailing.")
    assert "would undo what was edited by hand: 2, Methane" in send(result("W-7", 2, 90))["problems"][0]
    assert Injection.objects.get(current=True).peaks[0].area == 70


@pytest.mark.one_database
def test_a_later_injection_takes_no_more_queries_or_bytes_than_an_early_one(send):
    def stored():
        uploads = Upload.objects.aggregate(n=Sum(Length("sheet_json") + Length("found_json")))["n"] or 0
        return uploads + (Injection.objects.aggregate(n=Sum(Length("peaks_json")))["n"] or 0)

    costs = []
    for minute in range(10, 22):
        before = stored()
        with CaptureQueriesContext(connection) as queries:
            send(result(f"W-{minute}", minute, 100 + minute))
        costs.append((len(queries), stored() - before))
    assert costs[-1] == pytest.approx(costs[2], rel=0.005)


def test_a_sample_that_the_data_system_renames_is_kept_beside_the_bench_sheets(send):
    send(result("W-7", 2))
    assert send(result("W-8", 2))["outcome"] == "corrected"
    assert saved("unlogged", "in_file") == [("2", "W-7", {"sample": "W-8"})]
