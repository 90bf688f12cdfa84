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
SEARCHES = (
    Page("project manager's results", "manager", "/results/"),
    Page("results of one analyte", "qa", "/results/?analyte=benzene"),
    Page("results of one sample", "qa", "/results/?sample={sample}"),
    Page("results of one well and analyte", "qa", "/results/?project=P-00&location=MW-3&analyte=benzene"),
    Page("results with a qualifier that none has", "qa", "/results/?qualifier=R"),
    Page("exceedances, where there is none", "qa", "/results/?only=exceedances"),
    Page("results, latest collected first", "qa", "/results/?sort=-collected"),
    Page("one analyte, highest first", "qa", "/results/?analyte=benzene&only=detects&sort=-value"),
    Page("all results, by field ID", "qa", "/results/?sort=field_id"),
    Page("API: results", "qa", "/api/v1/results/"),
    Page("API: one SDG's results", "qa", "/api/v1/results/?sdg={one_sdg}"),
    Page("API: failed checks", "qa", "/api/v1/checks/?status=fail"),
    Page("list of SDGs", "qa", "/sdgs/"),
    Page("list of runs", "qa", "/runs/"),
    Page("audit trail", "qa", "/audit/"),
    Page("jobs", "qa", "/jobs/"),
    Page("search", "qa", "/search/?q=MW"),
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
        ((sample, sdg),) = laboratory.rows("SELECT lab_id, sdg_id FROM projects_sample ORDER BY id LIMIT 1")
        self._fixed = {"chart": chart, "sample": sample, "one_sdg": sdg}

    def next(self, page: Page) -> tuple[str, bool]:
        """The address, and whether it shows a full SDG or none."""
        copies, samples = next(self._sdgs) if _SNAPSHOT_PAGE in page.address else ([0], FULL)
        return page.address.format(sdg=self._chance.choice(copies), **self._fixed), samples == FULL


class _Reader:
    def __init__(self, laboratory: Laboratory, pages: Sequence[Page]) -> None:
        self._people = {name: laboratory.person(name) for name in {page.username for page in pages}}
        self._addresses = Addresses(laboratory)
        first = [(page.username, Addresses(laboratory).next(page)[0]) for page in pages]
        self.queries = dict(zip(pages, laboratory.call("count_queries", first), strict=True))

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
    for page, small, large, queries in _compare(setting, PAGES, setting.rounds(60)):
        growth, slowest = median(large) / median(small), percentile(large, 95)
        met = growth <= _GROWTH and slowest <= _SLOWEST and queries[0] == queries[1]
        target = f"at most {_GROWTH}; p95 {duration(_SLOWEST)}; equal queries"
        yield Figure(page.title, _told(large, queries[1]), _told(small, queries[0]), growth, target, met)


def searches(setting: Setting) -> Iterator[Figure]:
    for page, small, large, _ in _compare(setting, SEARCHES, setting.rounds(5)):
        yield Figure(page.title, duration(median(large)), duration(median(small)), median(large) / median(small))


def _compare(
    setting: Setting, pages: Sequence[Page], rounds: int
) -> Iterator[tuple[Page, Sequence[float], Sequence[float], list[int]]]:
    readers = [_Reader(laboratory, pages) for laboratory in (setting.small, setting.large)]
    for page in pages:
        times = [[reader.time(page) for reader in readers] for _ in range(rounds + 2)]
        small, large = zip(*times[2:], strict=True)
        yield page, small, large, [reader.queries[page] for reader in readers]


def _told(times: Sequence[float], queries: int) -> str:
    return f"{duration(median(times))}, p95 {duration(percentile(times, 95))}, {queries} queries"
