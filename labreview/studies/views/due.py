"""What is due and overdue."""

from django.http import HttpResponse
from django.shortcuts import render

from labreview.core.access import SignedInRequest, allow
from labreview.core.roles import BENCH
from labreview.studies.due import Duty, duties_of

_BADGES = {"overdue": "fail", "missing": "fail", "due": "warn", "current": "pass"}


@allow(*BENCH)
def due(request: SignedInRequest) -> HttpResponse:
    duties = duties_of(request.user)
    names = ("instrument", "method", "analyst")
    asked = {name: request.GET.get(name, "") for name in names}
    shown = [duty for duty in duties if all(value in ("", getattr(duty, name)) for name, value in asked.items())]
    context = {
        "title": "Due and overdue",
        "tab": "due",
        "duties": [(duty, _BADGES[duty.status]) for duty in shown],
        "filters": [(name, asked[name], _choices(duties, name)) for name in names],
        "any": bool(duties),
    }
    return render(request, "studies/due.html", context)


def _choices(duties: list[Duty], name: str) -> list[tuple[str, str]]:
    words = "method_title" if name == "method" else name
    return sorted({(getattr(duty, name), getattr(duty, words)) for duty in duties if getattr(duty, name)})
