from labreview.audit.rules import Recorded
from labreview.chromatograms.models import Reintegration

RULES = (Recorded(Reintegration),)
