"""What the benchmarks run on. Each server and laboratory is made when the first benchmark asks for it."""

import json
import sys
import time
from contextlib import ExitStack
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

import psycopg

from benchmarks import ten_years
from benchmarks.workload import FULL, RESULTS_PER_SAMPLE, Delivery, delivery
from tests.operations.servers import Postgres, Redis, wait_for
from tests.operations.site import Site, Visitor

_ARCHIVED = 4  # the approved SDGs that every laboratory starts with, on as many days
_IN_HAND = (FULL, FULL, FULL, 5, 5)  # samples; with the archived ones, 10,050 results
_TEN_YEARS = 5_000_000  # results


class _Postgres(Postgres):
    """With PostgreSQL's own defaults, fsync among them."""

    def start(self) -> None:
        options = f"-p {self.port} -c listen_addresses=127.0.0.1 -c unix_socket_directories="
        self._run(self._pg_ctl, "start", "-D", "data", "-l", "log", "-w", "-o", options)


class Laboratory(Site):
    def __init__(self, folder: Path, database: str, redis: str) -> None:
        super().__init__(folder, DATABASE_URL=database, REDIS_URL=redis, LABREVIEW_SECRET_KEY="benchmark")
        self.database = database
        self.days = count(_ARCHIVED)  # those on which its first instrument is still free

    def call(self, function: str, *arguments: object) -> Any:
        """Runs a function of `benchmarks.staging` inside this laboratory."""
        code = f"import json; from benchmarks import staging; print(json.dumps(staging.{function}(*{arguments!r})))"
        printed = self.command("shell", "--no-imports", "--command", code)
        return json.loads(printed.splitlines()[0])  # the log follows

    def connect(self) -> psycopg.Connection[Any]:
        return psycopg.connect(self.database, autocommit=True)

    def rows(self, query: str, *parameters: object) -> list[tuple[Any, ...]]:
        with self.connect() as connection:
            return connection.execute(query, parameters or None).fetchall()

    def await_jobs(self, seconds: float = 120) -> None:
        with self.connect() as connection:
            pending = "SELECT 1 FROM jobs_job WHERE state IN ('queued', 'running') LIMIT 1"
            wait_for(lambda: not connection.execute(pending).fetchone(), "the jobs", seconds)
        if failed := self.rows("SELECT kind, message FROM jobs_job WHERE state = 'failed'"):
            raise RuntimeError(f"jobs failed: {failed}")

    def person(self, username: str) -> Visitor:
        return self.visitor().sign_in(username)

    @cached_property
    def analyst(self) -> Visitor:
        """Of the API."""
        return self.visitor(self.call("token"))

    def send(self, sent: Delivery) -> dict[str, Any]:
        """Creates the SDG and uploads its tables. The upload is left to be saved."""
        ((project,),) = self.rows("SELECT min(id) FROM projects_project")
        sdg = self.analyst.write("sdgs/", project=project, name=sent.name)["id"]
        files = [("files", (file.path, file.content)) for file in sent.files()]
        answer = self.analyst.post("/api/v1/uploads/", {"method": sent.inputs.method.key, "sdg": sdg}, files=files)
        answer.raise_for_status()
        return {"id": answer.json()["id"], "version": answer.json()["version"], "sdg": sdg}

    def save(self, upload: dict[str, Any]) -> None:
        self.analyst.write(f"uploads/{upload['id']}/save/", version=upload["version"])

    def next_delivery(self, samples: int = FULL) -> Delivery:
        days = [next(self.days) for _ in range(0, samples, FULL)]
        return delivery(days[0], samples=samples)


class Setting(ExitStack):
    def __init__(self, folder: Path, scale: float) -> None:
        super().__init__()
        self.folder, self.scale = folder, scale
        self._redis_databases = count()

    def rounds(self, full: int) -> int:
        return max(round(full * self.scale), min(full, 3))

    @cached_property
    def postgres(self) -> Postgres:
        return self.enter_context(_Postgres())

    @cached_property
    def redis(self) -> Redis:
        return self.enter_context(Redis())

    def laboratory(self, name: str, copy_of: str | None = None) -> Laboratory:
        with psycopg.connect(self.postgres.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {copy_of or 'template0'}")
        redis = f"redis://127.0.0.1:{self.redis.port}/{next(self._redis_databases)}"
        return self.enter_context(Laboratory(self.folder / name, self.postgres.url(name), redis))

    @cached_property
    def founded(self) -> str:
        """The name of a database with the people, the projects and the first approved SDGs."""
        laboratory = self.laboratory("founded")
        laboratory.command("migrate")
        laboratory.call("found", _ARCHIVED)
        return "founded"

    @cached_property
    def small(self) -> Laboratory:
        return self._at_work(self.laboratory("small", self.founded))

    @cached_property
    def large(self) -> Laboratory:
        laboratory, started = self.laboratory("large", self.founded), time.monotonic()
        copies = int(_TEN_YEARS * self.scale) // (_ARCHIVED * FULL * RESULTS_PER_SAMPLE)
        with laboratory.connect() as connection:
            ten_years.multiply(connection, copies, days=_ARCHIVED)
            print(f"Loaded in {time.monotonic() - started:.0f} s: {ten_years.sizes(connection)}", file=sys.stderr)
        laboratory.days = count(_ARCHIVED * (copies + 1))
        return self._at_work(laboratory)

    @staticmethod
    def _at_work(laboratory: Laboratory) -> Laboratory:
        laboratory.call("take_in_hand", [(next(laboratory.days), samples) for samples in _IN_HAND])
        with laboratory.connect() as connection:
            connection.execute("VACUUM ANALYZE")
            connection.execute("CHECKPOINT")
        laboratory.serve("--processes=2")
        laboratory.workers("reviews", "packages")
        return laboratory
