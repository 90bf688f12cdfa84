"""The results grid."""

from collections.abc import Callable
from html import escape
from urllib.parse import quote

from django.http import HttpResponse
from django.utils.safestring import mark_safe

from labreview.core.access import SignedInRequest, allow
from labreview.core.roles import BENCH, Role
from labreview.documents.lookup import Lookup
from labreview.documents.phrases import FLAGS, QUALIFIERS, unit_name
from labreview.engine import outputs
from labreview.reviews.pages import SdgPage, choice, flags_beside

_VIEWS: dict[str, tuple[str, Callable[[outputs.Result], bool]]] = {
    "all": ("All results", lambda result: True),
    "detects": ("Detects only", lambda result: result.value is not None),
    "qualified": ("Qualified", lambda result: result.qualifier not in ("", "U")),
    "exceedances": ("Exceedances", lambda result: bool(result.exceedance)),
}
_EXCEEDANCE_MARKS = {
    "": "",
    "above": '<abbr title="Above the action level">▲</abbr> ',
    "limit_above": '<abbr title="The reporting limit is above the action level">△</abbr> ',
}
_FEW_ANALYTES = 6


@allow(*BENCH, Role.MANAGER)
def results(request: SignedInRequest, pk: int) -> HttpResponse:
    page = SdgPage(request, pk)
    if (lookup := page.lookup) is None:
        return page.render("results", "results")
    view = request.GET.get("show", "") if request.GET.get("show") in _VIEWS else "all"
    if "method" not in request.GET:  # open on a method that has something to show
        with_some = (part for part in page.content.parts if any(map(_VIEWS[view][1], part.review.results)))
        lookup = next(map(Lookup, with_some), lookup)
    shown = [result for result in lookup.review.results if _VIEWS[view][1](result)]
    if check := page.content.exceptions.get(request.GET.get("check", "")):
        shown = [result for result in shown if any(finding.check == check.id for finding in result.findings)]
    selecting = page.may_decide and "select" in request.GET
    codes = {result.qualifier for result in shown}
    flags = {flag for result in shown for flag in result.flags}
    return page.render(
        "results",
        "results",
        method=lookup.method,
        views=[(name, label, name == view) for name, (label, _) in _VIEWS.items()],
        check=check,
        selecting=selecting,
        grid=_grid(page, lookup, shown, selecting) if shown else None,
        codes=QUALIFIERS,
        legend=[(code, meaning) for code, meaning in QUALIFIERS.items() if code in codes],
        flags=[(flag, meaning) for flag, meaning in FLAGS.items() if flag in flags and flag != "U"],
        has_action_levels=bool(lookup.plan.action_levels),
    )


def _grid(page: SdgPage, lookup: Lookup, shown: list[outputs.Result], selecting: bool) -> str:
    """Written here because a template takes longer over a thousand cells than all the rest of the page."""
    base = escape(page.url("working", method=lookup.method.key))
    present = {name for result in shown for name in (result.sample, result.analyte)}
    units = {result.sample: unit_name(result.unit) for result in shown}
    samples = {
        name: f"{escape(name)}<small>{escape(sample.field_id)} · {escape(units[name])}</small>"
        for name, sample in lookup.samples.items()
        if name in units
    }
    analytes = {name: escape(name) for name in lookup.analytes if name in present}
    quoted = {name: quote(name, safe="") for name in present}
    cells = {}
    for result in shown:
        box = ""
        if selecting:
            value = escape(choice(sample=result.sample, analyte=result.analyte, injection=result.key))
            label = escape(f"{result.sample} {result.analyte}")
            box = f'<input type="checkbox" name="item" value="{value}" aria-label="{label}">'
        url = f"{base}&amp;sample={quoted[result.sample]}&amp;analyte={quoted[result.analyte]}"
        cells[result.sample, result.analyte] = _cell(result, url, box)
    # The longer list runs down the page.
    by_sample = len(analytes) <= _FEW_ANALYTES
    down, across = (samples, analytes) if by_sample else (analytes, samples)
    head = "".join(f'<th scope="col" class="num">{label}</th>' for label in across.values())
    body = "".join(
        f'<tr><th scope="row">{label}</th>'
        + "".join(cells.get((row, column) if by_sample else (column, row), "<td></td>") for column in across)
        + "</tr>"
        for row, label in down.items()
    )
    corner = "Sample" if by_sample else "Analyte"
    return mark_safe(f'<thead><tr><th scope="col">{corner}</th>{head}</tr></thead><tbody>{body}</tbody>')


def _cell(result: outputs.Result, url: str, box: str) -> str:
    status = "fail" if result.qualifier == "R" else "warn" if result.qualifier not in ("", "U") else ""
    classes = " ".join(filter(None, ("num", status, result.exceedance, "" if result.value is None else "detect")))
    number = _EXCEEDANCE_MARKS[result.exceedance] + escape(result.reported)
    overridden = "*" if result.qualifier != result.suggested_qualifier else ""
    codes = f"<b>{result.qualifier}{overridden}</b> <i>{flags_beside(result)}</i>"
    return f'<td class="{classes}">{box}<a href="{url}">{number}<span>{codes}</span></a></td>'
