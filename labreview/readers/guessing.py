"""Guesses what an injection is from its names, for the analyst to confirm."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from labreview.methods.bench import OF_A_SAMPLE, OF_A_STANDARD
from labreview.readers.tables.columns import keyword
from labreview.readers.tables.specs import INJECTION_TYPES, TWO_TYPES

_TYPES = {keyword(name): kind for kind, others in INJECTION_TYPES.items() for name in (kind, *others)}
_VAGUE = ("calibration", "sample")  # "CCV std" is a CCV, and "sample MS" a spike
_PAIRS = {keyword(name): pair for pair, others in TWO_TYPES.items() for name in others}
_AIR = dict.fromkeys(("labair", "roomair", "air", "ambientair"), "solvent_blank")  # injected as it is, like a solvent
_LONGEST_NAME = 6  # words
_DILUTED = re.compile(r"(?<![a-z0-9.])(?:([1-9]\d*)x|(?:x|df ?)([1-9]\d*))(?![a-z0-9.])", re.IGNORECASE)


class Inferred(NamedTuple):
    value: Any
    source: str  # in words that follow "from"
    sure: bool = True  # False for a guess, which the analyst should confirm


def type_named(word: str) -> str | None:
    """The type, or the two types, that a cell of a type column means. A number after the word is no part of it."""
    spellings = _TYPES | _PAIRS | _AIR
    return spellings.get(keyword(word)) or spellings.get(keyword(word).rstrip("0123456789"))


def type_in(name: str) -> str:
    """The type that a name mentions, if any."""
    return _type_among(_words(name))


def undiluted(name: str) -> str:
    """The name without its "10x"."""
    return _DILUTED.sub("", name, count=1).replace("()", "").strip(" _-,") or name


def _type_among(words: list[str]) -> str:
    kinds = []
    while found := (taken := _take(words, _TYPES, glue=""))[0]:
        kinds.append(found)
        words = taken[1]
    if {"lcs", "ccv"} <= {*kinds}:
        return "ccv"
    return next((kind for kind in kinds if kind not in _VAGUE), kinds[0] if kinds else "")


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?", name.casefold())


class Guesser:
    def __init__(self, samples: Iterable[tuple[str, str]], standards: Iterable[str]) -> None:
        """`samples` are pairs of lab_id and field_id. A field name that two samples share names neither."""
        pairs = list(samples)
        self._samples = _index((field_id, lab_id) for lab_id, field_id in pairs) | _index((i, i) for i, _ in pairs)
        self._standards = _index((name, name) for name in standards)

    def __call__(self, *names: str, type_hint: str | None = None) -> dict[str, str]:
        """Any of type, sample, standard and dilution. Give the sample's name before the file's."""
        guess = {"type": type_hint} if type_hint and type_hint != "sample" else {}
        for name in filter(None, names):
            for column, value in self._from(name).items():
                guess.setdefault(column, value)
            if "sample" in guess or "standard" in guess:
                break
        if "type" not in guess:
            guess["type"] = "calibration" if "standard" in guess and "sample" not in guess else "sample"
        if guess["type"] not in OF_A_SAMPLE:
            guess.pop("sample", None)
        if guess["type"] not in OF_A_STANDARD:
            guess.pop("standard", None)
        return guess

    def _from(self, name: str) -> dict[str, str]:
        guess: dict[str, str] = {}
        if diluted := _DILUTED.search(name):
            guess["dilution"] = diluted[1] or diluted[2]
            name = f"{name[: diluted.start()]} {name[diluted.end() :]}"
        words = _words(name)
        sample, rest = _take(words, self._samples)
        standard, rest = _take(rest, self._standards)
        kind = _type_among(rest)
        if standard and kind in ("", *_VAGUE):
            # "VOC ICV1" is a second source, though a standard has just that name. "GC-MS mix" is no spike.
            own = "second_source" if re.search(r"(?<![a-z\d])2nd\b", standard.lower()) else type_in(standard)
            kind = own if own and (own not in OF_A_SAMPLE or sample) else kind
        if sample and kind not in OF_A_SAMPLE:
            kind = "" if not sample.isdigit() or not kind else kind  # "CAL 3" is not the sample 3
            sample = "" if kind else sample
        guess |= {"type": kind, "sample": sample, "standard": standard}
        return {column: value for column, value in guess.items() if value}


def _index(names: Iterable[tuple[str, str]]) -> dict[str, str]:
    index: dict[str, str] = {}
    for name, value in names:
        if key := " ".join(_words(name)):
            index[key] = value if index.get(key, value) == value else ""
    return index


def _take(words: list[str], index: dict[str, str], glue: str = " ") -> tuple[str, list[str]]:
    """The longest run of words that is in the index, and the words that are left."""
    for size in range(min(len(words), 2 * _LONGEST_NAME), 0, -1):
        for start in range(len(words) - size + 1):
            key = glue.join(words[start : start + size])
            # A bare number inside a longer name is more likely a vial's position than a lab_id.
            if index.get(key) and not (key.isdigit() and len(key) < 4 and start):
                return index[key], words[:start] + words[start + size :]
    return "", words
