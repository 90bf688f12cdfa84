"""The run's page belongs to `runs`, which is below this app. Its template asks for the review with this tag."""

from typing import Any

from django import template

from labreview.batches.views.run import run_context
from labreview.runs.models import Run

register = template.Library()


@register.inclusion_tag("batches/_run.html", takes_context=True)
def run_review(context: template.RequestContext, run: Run) -> dict[str, Any]:
    request: Any = context.request
    shown = run_context(request.user, run, outliers_only=bool(request.GET.get("outliers")))
    return shown | {name: context.get(name) for name in ("holds", "reviews", "pending")}
