"""Changing projects, SDGs and samples."""

from labreview.projects.services.projects import create_project, hold_project, update_project
from labreview.projects.services.samples import correct_sample, log_samples, move_sample, remove_sample, unlogged
from labreview.projects.services.sdgs import create_sdg, remove_sdg, update_sdg

__all__ = [
    "correct_sample",
    "create_project",
    "create_sdg",
    "hold_project",
    "log_samples",
    "move_sample",
    "remove_sample",
    "remove_sdg",
    "unlogged",
    "update_project",
    "update_sdg",
]
