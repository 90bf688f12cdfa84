"""Says once what went wrong, or was noted, many times."""

import re
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from labreview.readers.source import Fault, Note

_LISTED = 3  # so many alike are each worth their own line
_QUOTED = re.compile(r"“[^”]*”")
_PARTICULAR = re.compile(rf"{_QUOTED.pattern}|\S*\d\S*|(?<=already has ).*")


def some(names: Iterable[str], most: int = 5) -> str:
    """The first few, and how many more there are."""
    listed = list(dict.fromkeys(names))
    if len(listed) > most + 1:
        return f"{', '.join(listed[:most])} and {len(listed) - most:,} more"
    return " and ".join(filter(None, (", ".join(listed[:-1]), *listed[-1:])))


def condensed(faults: Iterable[Fault]) -> list[Fault]:
    """Faults of one kind in one column become the first of them, with the others' rows; then likewise for files."""
    in_file: dict[tuple[str, str | None, str], list[Fault]] = {}
    order: dict[tuple[str, int | None, str | None], int] = {}
    for fault in dict.fromkeys(faults):
        order.setdefault((fault.file, fault.row, fault.column), len(order))
        in_file.setdefault((fault.file, fault.column, _kind(fault)), []).append(fault)
    across: dict[tuple[str | None, str], list[list[Fault]]] = {}
    for (_, column, kind), alike in in_file.items():
        across.setdefault((column, kind), []).append(alike)
    kept = []
    for files in across.values():
        if len(files) > _LISTED:
            first = files[0][0]
            others = some((alike[0].file for alike in files[1:]), _LISTED)
            kept.append(replace(first, cause=f"{first.cause.rstrip('.')}. The same goes for {others}"))
        else:
            kept += [fault for alike in files for fault in _in_one_file(alike)]
    return sorted(kept, key=lambda fault: order[fault.file, fault.row, fault.column])


def _kind(fault: Fault) -> str:
    return _PARTICULAR.sub("", fault.cause)


def _in_one_file(alike: list[Fault]) -> list[Fault]:
    first, *others = alike
    if len(alike) <= _LISTED or not all(fault.row for fault in alike):
        return alike
    quoted = dict.fromkeys(found[0] for fault in alike if (found := _QUOTED.search(fault.cause)))
    values = f", with {some(list(quoted)[1:], _LISTED)}" if len(quoted) > 1 else ""
    rows = _spans(sorted({fault.row or 0 for fault in others}))
    return [
        replace(first, cause=f"{first.cause.rstrip('.')}. The same goes for {len(others):,} more rows ({rows}){values}")
    ]


def _spans(rows: Sequence[int]) -> str:
    spans: list[list[int]] = []
    for row in rows:
        if spans and row == spans[-1][1] + 1:
            spans[-1][1] = row
        else:
            spans.append([row, row])
    shown = [str(first) if first == last else f"{first} to {last}" for first, last in spans]
    return ", ".join(shown[:6]) + (" …" if len(shown) > 6 else "")


def gathered(notes: Iterable[Note]) -> list[Note]:
    """One note for all the files or injections of which the same is said."""
    files: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        files.setdefault(note.text, []).append(note.file)
    return [
        Note(file=file, text=text)
        for text, names in files.items()
        for file in (names if len(names) <= _LISTED else [some(filter(None, names), _LISTED)])
    ]
