from labreview.audit.rules import Recorded
from labreview.chromatograms.models import KeptPeak, Reintegration, SearchReport, SpectralLibrary, TentativeSearch

RULES = tuple(map(Recorded, (Reintegration, KeptPeak, SpectralLibrary, SearchReport, TentativeSearch)))
