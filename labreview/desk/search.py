"""One search over the samples, SDGs, runs and projects that a person may see."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Q, QuerySet
from django.utils import timezone

from labreview.accounts.models import User
from labreview.core.roles import BENCH, Role
from labreview.projects.approved import SamplesAsApproved
from labreview.projects.models import Project, Sdg
from labreview.runs.selectors import runs_of, shown_title

MOST_OF_A_KIND = 25


@dataclass(frozen=True)
class Hit:
    kind: str
    id: int
    title: str
    link: str
    detail: str


def search(user: User, query: str) -> list[Hit]:
    """Within each kind, a name that is just the text comes first, and then the newest."""
    text = " ".join("".join(c if c.isprintable() else " " for c in query[:200]).split())
    if not text:
        return []

    def best(rows: QuerySet[Any], name: str, others: Q) -> list[Any]:
        # Asked apart, since putting one of them first would take reading every match.
        newest, exact = rows.order_by("-pk"), Q(**{f"{name}__iexact": text})
        first = list(newest.filter(exact)[:MOST_OF_A_KIND])
        return [
            *first,
            *newest.filter(Q(**{f"{name}__icontains": text}) | others, ~exact)[: MOST_OF_A_KIND - len(first)],
        ]

    hits = []
    if user.has_role(*BENCH, Role.MANAGER):
        approved = SamplesAsApproved(user)
        samples = approved.rows.select_related("sdg__project")
        found = best(samples, "lab_id", Q(field_id__icontains=text) | Q(location__icontains=text))
        for sample in map(approved.shown, found):
            collected = f"collected {timezone.localdate(sample.collected)}" if sample.collected else ""
            detail = _joined(sample.field_id, sample.location, collected, f"SDG {sample.sdg}", sample.sdg.project)
            hits.append(
                Hit("sample", sample.pk, sample.lab_id, f"/sdgs/{sample.sdg_id}/samples/#sample-{sample.pk}", detail)
            )
        for sdg in best(Sdg.objects.for_user(user).select_related("project"), "name", Q()):
            hits.append(Hit("sdg", sdg.pk, sdg.name, sdg.get_absolute_url(), _joined(sdg.project, sdg.status)))
    if user.has_role(*BENCH):
        # A title that is hidden from this person must not be searchable either.
        titled = Q(title__icontains=text) & Q(masked=False)  # in this order: the second is the slow one
        for run in best(runs_of(user).filter(current=True), "reference", titled):
            detail = _joined(shown_title(run), run.method.title, run.instrument)
            hits.append(Hit("run", run.pk, run.reference, run.get_absolute_url(), detail))
    described = Q(name__icontains=text) | Q(client__icontains=text) | Q(site__icontains=text)
    for project in best(Project.objects.for_user(user), "code", described):
        hits.append(
            Hit("project", project.pk, str(project), project.get_absolute_url(), _joined(project.client, project.site))
        )
    return hits


def _joined(*parts: object) -> str:
    return " · ".join(str(part) for part in dict.fromkeys(parts) if part)
