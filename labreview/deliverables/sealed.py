from labreview.audit.rules import Recorded, Unwatched
from labreview.deliverables import models

RULES = (
    *(Recorded(model) for model in (models.SigningKey, models.Release, models.Download)),
    Recorded(models.ReleasedFile, under="release"),
    Recorded(models.ProjectMapping, changed_by={"edd_mapping.changed": ["definition"]}),
    Unwatched(models.ProjectMapping, only=["version"], why="It only counts edits."),
)
