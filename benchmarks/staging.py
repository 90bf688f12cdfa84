"""Runs inside a laboratory, to set the stage through its own services."""

from collections.abc import Sequence

from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext

from benchmarks import offers
from benchmarks.workload import METHOD, Delivery, delivery
from labreview.accounts.models import User
from labreview.accounts.services import create_token
from labreview.jobs.worker import drain
from labreview.laboratory.selectors import current_method
from labreview.laboratory.services import add_standards
from labreview.projects.models import Project, Sdg
from labreview.projects.services import create_sdg, log_samples
from labreview.runs.services import save_run
from tests import lab

_PROJECTS = 40


def found(sdgs: int) -> None:
    """The bench is on every project, which is the most for a query to face; the project manager is on one."""
    analyst, qa, manager = (lab.new_person(role, f"Benchmark {role}", role) for role in ("analyst", "qa", "manager"))
    for number in range(_PROJECTS):
        lab.new_project(f"P-{number:02d}", analyst, qa, *([] if number else [manager]))
    for sdg in [lab.settle(_save(delivery(day))) for day in range(sdgs)]:
        lab.approve(sdg, analyst, qa)
    drain(raise_errors=True)


def take_in_hand(work: Sequence[tuple[int, int]]) -> None:
    """SDGs by day and number of samples. Every other one is submitted."""
    sdgs = [lab.settle(_save(delivery(day, samples=n, seed=-1 - at))) for at, (day, n) in enumerate(work)]
    for sdg in sdgs[::2]:
        lab.submit(sdg, _analyst())


def queue_up(sdgs: int, instruments: int) -> None:
    for number in range(sdgs):
        day, instrument = divmod(number, instruments)
        _save(delivery(day, instrument=f"MS-{instrument + 2}", seed=number))


def hire(roles: Sequence[str]) -> list[str]:
    people = [lab.new_person(f"{role}-{at}", f"Benchmark {role} {at}", role) for at, role in enumerate(roles)]
    for person in people:
        person.projects.set(Project.objects.all())
    return [person.username for person in people]


def token() -> str:
    return create_token(user=_analyst(), password=lab.PASSWORD, name="Benchmark", days=1)[1]


def offered() -> list[tuple[str, str]]:
    """Every list's sorts and filters, each with a username. A project manager's few rows lie thinly among the rest."""
    results = (each for each in offers.addresses("manager", api=False) if each.startswith("/results/"))
    return [*(("qa", each) for each in offers.addresses("qa", api=True)), *(("manager", each) for each in results)]


def count_queries(visits: Sequence[tuple[str, str]]) -> list[int]:
    """For each username and address."""
    counts = []
    for username, address in visits:
        client = Client(SERVER_NAME="127.0.0.1")
        client.force_login(User.objects.get(username=username))
        client.get(address)  # the first request also writes to the session
        with CaptureQueriesContext(connection) as queries:
            client.get(address)
        counts.append(len(queries))
    return counts


def _analyst() -> User:
    return User.objects.get(username="analyst")


def _save(sent: Delivery) -> Sdg:
    analyst = _analyst()
    sdg = create_sdg(user=analyst, project=Project.objects.earliest("pk"), name=sent.name)
    log_samples(user=analyst, sdg=sdg, samples=sent.samples)
    add_standards(user=analyst, standards=sent.standards)
    save_run(user=analyst, method=current_method(METHOD.key), injections=sent.injections)
    return sdg
