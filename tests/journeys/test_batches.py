"""An analyst's day: a calibration with no sample, a watched sequence, and a batch that two clients share."""

import csv
import json
import os
import re
import subprocess
import sys
import threading
import time

import pytest
from django.core.handlers.wsgi import WSGIHandler
from django.core.servers.basehttp import ThreadedWSGIServer
from django.test.testcases import QuietWSGIRequestHandler
from playwright.sync_api import expect

from labreview.accounts.services import create_token
from labreview.batches.models import Batch, CurveChoice
from labreview.core.models import Notice
from labreview.jobs.worker import drain
from labreview.methods.definition import Resolver
from labreview.operations import integrity
from labreview.projects.models import Sample, Sdg
from labreview.reviews.content import content_of
from labreview.runs.models import Injection, Run, Upload
from tests.batches.helpers import share_a_run
from tests.browser import assert_accessible, sign_in
from tests.journeys.steps import TABLES, follow, says, send
from tests.lab import PASSWORD, new_person, new_project
from tests.operations.servers import free_port
from tests.runs.helpers import peaksimple_results

pytestmark = [pytest.mark.browser, pytest.mark.one_database]
# Eighty choices, one by one, would take most of the test's time.
CHOOSE = """rows => rows.forEach(row => {
  const line = document.querySelector(`.curves tr:has([aria-label="Model of ${row.analyte}"])`);
  for (const select of line.querySelectorAll("select")) {
    const wanted = row[select.name];
    [...select.options].find(option => option.value === wanted || option.text === wanted).selected = true;
  }
})"""


def reviewed(page):
    drain(raise_errors=True)
    page.goto(page.url.partition("#")[0])


def answer_all(page, text):
    page.get_by_label("Choose every check that needs an answer").check()
    send(page, "Answer", {"Answer to the chosen checks": text})


def sign(page, verb):
    follow(page, verb)
    for box in page.get_by_label("I accept this edit").all():
        box.check()
    send(page, verb, {"Your password": PASSWORD})


@pytest.mark.reference
def test_a_real_calibration_is_chosen_on_one_page_and_approved(page, live_server, analyst, qa, reference):
    folder = reference / "batches" / "real" / "voc-chemstation-calibration"
    sign_in(page, live_server, analyst)
    page.goto("/runs/upload/")
    page.locator("input[name=files]").set_input_files(
        sorted(set((folder / "files").iterdir()) - {folder / "files/curves.csv"})
    )
    send(page, "Read the files")
    page.locator("#own-method").evaluate("details => details.open = true")
    page.get_by_label("Rules and limits of").select_option("purgeable-voc")
    send(page, "Make a method from the files")
    page.get_by_label("Instrument", exact=True).fill("MS4")
    send(page, "Confirm and save")
    reviewed(page)
    follow(page, "Curves and second source")
    says(page, "Second source", "Data system's")
    assert not Sample.objects.exists()
    assert not Sdg.objects.exists()

    chosen = list(csv.DictReader((folder / "files" / "curves.csv").read_text().splitlines()))
    resolve = Resolver(Run.objects.get().method.method)
    page.evaluate(CHOOSE, [row | {"analyte": resolve(row["analyte"])} for row in chosen])
    send(page, "Preview the changes")
    says(page, "20 curves would change")
    send(page, "Save the choices", {"Reason": "The laboratory's usual ranges."})
    reviewed(page)
    assert (CurveChoice.objects.count(), len({each.reason for each in CurveChoice.objects.all()})) == (20, 1)
    published = json.loads((folder / "expected.json").read_text())["present"]["calibrations"]
    shown = page.locator(".curves tbody td:nth-child(8)").all_inner_texts()
    assert {f"{each['rsd_pct']:.2f}" for each in published} <= set(shown)

    answer_all(page, "Outside its limit; results for it will be qualified.")
    address = page.url
    sign_in(page, live_server, qa)
    follow(page, Run.objects.get().method.title)
    follow(page, "Confirm the method")
    send(page, "Confirm", {"Reason": "Compared with the data system's method."})
    for person, verb in ((analyst, "Sign"), (qa, "Approve")):
        drain(raise_errors=True)
        sign_in(page, live_server, person)
        page.goto(address)
        sign(page, verb)
    expect(page.locator("#signing")).to_contain_text("Approved by Test QA Officer")
    assert list(integrity.faults()) == []


def simulated_results():
    """The faulty gases case as a data system writes it: a file for each injection. Here the middle CCV fails."""
    peaks = list(csv.DictReader((TABLES / "peaks.csv").read_text().splitlines()))
    for number in range(1, 23):
        share = 0.6 if number == 14 else 1.3 if number == 22 else 1
        own = [
            (p["analyte"], float(p["rt"]), float(p["area"]) * (share if p["analyte"] == "Methane" else 1))
            for p in peaks
            if int(p["injection"]) == number
        ]
        yield f"{number:03d}.RES", peaksimple_results("", number, *own)


class Server(ThreadedWSGIServer):
    """The application, on a port where it can be stopped and started again."""

    def __init__(self, port):
        super().__init__(("127.0.0.1", port), QuietWSGIRequestHandler)
        self.set_app(WSGIHandler())
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def stop(self):
        self.shutdown()
        self.server_close()


def test_a_watched_sequence_outlives_its_watcher_and_its_server(page, live_server, analyst, tmp_path):
    folder, port = tmp_path / "Monday", free_port()
    folder.mkdir()
    command = [
        sys.executable,
        "-m",
        "labreview",
        "watch",
        folder,
        "--url",
        f"http://127.0.0.1:{port}",
        "--settle",
        "0.1",
    ]
    command += ["--method", "dissolved-gases", "--instrument", "GC-1", "--state", tmp_path / "state.json"]
    token = create_token(user=analyst, password=PASSWORD, name="GC-1", days=1)[1]
    environment = os.environ | {"LABREVIEW_TOKEN": token, "no_proxy": "*"}
    (folder / "standards.csv").write_bytes((TABLES / "standards.csv").read_bytes())
    untimed = (line.split(",", 2) for line in (TABLES / "sequence.csv").read_text().splitlines())
    (folder / "sequence.csv").write_text("\n".join(f"{name},{rest}" for name, _, rest in untimed))
    files, log = list(simulated_results()), tmp_path / "log"

    def start_watcher():
        with log.open("a") as output:
            return subprocess.Popen(command, env=environment, stdout=output, stderr=output)

    def write(first, last):
        for name, content in files[first - 1 : last]:
            (folder / name).write_bytes(content)

    def until(words):
        deadline = time.monotonic() + 60
        patterns = [re.compile(rf"(?<!\w){word}") for word in words]  # so that 016 is not found in R0016
        while not any(all(each.search(line) for each in patterns) for line in log.read_text().splitlines()):
            assert time.monotonic() < deadline, log.read_text()
            time.sleep(0.05)

    def add(*numbers):
        for number in numbers:
            write(number, number)
            until([f"{number:03d}", "added to run R"])

    server, watcher = Server(port), start_watcher()
    try:
        write(1, 5)
        until(["added to run R"])
        add(6, 7)
        watcher.kill()
        watcher.wait()
        write(8, 10)
        watcher = start_watcher()
        until(["010", "added"])
        drain(raise_errors=True)  # a blank and two samples, whose closing CCV is still to come
        assert not Notice.objects.exists()
        server.stop()
        write(11, 13)
        until(["cannot be reached"])
        server = Server(port)
        until(["013", "added"])
        add(14)
        drain(raise_errors=True)
        sign_in(page, live_server, analyst)
        page.goto("/notices/")
        with page.expect_navigation():
            page.get_by_role("link", name=f"GC-1: CCV 014 failed in run {Run.objects.get().reference}").click()
        expect(page.locator("#verdict-ccv")).to_contain_text("Failed")
        add(15, 16)
        write(17, 19)
        until(["019", "added"])
        add(20, 21, 22)
    finally:
        watcher.kill()
        watcher.wait()
        server.stop()
    drain(raise_errors=True)
    expect(page.locator(".glance tbody tr")).to_have_count(22)  # the page has followed by itself
    assert Run.objects.get().version == 1
    assert [each.name for each in Injection.objects.all()] == [name[:3] for name, _ in files]
    assert (Notice.objects.count(), Upload.objects.filter(run=None).count()) == (1, 0)
    assert "nothing new" not in log.read_text()


def test_two_clients_inherit_one_answer_and_one_matrix_spike(page, live_server, project, analyst, qa):
    neighbour = new_person("neighbour", "Test Neighbour", "analyst")
    run, ours, theirs = share_a_run(analyst, project, new_project("P-200", analyst, neighbour))
    sign_in(page, live_server, analyst)
    page.goto(run.get_absolute_url())
    page.locator(".glance td.fail a").first.click()
    expect(page.locator("#mark")).to_contain_text("Working")
    assert_accessible(page)
    page.keyboard.press("Escape")
    answer_all(page, "A septum leaked, and was replaced.")
    sign(page, "Sign")
    sign_in(page, live_server, qa)
    follow(page, str(Batch.objects.get()))
    sign(page, "Approve")
    drain(raise_errors=True)

    for person, sdg, other in ((qa, ours, "Yew"), (neighbour, theirs, "Oak")):
        content = content_of(Sdg.objects.get(pk=sdg.pk))
        assert "ms_recovery" in {check.rule for part in content.parts for check in part.review.checks}
        assert [check.message for check in content.unanswered if check.injection] == []
        sign_in(page, live_server, person)
        for tab in ("qc/", "sequence/", "narrative/", "history/", ""):
            page.goto(f"{sdg.get_absolute_url()}{tab}")
            assert not re.search(f"{other}[- ]", page.content())
        says(page, "A septum leaked, and was replaced.", "Test QA Officer")
        page.goto(run.get_absolute_url())
        assert not re.search(f"{other}[- ]", page.content())
