from labreview.audit.triggers import append_only
from labreview.chromatograms.models import Reintegration

GUARDS = [append_only(Reintegration)]
