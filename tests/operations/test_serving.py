import os
import re
import socket
import sqlite3
import subprocess
import sys

import pytest

from tests.lab import PASSWORD
from tests.operations.servers import wait_for
from tests.operations.site import ROOT, Site

posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


@posix
@pytest.mark.services
def test_an_empty_laboratory_from_first_start_to_a_finished_job(tmp_path):
    with Site(tmp_path) as site:
        server = site.serve()
        assert (site.home / "secret.key").stat().st_mode & 0o077 == 0
        assert "Cannot listen on" in site.command("serve", f"--port={site.port}", status=1)
        assert "URLconf" not in site.visitor().get("/nowhere/").text

        visitor, link = site.visitor(), re.search(r"/setup/\S+", site.log.read_text())[0]
        details = {"username": "head", "full_name": "Laboratory Head", "new_password": PASSWORD, "repeated": PASSWORD}
        assert visitor.submit(link, **details).status_code == 302
        database = sqlite3.connect(site.home / "labreview.sqlite3")
        assert database.execute("SELECT password FROM accounts_user").fetchone()[0].startswith("argon2$argon2id$")
        database.close()
        assert [line["path"] for line in site.logged("request") if "setup" in line["path"]] == [
            "/setup/<str:token>/"
        ] * 2

        def packages_workers():
            return [line["worker"] for line in site.logged("worker started") if line["queues"] == ["packages"]]

        os.kill(int(wait_for(packages_workers, "a worker")[0].partition("@")[0]), 9)
        visitor.get("/system/")
        visitor.post("/system/verify/", {"csrfmiddlewaretoken": visitor.cookies["csrftoken"]})
        wait_for(lambda: visitor.read("jobs/", state="done")["count"], "the replacement worker to verify the records")
        wait_for(lambda: site.readiness() == (200, set()), "readiness")

        site.kill(server)
        wait_for(lambda: len(site.logged("worker stopped")) == 2, "the workers to follow the server")
        wait_for(lambda: not _listening(site.port), "the port to be freed")
        assert "holds a real laboratory" in site.command("serve", "--demo", f"--port={site.port}", status=1)
        (site.home / "DEMONSTRATION").write_text("loaded")
        assert "passwords are public" in site.command("serve", f"--port={site.port}", status=1)


def _listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_djangos_deployment_check_is_clean_behind_https(tmp_path):
    site = Site(tmp_path, LABREVIEW_URL="https://labreview.example.org")
    assert "no issues (0 silenced)" in site.command("check", "--deploy", "--fail-level=WARNING")


def test_file_commands_do_not_import_django():
    code = (
        "import contextlib, sys; from labreview.cli import main\n"
        "for name in ('review', 'inspect', 'study', 'verify'):\n"
        "    with contextlib.suppress(SystemExit): main([name, '--help'])\n"
        "sys.exit('django' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stdout.count("usage:")) == (0, 4), done.stderr
