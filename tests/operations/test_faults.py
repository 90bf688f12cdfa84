"""One laboratory on its own PostgreSQL, Redis and Celery workers, broken in a different way by each test."""

import signal
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace

import psycopg
import pytest

from labreview.documents.package.verification import verify
from tests.operations.journey import Staff
from tests.operations.servers import Postgres, Redis, wait_for
from tests.operations.site import Site

pytestmark = [pytest.mark.services, pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's process controls")]

REVIEW, RELEASE = "reviews.review_sdg", "deliverables.release"
LEASE_SECONDS = 3


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with Postgres() as postgres, Redis() as redis:
        services = {"DATABASE_URL": postgres.url(), "REDIS_URL": redis.url}
        with Site(
            tmp_path_factory.mktemp("faults"), **services, LABREVIEW_JOB_LEASE_SECONDS=str(LEASE_SECONDS)
        ) as site:
            site.home.mkdir()
            (site.home / "files").symlink_to(tmp_path_factory.mktemp("disk"))
            site.serve()
            workers = start_workers(site)
            yield SimpleNamespace(site=site, postgres=postgres, redis=redis, workers=workers, staff=Staff(site))
            assert "Verified" in site.command("audit", "verify")


@contextmanager
def writes_held(lab, table):
    """Stops a worker in the middle of its transaction. Yields a function that waits until it is there."""
    holder = psycopg.connect(lab.postgres.url())
    waiting = "SELECT 1 FROM pg_locks WHERE NOT granted AND relation = %s::regclass"
    try:
        holder.execute(f"LOCK TABLE {table} IN SHARE MODE")
        yield lambda: wait_for(lambda: holder.execute(waiting, [table]).fetchone(), f"a write to {table}")
    finally:
        holder.close()


@contextmanager
def storage_unmounted(lab):
    folder = lab.site.home / "files"
    mounted = folder.readlink()

    def point_at(target):  # In one step, since workers write there at any moment.
        folder.with_name("link").symlink_to(target)
        folder.with_name("link").replace(folder)

    point_at(lab.site.log)
    try:
        yield
    finally:
        point_at(mounted)


@contextmanager
def disk_full(process):
    """The process's writes fail after their first kilobyte, which leaves half-written files behind."""
    import resource

    soft, hard = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1024, hard))
    try:
        yield
    finally:
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (soft, hard))


def start_workers(site, **environment):
    queues = ("reviews", "packages")
    return dict(zip(queues, site.workers(*queues, **environment), strict=True))


def stop_workers(workers):
    for worker in workers.values():
        worker.terminate()
    assert [worker.wait(60) for worker in workers.values()] == [0] * len(workers)


def replace_worker(lab, queue):
    lab.site.kill(lab.workers[queue])
    (lab.workers[queue],) = lab.site.workers(queue)


def test_a_whole_journey_goes_through_redis(lab):
    # Left to themselves, these workers would look for jobs only once an hour.
    hourly = {"LABREVIEW_JOB_LEASE_SECONDS": str(12 * 3600)}
    stop_workers(lab.workers)
    prompted = start_workers(lab.site, **hourly)
    try:
        sdg = lab.staff.upload(lab.staff.new_sdg("A"))
        lab.staff.approve(sdg)
        assert verify(lab.staff.download_package(sdg)).differences == []
    finally:
        lab.workers = start_workers(lab.site)
        stop_workers(prompted)
    assert lab.site.readiness() == (200, set())


def test_a_worker_is_killed_during_a_review(lab):
    with writes_held(lab, "reviews_check") as reached:
        sdg = lab.staff.upload(lab.staff.new_sdg("B"))
        reached()
        time.sleep(1.5 * LEASE_SECONDS)
        assert lab.staff.job(sdg, REVIEW)["attempts"] == 1, "a slow worker that is alive keeps its job"
        assert lab.staff.job(sdg, REVIEW)["state"] == "running"
        lab.site.kill(lab.workers["reviews"])
    assert lab.staff.analyst.read("results/", sdg=sdg["id"])["count"] == 0
    replace_worker(lab, "reviews")
    lab.staff.await_review(sdg)
    assert lab.staff.await_job(sdg, REVIEW)["attempts"] == 2


def test_a_worker_is_killed_during_a_package_and_reviews_never_wait_for_it(lab):
    sdg = lab.staff.upload(lab.staff.new_sdg("C"))
    with writes_held(lab, "deliverables_releasedfile") as reached:
        lab.staff.approve(sdg)
        reached()
        lab.staff.await_review(lab.staff.upload(lab.staff.new_sdg("D")))
        lab.site.kill(lab.workers["packages"])
    replace_worker(lab, "packages")
    assert lab.staff.await_job(sdg, RELEASE)["attempts"] == 2
    assert verify(lab.staff.download_package(sdg)).differences == []


def test_a_hung_job_fails_at_its_limit_and_ctrl_c_lets_its_retry_finish(lab):
    def count(message):
        return len(lab.site.logged(message))

    stop_workers(lab.workers)
    started = count("worker started")
    with writes_held(lab, "reviews_check"):
        sdg = lab.staff.upload(lab.staff.new_sdg("T"))
        (hurried,) = lab.site.workers("reviews", LABREVIEW_JOB_LIMIT_MINUTES="0.06")
        failed = lab.staff.await_job(sdg, REVIEW, "failed")
        wait_for(lambda: count("worker started") > started + 1, "the worker to start again")
    assert (failed["attempts"], "time limit" in failed["message"]) == (1, True)
    assert "review_sdg" in lab.site.logged("job hung; its worker restarts")[0]["traceback"]
    assert "jobs" in lab.site.readiness()[1]
    stop_workers({"reviews": hurried})

    started, stopped = count("worker started"), count("worker stopped")
    with writes_held(lab, "reviews_check") as reached:
        supervisor = lab.site.start("worker")
        lab.staff.qa.write(f"jobs/{failed['id']}/retry/")
        reached()
        wait_for(lambda: count("worker started") == started + 2, "both workers")
        supervisor.send_signal(signal.SIGINT)
        wait_for(lambda: count("worker stopped") > stopped, "the idle worker to stop")
    assert supervisor.wait(60) == 0
    (retried,) = (job for job in lab.staff.qa.read("jobs/", kind=REVIEW)["results"] if job["id"] == failed["id"])
    assert (retried["state"], retried["attempts"]) == ("done", 2)
    lab.workers = start_workers(lab.site)


def test_a_message_is_delivered_twice(lab):
    lab.site.kill(lab.workers["reviews"])
    sdg = lab.staff.upload(lab.staff.new_sdg("E"))
    messages = lab.redis.client.lrange("labreview.reviews", 0, -1)
    lab.redis.client.lpush("labreview.reviews", *messages)
    lab.workers["reviews"], second = lab.site.workers("reviews", "reviews")
    wait_for(lambda: not lab.redis.client.llen("labreview.reviews"), "every message to be taken")
    lab.staff.await_review(sdg)
    assert lab.staff.await_job(sdg, REVIEW)["attempts"] == 1
    second.terminate()
    second.wait(60)


def test_redis_is_flushed(lab):
    lab.site.kill(lab.workers["reviews"])
    sdg = lab.staff.upload(lab.staff.new_sdg("F"))
    assert lab.redis.client.llen("labreview.reviews")
    lab.redis.client.flushall()
    replace_worker(lab, "reviews")
    lab.staff.await_review(sdg)


def test_redis_restarts_between_two_uploads(lab):
    lab.site.kill(lab.workers["reviews"])
    lab.redis.stop()
    lab.redis.start()
    sdg = lab.staff.upload(lab.staff.new_sdg("R"))
    assert lab.redis.client.llen("labreview.reviews"), "the web process's kept connection was made again"
    replace_worker(lab, "reviews")
    lab.staff.await_review(sdg)


def test_redis_is_stopped(lab):
    with writes_held(lab, "reviews_check") as reached:  # so that a worker has a message in hand
        lab.staff.upload(lab.staff.new_sdg("S"))
        reached()
        lab.redis.stop()
    try:
        assert lab.site.readiness() == (200, {"redis"})
        lab.staff.await_review(lab.staff.upload(lab.staff.new_sdg("G")))
    finally:
        lab.redis.start()
    assert lab.site.readiness() == (200, set())
    wait_for(lambda: sum(each["cmd"] == "brpop" for each in lab.redis.client.client_list()) == 2, "workers to listen")


def test_the_database_crashes_during_a_review(lab):
    with writes_held(lab, "reviews_check") as reached:
        sdg = lab.staff.upload(lab.staff.new_sdg("H"))
        reached()
        lab.postgres.crash()
    try:
        assert lab.site.readiness() == (503, {"database"})
        assert lab.site.visitor().get("/healthz").ok
        assert lab.staff.analyst.get("/api/v1/results/").status_code == 503
        assert "database" in {line["check"] for line in lab.site.logged("health check failed")}
    finally:
        lab.postgres.start()
    lab.staff.await_review(sdg)
    assert [worker.poll() for worker in lab.workers.values()] == [None, None]


def test_a_file_write_fails_in_an_upload(lab):
    sdg = lab.staff.new_sdg("J")
    with storage_unmounted(lab):
        refused = lab.staff.send_files(sdg)
    assert (refused.status_code, "could not be stored" in refused.json()["detail"]) == (503, True)
    assert lab.staff.analyst.read("uploads/")["count"] == 0
    lab.staff.await_review(lab.staff.upload(sdg))


def test_a_file_write_fails_in_a_package_which_fails_visibly_and_is_retried(lab):
    sdg = lab.staff.upload(lab.staff.new_sdg("K"))
    with disk_full(lab.workers["packages"]):
        lab.staff.approve(sdg)
        failed = lab.staff.await_job(sdg, RELEASE, "failed")
    assert (failed["attempts"], "could not be stored" in failed["message"]) == (3, True)
    assert lab.site.readiness() == (200, {"jobs"})
    lab.staff.qa.write(f"jobs/{failed['id']}/retry/")
    assert verify(lab.staff.download_package(sdg)).differences == []
