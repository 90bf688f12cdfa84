"""The compounds that a batch's files list, each once, in the files' order."""

from collections.abc import Iterator
from statistics import median

from msgspec.structs import asdict, replace

from labreview.methods.definition import name_key
from labreview.readers.compounds import Compound
from labreview.readers.contents import Contents
from labreview.readers.tables.run_layout import RUN_TABLE, analyte_key


def listed_together(contents: Contents) -> Iterator[list[Compound]]:
    """Each injection's compounds: its file's own list, and any other named peak."""
    standardised = _standardised(contents)
    for each in contents.exported:
        compounds = list(each.compounds)
        if each.area_source == RUN_TABLE:
            measured = {peak.analyte for peak in each.peaks if peak.area}
            yield [
                c for c in compounds if c.name in measured and (not standardised or analyte_key(c.name) in standardised)
            ]
            continue
        listed = {compound.name for compound in compounds}
        named = (peak for peak in each.peaks if peak.analyte and peak.analyte not in listed)
        yield [*compounds, *(Compound(name=p.analyte or "", detector=p.detector, rt=p.rt) for p in named)]
    for reading, _ in contents.tables("peaks", "mapped"):
        for rows in reading.peaks.values():
            yield [Compound(name=p.analyte, detector=p.detector, rt=p.rt) for _, p in rows if p.analyte]


def _standardised(contents: Contents) -> set[str]:
    """Empty where any analyte may have standards: the files hold none, or one that gives every target."""
    stated = {name for each in contents.exported for name, value in each.concentrations if value}
    stated |= {c.analyte for reading in contents.readings for each in reading.standards for c in each.components}
    return set() if "" in stated else set(map(analyte_key, stated))


def merged(lists: list[list[Compound]]) -> list[Compound]:
    """The first file to state a fact gives it; the retention time is the median of all."""
    order: list[str] = []
    facts: dict[str, dict[str, object]] = {}
    times: dict[str, list[float]] = {}
    for compounds in lists:
        place = len(order)
        for compound in reversed(compounds):  # one that an earlier file lacked goes before its follower here
            key = name_key(compound.name)
            if key == "bfb" and not compound.role:
                continue  # a tune's spectrum
            if key and key not in facts:
                order.insert(place, key)
            place = order.index(key) if key else place
            facts[key] = {name: value for name, value in asdict(compound).items() if value} | facts.get(key, {})
            times.setdefault(key, []).extend([compound.rt] if compound.rt else [])
    blank = Compound(name="")
    return [
        replace(blank, **facts[key] | {"rt": round(median(times[key]), 3) if times[key] else None}) for key in order
    ]
