from collections.abc import Iterator
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST
from django_htmx.http import HttpResponseClientRedirect

from labreview.core.access import SignedInRequest, allow
from labreview.core.errors import RefusedError
from labreview.core.forms import form_page
from labreview.core.roles import BENCH
from labreview.documents.phrases import INJECTION_TYPES
from labreview.jobs.selectors import latest
from labreview.laboratory.models import Instrument, Standard
from labreview.laboratory.selectors import current_method, current_methods
from labreview.projects.models import Project, Sample
from labreview.readers import limits
from labreview.readers.exports import KEPT
from labreview.readers.source import SourceFile
from labreview.readers.tables.grids import clean
from labreview.readers.tables.specs import ALL_TABLES, SEQUENCE
from labreview.runs.forms import StartForm, open_sdgs
from labreview.runs.labels import HEADINGS
from labreview.runs.models import Run, Upload
from labreview.runs.selectors import base_of, originals_of, removable_files, unfinished_uploads
from labreview.runs.uploads import editing, showing
from labreview.runs.uploads.draft import found_of, sheet_of
from labreview.runs.uploads.reading import JOB
from labreview.runs.uploads.receiving import is_large, listed_paths, received

_LIMITS = {"bytes": limits.UPLOAD_BYTES, "files": limits.FILES}
_SUGGESTED_SAMPLES = 1000


def _sent(request: SignedInRequest, pasted: str = "") -> Iterator[SourceFile]:
    return received(request.FILES.getlist("files"), listed_paths(request.POST.get("paths", "")), pasted)


@allow(*BENCH)
def start(request: SignedInRequest) -> HttpResponse:
    def begin(given: dict[str, Any]) -> str:
        sizes = [(file.name, file.size) for file in request.FILES.getlist("files")]
        if not (sizes or given["pasted"].strip()) and "empty" not in request.POST:
            raise RefusedError("Choose files, or paste a table.")
        method = current_method(given["method"]) if given["method"] else None
        upload = editing.start_upload(
            user=request.user,
            files=_sent(request, given["pasted"]),
            method=method,
            sdg=given["sdg"],
            keep_unlogged=True,
            attended=True,
            later=is_large(sizes),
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
        tables=list(ALL_TABLES),
        unfinished=unfinished_uploads(request.user),
    )


@allow(*BENCH)
@require_POST
def correct(request: SignedInRequest, pk: int) -> HttpResponse:
    run = get_object_or_404(Run.objects.for_user(request.user), pk=pk)
    return redirect(editing.start_upload(user=request.user, replaces=run, keep_unlogged=True, attended=True))


def own_upload(request: SignedInRequest, pk: int) -> Upload:
    return get_object_or_404(Upload.objects.for_user(request.user).select_related("method", "owner"), pk=pk)


@allow(*BENCH)
@never_cache  # Going back to a stored copy would show the bench sheet without what was typed since.
def upload(request: SignedInRequest, pk: int) -> HttpResponse:
    shown = own_upload(request, pk)
    if shown.run:
        return redirect(shown.run)
    if shown.reading:
        doing = "Saving the run" if sheet_of(shown).saving else "Reading the files"
        return render(request, "runs/reading.html", {"doing": doing, "upload": shown, "job": latest(JOB, shown.pk)})
    state, sdgs = showing.state_of(shown), open_sdgs(request.user)
    samples = Sample.objects.filter(sdg__in=sdgs).order_by("-id")[:_SUGGESTED_SAMPLES]
    others = [version for version in current_methods() if version != shown.method]
    headings = {name: [heading, name, *SEQUENCE.column(name).synonyms] for name, heading in HEADINGS.items()}
    files = [file for file in state["files"] if file["read_as"] != KEPT]
    gone = {*sheet_of(shown).removed, *found_of(shown).replaced, *(file["path"] for file in files)}
    originals = originals_of(request.user, shown.replaces) if shown.replaces else []
    context = {
        "upload": shown,
        "state": state,
        "limits": _LIMITS,
        "other_methods": others,
        "sdgs": sdgs.select_related("project"),
        "projects": Project.objects.filter(members=request.user),
        "attention": [file for file in files if (file["faults"] or file["notes"]) and not file["unknown"]],
        "unknown": [file for file in files if file["unknown"]],
        "plain": [file for file in files if not (file["faults"] or file["notes"])],
        "adds_to": base_of(shown) if shown.sequence else None,
        "unfit": sum(not use["decided"] for use in state["unknown_names"]),
        "like": shown.method.based_on.key if shown.method.unconfirmed and shown.method.based_on else shown.method.key,
        "methods": [version for version in current_methods() if not version.unconfirmed],
        "removable": [file for file in removable_files(request.user, shown.replaces) if file.path not in gone],
        "gone": [file.path for file in originals if file.path in gone],
        "side_files": [file for file in state["files"] if file["read_as"] == KEPT],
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
def progress(request: SignedInRequest, pk: int) -> HttpResponse:
    shown = own_upload(request, pk)
    if not shown.reading:
        return HttpResponseClientRedirect(shown.get_absolute_url())
    return render(request, "runs/_reading.html", {"upload": shown, "job": latest(JOB, shown.pk)})


@allow(*BENCH)
@require_POST
def make_method(request: SignedInRequest, pk: int) -> HttpResponse:
    shown, like = own_upload(request, pk), request.POST.get("like")
    title = clean(request.POST.get("title", ""))[:190]
    editing.make_method(user=request.user, upload=shown, like=current_method(like) if like else None, title=title)
    return redirect(shown)


@allow(*BENCH)
@require_POST
def catch_up(request: SignedInRequest, pk: int) -> HttpResponse:
    return redirect(editing.catch_up(user=request.user, upload=own_upload(request, pk)))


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
