"""The laboratory's own recovery limits: proposing, approving, reading and retiring them."""

from typing import Any

from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, render

from labreview.core.access import SignedInRequest, allow
from labreview.core.forms import form_page, password_field, reason_field
from labreview.core.roles import BENCH, Role
from labreview.laboratory.models import Instrument
from labreview.laboratory.selectors import method_titles
from labreview.studies import recovery
from labreview.studies.forms import RetireForm
from labreview.studies.models import Chart, RecoveryLimits
from labreview.studies.services import today


class _ApprovalForm(forms.Form):
    content_hash = forms.CharField(max_length=64, widget=forms.HiddenInput)
    effective = forms.DateField(label="In effect from", widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"))
    reason = reason_field()
    password = password_field()


class _PointsForm(forms.Form):
    points = forms.IntegerField(
        label="Latest points", required=False, min_value=recovery.FEWEST_POINTS, max_value=recovery.MOST_POINTS
    )


@allow(*BENCH)
def overview(request: SignedInRequest) -> HttpResponse:
    titles = method_titles()
    lines = Chart.objects.order_by("instrument__name", "method_key").values_list(
        "instrument", "instrument__name", "method_key"
    )
    approved = RecoveryLimits.objects.select_related("instrument", "approved_by").defer("ranges")
    context = {
        "title": "Recovery limits",
        "tab": "limits",
        "lines": [(*line, titles.get(line[2], line[2])) for line in lines.distinct()],
        "approved": [(each, titles.get(each.method_key, each.method_key)) for each in approved],
    }
    return render(request, "studies/recovery_overview.html", context)


@allow(Role.QA)
def propose(request: SignedInRequest, pk: int, key: str) -> HttpResponse:
    if key not in (titles := method_titles()):
        raise Http404
    instrument, asked = get_object_or_404(Instrument, pk=pk), _PointsForm(request.GET)
    points = (asked.is_valid() and asked.cleaned_data["points"]) or recovery.USUAL_POINTS
    proposal = recovery.propose(instrument, key, points)

    def save(given: dict[str, Any]) -> str:
        made = recovery.approve(user=request.user, instrument=instrument, method_key=key, points=points, **given)
        return made.get_absolute_url()

    return form_page(
        request,
        _ApprovalForm,
        save,
        title=f"Recovery limits for {titles[key]} on {instrument}",
        button="Sign and approve",
        initial={"content_hash": proposal.content_hash, "effective": today()},
        template="studies/recovery_proposal.html",
        ranges=proposal.ranges,
        skipped=proposal.skipped,
        points=points,
        asked=asked,
        meaning=recovery.APPROVAL_MEANING,
    )


@allow(*BENCH)
def limits(request: SignedInRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(RecoveryLimits.objects.select_related("instrument", "approved_by"), pk=pk)
    method = method_titles().get(found.method_key, found.method_key)
    context = {"title": str(found), "limits": found, "method": method, "ranges": found.records}
    return render(request, "studies/recovery_limits.html", context)


@allow(Role.QA)
def retire(request: SignedInRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(RecoveryLimits, pk=pk)
    intro = (
        "Only for limits that were wrong. Reviews that used them are computed again without them, and approved SDGs "
        "are flagged. To replace limits from some day on, approve newer ones instead."
    )
    return form_page(
        request,
        RetireForm,
        lambda given: recovery.retire(user=request.user, limits=found, **given).get_absolute_url(),
        title=f"Retire {found.reference}",
        button="Sign",
        intro=intro,
        crumbs=[found],
    )
