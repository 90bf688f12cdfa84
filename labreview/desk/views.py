"""The home page, the first-run guide, search and notices."""

from collections import Counter

from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from labreview.core.access import SignedInRequest, allow
from labreview.core.listing import Column, list_page
from labreview.core.models import Notice
from labreview.core.roles import BENCH, EVERYONE, Role
from labreview.desk import services
from labreview.desk.filters import NoticeFilter
from labreview.desk.guide import has_reviewed_run, steps_for
from labreview.desk.panels import panels_of
from labreview.desk.search import MOST_OF_A_KIND, search

_KINDS = {"sample": "Sample", "sdg": "SDG", "run": "Run", "project": "Project"}


@allow(*EVERYONE)
def home(request: SignedInRequest) -> HttpResponse:
    user = request.user
    steps = steps_for(user) if user.has_role(*BENCH, Role.ADMIN) and not has_reviewed_run() else []
    context = {
        "panels": panels_of(user),
        "steps": steps,
        "next_step": next((step for step in steps if step.link and not step.done), None),
    }
    return render(request, "desk/home.html", context)


@allow(*EVERYONE)
def search_page(request: SignedInRequest) -> HttpResponse:
    query = request.GET.get("q", "")
    hits = search(request.user, query)
    if len(hits) == 1:
        return redirect(hits[0].link)
    context = {
        "query": query,
        "hits": [(_KINDS[hit.kind], hit) for hit in hits],
        "cut_at": MOST_OF_A_KIND if MOST_OF_A_KIND in Counter(hit.kind for hit in hits).values() else None,
    }
    return render(request, "desk/search.html", context)


@allow(*EVERYONE)
def notices(request: SignedInRequest) -> HttpResponseBase:
    own = Notice.objects.filter(recipient=request.user)
    columns = [
        Column("When", "sent_at", "sent_at"),
        Column("Notice", "text", link=lambda notice: f"/notices/{notice.pk}/"),
        Column("State", lambda notice: "" if notice.read_at else "Unread", status=lambda _: "info"),
    ]
    return list_page(
        request,
        own,
        columns,
        title="Notices",
        empty="Submissions, returns and approvals on your projects are listed here.",
        filters=NoticeFilter,
        template="desk/notices.html",
        newest_unread=own.filter(read_at=None).first(),
    )


@allow(*EVERYONE)
def open_notice(request: SignedInRequest, pk: int) -> HttpResponse:
    """Following a notice is reading it."""
    notice = get_object_or_404(Notice, recipient=request.user, pk=pk)
    services.mark_read(user=request.user, notice=notice)
    return redirect(notice.link or "desk:notices")


@allow(*EVERYONE)
@require_POST
def read_notices(request: SignedInRequest, pk: int) -> HttpResponse:
    services.mark_all_read(user=request.user, up_to=get_object_or_404(Notice, recipient=request.user, pk=pk).pk)
    return redirect("desk:notices")
