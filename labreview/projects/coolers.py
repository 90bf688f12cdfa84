"""Logging in a cooler for a project: SDGs are proposed, and the analyst confirms or changes them."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import count
from typing import NamedTuple
from zoneinfo import ZoneInfo

from django.db import transaction
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.core.access import require_role
from labreview.core.errors import RefusedError, refuse_any
from labreview.core.roles import BENCH
from labreview.engine import records
from labreview.laboratory.models import Laboratory
from labreview.projects.models import Project, Sample, Sdg
from labreview.projects.proposals import Proposal, propose
from labreview.projects.sample_checks import parent_problems, sample_doubts
from labreview.projects.services import create_sdg, hold_project, log_samples, unlogged

_PREFIX_LENGTH = 15  # electronic deliverables allow an SDG's name 20 characters


class Placement(NamedTuple):
    name: str
    exists: bool  # said by the caller, so that a name taken meanwhile is refused, not topped up
    samples: Sequence[records.Sample]


def with_receipt(
    samples: Sequence[records.Sample], received: datetime | None, temperature: float | None
) -> list[records.Sample]:
    """The cooler's own figures fill what the sheet leaves empty."""
    return [
        replace(
            sample,
            received=sample.received or received,
            receipt_temp_c=temperature if sample.receipt_temp_c is None else sample.receipt_temp_c,
        )
        for sample in samples
    ]


def free_names(project: Project) -> Iterator[str]:
    prefix = f"{project.code[:_PREFIX_LENGTH]}-"
    taken = set(Sdg.objects.filter(name__startswith=prefix).values_list("name", flat=True))
    return (name for number in count(1) if (name := f"{prefix}{number:02}") not in taken)


def propose_sdgs(
    *, user: User, project: Project, samples: Sequence[records.Sample], top_up: bool = True
) -> list[Proposal]:
    """Saves nothing. Samples that the project already holds are left out."""
    require_role(user, *BENCH)
    new = unlogged(user, samples, into=project)
    if not new:
        raise RefusedError("Every one of these samples is already logged.")
    sdgs = Sdg.objects.for_user(user).filter(project=project, status=Sdg.Status.OPEN, revision=1).order_by("pk")
    held = {sdg.name: [row.record for row in sdg.samples.all()] for sdg in sdgs.prefetch_related("samples")}
    reachable = [*(sample for rows in held.values() for sample in rows), *new]
    refuse_any(parent_problems(new, reachable, "this cooler or an open SDG of the project"), "No sample was logged.")
    proposals = propose(new, held, free_names(project), ZoneInfo(Laboratory.current().zone), top_up=top_up)
    for proposal in proposals:
        proposal.doubts = sample_doubts(proposal.added, among=new)
    return proposals


def as_proposals(user: User, project: Project, placements: Sequence[Placement]) -> list[Proposal]:
    """What the SDGs would hold, after the analyst's own moves."""
    zone, every = ZoneInfo(Laboratory.current().zone), [sample for each in placements for sample in each.samples]
    logged = Sample.objects.for_user(user).filter(sdg__project=project)
    return [
        Proposal(
            name,
            zone,
            held=[row.record for row in logged.filter(sdg__name=name)] if exists else (),
            exists=exists,
            added=list(samples),
            doubts=sample_doubts(samples, among=every),
        )
        for name, exists, samples in placements
    ]


@transaction.atomic
def log_cooler(*, user: User, project: Project, placements: Sequence[Placement]) -> list[Sdg]:
    """Every sample is logged, or none is."""
    require_role(user, *BENCH)
    hold_project(project, user)
    sdgs, problems = [], []
    for name, exists, samples in (placement for placement in placements if placement.samples):
        try:
            sdg = (
                project.sdgs.filter(name=name).first() if exists else create_sdg(user=user, project=project, name=name)
            )
            if sdg is None:
                raise RefusedError("The project has no SDG of this name.")
            log_samples(user=user, sdg=sdg, samples=samples)
            sdgs.append(sdg)
        except RefusedError as error:
            problems += [f"SDG {name}: {problem}" for problem in error.problems or [error.message]]
    refuse_any(problems, "No sample was logged.")
    return sdgs
