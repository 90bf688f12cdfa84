"""Twenty-five people read pages of the laboratory of ten years, while an analyst uploads full SDGs."""

import random
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from typing import NamedTuple

import requests

from benchmarks.figures import Figure, duration, percentile
from benchmarks.pages import PAGES, Addresses
from benchmarks.setting import Laboratory, Setting
from tests.operations.site import Visitor

_ROLES = ["analyst"] * 15 + ["qa"] * 6 + ["manager"] * 4
_PAUSE = (1, 3)  # seconds between a person's pages
_UPLOAD_EVERY = 5  # seconds


class _Visit(NamedTuple):
    title: str
    seconds: float
    ok: bool


def crowd(setting: Setting) -> Iterator[Figure]:
    laboratory = setting.large
    people = [laboratory.person(name) for name in laboratory.call("hire", _ROLES)]
    addresses, seconds = Addresses(laboratory), setting.rounds(60)
    end = time.monotonic() + seconds
    with ThreadPoolExecutor(len(people) + 1) as pool:
        uploading = pool.submit(_upload, laboratory, end)
        browsing = [
            pool.submit(_browse, person, role, addresses, random.Random(seed), end)
            for seed, (person, role) in enumerate(zip(people, _ROLES, strict=True))
        ]
    visits, uploads = [visit for each in browsing for visit in each.result()], uploading.result()
    laboratory.await_jobs()
    errors = sum(not visit.ok for visit in visits)
    work = f"{len(people)} people for {seconds} s: {len(visits)} pages, {len(uploads)} uploads"
    yield Figure(work, f"{errors} errors; {_told([v.seconds for v in visits])}", target="no errors", met=not errors)
    by_page = defaultdict(list)
    for visit in visits:
        by_page[visit.title].append(visit.seconds)
    yield from (Figure(f"meanwhile: {page.title}", _told(by_page[page.title])) for page in PAGES if by_page[page.title])
    yield Figure("meanwhile: upload and save", _told(uploads))


def _browse(person: Visitor, role: str, addresses: Addresses, chance: random.Random, end: float) -> list[_Visit]:
    def suits(username: str, address: str) -> bool:
        if address in ("/", "/queue/"):
            return username == role
        return role != "manager" or "results" in address

    pages, visits = [page for page in PAGES if suits(page.username, page.address)], []
    time.sleep(chance.uniform(0, _PAUSE[0]))
    while time.monotonic() < end:
        page, started = chance.choice(pages), time.perf_counter()
        try:
            ok = person.get(addresses.next(page)[0], allow_redirects=False).status_code == 200
        except requests.RequestException:
            ok = False
        visits.append(_Visit(page.title, time.perf_counter() - started, ok))
        time.sleep(chance.uniform(*_PAUSE))
    return visits


def _upload(laboratory: Laboratory, end: float) -> list[float]:
    """A refusal raises, and so fails the benchmark."""
    times = []
    while time.monotonic() < end:
        sent, started = laboratory.next_delivery(), time.perf_counter()
        laboratory.save(laboratory.send(sent))
        times.append(time.perf_counter() - started)
        time.sleep(max(_UPLOAD_EVERY - times[-1], 0))
    return times


def _told(times: list[float]) -> str:
    return f"median {duration(median(times))}, p95 {duration(percentile(times, 95))}, most {duration(max(times))}"
