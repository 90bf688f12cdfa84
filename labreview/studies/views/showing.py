"""A study's tables, made ready for one template."""

from collections.abc import Mapping
from typing import Any

from labreview.engine.studies.outcome import Table, micro, shown

_STATUSES = ("pass", "warn", "fail")


def grid(table: Table, links: Mapping[str, str] | None = None, *, digits: int = 5, current: str = "") -> dict[str, Any]:
    """A cell whose text is a key of `links` leads to that address."""
    words = table.text_columns()
    return {
        "title": table.title,
        "headings": [
            {"text": micro(text), "numeric": not left} for text, left in zip(table.headings, words, strict=False)
        ],
        "rows": [
            [
                {
                    "text": shown(cell, digits),
                    "numeric": not left,
                    "status": cell if cell in _STATUSES else "",
                    "link": (links or {}).get(cell, "") if isinstance(cell, str) else "",
                    "current": cell == current,
                }
                for cell, left in zip(row, words, strict=True)
            ]
            for row in table.rows
        ],
    }


def badge_of(status: str) -> str:
    return {"retired": "fail"}.get(status, status)
