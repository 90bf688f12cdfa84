"""The abbreviations, qualifiers and flags of docs/glossary.md."""

from functools import cache

from labreview.desk.manual import pages

_KINDS = {"Abbreviation": "terms", "Qualifier": "qualifiers", "Flag": "flags"}  # by the first heading of their tables


@cache
def meanings() -> dict[str, dict[str, str]]:
    """For each kind, what each code means. An abbreviation gives the words that it stands for, and then the rest."""
    found: dict[str, dict[str, str]] = {kind: {} for kind in _KINDS.values()}
    for head, *rows in pages.tables(pages.parsed("docs/glossary.md")):
        if kind := _KINDS.get(pages.text_of(head[0])):
            for code, *cells in ([pages.text_of(cell) for cell in row] for row in rows):
                found[kind][code] = ". ".join(filter(None, cells))
    return found
