import errno
import json
import logging
import re
import tempfile
import tomllib
from datetime import timedelta

import msgspec
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import OperationalError
from django.test import Client
from django.utils import timezone
from packaging.requirements import Requirement

from labreview.config.disk import DiskStorage
from labreview.config.logs import JsonFormatter
from labreview.jobs.models import Job, Worker
from labreview.operations import health
from labreview.projects.models import Sdg
from tests import browser
from tests.lab import PASSWORD
from tests.operations.site import ROOT

pytestmark = pytest.mark.django_db


def readiness(client):
    answer = client.get("/readyz")
    return answer.status_code, answer.json()["status"], [c["name"] for c in answer.json()["checks"] if not c["ok"]]


def raising(error):
    def fail(*_):
        raise error

    return fail


def test_readiness_names_what_is_wrong(client, monkeypatch):
    assert readiness(client) == (200, "degraded", ["workers"])
    Worker.objects.create(name="1@here", queues=["reviews", "packages"], seen_at=timezone.now())
    assert readiness(client) == (200, "ok", [])
    Job.objects.create(kind="reviews.review_sdg", subject_id=1, state="failed")
    assert readiness(client) == (200, "degraded", ["jobs"])
    monkeypatch.setattr(DiskStorage, "_save", raising(OSError(28, "No space left on device")))
    assert readiness(client) == (503, "down", ["storage", "jobs"])
    Job.objects.create(kind="reviews.review_sdg", subject_id=1, state="done")
    assert readiness(client) == (503, "down", ["storage"])
    assert client.get("/healthz").status_code == 200


def test_a_hung_job_is_not_ready_though_its_worker_is_alive(client):
    now = timezone.now()
    Worker.objects.create(name="1@here", queues=["reviews", "packages"], seen_at=now)
    running = {"state": "running", "started_at": now - timedelta(minutes=11), "lease_until": now + timedelta(minutes=1)}
    Job.objects.create(kind="deliverables.release", subject_id=1, **running)
    assert readiness(client) == (200, "ok", [])
    Job.objects.create(kind="reviews.review_sdg", subject_id=1, **running)
    assert readiness(client) == (200, "degraded", ["jobs"])
    assert "1 running past the time limit" in client.get("/readyz").text


@pytest.mark.parametrize("depth", [65, 900, 1000, 100_000])
@pytest.mark.parametrize(("opening", "closing"), [("[", "]"), ('{"a":', "}")])
def test_deeply_nested_json_is_refused(api, admin, depth, opening, closing):
    body = f'{{"name": {opening * depth}1{closing * depth}}}'
    answer = api(admin).post("/api/v1/instruments/", body, content_type="application/json")
    assert (answer.status_code, answer.json()["detail"]) == (400, "The JSON is nested more than 64 levels deep.")


@pytest.mark.parametrize(
    ("read", "status"),
    [(json.loads, 400), (msgspec.json.decode, 400), (raising(RecursionError("maximum recursion depth")), 500)],
)
def test_json_too_deep_to_read_is_refused_on_any_page(signed_in, admin, monkeypatch, read, status):
    monkeypatch.setattr(health, "findings", lambda: read("[" * 100_000))
    client = signed_in(admin)
    client.raise_request_exception = False
    assert client.get("/system/").status_code == status


def test_a_large_file_is_refused_while_the_disk_is_full(analyst, project, api, monkeypatch):
    sdg = Sdg.objects.create(project=project, name="SDG-1")
    monkeypatch.setattr(tempfile, "_sanitize_params", raising(OSError(errno.ENOSPC, "No space left on device")))
    browser_client, api_client = Client(enforce_csrf_checks=True), api(analyst)
    browser_client.force_login(analyst)
    browser_client.get(f"/sdgs/{sdg.pk}/attachments/")
    for client, prefix, options in ((browser_client, "", {}), (api_client, "/api/v1", {"format": "multipart"})):
        client.raise_request_exception = False
        sent = {"kind": "other", "file": SimpleUploadedFile("scan.tif", bytes(20 * 2**20))}
        answer = client.post(f"{prefix}/sdgs/{sdg.pk}/attachments/", sent, **options)
        assert (answer.status_code, "nothing was saved" in answer.text) == (503, True)


@pytest.mark.parametrize(
    ("error", "status"),
    [(OperationalError("gone"), 503), (MemoryError("private"), 503), (ValueError("private"), 500)],
)
def test_a_failure_is_logged_with_its_request_and_not_shown(signed_in, admin, monkeypatch, caplog, error, status):
    monkeypatch.setattr(health, "findings", raising(error))
    caplog.handler.setFormatter(JsonFormatter())
    client = signed_in(admin)
    client.raise_request_exception = False
    with caplog.at_level(logging.INFO, "labreview"):
        answer = client.get("/system/")
    failure, request = map(json.loads, caplog.text.splitlines())
    assert (answer.status_code, str(error) in answer.text) == (status, False)
    assert failure["request_id"] == request["request_id"] == answer.headers["X-Request-ID"]
    assert str(error) in failure["traceback"]
    assert (request["user"], request["status"]) == ("admin", status)


def test_pages_allow_only_our_own_scripts(client):
    assert "script-src 'self';" in client.get("/login/").headers["Content-Security-Policy"]


def test_no_template_holds_a_script_that_the_policy_would_block():
    inline = re.compile(r"<script(?![^>]*\b(src=|type=\"application/json))|<[^>]*\s(on[a-z]+|hx-on[\w:-]*)=\"")
    templates = list((ROOT / "templates").rglob("*.html"))
    assert templates
    assert [path.name for path in templates if inline.search(path.read_text(encoding="utf-8"))] == []


@pytest.mark.parametrize("address", ["/search/?q=a%00", "/password/1/%00/"])
def test_a_null_character_never_reaches_the_database(client, address):
    assert client.get(address).status_code == 400


def test_every_dependency_is_pinned_to_a_version_that_it_allows():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = "".join(path.read_text() for path in ROOT.glob("requirements*.txt"))
    pins = dict(re.findall(r"^([\w-]+)==([^;\s]+)", lines, re.MULTILINE))
    extras = [each for extra in project["optional-dependencies"].values() for each in extra]
    wanted = map(Requirement, project["dependencies"] + extras)
    assert [each.name for each in wanted if each.name not in pins or pins[each.name] not in each.specifier] == []


@pytest.mark.browser
def test_an_administrators_pages_work_in_a_browser(page, live_server, admin):
    page.goto("/login/")
    browser.assert_accessible(page)
    browser.sign_in(page, live_server, admin)
    page.goto("/account/tokens/new/")
    page.get_by_label("Name").fill("Nightly script")
    page.get_by_label("Your password").fill(PASSWORD)
    page.get_by_role("button", name="Create token").click()
    assert page.locator("#secret").inner_text().startswith("lr_")
    for address in ("/account/", "/account/second-factor/", "/people/", "/audit/", "/system/"):
        page.goto(address)
        browser.assert_accessible(page)
    page.goto("/api/v1/docs/")
    page.get_by_role("button", name="Authorize").wait_for()
