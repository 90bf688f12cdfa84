"""Analyte names as data systems and their users spell them."""

import re
from collections.abc import Iterator

from labreview.methods.definition import Method, Resolver, name_key

# ChemStation methods mark check compounds with -P and -C. Their -G is a second, total-ion entry, and is left alone.
_ROLE = re.compile(r"\s*(\[(IS|SS|ISTD|SUR+)\s*\d*\]|\((IS|SS|ISTD|SUR+|S|I)\.?\s*\d*\)|-[PC]|[*#]+)$", re.IGNORECASE)
_ALIAS = re.compile(r"(.+?)\s*\(([^()]+)\)")
# In "Benzene (d6)" or "Xylene (total)" the bracket changes what is measured.
_NO_ALIAS = re.compile(r"d-?\d+|13c\d*|total|sum|tic|dup\w*|conf\w*|qual\w*", re.IGNORECASE)
# In "Benzene (ethyl)" or "Naphthalene (2-methyl)" it makes another compound.
_SUBSTITUENT = re.compile(
    r"[\d,\s-]+|[mop]-?|.*-|\S*(yl|chloro|bromo|fluoro|iodo|nitro|hydro|oxy|amino|cis|trans|iso)", re.I
)
_ZERO_IN_FORMULA = re.compile(r"(?<=[A-Z])0")
_SHORTEST_CUT = 8


class VendorNames:
    """Finds the method's analyte for a vendor's label, and only where one alone fits."""

    def __init__(self, method: Method) -> None:
        self._method = method
        self._resolve = Resolver(method)

    def __call__(self, label: str) -> str | None:
        label = label.strip()[:200]
        plain = _ROLE.sub("", label)
        for spelling in (label, plain, _ZERO_IN_FORMULA.sub("O", plain) if len(plain) <= 6 else ""):
            if name := self._resolve(spelling):
                return name
        found = set(self._candidates(plain)) - {None}
        return found.pop() if len(found) == 1 else None

    def _candidates(self, label: str) -> Iterator[str | None]:
        if label.endswith(("...", "…")):
            yield from self._completions(label.rstrip(".…"))
        elif (alias := _ALIAS.fullmatch(label)) and not _NO_ALIAS.fullmatch(alias[2]):
            yield self._resolve(alias[2])
            if self._resolve(alias[2]) or not _SUBSTITUENT.fullmatch(alias[2].strip()):
                yield self._resolve(alias[1])

    def _completions(self, start: str) -> Iterator[str | None]:
        whole, bracket, _ = start.partition("(")
        if bracket and (name := self._resolve(whole)):
            yield name
        elif len(key := name_key(start)) >= _SHORTEST_CUT:
            for analyte in self._method.analytes:
                if any(name_key(spelling).startswith(key) for spelling in (analyte.name, *analyte.synonyms)):
                    yield analyte.name
