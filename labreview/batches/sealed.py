from collections.abc import Iterator
from functools import partial
from typing import Any

from django.db.models import OuterRef, Subquery

from labreview.audit.rules import Derived, Recorded, Unwatched
from labreview.batches import models

_SIGNABLE = (models.Batch, models.Calibration)


def _unsigned(model: Any) -> Iterator[str]:
    steps = models.Signoff.objects.filter(**{model._meta.model_name: OuterRef("pk")}).order_by("-id").values("step")
    for pk, status, step in model.objects.annotate(step=Subquery(steps[:1])).values_list("pk", "status", "step"):
        if status != (step if step in model.Status.values else model.Status.OPEN):
            yield f"The status of {model._meta.verbose_name} {pk} does not follow from its signatures."


RULES = (
    *(Recorded(model) for model in (models.Decision, models.CurveChoice, models.Answer, models.Signoff)),
    *(Derived(model, only=["status"], faults=partial(_unsigned, model)) for model in _SIGNABLE),
    *(
        Unwatched(model, why="It is computed again from the runs. A signature keeps what it covered.")
        for model in (*_SIGNABLE, models.Service)
    ),
)
