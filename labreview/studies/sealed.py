from django.db.models import Q

from labreview.audit.rules import Recorded, Unwatched
from labreview.studies import models

_OF_AN_APPROVED_STUDY = Q(study__state="approved")

RULES = (
    Recorded(models.Study, adopted=True, when=Q(state="approved"), changed_by={"study.retired": ["retired_reason"]}),
    *(Recorded(model, adopted=True, when=_OF_AN_APPROVED_STUDY) for model in (models.Source, models.Effect)),
    Recorded(models.Baseline, adopted=True),
    Recorded(models.RecoveryLimits),
    Unwatched(models.Validation, why="It only gathers studies, which are sealed."),
    *(
        Unwatched(model, why="Charts are drawn again from the runs, and a review keeps the signals that it used.")
        for model in (models.Chart, models.Point, models.ChartedRun)
    ),
)
