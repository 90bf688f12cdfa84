"""A record's changes, as the trail stores them and as its own page shows them."""

from typing import Any

from django.db import models

from labreview.audit.models import AuditEntry
from labreview.audit.reading import action_of, lines_of
from labreview.audit.selectors import history
from labreview.documents.differences import Difference, differences, figure

__all__ = ["audit_sides", "differences", "figure", "recent_changes"]

_RECENT = 50


def audit_sides(found: list[Difference]) -> dict[str, Any]:
    """As `before` and `after` for an audit entry."""
    return {
        "before": {one.what: one.before for one in found if one.before},
        "after": {one.what: one.after for one in found if one.after},
    }


def recent_changes(subject: models.Model) -> list[tuple[AuditEntry, str, list[Difference]]]:
    """Each entry with its action in words. One that made the record shows no values: the page around it does."""
    return [
        (entry, action_of(entry), lines_of(entry) if entry.before is not None else [])
        for entry in history(subject)[:_RECENT]
    ]
