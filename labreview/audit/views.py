import json

from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse

from labreview.audit import export, scope
from labreview.audit.filters import EntryFilter
from labreview.audit.models import AuditEntry
from labreview.core.access import SignedInRequest, allow
from labreview.core.errors import RefusedError
from labreview.core.listing import Column, list_page
from labreview.core.roles import BENCH, Role
from labreview.core.templatetags.lab import field_name, worded

READERS = (*BENCH, Role.ADMIN)


@allow(*READERS)
def entries(request: SignedInRequest) -> HttpResponseBase:
    width = None if "export" in request.GET else 140
    columns = (
        Column("Entry", "sequence", sort="sequence", numeric=True, link=AuditEntry.get_absolute_url),
        Column("When", "at", sort="at"),
        Column("Who", lambda entry: entry.username or "(system)", sort="username"),
        Column("Action", lambda entry: entry.action if width is None else worded(entry.action), sort="action"),
        Column("Record", "subject_label"),
        Column("Change", lambda entry: _summary(entry, width)),
        Column("Why", "reason"),
    )
    return list_page(
        request,
        scope.entries_for(request.user),
        columns,
        title="Audit trail",
        empty="Nothing that you may read has been recorded yet.",
        filters=EntryFilter,
        actions=[
            ("Export with hashes", f"{reverse('audit:export')}?{request.GET.urlencode()}"),
            *([("Verify records", reverse("operations:system"))] if request.user.has_role(Role.QA, Role.ADMIN) else []),
        ],
    )


@allow(*READERS)
def entry(request: SignedInRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(scope.entries_for(request.user), pk=pk)
    changes = [(field_name(name), _shown(before), _shown(after)) for name, before, after in found.changes]
    return render(request, "audit/entry.html", {"title": "Audit entry", "entry": found, "changes": changes})


@allow(*READERS)
def download(request: SignedInRequest) -> HttpResponseBase:
    chosen = EntryFilter(request.GET, scope.entries_for(request.user))
    if not chosen.is_valid():
        raise RefusedError("The filters are not valid.", (f"{name}: {why[0]}" for name, why in chosen.errors.items()))
    return attachment(chosen.qs)


def attachment(chosen: QuerySet[AuditEntry]) -> StreamingHttpResponse:
    headers = {"Content-Disposition": 'attachment; filename="audit-trail.jsonl"'}
    return StreamingHttpResponse(export.json_lines(chosen), "application/jsonl", headers=headers)


def _summary(entry: AuditEntry, width: int | None) -> str:
    label = str if width is None else field_name  # an export keeps the keys
    text = "; ".join(
        f"{label(name)}: {'' if entry.before is None else f'{_shown(before)} → '}{_shown(after)}"
        for name, before, after in entry.changes
    )
    return text if width is None or len(text) <= width else text[:width] + "…"


def _shown(value: object) -> str:
    if value is None or value == "":
        return "–"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
