"""A data system's library search of one injection: each peak's time, with the names that it proposes."""

import csv
import re
from collections.abc import Iterator, Sequence

from labreview.engine.tentative import Match
from labreview.peaks.compounds import Hit
from labreview.readers.source import Conventions, SourceFile, refusal
from labreview.readers.spectral_library import cas_number
from labreview.readers.tables.decoding import decode

_TITLES = {
    "rt": ("rt", "rtmin", "rettime", "retentiontime", "componentrt"),
    "name": ("libraryid", "compoundname", "name", "hitname", "compound"),
    "factor": ("qual", "quality", "matchfactor", "match", "si", "similarity", "score"),
    "cas": ("cas", "casno", "casnumber"),
    "area": ("area", "componentarea", "areapct", "areaabs"),
}
_PRINTED_HEAD = re.compile(r"\s*Pk#\s+RT\s+Area%\s+Library/ID")
_PRINTED_PEAK = re.compile(r"\s*\d+\s+(\d+\.\d+)\s+(\d+\.\d+)\s+\S")
_PRINTED_HIT = re.compile(r"\s+(\S.*?)\s+\d+\s+(\d+-\d\d-\d)\s+(\d+)\s*")
_SOURCE = "the data system's search"
_Line = tuple[int, str]


def read_search_report(file: SourceFile) -> list[Hit]:
    """MSD ChemStation's printed report, or any table with a time, a name and a match factor, as in RESULTS.CSV."""
    lines = list(enumerate(decode(file, Conventions())[0].splitlines(), 1))
    printed = next((row for row, line in lines if _PRINTED_HEAD.match(line)), None)
    hits = list(_tabled(file.path, lines) if printed is None else _printed(lines[printed:]))
    if not hits:
        raise refusal(
            file.path,
            "it holds no library search. Expected a ChemStation Library Search Report, or a table with columns for "
            "the retention time, the name and the match factor",
        )
    if max(hit.match.factor or 0 for hit in hits) > 100:  # NIST's own are out of 1,000
        hits = [hit._replace(match=_match(hit.match.name, hit.match.cas, (hit.match.factor or 0) / 10)) for hit in hits]
    return hits


def _match(name: str, cas: str, factor: float | None) -> Match:
    """Libraries list synonyms after $$."""
    return Match(name=name.partition("$$")[0].strip()[:200], cas=cas_number(cas), factor=factor, source=_SOURCE)


def _printed(lines: Sequence[_Line]) -> Iterator[Hit]:
    found: list[tuple[float, float, list[str]]] = []
    peak, column = None, 0
    for _, line in lines:
        if heading := _PRINTED_PEAK.match(line) if not _PRINTED_HIT.fullmatch(line) else None:
            peak, column = (float(heading[1]), float(heading[2])), 0
        elif peak and (hit := _PRINTED_HIT.fullmatch(line)):
            found.append((*peak, list(hit.groups())))
            column = hit.start(1)
        elif column and len(line) - len(line.lstrip()) == column and line.strip():
            found[-1][2][0] += line.strip()  # a long name runs on
        else:
            column = 0
    return (Hit(rt, area, _match(name, cas, float(factor))) for rt, area, (name, cas, factor) in found)


def _tabled(path: str, lines: Sequence[_Line]) -> Iterator[Hit]:
    places: dict[str, int] = {}
    separator, last = ",", None
    for row, line in lines:
        if heading := _heading(line):
            separator, places = heading
        elif line.startswith("[") or not line.strip():
            places = {}
        elif places:
            cells = _cells(line, separator)
            given = {column: cells[at].strip() if at < len(cells) else "" for column, at in places.items()}
            rt, area, factor = (_number(path, row, name, given.get(name, "")) for name in ("rt", "area", "factor"))
            last = last if rt is None else (rt, area)  # a peak's further hits leave its time out
            if last and given["name"]:
                yield Hit(*last, _match(given["name"], given.get("cas", ""), factor))


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def _heading(line: str) -> tuple[str, dict[str, int]] | None:
    for separator in "\t;,":
        titles = [re.sub(r"[\W_]", "", cell.casefold()) for cell in _cells(line, separator)]
        places = {
            column: titles.index(known[0])
            for column, spellings in _TITLES.items()
            if (known := [title for title in spellings if title in titles])
        }
        if {"rt", "name", "factor"} <= set(places):
            return separator, places
    return None


def _number(path: str, row: int, column: str, text: str) -> float | None:
    if not text:
        return None
    if not re.fullmatch(r"\d{1,15}([.,]\d*)?([eE][+-]?\d{1,2})?", text):
        what = {"rt": "retention time", "factor": "match factor"}.get(column, column)
        raise refusal(path, f"the {what} “{text[:40]}” is not a number", row)
    return float(text.replace(",", "."))
