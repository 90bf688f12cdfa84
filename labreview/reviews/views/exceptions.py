"""The SDG's first page: what failed, which results it touches, and what people said about it."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import quote, urlencode

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_POST

from labreview.batches.answers import shared_ids
from labreview.core.access import SignedInRequest, allow, require_role
from labreview.core.forms import Attempt
from labreview.core.roles import BENCH, Role
from labreview.documents.lookup import Lookup, key_of
from labreview.documents.phrases import counted, listed
from labreview.engine.editions import NEWEST
from labreview.engine.edits import RULE, needs_answer
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Check
from labreview.engine.phrases import upper_first
from labreview.projects.models import Sdg
from labreview.reviews.differences import since_last_look
from labreview.reviews.models import Comment
from labreview.reviews.pages import SdgPage
from labreview.reviews.selectors import acceptances, covered, other_versions
from labreview.reviews.services import remarks

_RESULTS_NAMED = 24
_WARNINGS_SHOWN = 4


@allow(*BENCH, Role.MANAGER)
def exceptions(request: SignedInRequest, pk: int) -> HttpResponse:
    page = SdgPage(request, pk)
    if request.method == "POST":
        require_role(request.user, *BENCH)
    if not request.user.has_role(*BENCH):
        return redirect("deliverables:sdg", pk)
    attempt = Attempt()
    if request.method == "POST":
        with attempt:
            messages.success(request, _remark(page))
            return redirect(request.get_full_path())
    content = page.content
    differences = since_last_look(content)
    only_changed = differences is not None and page.sdg.status == Sdg.Status.SUBMITTED and "all" not in request.GET
    shown = differences.checks if differences and only_changed else set(content.exceptions)
    comments = grouped(Comment.objects.filter(sdg=page.sdg).select_related("by"), lambda comment: comment.about)
    groups = list(_groups(page, shown, comments))
    checks = [check.status for part in content.parts for check in part.review.checks]
    checks += ["warn"] * len(content.narrative_edits)
    results = [result for part in content.parts for result in part.review.results]
    return page.render(
        "",
        "exceptions",
        refusal=attempt.refusal,
        sections=[(status, [group for group in groups if group["status"] == status]) for status in ("fail", "warn")],
        counts={status: checks.count(status) for status in ("fail", "warn", "pass")},
        result_count=len(results),
        qualified=sum(result.qualifier not in ("", "U") for result in results),
        exceedances=sum(bool(result.exceedance) for result in results),
        lapsed=sum(bool(outcome.problem) for part in content.parts for outcome in part.review.decisions),
        hand_edits=sum(check.rule == RULE for check in content.exceptions.values()),
        newer={method.key for method, others in other_versions(content) if max(others, default=0) > method.version},
        earlier_edition=content.edition < NEWEST,
        any_shared=any(item["shared"] for group in groups for item in group["items"]),
        differences=differences,
        hidden=len(content.exceptions) - len(shown),
        other_comments=[comment for about, some in comments.items() if about not in shown for comment in some],
    )


@allow(*BENCH)
@require_POST
def comment(request: SignedInRequest, pk: int) -> HttpResponse:
    """A comment on any item; the form says which."""
    sdg = SdgPage(request, pk).sdg
    given = {name: request.POST.get(name, "").replace("\0", "") for name in ("text", "about", "label")}
    remarks.comment(user=request.user, sdg=sdg, **given)
    back = request.POST.get("next", "")
    return redirect(back if back.startswith("/") and url_has_allowed_host_and_scheme(back, None) else sdg)


def _remark(page: SdgPage) -> str:
    post, user, sdg = page.request.POST, page.request.user, page.sdg
    chosen, text, seen = post.getlist("check"), post.get("text", "").replace("\0", ""), post.get("content_hash", "")
    if post.get("do") == "answer":
        names = remarks.answer(user=user, sdg=sdg, check_ids=chosen, text=text, content_hash=seen)
        kept = f" The answer names {listed(names)}, so it holds for this SDG alone." if names else ""
        return f"Answered {counted(len(chosen), 'exception')}.{kept}"
    if post.get("do") == "accept":
        remarks.accept(user=user, sdg=sdg, check_ids=chosen, content_hash=seen, text=text)
        return f"Accepted {counted(len(chosen), 'exception')}."
    for check_id in chosen or [""]:
        check = page.content.exceptions.get(check_id)
        remarks.comment(user=user, sdg=sdg, text=text, about=check_id, label=check.message if check else "")
    return "Your comment was added."


def _groups(page: SdgPage, shown: set[str], comments: dict[str, list[Comment]]) -> Iterator[dict[str, Any]]:
    content, accepted, vouched = page.content, acceptances(page.content), covered(page.content)
    for part in content.parts:
        lookup, shared = Lookup(part), shared_ids(part)
        narrated = (content.exceptions[key] for key in content.narrative_edits if part is content.parts[0])
        checks = (check for check in (*part.review.checks, *narrated) if check.id in shown)
        for (status, rule), some in grouped(checks, lambda check: (check.status, check.rule)).items():
            yield {
                "status": status,
                "rule": rule,
                "fold_at": _fold_at(some, comments) if status == "warn" and rule != RULE else None,
                "title": "Hand edits" if rule == RULE else lookup.title(rule),
                "section": some[0].section,
                "method": lookup.method.title if len(content.parts) > 1 else "",
                "items": [
                    _item(page, lookup, check)
                    | {"accepted": accepted.get(check.id), "comments": comments.get(check.id)}
                    | {"shared": check.id in shared and needs_answer(check), "covered": vouched.get(check.id)}
                    for check in some
                ],
            }


def _fold_at(warnings: list[Check], comments: dict[str, list[Comment]]) -> int | None:
    """A long run of like warnings shows its first few, unless that would hide a comment."""
    rest = warnings[_WARNINGS_SHOWN:]
    return _WARNINGS_SHOWN if len(rest) > 1 and not any(check.id in comments for check in rest) else None


def _item(page: SdgPage, lookup: Lookup, check: Check) -> dict[str, Any]:
    content, method = page.content, lookup.method.key
    touched = content.touched.get(check.id, [])
    # Detects first: they are what a reader acts on.
    named = sorted(touched, key=lambda pair: pair[0].value is None)[:_RESULTS_NAMED]
    about_curve = check.calibration in lookup.calibrations and check.analyte and not check.sample
    return {
        "check": check,
        "subject": upper_first(
            ", ".join(filter(None, (lookup.analyte(check.analyte, check.detector), lookup.subject(check))))
        ),
        "injection_url": (url := page.injection_urls.get(key_of(check)))
        and (f"{url}?analyte={quote(check.analyte)}" if check.analyte else url),
        "curve_url": about_curve
        and check.rule.startswith(("calibration", "mandel"))
        and page.url(
            "workbench", method=method, calibration=check.calibration, analyte=check.analyte, detector=check.detector
        ),
        "chart_url": check.rule == "control_chart" and _charts_url(lookup, check),
        "touched": [
            (result, page.url("working", method=method, sample=result.sample, analyte=result.analyte))
            for result, _ in named
        ],
        "more": len(touched) - len(named),
        "all_url": page.url("results", method=method, check=check.id),
        "answer": content.written_answers.get(check.id),
        "answered": check.id in content.answers,
        "needs_answer": needs_answer(check),
        "revertible": check.rule == RULE and not needs_answer(check) and not content.hand_edits[check.id].curves,
        "chosen": check.id in page.request.POST.getlist("check"),
    }


def _charts_url(lookup: Lookup, check: Check) -> str:
    instrument = lookup.injections[key_of(check)].instrument
    query = {"analyte": check.analyte, "instrument": instrument, "method": lookup.method.key, "signals": "on"}
    return f"{reverse('studies:charts')}?{urlencode(query)}"
