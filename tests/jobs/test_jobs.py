from concurrent.futures import ThreadPoolExecutor, wait
from datetime import timedelta

import pytest
from django.db import connection, transaction
from django.utils import timezone

from labreview.core.errors import RefusedError
from labreview.jobs import worker
from labreview.jobs.models import Job
from labreview.jobs.services import enqueue
from labreview.operations import tasks
from labreview.projects.models import Sdg

KIND = "operations.probe"
pytestmark = pytest.mark.django_db


@pytest.fixture
def task(monkeypatch):
    return lambda function: monkeypatch.setattr(tasks, "probe", function, raising=False)


def failing(error):
    def run(job):
        raise error

    return run


def expire_leases():
    Job.objects.update(lease_until=timezone.now() - timedelta(seconds=1))
    worker.sweep()
    Job.objects.update(run_after=None)


def test_a_job_runs_once_and_shows_its_progress(task):
    seen = []
    task(
        lambda job: (
            job.report(40, "Fitting"),
            seen.append(Job.objects.values_list("state", "progress", "message").get()),
        )
    )
    assert enqueue(KIND, subject_id=1) == enqueue(KIND, subject_id=1)
    assert [(job.state, job.progress) for job in worker.drain() + worker.drain()] == [("done", 100)]
    assert seen == [("running", 40, "Fitting")]


def test_a_change_during_a_job_gets_a_job_of_its_own_which_waits_for_the_first(task):
    task(lambda job: None)
    enqueue(KIND, subject_id=1)
    first = worker.claim(["reviews"])
    second = enqueue(KIND, subject_id=1)
    assert worker.claim(["reviews"]) is None
    worker.run(first)
    assert worker.claim(["reviews"]) == second != first


def test_reviews_do_not_wait_behind_packages():
    enqueue(KIND, subject_id=1, queue="packages")
    review = enqueue(KIND, subject_id=2)
    assert worker.claim(["reviews"]) == review


def test_a_passing_fault_is_tried_three_times(task):
    task(failing(OSError("No space left on device")))
    enqueue(KIND, subject_id=1)
    states = []
    for _ in range(4):
        states += [job.state for job in worker.drain()]
        Job.objects.update(run_after=None)
    assert states == ["queued", "queued", "failed"]
    assert Job.objects.get().message == "OSError: No space left on device"


def test_a_dead_workers_job_goes_to_another_and_its_late_word_is_ignored(task):
    task(failing(ValueError("late")))
    enqueue(KIND, subject_id=1)
    abandoned = worker.claim(["reviews"])
    worker.sweep()
    assert worker.claim(["reviews"]) is None
    expire_leases()
    assert worker.claim(["reviews"]).attempts == 2
    worker.run(abandoned)
    assert Job.objects.values_list("state", "message").get() == ("running", "")


def test_a_renewed_lease_is_not_swept():
    enqueue(KIND, subject_id=1)
    job = worker.claim(["reviews"])
    Job.objects.update(lease_until=timezone.now() - timedelta(seconds=1))
    worker.renew(job)
    worker.sweep()
    assert Job.objects.get().state == "running"


@pytest.mark.parametrize(("lease_minutes", "state"), [(1, "failed"), (-60, "queued")], ids=["hung", "long dead"])
def test_a_job_past_its_limit_fails_unless_its_worker_died_first(lease_minutes, state):
    enqueue(KIND, subject_id=1)
    worker.claim(["reviews"])
    now = timezone.now()
    Job.objects.update(started_at=now - timedelta(minutes=62), lease_until=now + timedelta(minutes=lease_minutes))
    worker.sweep()
    job = Job.objects.get()
    assert (job.state, "time limit of 10 minutes" in job.message) == (state, state == "failed")


def test_a_job_that_kills_every_worker_ends_as_failed():
    enqueue(KIND, subject_id=1)
    for _ in range(3):
        assert worker.claim(["reviews"])
        expire_leases()
    assert Job.objects.get().state == "failed"


def test_a_failure_is_shown_to_the_project_and_can_be_retried(task, project, qa, outsider, signed_in, api):
    task(failing(RefusedError("The method is gone.")))
    job = enqueue(KIND, subject_id=1, sdg_id=Sdg.objects.create(project=project, name="SDG-1").pk)
    worker.drain()
    assert "The method is gone." in signed_in(qa).get("/jobs/").text
    assert "The method is gone." not in signed_in(outsider).get("/jobs/").text
    assert api(outsider).post(f"/api/v1/jobs/{job.pk}/retry/").status_code == 404
    assert signed_in(qa).post(f"/jobs/{job.pk}/retry/", {"next": "/jobs/"}).url == "/jobs/"
    assert api(qa).post(f"/api/v1/jobs/{job.pk}/retry/").status_code == 409
    task(lambda job: None)
    assert [each.state for each in worker.drain()] == ["done"]


def in_thread(function):
    def run(*_):
        try:
            return function()
        finally:
            connection.close()

    return run


@pytest.mark.django_db(transaction=True)
def test_workers_at_once_never_share_a_job(task):
    ran = []
    task(lambda job: ran.append(job.subject_id))
    for number in range(30):
        enqueue(KIND, subject_id=number)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(in_thread(worker.drain), range(4)))
    assert sorted(ran) == list(range(30))


@pytest.mark.django_db(transaction=True)
def test_a_reused_job_does_not_start_before_the_change_is_committed():
    job = enqueue(KIND, subject_id=1)
    with ThreadPoolExecutor(1) as pool:
        with transaction.atomic():
            assert enqueue(KIND, subject_id=1) == job
            attempt = pool.submit(in_thread(lambda: worker.claim(["reviews"])))
            wait([attempt], timeout=0.3)  # PostgreSQL passes the job over; SQLite waits for the commit.
            assert not attempt.done() or attempt.result() is None
        assert (attempt.result() or worker.claim(["reviews"])) == job
