from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_POST

from labreview.core.access import SignedInRequest, allow
from labreview.core.listing import Column, list_page
from labreview.core.roles import BENCH, Role
from labreview.jobs import selectors, services
from labreview.jobs.filters import JobFilter
from labreview.jobs.models import Job
from labreview.jobs.wording import message_of, named, work_of

WATCHERS = (*BENCH, Role.ADMIN)
_COLUMNS = (
    Column("Job", "pk", sort="id", numeric=True, link=Job.get_absolute_url),
    Column("Work", work_of, sort="kind", order=["kind", "id"], link=Job.get_absolute_url),
    Column(
        "State", lambda job: job.get_state_display(), sort="state", order=["state", "id"], status=lambda job: job.state
    ),
    Column("Queue", Job.get_queue_display, sort="queue", order=["queue", "id"]),
    Column("Asked by", "user"),
    Column("Queued", "created_at", sort="created_at", order=["id"]),
    Column("Finished", "finished_at", sort="finished_at"),
    Column("Attempts", "attempts", numeric=True),
    Column("Message", message_of),
)


def _visible(request: SignedInRequest) -> QuerySet[Job]:
    return named(selectors.jobs_for(request.user), request.user)


@allow(*WATCHERS)
def jobs(request: SignedInRequest) -> HttpResponseBase:
    visible = _visible(request)
    return list_page(
        request,
        visible,
        _COLUMNS,
        title="Jobs",
        empty="No background work yet. Saving a run queues its review.",
        filters=JobFilter,
        template="jobs/jobs.html",
        failed=[(job, work_of(job)) for job in selectors.open_failures(visible)[:10]],
        unserved=selectors.unserved_queues(),
    )


@allow(*WATCHERS)
def job(request: SignedInRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(_visible(request), pk=pk)
    return render(request, "jobs/job.html", {"title": work_of(found), "job": found, "message": message_of(found)})


@allow(*WATCHERS)
@require_POST
def retry(request: SignedInRequest, pk: int) -> HttpResponse:
    failed = get_object_or_404(_visible(request), pk=pk)
    again = services.retry(user=request.user, job=failed)
    messages.success(request, f"“{work_of(failed)}” is queued again.")
    wanted = request.POST.get("next", "")
    return redirect(wanted if wanted.startswith("/") and url_has_allowed_host_and_scheme(wanted, None) else again)
