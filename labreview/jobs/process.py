"""A worker process. It runs one job at a time, while another thread keeps its lease and tidies up after others."""

import faulthandler
import gc
import logging
import os
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import timedelta

from django.conf import settings
from django.contrib.sessions.backends.db import SessionStore
from django.db import DatabaseError, connection
from django.utils import timezone

from labreview.audit import witness
from labreview.jobs import limits, worker
from labreview.jobs.models import Job, Worker

logger = logging.getLogger(__name__)

_POLL_SECONDS = 0.1


class WorkerProcess:
    def __init__(self, queues: Sequence[str], *, restart: Callable[[], object]) -> None:
        """`restart` replaces this process with a new one: nothing less ends a job that has hung."""
        self._queues, self._restart = list(queues), restart
        self._name = f"{os.getpid()}@{socket.gethostname()}"
        self._round_seconds = settings.LABREVIEW_JOB_LEASE_SECONDS / 12
        self._job: Job | None = None
        self._wanted = threading.Event()
        self._idle = threading.Event()
        self._stopping = False

    def run(self) -> None:
        """Until SIGTERM or Ctrl-C. The job in hand is finished first."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._stop)
        logger.info("worker started", extra={"worker": self._name, "queues": self._queues})
        threading.Thread(target=self._keep_house, daemon=True).start()
        if settings.REDIS_URL:
            # Jobs run beside the consumer, not in it, so that they go on while it waits for Redis to come back.
            threading.Thread(target=self._consume, daemon=True).start()
        self._work(self._round_seconds if settings.REDIS_URL else _POLL_SECONDS)
        with suppress(DatabaseError):
            Worker.objects.filter(name=self._name).delete()
        logger.info("worker stopped", extra={"worker": self._name})

    def _consume(self) -> None:
        from labreview.jobs import broker

        while not self._stopping:
            with self._surviving("listening to Redis"):
                broker.consume(self._queues, self._wake, name=self._name)

    def _wake(self) -> None:
        """Holds the consumer while there is work, so that further messages go to workers that are free."""
        self._idle.clear()
        self._wanted.set()
        self._idle.wait()

    def _stop(self, *_: object) -> None:
        self._stopping = True

    def _work(self, patience: float) -> None:
        while not self._stopping:
            self._wanted.clear()
            with self._surviving("looking for jobs"):
                while not self._stopping and (job := worker.claim(self._queues)):
                    self._job = job
                    try:
                        with self._time_limited(job):
                            worker.run(job)
                    finally:
                        self._job = None
                    gc.collect()  # now that nobody waits for the job
            self._idle.set()
            until = time.monotonic() + patience
            while not (self._stopping or self._wanted.wait(_POLL_SECONDS)) and time.monotonic() < until:
                pass

    @contextmanager
    def _time_limited(self, job: Job) -> Iterator[None]:
        """The next sweep marks the job as failed. Here the database is left alone, as the job may hold its locks."""
        seconds, working = limits.time_limit(job).total_seconds(), threading.get_ident()

        def give_up() -> None:
            stack = "".join(traceback.format_stack(sys._current_frames()[working]))
            logger.error("job hung; its worker restarts", extra={"job": job.pk, "kind": job.kind, "traceback": stack})
            self._restart()

        timer = threading.Timer(seconds, give_up)
        timer.start()
        # Code that hangs while it holds the interpreter's lock also stops the timer, but not this.
        faulthandler.dump_traceback_later(seconds + settings.LABREVIEW_JOB_LEASE_SECONDS, exit=True)
        try:
            yield
        finally:
            timer.cancel()
            faulthandler.cancel_dump_traceback_later()

    def _keep_house(self) -> None:
        while not self._stopping or self._job:
            with self._surviving("keeping house"):
                if job := self._job:
                    worker.renew(job)
                self._sign_in()
                worker.sweep()
            with self._surviving("noting the audit trail's head"):
                witness.note_head()
            time.sleep(self._round_seconds)

    def _sign_in(self) -> None:
        now = timezone.now()
        if not Worker.objects.filter(name=self._name).update(seen_at=now, queues=self._queues):
            Worker.objects.create(name=self._name, seen_at=now, queues=self._queues)
            Worker.objects.filter(seen_at__lt=now - timedelta(days=1)).delete()
            SessionStore.clear_expired()

    @contextmanager
    def _surviving(self, doing: str) -> Iterator[None]:
        """An outage is waited out. A job that was in hand comes back when its lease runs out."""
        try:
            yield
        except Exception as error:
            logger.error("worker failed while %s", doing, extra={"error": f"{type(error).__name__}: {error}"})
            with suppress(DatabaseError):
                connection.close()
            time.sleep(min(1, self._round_seconds))
