"""Calibrations and batches, reviewed as they run."""
