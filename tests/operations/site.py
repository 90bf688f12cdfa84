"""A laboratory run as its operator runs it: real processes, reached over HTTP."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import requests

from tests.lab import PASSWORD
from tests.operations.servers import free_port, wait_for

ROOT = Path(__file__).parent.parent.parent
_NOT_INHERITED = ("LABREVIEW_", "DATABASE_URL", "REDIS_URL", "DJANGO_", "AWS_")


class Site:
    def __init__(self, folder, **environment):
        folder.mkdir(parents=True, exist_ok=True)
        self.home, self.log = folder / "home", folder / "log"
        inherited = {name: value for name, value in os.environ.items() if not name.startswith(_NOT_INHERITED)}
        self.environment = inherited | {"LABREVIEW_HOME": str(self.home), "NO_PROXY": "127.0.0.1", **environment}
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self._processes = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.terminate()
        for process in self._processes:
            process.wait(60)

    def command(self, *arguments, status=0):
        done = subprocess.run(self._line(arguments), env=self.environment, capture_output=True, text=True, timeout=300)
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def python(self, code):
        """Runs code against this laboratory, and returns the last line that it printed."""
        return self.command("shell", "--no-imports", "--command", code).splitlines()[-1]

    def start(self, *arguments, **environment):
        with self.log.open("a") as log:
            process = subprocess.Popen(
                self._line(arguments), env=self.environment | environment, cwd=ROOT, stdout=log, stderr=log
            )
        self._processes.append(process)
        return process

    def serve(self, *arguments):
        server = self.start("serve", f"--port={self.port}", "--processes=1", *arguments)
        wait_for(lambda: "is running at" in self.log.read_text() or server.poll() is not None, "the server")
        assert server.poll() is None, self.log.read_text()
        return server

    def workers(self, *queues, **environment):
        started = [self.start("worker", f"--queue={queue}", **environment) for queue in queues]
        wait_for(lambda: all(f'"worker": "{each.pid}@' in self.log.read_text() for each in started), "workers")
        return started

    def kill(self, process):
        process.send_signal(signal.SIGKILL)
        process.wait()

    def logged(self, message):
        lines = [json.loads(line) for line in self.log.read_text().splitlines() if re.fullmatch(r"\{.*\}", line)]
        return [line for line in lines if line["message"] == message]

    def readiness(self):
        answer = self.visitor().get("/readyz")
        return answer.status_code, {check["name"] for check in answer.json()["checks"] if not check["ok"]}

    def visitor(self, token=None):
        return Visitor(self.url, token)

    def _line(self, arguments):
        return [sys.executable, str(ROOT / "manage.py"), *map(str, arguments)]


class Visitor(requests.Session):
    def __init__(self, site, token):
        super().__init__()
        self._site, self.trust_env = site, False
        self.headers.update({"Connection": "close"} | ({"Authorization": f"Bearer {token}"} if token else {}))

    def request(self, method, url, **options):
        return super().request(method, self._site + url.removeprefix(self._site), timeout=90, **options)

    def submit(self, path, **fields):
        self.get(path)
        return self.post(path, fields | {"csrfmiddlewaretoken": self.cookies["csrftoken"]}, allow_redirects=False)

    def sign_in(self, username, password=PASSWORD):
        assert self.submit("/login/", username=username, password=password).status_code == 302
        return self

    def read(self, path, **query):
        return self._json(self.get(f"/api/v1/{path}", params=query))

    def write(self, path, **body):
        return self._json(self.post(f"/api/v1/{path}", json=body))

    def _json(self, answer):
        assert answer.ok, f"{answer.status_code} from {answer.url}: {answer.text[:2000]}"
        return answer.json() if answer.content else None
