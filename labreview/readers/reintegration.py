from labreview.peaks.reintegration import Chromatogram, IntegrationError

__all__ = ["Chromatogram", "IntegrationError"]
