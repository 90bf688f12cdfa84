"""Against a server of the test's own, on the loopback address."""

import base64
import hashlib
import hmac
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from django.utils import timezone

from labreview.core.models import Notice
from labreview.deliverables.models import Delivery
from labreview.jobs.models import Job
from labreview.jobs.worker import drain
from labreview.operations import integrity
from tests.deliverables.releasing import body, release


@pytest.fixture
def lims():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            server.received.append((self.path, self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
            if server.status:  # otherwise it hangs up
                self.send_response(server.status)
                self.send_header("Location", f"{server.url}/elsewhere")
                self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.status, server.url = [], 204, f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def put(client, project, url, version=0, **more):
    given = {"url": url, "version": version, "reason": "For the LIMS"}
    return client.put(f"/api/v1/projects/{project.pk}/webhook/", given | more)


def wait_for_the_next_attempt():
    """Returns how many minutes that was."""
    waiting = Job.objects.filter(kind="deliverables.deliver", state="queued")
    minutes = round((waiting.get().run_after - timezone.now()).total_seconds() / 60)
    waiting.update(run_after=None)
    drain(raise_errors=True)
    return minutes


def test_a_release_is_signed_and_sent_until_it_is_taken(lims, sdg, project, analyst, qa, admin, api):
    assert put(api(qa), project, lims.url).status_code == 403
    secret = put(api(admin), project, f"{lims.url}/hook?site=2").data["secret"]
    lims.status = 500
    released = release(sdg, analyst, qa)
    assert [wait_for_the_next_attempt() for lims.status in (307, 0, 500, 500, 500, 500)] == [1, 5, 30, 120, 360, 1440]
    assert (Delivery.objects.get().state, len(lims.received)) == ("failed", 7)
    assert "It answered 500" in Notice.objects.get(recipient=admin).text

    lims.status = 200
    assert api(admin).post(f"/api/v1/projects/{project.pk}/webhook/send-again/").status_code == 200
    drain(raise_errors=True)
    assert Delivery.objects.get().state == "delivered"
    assert {(path, headers["Webhook-Id"]) for path, headers, _ in lims.received} == {
        ("/hook?site=2", str(Delivery.objects.get().message_id))
    }
    _, headers, content = lims.received[-1]
    signed = f"{headers['Webhook-Id']}.{headers['Webhook-Timestamp']}.".encode() + content
    assert (
        headers["Webhook-Signature"]
        == "v1," + base64.b64encode(hmac.digest(secret.encode(), signed, "sha256")).decode()
    )
    message = json.loads(content)
    assert (message["event"], message["report_id"], message["release"]) == ("release", "SDG-1-R0", released.pk)
    package = message["files"][0]
    assert hashlib.sha256(body(api(qa).get(package["url"]))).hexdigest() == package["sha256"]
    assert list(integrity.faults()) == []


def test_an_administrator_sets_tests_and_turns_it_off(lims, project, admin, api, signed_in):
    page, address = signed_in(admin), f"/projects/{project.pk}/webhook/"
    assert page.post(f"{address}test/").status_code == 400
    host = lims.url.removeprefix("http://")
    for wrong in (host, f"ftp://{host}", f"http://me:secret@{host}", f"{lims.url}/a b", f"{lims.url}0000", "http://"):
        assert put(api(admin), project, wrong).status_code == 400, wrong
    page.post(address, {"url": lims.url, "version": 0, "reason": "For the LIMS"})
    page.post(f"{address}test/")
    drain(raise_errors=True)
    assert json.loads(lims.received[0][2])["event"] == "test"
    first = api(admin).get(f"/api/v1{address}").data["secret"]
    assert first in page.get(address).text and "It answered 204." in page.get(address).text
    assert put(api(admin), project, lims.url, version=0).status_code == 409
    assert put(api(admin), project, lims.url, version=1, new_secret=True).data["secret"] != first

    page.post(f"{address}test/")
    put(api(admin), project, "", version=2)
    drain(raise_errors=True)
    assert (len(lims.received), Delivery.objects.first().outcome) == (1, "The webhook was turned off.")
