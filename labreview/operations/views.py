import errno
import sys

from django.db import InterfaceError, OperationalError
from django.http import FileResponse, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.template.loader import render_to_string
from django.views.decorators.http import require_POST

from labreview import __version__
from labreview.audit.selectors import chain_head
from labreview.core.access import SignedInRequest, allow
from labreview.jobs.selectors import latest, live_workers
from labreview.operations import health, selftests, services

_CANNOT_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO)


@allow(*services.OVERSEERS)
def system(request: SignedInRequest) -> HttpResponse:
    context = {
        "title": "System",
        "version": __version__,
        "findings": health.findings(),
        "workers": live_workers(),
        "head": str(chain_head()),
        "job": latest(services.VERIFY, 0),
        "selftest_job": latest(services.SELFTEST, 0),
        "selftests": selftests.newest(),
    }
    return render(request, "operations/system.html", context)


@allow(*services.OVERSEERS)
@require_POST
def verify(request: SignedInRequest) -> HttpResponse:
    return redirect(services.verify_records(user=request.user))


@allow(*services.OVERSEERS)
@require_POST
def selftest(request: SignedInRequest) -> HttpResponse:
    services.start_selftest(user=request.user)
    return redirect("operations:system")


@allow(*services.OVERSEERS)
def selftest_report(request: SignedInRequest, pk: int) -> FileResponse:
    return selftests.report(pk)


def server_error(request: HttpRequest) -> HttpResponse:
    """Needs neither database nor session. An outage is told apart from a fault, since trying again will cure it."""
    outage = _outage(sys.exception())
    detail = outage or "The server failed."
    status, headers = (503, {"Retry-After": "5"}) if outage else (500, {})
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": detail}, status=status, headers=headers)
    page = render_to_string("operations/outage.html" if outage else "500.html", {"detail": detail})
    return HttpResponse(page, status=status, headers=headers)


def _outage(error: BaseException | None) -> str:
    if isinstance(error, OperationalError | InterfaceError):
        return "The database is busy or out of reach. Try again in a moment."
    if isinstance(error, MemoryError) or getattr(error, "errno", None) in (errno.ENOMEM, errno.EMFILE, errno.ENFILE):
        return "The server is overloaded. Try again in a moment."
    # A large file goes to the temporary folder as it arrives, before any view could refuse it.
    if isinstance(error, OSError) and (error.errno in _CANNOT_WRITE or "No usable temporary" in str(error)):
        return "The server cannot write to its disk, and nothing was saved. Tell your administrator, then try again."
    return ""
