"""Who may use each route. Written from what each role is for, and never derived from the views' own declarations.

A new route needs a line in its area's file in `routes`: who may read it, who may write to it, the record that it is
tried on, and, if the page's own form or the usual fields do not make a request that succeeds, what else to send. Pages
and API actions that do the same thing share a line. An area may add records with `build(w)`, and add to `requests`
with `targets(w, sdg, study)` and `bodies(w, sdg)`.
"""

from importlib import import_module
from pathlib import Path

from tests.access.people import ANYONE, RULES

__all__ = ["ANYONE", "RULES", "from_areas"]

_FILES = sorted((Path(__file__).parent / "routes").glob("*.py"))
_AREAS = [import_module(f"tests.access.routes.{file.stem}") for file in _FILES]


def from_areas(name, *arguments):
    found = {}
    for area in _AREAS:
        if hasattr(area, name):
            found |= getattr(area, name)(*arguments) or {}
    return found
