from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from labreview.core.access import SignedInRequest, allow
from labreview.core.errors import RefusedError
from labreview.core.forms import form_page
from labreview.core.roles import BENCH
from labreview.documents.phrases import INJECTION_TYPES
from labreview.laboratory.models import Instrument, Standard
from labreview.laboratory.selectors import current_method, current_methods
from labreview.projects.models import Project, Sample
from labreview.readers import limits
from labreview.readers.source import SourceFile
from labreview.readers.tables.specs import SEQUENCE, TABLES
from labreview.runs.forms import StartForm, open_sdgs
from labreview.runs.labels import HEADINGS
from labreview.runs.models import Run, Upload
from labreview.runs.selectors import unfinished_uploads
from labreview.runs.uploads import editing, showing
from labreview.runs.uploads.draft import COLUMNS
from labreview.runs.uploads.receiving import listed_paths, received

_LIMITS = {"bytes": limits.UPLOAD_BYTES, "files": limits.FILES}
_SUGGESTED_SAMPLES = 1000


def _sent(request: SignedInRequest, pasted: str = "") -> list[SourceFile]:
    return received(request.FILES.getlist("files"), listed_paths(request.POST.get("paths", "")), pasted)


@allow(*BENCH)
def start(request: SignedInRequest) -> HttpResponse:
    def begin(given: dict[str, Any]) -> str:
        files = _sent(request, given["pasted"])
        if not files and "empty" not in request.POST:
            raise RefusedError("Choose files, or paste a table.")
        method = current_method(given["method"]) if given["method"] else None
        upload = editing.start_upload(
            user=request.user, files=files, method=method, sdg=given["sdg"], keep_unlogged=True
        )
        if upload.run is None:
            return upload.get_absolute_url()
        messages.info(request, f"These files were already saved as {upload.run}. Nothing was added.")
        return Run.objects.get(reference=upload.run.reference, current=True).get_absolute_url()

    return form_page(
        request,
        lambda *args, **kwargs: StartForm(request.user, *args, **kwargs),
        begin,
        title="Upload a run",
        initial={"sdg": request.GET.get("sdg")},
        template="runs/start.html",
        limits=_LIMITS,
        tables=list(TABLES),
        unfinished=unfinished_uploads(request.user),
    )


@allow(*BENCH)
@require_POST
def correct(request: SignedInRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run.objects.for_user(request.user), pk=pk)
    return redirect(editing.start_upload(user=request.user, replaces=run, keep_unlogged=True))


def own_upload(request: SignedInRequest, pk: int) -> Upload:
    return get_object_or_404(Upload.objects.for_user(request.user).select_related("method", "owner"), pk=pk)


@allow(*BENCH)
@never_cache  # Going back to a stored copy would show the bench sheet without what was typed since.
def upload(request: SignedInRequest, pk: int) -> HttpResponse:
    shown = own_upload(request, pk)
    if shown.run:
        return redirect(shown.run)
    state, sdgs = showing.state_of(shown), open_sdgs(request.user)
    samples = Sample.objects.filter(sdg__in=sdgs).order_by("-id")[:_SUGGESTED_SAMPLES]
    others = [version for version in current_methods() if version != shown.method]
    headings = {
        name: [heading, name, *SEQUENCE.column(name).synonyms] for name, heading in HEADINGS.items() if name in COLUMNS
    }
    context = {
        "upload": shown,
        "state": state,
        "limits": _LIMITS,
        "other_methods": others,
        "sdgs": sdgs.select_related("project"),
        "projects": Project.objects.filter(members=request.user),
        "attention": [file for file in state["files"] if (file["faults"] or file["notes"]) and not file["unknown"]],
        "unknown": [file for file in state["files"] if file["unknown"]],
        "plain": [file for file in state["files"] if not (file["faults"] or file["notes"])],
        "sent": shown.files.all(),
        "wording": {"headings": headings, "types": INJECTION_TYPES},
        "suggestions": {
            "type": dict.fromkeys(INJECTION_TYPES.values(), ""),
            "instrument": dict.fromkeys(Instrument.objects.filter(active=True).values_list("name", flat=True), ""),
            "sample": dict.fromkeys(state["samples"], "") | dict(samples.values_list("lab_id", "field_id")),
            "standard": dict.fromkeys([*state["standards"], *Standard.objects.values_list("name", flat=True)], ""),
        }.items(),
    }
    return render(request, "runs/upload.html", context)


@allow(*BENCH)
@require_POST
def change_files(request: SignedInRequest, pk: int) -> HttpResponse:
    shown = own_upload(request, pk)
    editing.change_files(
        user=request.user,
        upload=shown,
        add=_sent(request, request.POST.get("pasted", "")),
        remove=request.POST.getlist("remove"),
    )
    return redirect(shown)


@allow(*BENCH)
@require_POST
def discard(request: SignedInRequest, pk: int) -> HttpResponse:
    editing.discard_upload(user=request.user, upload=own_upload(request, pk))
    messages.info(request, "The upload was discarded.")
    return redirect("runs:runs")


@allow(*BENCH)
def peaks(request: SignedInRequest, pk: int) -> HttpResponse:
    shown = own_upload(request, pk)
    if shown.run:
        return redirect(shown.run)
    return render(request, "runs/peaks.html", {"upload": shown, "injections": showing.peaks_of(shown)})
