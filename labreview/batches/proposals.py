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
from labreview.engine.matching import Match, matching_curves
from labreview.engine.outputs import Result
from labreview.engine.phrases import model_name
from labreview.engine.records import CurveChoice
from labreview.engine.review import review
from labreview.engine.suggestion import Suggestion, suggest
from labreview.engine.workbench import changed_results
from labreview.projects.models import Sdg

_RUNS_TRIED = 3
_RUNS_SEARCHED = 5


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


def suggested(_: User, content: Content) -> Proposals:
    found = suggest(content.part.inputs, _calibration(content).key)
    choices = [each.choice for each in found if each.choice]

    def note(each: Suggestion) -> Note:
        text = f"Suggested: it passes on {each.levels} levels{', with a warning' * each.warned}."
        hopeless = "No allowed model passes on any range. Look at its standards and peaks."
        return Note(analyte=each.analyte, detector=each.detector, text=text if each.choice else hopeless)

    summary = f"Another curve is suggested for {counted(len(choices), 'analyte')}." if found else "No curve fails."
    if hopeless := len(found) - len(choices):
        summary += f" For {counted(hopeless, 'analyte')}, none passes."
    return Proposals(summary=summary, choices=choices, notes=list(map(note, found)))


def as_the_data_system(user: User, content: Content) -> Proposals:
    """By the earliest run that has the data system's amounts: a later one may rest on a curve changed since."""
    calibration = _calibration(content)
    parts = (batch.part for batch in selectors.served_by(user, calibration).reverse()[:_RUNS_SEARCHED])
    of_each_run = (matching_curves(part.inputs, part.review) for part in parts if part)
    matches = next(filter(None, ([m for m in found if m.calibration == calibration.key] for found in of_each_run)), [])
    if not matches:
        return Proposals(
            summary="No later injection has both an area and the data system's amount.", choices=[], notes=[]
        )
    allowed = content.part.inputs.method.allowed_models
    others = [match for match in matches if not match.in_use]
    choices = [match.choice for match in others if match.choice and match.choice.model in allowed]

    def note(match: Match) -> Note:
        if match.choice is None:
            text = "No curve of these standards gives the data system's amount."
        elif match.choice.model not in allowed:
            text = f"The data system's curve is “{model_name(match.choice.model)}”, which the method does not allow."
        else:
            rivals = f", as {counted(match.rivals, 'other curve does', 'other curves do')}" if match.rivals else ""
            text = f"This gives the data system's amount in {counted(match.injections, 'injection')}{rivals}."
        return Note(analyte=match.analyte, detector=match.detector, text=text)

    summary = (
        f"Of {counted(len(matches), 'curve')} compared, {len(matches) - len(others)} already give the data system's "
        f"amounts, and another is proposed for {len(choices)}."
    )
    return Proposals(summary=summary, choices=choices, notes=list(map(note, others)))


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


SOURCES: dict[str, Callable[[User, Content], Proposals]] = {
    "suggest": suggested,
    "previous": carried_over,
    "data-system": as_the_data_system,
}
