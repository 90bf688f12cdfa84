from labreview.peaks.identification import expected_times, identify, renamed

__all__ = ["expected_times", "identify", "renamed"]
