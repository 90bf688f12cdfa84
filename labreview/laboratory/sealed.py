from django.db.models import Q

from labreview.audit.rules import Recorded, Unwatched
from labreview.laboratory.models import Instrument, Laboratory, MethodVersion, Standard

RULES = (
    *(Recorded(model, adopted=True) for model in (Laboratory, Instrument, Standard)),
    Recorded(MethodVersion, adopted=True, when=Q(frozen=True)),
    *(
        Unwatched(model, only=["version"], why="It only counts edits.")
        for model in (Laboratory, Instrument, Standard, MethodVersion)
    ),
)
