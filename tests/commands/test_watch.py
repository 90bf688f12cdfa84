"""The watcher, against a stand-in for the server on loopback. tests/journeys has it against the real one."""

import json
import os
import subprocess
import sys
import threading
from email import message_from_bytes
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from labreview.commands import watch
from labreview.commands.watching.ledger import Ledger
from labreview.commands.watching.server import DeniedError, Server
from labreview.commands.watching.watcher import Watcher


class StandIn(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        form = message_from_bytes(f"Content-Type: {self.headers['Content-Type']}\r\n\r\n".encode() + body)
        given = {}
        for part in form.get_payload():
            given.setdefault(part.get_param("name", header="content-disposition"), []).append(
                part.get_payload(decode=True)
            )
        files = dict(zip((path.decode() for path in given["paths"]), given["files"], strict=True))
        status, answer = self.server.answer(files)
        if status == 201:
            self.server.calls.append(files)
            self.server.sequences.append(given["sequence"][0])
            self.server.token = self.headers["Authorization"]
        if status:
            self.send_response(status)
            self.send_header("Location", "/elsewhere/")
            self.end_headers()
            self.wfile.write(answer if isinstance(answer, bytes) else json.dumps(answer).encode())

    def log_message(self, *_):
        pass


def accept(_):
    return 201, {"outcome": "added", "reference": "R0001"}


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), StandIn) as server:
        server.calls, server.sequences, server.answer = [], [], accept
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


class Bench:
    """A watched folder, and a clock that moves only when it is told to."""

    def __init__(self, tmp_path, server):
        self.folder, self.state, self.server = tmp_path / "data", tmp_path / "state.json", server
        self.folder.mkdir()
        self.now, self.said = 0.0, []
        self.start()

    def start(self, **options):
        server = Server(self.server.url, "lr_test", "dissolved-gases", "GC-1")
        self.watcher = Watcher(
            self.folder, server, Ledger(self.state), settle=10, say=self.said.append, clock=lambda: self.now, **options
        )

    def write(self, path, content):
        (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / path).write_bytes(content)

    def after(self, seconds):
        """What the server took in that time."""
        before = len(self.server.calls)
        self.watcher.look()
        self.now += seconds
        self.watcher.look()
        return self.server.calls[before:]


@pytest.fixture
def bench(tmp_path, server):
    return Bench(tmp_path, server)


def test_an_injection_is_sent_whole_once_all_its_files_have_stopped_changing(bench):
    bench.write("Prüfung 01.D/FID1A.ch", b"\x00\r\n--half")
    bench.write("~$sheet.xlsx", b"a spreadsheet's lock")
    assert bench.after(9) == []
    bench.write("Prüfung 01.D/RUN.M/acq.txt", b"method")
    assert bench.after(9) == []
    whole = {"Prüfung 01.D/FID1A.ch": b"\x00\r\n--half", "Prüfung 01.D/RUN.M/acq.txt": b"method"}
    assert bench.after(1) == [whole]
    assert bench.after(100) == []
    bench.write("Prüfung 01.D/Report.txt", b"processed")
    assert bench.after(10) == [whole | {"Prüfung 01.D/Report.txt": b"processed"}]


def test_nothing_is_sent_twice_and_the_folder_is_left_as_it_was(bench):
    bench.write("01.txt", b"report")
    bench.write("01.cdf", b"trace")

    def listing():
        return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in bench.folder.rglob("*")}

    before = listing()
    assert bench.after(10) == [{"01.cdf": b"trace", "01.txt": b"report"}]
    assert listing() == before
    bench.start()
    os.utime(bench.folder / "01.txt", (1, 1))
    bench.write("02.txt", b"next")
    assert bench.after(10) == [{"02.txt": b"next"}]
    assert len(set(bench.server.sequences)) == 1


@pytest.mark.parametrize("away", [(503, b"Down"), (None, b""), (200, b"<html>Sign in to this network"), (302, b"")])
def test_nothing_is_lost_while_the_server_is_away(bench, away):
    bench.server.answer = lambda _: away
    bench.write("01.txt", b"report")
    assert bench.after(10) == bench.after(20) == []
    assert len(bench.said) == 1
    bench.server.answer = accept
    assert bench.after(20) == [{"01.txt": b"report"}]


def test_a_locked_file_holds_up_only_its_own_injection(bench, monkeypatch):
    bench.write("01.D/data.ms", b"scans")
    bench.write("01.D/report.txt", b"report")
    bench.write("02.txt", b"next")
    read = Path.read_bytes

    def as_on_windows(path):
        if path.name == "data.ms":
            raise PermissionError(13, "The process cannot access the file")
        return read(path)

    with monkeypatch.context() as locked:
        locked.setattr(Path, "read_bytes", as_on_windows)
        assert bench.after(10) == [{"02.txt": b"next"}]
    assert bench.after(0) == [{"01.D/data.ms": b"scans", "01.D/report.txt": b"report"}]


def test_a_refused_file_holds_up_no_other_and_is_sent_when_it_changes(bench):
    refusal = {"detail": "It was not read.", "problems": ["01.txt is damaged."]}
    bench.server.answer = lambda files: (400, refusal) if b"bad" in files.values() else accept(files)
    bench.write("01.txt", b"bad")
    bench.write("02.txt", b"good")
    assert bench.after(10) == [{"02.txt": b"good"}]
    assert "01: refused. It was not read. 01.txt is damaged." in bench.said
    bench.write("01.txt", b"mended")
    assert bench.after(10) == [{"01.txt": b"mended"}]


def test_a_folder_that_goes_away_and_a_damaged_ledger_are_survived(bench, tmp_path):
    bench.write("01.txt", b"report")
    bench.state.write_text('{"01": ["cut short')
    bench.start()
    bench.folder.rename(tmp_path / "away")
    assert bench.after(10) == []
    (tmp_path / "away").rename(bench.folder)
    assert bench.after(10) == [{"01.txt": b"report"}]


def test_each_subfolder_can_be_a_run(bench):
    bench.start(run_per_folder=True)
    bench.write("Monday/01.D/report.txt", b"one")
    bench.write("Tuesday/01.D/report.txt", b"two")
    assert bench.after(10) == [{"01.D/report.txt": b"one"}, {"01.D/report.txt": b"two"}]
    assert [name.split()[0] for name in bench.server.sequences] == [b"Monday", b"Tuesday"]


def test_a_revoked_token_stops_it(bench):
    bench.server.answer = lambda _: (401, {"detail": "The token is revoked."})
    bench.write("01.txt", b"report")
    with pytest.raises(DeniedError, match="revoked"):
        bench.after(10)


def arguments(bench, *more):
    return [str(bench.folder), "--url", bench.server.url, "--method", "m", "--instrument", "GC-1", "--once", *more]


def test_the_command_needs_no_django_and_nothing_that_windows_lacks(bench, tmp_path):
    bench.write("01.txt", b"report")
    (tmp_path / "token.txt").write_text("lr_secret\r\n", encoding="utf-16")
    given = arguments(bench, "--settle", "0", "--state", str(bench.state), "--token-file", str(tmp_path / "token.txt"))
    script = (
        "import sys; sys.modules.update(dict.fromkeys(('django', 'fcntl', 'pwd', 'grp', 'termios', 'resource')));"
        "from labreview.commands.watch import main; sys.exit(main(sys.argv[1:]))"
    )
    done = subprocess.run([sys.executable, "-c", script, *given], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    assert "01: added to run R0001." in done.stdout
    assert bench.server.token == "Bearer lr_secret"


def test_a_wrong_start_is_explained(bench, capsys, monkeypatch):
    monkeypatch.delenv("LABREVIEW_TOKEN", raising=False)
    for more, words in (
        (["--state", str(bench.state)], "API token is needed"),
        (["--token", "t", "--state", str(bench.folder / "state.json")], "in the watched folder"),
        (["--token", "t", "--url", "127.0.0.1"], "must begin with"),
    ):
        with pytest.raises(SystemExit):
            watch.main(arguments(bench, *more))
        assert words in capsys.readouterr().err
