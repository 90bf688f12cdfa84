"""The QC tables and the sequence."""

from typing import Any

from django.http import HttpResponse

from labreview.core.access import SignedInRequest, allow
from labreview.core.roles import BENCH
from labreview.documents.lookup import Lookup, key_of
from labreview.documents.phrases import INJECTION_TYPES, figure, fixed, unit_name
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Check
from labreview.engine.phrases import upper_first
from labreview.engine.records import Injection
from labreview.reviews.models import Comment
from labreview.reviews.pages import SdgPage, choice
from labreview.runs.models import Run

# The rules that read best as a table of analytes against injections.
_TABLES = (
    "second_source",
    "ccv",
    "method_blank",
    "field_blank",
    "lcs_recovery",
    "lcs_rpd",
    "ms_recovery",
    "ms_rpd",
    "duplicate_rpd",
    "field_duplicate_rpd",
    "surrogate_recovery",
    "internal_standard_area",
)
_OPEN_ROWS = 30
_WORST_FIRST = ("fail", "warn", "pass")


@allow(*BENCH)
def qc(request: SignedInRequest, pk: int) -> HttpResponse:
    page = SdgPage(request, pk)
    if (lookup := page.lookup) is None:
        return page.render("qc", "qc")
    if (rule := request.GET.get("rule", "")) in lookup.checks:
        about = f"rule:{lookup.method.key}:{rule}"
        return page.render(
            "qc",
            "checks",
            method=lookup.method,
            label=lookup.title(rule),
            about=about,
            comments=Comment.objects.filter(sdg=page.sdg, about=about).select_related("by"),
            checks=[
                (check, upper_first(lookup.subject(check)), page.injection_urls.get(key_of(check)))
                for check in sorted(lookup.checks[rule], key=lambda check: _WORST_FIRST.index(check.status))
            ],
        )
    rules = [
        {
            "title": lookup.title(rule),
            "url": page.url("qc", method=lookup.method.key, rule=rule),
            "section": checks[0].section,
            **{status: sum(check.status == status for check in checks) for status in _WORST_FIRST},
        }
        for rule, checks in lookup.checks.items()
    ]
    tables = [_table(page, lookup, rule) for rule in _TABLES if rule in lookup.checks]
    tables.sort(key=lambda table: table["status"] != "fail")
    return page.render("qc", "qc", method=lookup.method, rules=rules, tables=tables)


def _table(page: SdgPage, lookup: Lookup, rule: str) -> dict[str, Any]:
    checks = lookup.checks[rule]
    cells = {(lookup.analyte(check.analyte, check.detector), _column(lookup, check)): check for check in checks}
    down, across = (list(dict.fromkeys(names)) for names in zip(*cells, strict=True))
    corner = "Analyte"
    if len(across) > max(len(down), 5):
        cells = {(column, row): check for (row, column), check in cells.items()}
        down, across, corner = across, down, "Injection"
    if len(down) > _OPEN_ROWS:  # one failure must not hide among seventy passes
        marked = {row for (row, _), check in cells.items() if check.status != "pass"}
        down.sort(key=lambda row: row not in marked)
    criteria = {check.criterion for check in checks}
    units = {check.unit for check in checks if check.unit}
    return {
        "title": lookup.title(rule),
        "url": page.url("qc", method=lookup.method.key, rule=rule),
        "note": "; ".join(
            [
                *(f"in {unit_name(unit)}" for unit in sorted(units)),
                *(f"limit: {criterion}" for criterion in criteria if criterion and len(criteria) == 1),
            ]
        ),
        "status": min((check.status for check in checks), key=_WORST_FIRST.index),
        "short": len(down) <= _OPEN_ROWS,
        "corner": corner,
        "columns": across,
        "rows": [(row, [_cell(cells.get((row, column))) for column in across]) for row in down],
    }


def _column(lookup: Lookup, check: Check) -> str:
    injection = lookup.injections.get(key_of(check))
    return f"{lookup.name(injection.key)} {lookup.what(injection)}" if injection else check.sample or ""


def _cell(check: Check | None) -> tuple[str, str]:
    if check is None:
        return "", ""
    if check.value is None:
        text = "no peak" if check.status == "pass" and check.rule.endswith("blank") else "–"
    else:
        text = (
            fixed(check.value, signed=check.rule in ("ccv", "second_source"))
            if check.unit == "%"
            else figure(check.value)
        )
    return {"fail": "✕ ", "warn": "▲ ", "pass": ""}[check.status] + text, check.status


@allow(*BENCH)
def sequence(request: SignedInRequest, pk: int) -> HttpResponse:
    page = SdgPage(request, pk)
    if (lookup := page.lookup) is None:
        return page.render("sequence", "sequence")
    about = f"sequence:{lookup.method.key}"
    runs = Run.objects.for_user(request.user).filter(reference__in={one.run for one in lookup.sequence}, current=True)
    run_ids = dict(runs.values_list("reference", "pk"))
    return page.render(
        "sequence",
        "sequence",
        method=lookup.method,
        runs=[
            (run, run_ids.get(run), instrument, [_line(page, lookup, injection) for injection in injections])
            for (instrument, run), injections in grouped(lookup.sequence, lambda one: (one.instrument, one.run)).items()
        ],
        about=about,
        label="the sequence",
        comments=Comment.objects.filter(sdg=page.sdg, about=about).select_related("by"),
    )


def _line(page: SdgPage, lookup: Lookup, injection: Injection) -> dict[str, Any]:
    bracket = lookup.brackets.get(injection.key)
    found = grouped(lookup.checks_on.get(injection.key, ()), lambda check: check.status)
    vouches = injection.type in ("calibration", "ccv")
    bracketed = bracket is not None and not vouches and injection.type not in ("tune", "second_source", "solvent_blank")
    return {
        "injection": injection,
        "name": lookup.name(injection.key) if injection.foreign else injection.name,
        "url": page.injection_urls.get(injection.key),
        "type": upper_first(INJECTION_TYPES[injection.type]),
        "sample": "Another SDG's" if injection.foreign else injection.sample,
        "dilution": lookup.dilution(injection) if injection.sample else None,
        "edge": "check" if vouches else "inside" if bracket and bracket.opening and bracket.closing else "open",
        "opening": (lookup.name(bracket.opening) or "none") if bracket and bracketed else "",
        "closing": (lookup.name(bracket.closing) or "none") if bracket and bracketed else "",
        "rejected": lookup.rejected(injection.key),
        "failed": sorted({lookup.title(check.rule) for check in found.get("fail", ())}),
        "warned": sorted({lookup.title(check.rule) for check in found.get("warn", ())}),
        "passed": "pass" in found,
        "item": choice(injection=injection.key, sample=injection.sample),
    }
