"""Proposals for a calibration's grid, and what a set of choices would do. Nothing here is ever applied by itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from msgspec import Struct

from labreview.accounts.models import User
from labreview.batches import curves, selectors
from labreview.batches.content import Content
from labreview.batches.grid import entries_of
from labreview.batches.masking import Seen
from labreview.batches.models import Batch, Calibration, Service
from labreview.documents.dossier import Part
from labreview.documents.phrases import counted
from labreview.engine.outputs import Result
from labreview.engine.records import CurveChoice
from labreview.engine.review import review
from labreview.engine.workbench import changed_results
from labreview.projects.models import Sdg

_RUNS_TRIED = 3


class Note(Struct, kw_only=True):
    analyte: str
    detector: str
    text: str


class Proposals(Struct, kw_only=True):
    summary: str
    choices: list[CurveChoice]
    notes: list[Note]


@dataclass(frozen=True)
class Effects:
    results: list[tuple[Result | None, Result | None]]  # before and after, for the samples that the person may see
    tried: list[Batch]  # the runs whose results were compared
    untried: int
    sdgs: list[Sdg]


def carried_over(_: User, content: Content) -> Proposals:
    calibration = _calibration(content)
    before = curves.previous(calibration)
    choices = curves.carried_over(entries_of(content.part, calibration.key), before, content.part.inputs.method)
    named = dict.fromkeys((choice.analyte, choice.detector) for choice in choices)
    if before is None or not choices:
        return Proposals(summary="No earlier calibration has a choice that this one lacks.", choices=[], notes=[])
    return Proposals(
        summary=f"{counted(len(named), 'choice')} of {before.label} {'is' if len(named) == 1 else 'are'} proposed.",
        choices=choices,
        notes=[Note(analyte=analyte, detector=detector, text="As in the one before.") for analyte, detector in named],
    )


def effects_of(user: User, content: Content, changes: Sequence[curves.Change], after: Part) -> Effects:
    """The latest runs that the calibration serves are reviewed on trial; the others are counted."""
    calibration = _calibration(content)
    choices = [choice for change in changes for choice in change.after.choices]
    served = selectors.served_by(user, calibration)
    tried, results = list(served[:_RUNS_TRIED]), {}
    for batch in tried:
        if (part := batch.part) is None:
            continue
        own = batch.pk == calibration.batch_id
        trial = after.review if own else review(curves.with_choices(part.inputs, calibration.key, choices))
        seen = Seen(user, part)
        visible = {each.sample for key, each in seen.injections.items() if key not in seen.hidden}
        for pair in changed_results(part.review, trial):
            if (result := pair[0] or pair[1]) and result.sample in visible:
                results[result.sample, result.analyte] = pair
    runs = Service.objects.filter(calibration=calibration.key).values("batch__run")
    sdgs = Sdg.objects.for_user(user).filter(samples__injections__run__in=runs).distinct().order_by("name")
    return Effects(list(results.values()), tried, served.count() - len(tried), list(sdgs))


def _calibration(content: Content) -> Calibration:
    assert isinstance(content.subject, Calibration)
    return content.subject


SOURCES: dict[str, Callable[[User, Content], Proposals]] = {"previous": carried_over}
