from typing import Any

from django.contrib import messages
from django.http import FileResponse, Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST
from django_htmx.http import reselect

from labreview.core import files
from labreview.core.access import SignedInRequest, allow
from labreview.core.errors import ConflictError
from labreview.core.forms import Attempt, form_page
from labreview.core.listing import Column, list_page
from labreview.core.roles import BENCH, EVERYONE, Role
from labreview.deliverables import exports, forms, inclusions, keys, selectors, services, trends, webhooks
from labreview.deliverables.models import Delivery, Release, ReleasedFile, SigningKey
from labreview.documents.deliverables import KINDS, Deliverable, edd_problems, kinds_of
from labreview.documents.edd.mapping import DEFAULT_CODES, FIELDS
from labreview.documents.phrases import QUALIFIERS
from labreview.jobs.selectors import latest
from labreview.laboratory.selectors import method_titles
from labreview.projects.models import Project, Sdg
from labreview.reviews.pages import sdg_context


def attachment(deliverable: Deliverable) -> FileResponse:
    return files.download(deliverable.content, deliverable.name, KINDS[deliverable.kind].media_type)


@allow(*services.READERS)
def sdg(request: SignedInRequest, pk: int) -> HttpResponse:
    sdg = get_object_or_404(Sdg.objects.for_user(request.user).select_related("project"), pk=pk)
    context: dict[str, Any] = {
        "releases": selectors.releases(request.user).filter(approval__sdg=sdg),
        "building": [
            (approval, latest("deliverables.release", approval.pk)) for approval in sdg.approvals.filter(release=None)
        ],
    }
    if "HX-Request" in request.headers and not any(job and job.is_pending for _, job in context["building"]):
        return reselect(render(request, "core/_outdated.html", {"news": "The build has ended"}), ".outdated")
    if request.user.has_role(*BENCH) and sdg.status != Sdg.Status.APPROVED:
        context |= _drafts(request, sdg)
    return render(request, "deliverables/sdg.html", sdg_context(request, sdg, "deliverables") | context)


def _drafts(request: SignedInRequest, sdg: Sdg) -> dict[str, object]:
    try:
        services.require_drafts(request.user, sdg)
    except ConflictError as refusal:
        return {"no_drafts": refusal.message}
    dossier = selectors.draft_dossier(sdg, with_files=False)
    labels = {kind: KINDS[kind].label for kind in kinds_of(dossier.edd)} | {"package": "The whole package, unsigned"}
    return {"drafts": labels, "problems": edd_problems(dossier), "amendment": dossier.revision}


@allow(*BENCH)
def edd_notice(request: SignedInRequest, pk: int) -> HttpResponse:
    """For the pages on which an SDG is signed."""
    sdg = get_object_or_404(Sdg.objects.for_user(request.user), pk=pk)
    included = inclusions.included_in(sdg)
    return render(request, "deliverables/_edd_notice.html", {"sdg": sdg, "included": included} | _drafts(request, sdg))


@allow(*BENCH)
def package_files(request: SignedInRequest, pk: int) -> HttpResponse:
    sdg = get_object_or_404(Sdg.objects.for_user(request.user).select_related("project"), pk=pk)
    attempt, form = Attempt(), forms.InclusionForm(request.POST or None)
    if form.is_valid():
        with attempt:
            inclusions.choose(user=request.user, sdg=sdg, **form.cleaned_data)
            return redirect(request.path)
    listed = inclusions.listed_for(request.user, sdg)
    context = {
        "title": "Uploaded files in the package",
        "crumbs": [sdg.project, sdg],
        "sdg": sdg,
        "files": sorted(listed, key=lambda each: not each.may_choose),
        "refusal": attempt.refusal,
    }
    status = attempt.refusal.status if attempt.refusal else 400 if request.method == "POST" else 200
    return render(request, "deliverables/package_files.html", context, status=status)


@allow(*BENCH)
def package_file(request: SignedInRequest, pk: int, upload: int) -> FileResponse:
    sdg = get_object_or_404(Sdg.objects.for_user(request.user), pk=pk)
    name, content = inclusions.open_upload(user=request.user, sdg=sdg, upload=upload)
    return files.download(content, name)


@allow(*BENCH)
def draft(request: SignedInRequest, pk: int, kind: str) -> FileResponse:
    sdg = get_object_or_404(Sdg.objects.for_user(request.user), pk=pk)
    if kind not in KINDS:
        raise Http404
    return attachment(services.draft(user=request.user, sdg=sdg, kind=kind))


@allow(*services.READERS)
def download(request: SignedInRequest, pk: int, kind: str) -> FileResponse:
    release = get_object_or_404(Release.objects.for_user(request.user), pk=pk)
    file = get_object_or_404(ReleasedFile, release=release, kind=kind)
    return attachment(services.download(user=request.user, file=file))


@allow(*BENCH)
def downloads(request: SignedInRequest, pk: int) -> HttpResponseBase:
    sdg = get_object_or_404(Sdg.objects.for_user(request.user), pk=pk)
    columns = [
        Column("When", "at", sort="at"),
        Column("Who", "by.display_name", sort="by__full_name"),
        Column("File", "file.name", sort="file__name"),
    ]
    rows = selectors.downloads(request.user).filter(file__release__approval__sdg=sdg)
    empty = "Nobody has downloaded a released file yet."
    return list_page(request, rows, columns, title=f"Downloads of {sdg}", empty=empty, crumbs=[sdg.project, sdg])


@allow(*EVERYONE)
def key(request: SignedInRequest) -> HttpResponse:
    return render(request, "deliverables/key.html", {"title": "Signing key", "keys": list(SigningKey.objects.all())})


@allow(*EVERYONE)
def public_key(request: SignedInRequest, number: int) -> FileResponse:
    pem = get_object_or_404(SigningKey, number=number).public_key
    return files.download(pem.encode(), f"signing-key-{number}.pem", "application/x-pem-file")


@allow(Role.ADMIN)
def new_key(request: SignedInRequest) -> HttpResponse:
    def save(cleaned: dict[str, str]) -> str:
        keys.make_key(user=request.user, reason=cleaned["reason"])
        return reverse("deliverables:key")

    intro = (
        "The new key signs every later package, so tell your clients its fingerprint. Earlier packages still verify."
    )
    return form_page(request, forms.KeyForm, save, title="New signing key", button="Make the key", intro=intro)


@allow(*EVERYONE)
def mapping(request: SignedInRequest, pk: int) -> HttpResponse:
    project = get_object_or_404(Project.objects.for_user(request.user), pk=pk)
    row = selectors.mapping_of(project)

    def save(cleaned: dict[str, Any]) -> str:
        services.set_mapping(
            user=request.user,
            project=project,
            mapping=forms.mapping_from(cleaned),
            version=cleaned["version"],
            reason=cleaned["reason"],
        )
        messages.success(request, "The mapping is saved. It holds for drafts and later releases.")
        return request.path

    return form_page(
        request,
        forms.MappingForm,
        save,
        title="EDD mapping",
        initial=forms.initial_of(row.mapping) | {"version": row.version},
        template="deliverables/mapping.html",
        crumbs=[project],
        may_edit=request.user.has_role(*services.MAPPERS),
        fields=FIELDS,
        default_codes=DEFAULT_CODES,
    )


@allow(Role.ADMIN)
@never_cache
def webhook(request: SignedInRequest, pk: int) -> HttpResponse:
    project = get_object_or_404(Project, pk=pk)
    row = webhooks.webhook_of(project)

    def save(cleaned: dict[str, Any]) -> str:
        webhooks.set_webhook(user=request.user, project=project, **cleaned)
        messages.success(request, "The webhook is saved.")
        return request.path

    deliveries = Delivery.objects.filter(webhook__project=project)
    return form_page(
        request,
        forms.WebhookForm,
        save,
        title="Webhook",
        intro="labreview posts a signed message to this address at each release, and tries again for over a day.",
        initial={"url": row.url, "version": row.version},
        template="deliverables/webhook.html",
        crumbs=[project],
        webhook=row,
        secret=webhooks.secret_of(row),
        deliveries=deliveries[:50],
        given_up=deliveries.filter(state=Delivery.State.FAILED).exclude(release=None).count(),
    )


@allow(Role.ADMIN)
@require_POST
def webhook_test(request: SignedInRequest, pk: int) -> HttpResponse:
    webhooks.send_test(user=request.user, project=get_object_or_404(Project, pk=pk))
    messages.success(request, "A test message is on its way. Reload the page to see the answer.")
    return redirect("deliverables:webhook", pk)


@allow(Role.ADMIN)
@require_POST
def webhook_again(request: SignedInRequest, pk: int) -> HttpResponse:
    webhooks.send_again(user=request.user, project=get_object_or_404(Project, pk=pk))
    messages.success(request, "They are being sent again.")
    return redirect("deliverables:webhook", pk)


@allow(*services.READERS)
def results_over_time(request: SignedInRequest, pk: int) -> HttpResponse:
    project = get_object_or_404(request.user.projects, pk=pk)
    results = trends.approved_results(request.user, project)
    places = trends.locations(results)
    asked = request.GET.get("location", "")
    place = asked if asked in places else next(iter(places), "")
    here = list(results.filter(place=place))
    series = trends.series_of(here, method_titles())
    samples = list({each.sample: each for each in here}.values())
    context = {
        "title": "Results over time",
        "crumbs": [project],
        "project": project,
        "places": places,
        "place": place,
        "plots": [(each, f"figure-{at}", trends.figure_of(each)) for at, each in enumerate(series) if each.detected],
        "samples": samples,
        "legend": {code: QUALIFIERS[code] for code in QUALIFIERS if any(each.qualifier == code for each in here)},
        "table": [
            (each, [by_sample.get(column.sample) for column in samples])
            for each in series
            for by_sample in [{result.sample: result for result in each.results}]
        ],
    }
    return render(request, "deliverables/trends.html", context)


@allow(*services.READERS)
def export(request: SignedInRequest, pk: int) -> HttpResponseBase:
    project = get_object_or_404(request.user.projects, pk=pk)
    if (kind := request.GET.get("kind", "")) in exports.EXPORT_KINDS:
        name, content = exports.export_project(user=request.user, project=project, kind=kind)
        return FileResponse(content, as_attachment=True, filename=name)
    context = {"title": "Export the project", "crumbs": [project], "approvals": exports.latest_approvals(project)}
    return render(request, "deliverables/export.html", context)
