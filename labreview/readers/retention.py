from labreview.peaks.retention import Expected, trace_detectors

__all__ = ["Expected", "trace_detectors"]
