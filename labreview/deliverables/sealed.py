from labreview.audit.rules import Recorded, Unwatched
from labreview.deliverables import models

RULES = (
    *(Recorded(model) for model in (models.SigningKey, models.Release, models.Download, models.Inclusion)),
    Recorded(models.ReleasedFile, under="release"),
    Recorded(models.ProjectMapping, changed_by={"edd_mapping.changed": ["definition"]}),
    Recorded(models.Webhook, changed_by={"webhook.changed": ["url", "salt"]}),
    *(
        Unwatched(model, only=["version"], why="It only counts edits.")
        for model in (models.ProjectMapping, models.Webhook)
    ),
    Unwatched(models.Delivery, why="The trail records how each one ended."),
)
