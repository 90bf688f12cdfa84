"""Pages over HTTP, with 10,000 stored results and with ten years of them."""

import random
from collections.abc import Iterator, Sequence
from itertools import cycle
from statistics import median
from typing import NamedTuple

from benchmarks.figures import Figure, WrongAnswerError, duration, percentile, timed
from benchmarks.setting import Laboratory, Setting
from benchmarks.workload import FULL

_GROWTH = 1.5
_SLOWEST = 0.15  # seconds, at the 95th percentile
_SNAPSHOT_PAGE = "{sdg}"


class Page(NamedTuple):
    title: str
    username: str
    address: str


PAGES = (
    Page("SDG", "qa", "/sdgs/{sdg}/"),
    Page("an SDG's results", "qa", "/sdgs/{sdg}/results/"),
    Page("results", "qa", "/results/"),
    Page("queue", "qa", "/queue/"),
    Page("analyst's home", "analyst", "/"),
    Page("QA officer's home", "qa", "/"),
    Page("project manager's home", "manager", "/"),
    Page("control chart", "qa", "/charts/{chart}/"),
    Page("list of control charts", "qa", "/charts/"),
)


class Addresses:
    """Fills in addresses. A web process keeps eight SDGs unpacked, so these go round nine that differ."""

    def __init__(self, laboratory: Laboratory) -> None:
        copies = laboratory.rows(
            "SELECT array_agg(sdg_id), min((SELECT count(*) FROM projects_sample s WHERE s.sdg_id = r.sdg_id)) "
            "FROM reviews_review r WHERE current GROUP BY hash ORDER BY min(id)"
        )
        self._sdgs = cycle([(ids, samples) for ids, samples in copies if samples <= FULL])
        self._chance = random.Random(0)
        # An internal standard's chart is the fullest that 10,000 results give.
        ((chart,),) = laboratory.rows("SELECT min(id) FROM studies_chart WHERE kind = 'internal_standard_area'")
        self._chart = chart

    def next(self, page: Page) -> tuple[str, bool]:
        """The address, and whether it shows a full SDG or none."""
        copies, samples = next(self._sdgs) if _SNAPSHOT_PAGE in page.address else ([0], FULL)
        return page.address.format(sdg=self._chance.choice(copies), chart=self._chart), samples == FULL


class _Reader:
    def __init__(self, laboratory: Laboratory, pages: Sequence[Page]) -> None:
        self._people = {name: laboratory.person(name) for name in {page.username for page in pages}}
        self._addresses = Addresses(laboratory)

    def time(self, page: Page) -> float:
        while True:
            address, full = self._addresses.next(page)
            seconds = timed(lambda address=address: self._get(page, address))
            if full:
                return seconds

    def _get(self, page: Page, address: str) -> None:
        if (status := self._people[page.username].get(address, allow_redirects=False).status_code) != 200:
            raise WrongAnswerError(f"{address} answered {status}")


def main_pages(setting: Setting) -> Iterator[Figure]:
    counts = zip(_queries(setting.small), _queries(setting.large), strict=True)
    for (page, small, large), queries in zip(compare(setting, PAGES, setting.rounds(60)), counts, strict=True):
        growth, slowest = median(large) / median(small), percentile(large, 95)
        met = growth <= _GROWTH and slowest <= _SLOWEST and queries[0] == queries[1]
        target = f"at most {_GROWTH}; p95 {duration(_SLOWEST)}; equal queries"
        yield Figure(page.title, _told(large, queries[1]), _told(small, queries[0]), growth, target, met)


def compare(
    setting: Setting, pages: Sequence[Page], rounds: int, *, warming: int = 2
) -> Iterator[tuple[Page, Sequence[float], Sequence[float]]]:
    """Each page's times in the small laboratory and in the large one, which take turns."""
    readers = [_Reader(laboratory, pages) for laboratory in (setting.small, setting.large)]
    for page in pages:
        times = [[reader.time(page) for reader in readers] for _ in range(rounds + warming)]
        small, large = zip(*times[warming:], strict=True)
        yield page, small, large


def _queries(laboratory: Laboratory) -> list[int]:
    return laboratory.call("count_queries", [(page.username, Addresses(laboratory).next(page)[0]) for page in PAGES])


def _told(times: Sequence[float], queries: int) -> str:
    return f"{duration(median(times))}, p95 {duration(percentile(times, 95))}, {queries} queries"
