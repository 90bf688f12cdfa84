from labreview.audit.triggers import append_only
from labreview.chromatograms.models import KeptPeak, Reintegration, SearchReport, SpectralLibrary, TentativeSearch

GUARDS = [append_only(model) for model in (Reintegration, KeptPeak, SpectralLibrary, SearchReport, TentativeSearch)]
