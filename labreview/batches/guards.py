from labreview.audit.triggers import append_only
from labreview.batches.models import Answer, CurveChoice, Decision, Signoff

GUARDS = (
    append_only(Decision, mutable=("withdrawn",)),
    append_only(CurveChoice, mutable=("withdrawn",)),
    append_only(Answer),
    append_only(Signoff),
)
