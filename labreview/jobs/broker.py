"""Celery on Redis. A message says only "look at this queue", so one that is lost or repeated does no harm."""

import logging
import time
from collections.abc import Callable, Sequence
from functools import cache

import redis
from celery import Celery
from django.conf import settings
from kombu.pools import ProducerPool

logger = logging.getLogger(__name__)

_TASK = "labreview.run_jobs"
_TIMEOUT_SECONDS = 2
_TIMEOUTS = {"socket_connect_timeout": _TIMEOUT_SECONDS, "socket_timeout": _TIMEOUT_SECONDS}
_PAUSE_SECONDS = 10
_CONNECTIONS = 8
_silent_until = 0.0


def _queue_name(queue: str) -> str:
    return f"labreview.{queue}"


@cache
def application() -> Celery:
    app = Celery("labreview", broker=settings.REDIS_URL, set_as_current=False, fixups=[])
    app.conf.update(
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        broker_connection_timeout=_TIMEOUT_SECONDS,
        # An acknowledgement sent to Redis can fail, and the consumer then never takes another message.
        broker_transport_options={**_TIMEOUTS, "ack_emulation": False},
        task_acks_late=True,
        task_ignore_result=True,
        worker_cancel_long_running_tasks_on_connection_loss=False,
        worker_enable_remote_control=False,
        worker_prefetch_multiplier=1,
    )
    return app


@cache
def _producers() -> ProducerPool:
    """Unlike Celery's own pool, these do not wait for Redis to come back."""
    connection = application().connection_for_write(transport_options={"max_retries": 0})
    return ProducerPool(connection.Pool(limit=_CONNECTIONS), limit=_CONNECTIONS)


def announce(queue: str) -> None:
    """Never fails, and seldom waits: the job is already stored, and workers also look for work unprompted."""
    global _silent_until
    if time.monotonic() < _silent_until:
        return
    try:
        with _producers().acquire(block=True, timeout=_TIMEOUT_SECONDS) as producer:
            application().send_task(_TASK, [str(queue)], queue=_queue_name(queue), producer=producer, retry=False)
    except Exception as error:
        _silent_until = time.monotonic() + _PAUSE_SECONDS
        logger.warning(
            "Redis did not take a message; the job waits for a worker's next round", extra={"error": str(error)}
        )


def consume(queues: Sequence[str], run_jobs: Callable[[], None], *, name: str) -> None:
    """Be a Celery worker, embedded: the process keeps its own signal handlers and logging."""
    app = application()

    @app.task(name=_TASK)
    def _run_jobs(queue: str) -> None:
        run_jobs()

    app.WorkController(
        hostname=name,
        queues=[_queue_name(queue) for queue in queues],
        pool_cls="solo",
        concurrency=1,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    ).start()


def ping() -> None:
    with redis.Redis.from_url(settings.REDIS_URL, retry=None, **_TIMEOUTS) as client:
        client.ping()
