"""Reading studies."""

from labreview.studies.standing import standing_for

__all__ = ["standing_for"]
