from labreview.audit.triggers import append_only, locked
from labreview.reviews import models

_SIGNED = "EXISTS (SELECT 1 FROM reviews_review r WHERE r.id = {row}.review_id AND r.signed)"
_APPROVED = "EXISTS (SELECT 1 FROM projects_sdg s WHERE s.id = {row}.sdg_id AND s.status = 'approved')"

GUARDS = (
    locked(models.Review, when="{row}.signed", mutable=("current", "approved")),
    locked(models.Result, when=_SIGNED, inserts=True),
    locked(models.Check, when=_SIGNED),
    locked(models.Calibration, when=_SIGNED),
    *(
        locked(model, when=_APPROVED, inserts=True)
        for model in (models.Answer, models.NarrativeEdit, models.Attachment)
    ),
    append_only(models.Comment),
    append_only(models.Signoff),
    append_only(models.Approval),
)
