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
    by_list = defaultdict(list)
    for page, small, large in compare(setting, [*offered, *TOGETHER], setting.rounds(5), warming=1):
        before, after = median(small), median(large)
        figure = Figure(page.title, duration(after), duration(before), after / before, f"at most {_GROWTH}")
        figure = figure._replace(met=after / before <= _GROWTH)
        by_list[page.title if page in TOGETHER else page.address.partition("?")[0]].append(figure)
    for figures in by_list.values():
        worst, *others = sorted(figures, key=lambda figure: -figure.ratio)
        yield worst._replace(work=f"{worst.work} (worst of {len(figures)})") if others else worst
        yield from (figure for figure in others if not figure.met)
