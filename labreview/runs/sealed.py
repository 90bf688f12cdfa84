from collections.abc import Iterator

from django.db.models import Exists, F, OuterRef, Q

from labreview.audit.rules import Derived, Recorded, Unwatched
from labreview.runs import models


def _misplaced_runs() -> Iterator[str]:
    later = Exists(models.Run.objects.filter(reference=OuterRef("reference"), version__gt=OuterRef("version")))
    for run in models.Run.objects.filter(Q(later, current=True) | Q(~later, current=False)):
        yield f"Version {run.version} of run {run} is wrongly marked as {'current' if run.current else 'replaced'}."


def _misplaced_injections() -> Iterator[str]:
    for key in models.Injection.objects.exclude(current=F("run__current")).values_list("key", flat=True):
        yield f"Injection {key} and its run disagree on which version is current."


RULES = (
    Recorded(models.Run),
    Derived(models.Run, only=["current"], faults=_misplaced_runs),
    Recorded(models.RunFile, under="run"),
    Recorded(models.Injection, under="run", changed_by={"run.joined": ["sample", "unlogged"]}),
    Derived(models.Injection, only=["current"], faults=_misplaced_injections),
    *(Unwatched(model, why="A run in the making.") for model in (models.RunNumber, models.Upload, models.UploadFile)),
    *(
        Unwatched(model, why="It only helps to read later uploads.")
        for model in (models.AnalyteName, models.SignalName, models.SavedMapping)
    ),
)
