"""Text on a shared calibration or batch is read by every client, so it may name none."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

from django.db.models import Q

from labreview.core.errors import refuse_any
from labreview.projects.models import Project, Sample, Sdg
from labreview.runs.models import Injection

WITHHELD = "[withheld]"
_WORD = re.compile(r"[^\W_]+")
_SHORTEST_NAME = 3
_LONGEST_FIGURE = 5  # digits: a longer number is taken for an ID
# A name made only of these, such as Trip Blank, tells nothing about a client.
_EVERYDAY = frozenset(
    {
        "a", "air", "ambient", "blank", "ccv", "check", "control", "dup", "duplicate", "effluent", "equipment",
        "field", "gas", "influent", "lab", "laboratory", "lcs", "method", "ms", "msd", "none", "qc", "rinsate",
        "sample", "site", "soil", "spike", "standard", "the", "trip", "unknown", "water", "well",
    }
)  # fmt: skip
_Name = tuple[str, ...]


def names_in(text: str, *, but: Project | None = None) -> list[str]:
    """The parts of the text that are a project's name, ID or location, in any letter case, as they were typed."""
    return list(dict.fromkeys(text[start:end] for start, end in _spans(text, _names(but, text))))


def masked(texts: Sequence[str], *, but: Project | None = None) -> list[str]:
    """The texts with each such name withheld."""
    names = _names(but, "\n".join(texts)) if any(texts) else {}
    return [_withheld(text, names) for text in texts]


def require_nameless(text: str, *, but: Project | None = None) -> None:
    refuse_any(
        (f"“{name}” is the name of a project, client, SDG, sample or location." for name in names_in(text, but=but)),
        "Every client whose samples rest on this will read the text, so it must name none. Nothing was saved.",
    )


def _names(but: Project | None, text: str) -> dict[str, list[_Name]]:
    """Those that may be in the text, by their first word, longest first. MW 12 is MW-12."""
    own = but.pk if but else None
    rows = (
        Project.objects.values_list("pk", "code", "name", "client", "site"),
        Sdg.objects.values_list("project_id", "name"),
        Sample.objects.values_list("sdg__project_id", "lab_id", "field_id", "location"),
    )
    theirs = set(Injection.objects.filter(~Q(unlogged=""), current=True).order_by().values_list("unlogged", flat=True))
    ours: set[str] = set()
    for project, *names in (row for table in rows for row in table.order_by().iterator(chunk_size=5000)):
        (ours if project == own else theirs).update(names)
    folded = text.casefold()
    occurs = cache(lambda end: not end.isalnum() or end.casefold() in folded)
    # Years of names are too many to take apart, and their ends rule out nearly all.
    theirs, ours = ({name for name in side if occurs(name[:3]) and occurs(name[-3:])} for side in (theirs, ours))
    found = defaultdict(list)
    for name in sorted({*map(_words, theirs)} - {*map(_words, ours)}, key=len, reverse=True):
        letters = "".join(name)
        is_figure = letters.isdecimal() and len(letters) <= _LONGEST_FIGURE
        if len(letters) >= _SHORTEST_NAME and not is_figure and not _EVERYDAY.issuperset(name):
            found[name[0]].append(name)
    return found


def _words(text: str) -> _Name:
    return tuple(word.casefold() for word in _WORD.findall(text))


def _spans(text: str, names: dict[str, list[_Name]]) -> Iterator[tuple[int, int]]:
    matches = list(_WORD.finditer(text))
    words = tuple(match.group().casefold() for match in matches)
    known = {
        first: (set(held), sorted({*map(len, held)}, reverse=True)) for first in {*words} if (held := names.get(first))
    }
    at = 0
    while at < len(words):
        starting, lengths = known.get(words[at], (set(), []))
        length = next((n for n in lengths if at + n <= len(words) and words[at : at + n] in starting), 0)
        if length:
            yield matches[at].start(), matches[at + length - 1].end()
        at += length or 1


def _withheld(text: str, names: dict[str, list[_Name]]) -> str:
    for start, end in reversed(list(_spans(text, names))):
        text = f"{text[:start]}{WITHHELD}{text[end:]}"
    return text
