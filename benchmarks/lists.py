"""Every sort and filter that any list offers, with ten years of results against 10,000."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import median

from benchmarks.figures import Figure, duration
from benchmarks.pages import Page, compare
from benchmarks.setting import Setting

_GROWTH = 3
# Questions that take several filters, and the search box.
TOGETHER = (
    Page("one well and analyte", "qa", "/results/?project=P-00&location=MW-3&analyte=benzene"),
    Page("one analyte's detects, highest first", "qa", "/results/?analyte=benzene&only=detects&sort=-value"),
    Page("one project, latest collected first", "qa", "/results/?project=P-00&sort=-collected"),
    Page("search, for a text that every sample has", "qa", "/search/?q=MW"),
    Page("search, for the samples of one SDG", "qa", "/search/?q=MS-1-D0-"),
)


def sorts_and_filters(setting: Setting) -> Iterator[Figure]:
    """A line for each list's worst, and one for each other miss."""
    offered = [Page(f"{address} as {who}", who, address) for who, address in setting.small.call("offered")]
    times = _medians(setting, [*offered, *TOGETHER], 1)
    # There are hundreds, so only those that one round leaves in doubt get more.
    doubtful = [page for page, (before, after) in times.items() if after > 2 * before]
    times |= _medians(setting, doubtful, setting.rounds(7))
    by_list = defaultdict(list)
    for page, (before, after) in times.items():
        figure = Figure(page.title, duration(after), duration(before), after / before, f"at most {_GROWTH}")
        figure = figure._replace(met=after / before <= _GROWTH)
        by_list[page.title if page in TOGETHER else page.address.partition("?")[0]].append(figure)
    for figures in by_list.values():
        worst, *others = sorted(figures, key=lambda figure: -figure.ratio)
        yield worst._replace(work=f"{worst.work} (worst of {len(figures)})") if others else worst
        yield from (figure for figure in others if not figure.met)


def _medians(setting: Setting, pages: list[Page], rounds: int) -> dict[Page, tuple[float, float]]:
    return {page: (median(small), median(large)) for page, small, large in compare(setting, pages, rounds, warming=1)}
