import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from django.db import connection

from labreview.core.errors import RefusedError
from labreview.jobs.worker import drain
from labreview.runs.models import Run, Upload
from labreview.runs.uploads import reading, receiving
from tests.runs.helpers import Bench, attached, case_files, peaksimple_trace, zipped


@pytest.fixture
def all_large(monkeypatch):
    monkeypatch.setattr(receiving, "_QUICK_FILES", 0)


def test_a_large_upload_is_read_by_a_worker_that_shows_its_progress(client, sdg, all_large):
    bench = Bench(client, case_files(), sdg=sdg.pk)
    assert (bench.state["reading"]["state"], bench.state["rows"]) == ("queued", [])
    assert "<progress" in client.get(bench.page).text
    assert (bench.edit(title="Early", status=409).try_to_save().status_code, Run.objects.count()) == (400, 0)
    steps = []
    reading.read_waiting(bench.state["id"], lambda percent, doing: steps.append(percent))
    assert steps == sorted(steps) != []
    assert client.get(f"{bench.page}progress/")["HX-Redirect"] == bench.page

    bench = Bench(client, resuming=bench.state["id"]).type("009", dilution="3").add({"notes.pdf": b"%PDF"})
    assert bench.state["reading"]
    drain(["packages"], raise_errors=True)
    assert Bench(client, resuming=bench.state["id"]).save().injections.get(name="009").dilution == 3


def test_a_workers_refusal_is_shown_and_a_discarded_upload_stays_discarded(client, all_large, monkeypatch):
    monkeypatch.setattr("labreview.readers.limits.UNPACKED_BYTES", 10_000)
    refused, discarded = Bench(client, {"a.zip": zipped({"zeros": bytes(20_000)})}), Bench(client, case_files())
    reading.read_waiting(discarded.state["id"], lambda *_: client.post(f"{discarded.page}discard/"))
    drain(["packages"], raise_errors=True)
    assert "may unpack to" in Bench(client, resuming=refused.state["id"]).problems[1]
    assert client.get(refused.page).status_code == 200
    assert Upload.objects.get().pk == refused.state["id"]


def test_a_large_upload_of_traces_is_saved_by_a_worker_or_comes_back_with_its_refusal(client, all_large, monkeypatch):
    def saved_later(bench):
        given = {"version": bench.state["version"], "background": True}
        assert client.post(f"{bench.api}save/", given, content_type="application/json").json()["run"] is None
        assert "Saving the run" in client.get(bench.page).text
        drain(["packages"], raise_errors=True)
        return Bench(client, resuming=bench.state["id"])

    def refuse(**_):
        raise RefusedError("Not now.")

    begun = Bench(client, {"a.ASC": peaksimple_trace("blank", 1, 0.9, 40_000)}, method="dissolved-gases")
    drain(["packages"], raise_errors=True)
    bench = Bench(client, resuming=begun.state["id"])
    bench.edit(fill={"instrument": "GC-1"}, confirm_guesses=True, retention_times={"Methane": "0.9"})
    with monkeypatch.context() as patch:
        patch.setattr("labreview.runs.uploads.saving.save_run", refuse)
        bench = saved_later(bench)
    assert (bench.state["last_refusal"], bench.state["reading"]) == (["Not now."], None)
    assert saved_later(bench).state["run"] == Run.objects.get().pk
    assert Run.objects.get().injections.get().peaks[0].area == pytest.approx(40_000, rel=0.01)


def test_one_call_reads_a_large_upload_itself(client, sdg, all_large):
    fields = {"files": attached(case_files()), "method": "dissolved-gases", "sdg": sdg.pk}
    assert client.post("/api/v1/runs/", fields).json()["size"] == 22


@pytest.mark.one_database
def test_more_files_than_a_process_may_hold_open_all_arrive(client):
    resource = pytest.importorskip("resource")
    files = {f"{n}.log": f"{n:05}".encode() * 500 for n in range(1100)}  # together, more than Django keeps in memory
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (1024, hard))
    try:
        begun = client.post("/runs/upload/", {"files": attached(files)})
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft, hard))
    assert begun.status_code == 302
    assert {file.path: file.content for file in reading.sent_files(Upload.objects.get())} == files


def test_a_request_in_chunks_is_refused_rather_than_taken_for_an_empty_one(client):
    response = client.post("/api/v1/uploads/", CONTENT_LENGTH="", headers={"Transfer-Encoding": "chunked"})
    assert (response.status_code, Upload.objects.count()) == (411, 0)
    assert "Content-Length" in response.json()["detail"]


@pytest.mark.skipif(connection.vendor != "postgresql", reason="needs DATABASE_URL to name a PostgreSQL")
@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("address", ["/api/v1/runs/", "/api/v1/runs/watched/"])
def test_one_upload_sent_twice_at_once_is_saved_once(address, api, analyst, sdg):
    together = threading.Barrier(2)

    def send(client):
        fields = {"method": "dissolved-gases", "sdg": sdg.pk, "instrument": "GC-1", "sequence": "day"}
        together.wait()
        try:
            return client.post(address, {"files": attached(case_files()), **fields}, format="multipart").status_code
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(send, [api(analyst), api(analyst)])) == [200, 201]
    assert Run.objects.get().injections.count() == 22
