"""Peaks at a glance: a wall of small plots, on which a reviewer keeps or rejects each peak."""
