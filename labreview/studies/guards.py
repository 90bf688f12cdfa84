from labreview.audit.triggers import append_only, locked
from labreview.studies.models import Baseline, Effect, RecoveryLimits, Source, Study

_OF_AN_APPROVED_STUDY = "EXISTS (SELECT 1 FROM studies_study s WHERE s.id = {row}.study_id AND s.state = 'approved')"

GUARDS = [
    locked(Study, when="{row}.state = 'approved'", mutable=["retired_reason"]),
    locked(Study, when="{row}.retired_reason <> ''"),
    locked(Source, when=_OF_AN_APPROVED_STUDY, inserts=True),
    locked(Effect, when=_OF_AN_APPROVED_STUDY, inserts=True),
    append_only(Baseline),
    append_only(RecoveryLimits, mutable=["retired_reason"]),
    locked(RecoveryLimits, when="{row}.retired_reason <> ''"),
]
