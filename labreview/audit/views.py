import json

from django.db.models import QuerySet
from django.db.models.functions import Upper
from django.http import HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone

from labreview.audit import export, reading, scope
from labreview.audit.filters import EntryFilter
from labreview.audit.models import AuditEntry
from labreview.core.access import SignedInRequest, allow
from labreview.core.errors import RefusedError
from labreview.core.listing import Column, list_page
from labreview.core.roles import BENCH, Role

READERS = (*BENCH, Role.ADMIN)
_SUMMARY = 200  # characters


@allow(*READERS)
def entries(request: SignedInRequest) -> HttpResponseBase:
    exported = "export" in request.GET  # a file keeps the stored keys, beside the words
    columns = (
        Column("Entry", "sequence", sort="sequence", numeric=True, link=AuditEntry.get_absolute_url),
        Column("When" if exported else f"When ({timezone.get_current_timezone_name()})", "at", sort="at"),
        Column("Who", lambda entry: entry.username or "(system)", sort="username", order=[Upper("username"), "id"]),
        Column("Action", "action" if exported else reading.action_of, sort="action", order=["action", "id"]),
        Column("Record", "subject_label"),
        Column("Change", _as_stored if exported else _summary),
        Column("Why", "reason"),
        *[Column("In words", lambda entry: "; ".join([reading.action_of(entry), *reading.sentences_of(entry)]))]
        * exported,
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
    context = {"entry": found, "kind": reading.kind_of(found), "changes": reading.lines_of(found)}
    return render(request, "audit/entry.html", {"title": "Audit entry", **context})


@allow(*READERS)
def download(request: SignedInRequest) -> HttpResponseBase:
    chosen = EntryFilter(request.GET, scope.entries_for(request.user))
    if not chosen.is_valid():
        raise RefusedError("The filters are not valid.", (f"{name}: {why[0]}" for name, why in chosen.errors.items()))
    return attachment(chosen.qs)


def attachment(chosen: QuerySet[AuditEntry]) -> StreamingHttpResponse:
    headers = {"Content-Disposition": 'attachment; filename="audit-trail.jsonl"'}
    return StreamingHttpResponse(export.json_lines(chosen), "application/jsonl", headers=headers)


def _summary(entry: AuditEntry) -> str:
    text = "; ".join(reading.sentences_of(entry))
    return text if len(text) <= _SUMMARY else text[:_SUMMARY] + "…"


def _as_stored(entry: AuditEntry) -> str:
    return "; ".join(
        f"{name}: {'' if entry.before is None else f'{_json(before)} → '}{_json(after)}"
        for name, before, after in entry.changes
    )


def _json(value: object) -> str:
    if value is None or value == "":
        return "–"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
