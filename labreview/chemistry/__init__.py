"""Arithmetic on numbers: curves, statistics, headspace, integration, rounding."""
