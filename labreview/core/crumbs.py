"""Breadcrumbs are objects with a name and an address. A record is one already; a list page needs this."""

from typing import NamedTuple


class Crumb(NamedTuple):
    label: str
    get_absolute_url: str

    def __str__(self) -> str:
        return self.label
