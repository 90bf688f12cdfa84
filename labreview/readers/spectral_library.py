"""A library of mass spectra in NIST's text format, MSP: "Field: value" lines, then pairs of m/z and abundance."""

import re
from collections.abc import Iterator

from labreview.engine.tentative import Match
from labreview.readers.source import Conventions, SourceFile, refusal
from labreview.readers.tables.decoding import decode

_FIELD = re.compile(r"\s*([A-Za-z][\w #/.-]*?)\s*:\s*(.*)")
_CAS = re.compile(r"0*(\d{2,7})-?(\d\d)-?(\d)\b")
_ANNOTATION = re.compile(r'"[^"]*"')
_SEPARATORS = str.maketrans(",;:()[]{}", " " * 9)
_HEAVIEST = 10_000
_MASS_DEFECT = 0.3


def read_library(file: SourceFile) -> list[Match]:
    """Each spectrum by nominal mass. Raises UnreadableError at the first entry that is damaged."""
    entries = [_entry(file.path, lines) for lines in _blocks(decode(file, Conventions())[0])]
    if not entries:
        raise refusal(file.path, "it holds no spectrum. Expected an MSP file, whose entries have Name: and Num Peaks:")
    return entries


def cas_number(text: str) -> str:
    """Without padding, or nothing where the check digit is wrong, as in the numbers that libraries make up."""
    if not (found := _CAS.match(text.strip())):
        return ""
    check = sum(place * int(digit) for place, digit in enumerate(reversed(found[1] + found[2]), 1)) % 10
    return "-".join(found.groups()) if check == int(found[3]) and int(found[1]) else ""


def _blocks(text: str) -> Iterator[list[tuple[int, str]]]:
    block: list[tuple[int, str]] = []
    for row, line in enumerate(text.splitlines(), 1):
        if line.lstrip()[:5].casefold() == "name:":
            if block:
                yield block
            block = [(row, line)]
        elif block and line.strip():
            block.append((row, line))
    if block:
        yield block


def _entry(path: str, lines: list[tuple[int, str]]) -> Match:
    fields: dict[str, str] = {}
    figures: list[float] = []
    for row, line in lines:
        if "numpeaks" not in fields:
            if found := _FIELD.fullmatch(line):
                fields.setdefault(re.sub(r"[\W_]", "", found[1].casefold()), found[2].strip())
        elif not _FIELD.fullmatch(line):
            try:
                figures += map(float, _ANNOTATION.sub(" ", line).translate(_SEPARATORS).split())
            except ValueError:
                raise refusal(path, f"expected m/z and abundance, found “{line.strip()[:60]}”", row) from None
    name, stated, row = fields.get("name", "")[:200], fields.get("numpeaks", ""), lines[0][0]
    if not name or not stated.isdecimal():
        raise refusal(path, f"the entry {name} needs a Name and a whole number for Num Peaks", row)
    if len(figures) != 2 * int(stated[:9]):
        raise refusal(path, f"{name} states {stated} peaks, and has {len(figures) / 2:g}", row)
    spectrum: dict[int, float] = {}
    for mass, abundance in zip(figures[::2], figures[1::2], strict=True):
        if not (1 - _MASS_DEFECT <= mass < _HEAVIEST and 0 <= abundance < 1e15):
            raise refusal(path, f"{name} has an impossible peak: m/z {mass:g}, abundance {abundance:g}", row)
        spectrum[int(mass + _MASS_DEFECT)] = spectrum.get(int(mass + _MASS_DEFECT), 0) + abundance
    cas = cas_number(fields.get("cas") or fields.get("casno") or fields.get("casnumber") or "")
    return Match(name=name, cas=cas, spectrum=tuple(sorted(spectrum.items())))
