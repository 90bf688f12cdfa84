"""The trail as JSON Lines, with all that is needed to recompute each hash."""

import json
from collections.abc import Iterator

from django.db.models import QuerySet

from labreview.audit import chain
from labreview.audit.models import AuditEntry


def json_lines(entries: QuerySet[AuditEntry]) -> Iterator[str]:
    chain.seal()
    for entry in entries.filter(sequence__isnull=False).order_by("sequence").iterator(chunk_size=1000):
        yield json.dumps(chain.content(entry) | {"hash": entry.hash}, sort_keys=True) + "\n"
