from labreview.peaks.measuring import (
    OWN_AREAS,
    SUMMED_FROM_COMPONENTS,
    added_area,
    as_peak,
    quantitation_trace,
    range_windows,
)

__all__ = ["OWN_AREAS", "SUMMED_FROM_COMPONENTS", "added_area", "as_peak", "quantitation_trace", "range_windows"]
