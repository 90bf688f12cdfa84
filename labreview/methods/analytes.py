"""Adding analytes to a method, with what the catalogue knows of them."""

from collections.abc import Iterable

from msgspec.structs import replace

from labreview.methods.definition import Analyte, Method, Resolver
from labreview.methods.library import catalogue


def not_yet_in(method: Method) -> list[Analyte]:
    """The catalogue's compounds that the method lacks."""
    own = Resolver(method)
    return [each for each in catalogue() if each.role != "total" and not (own(each.name) or own(each.cas))]


def with_analytes(method: Method, names: Iterable[str]) -> Method:
    """Names, synonyms or CAS numbers; of a pasted row, its first cell. One that the method has is passed over."""
    known = replace(method, analytes=tuple(each for each in catalogue() if each.role != "total"))
    find = Resolver(known)
    for written in filter(None, (name.split("\t")[0].strip() for name in names)):
        analyte = known.analyte(name) if (name := find(written)) else Analyte(name=written)
        own = Resolver(method)
        if not (own(written) or own(analyte.name) or own(analyte.cas)):
            method = _with(method, analyte, known)
    return method


def _with(method: Method, analyte: Analyte, known: Method) -> Method:
    """It takes the catalogue's internal standard or, failing that, the one that the method gives its companions."""
    own, roles = Resolver(method), {each.name: each.role for each in method.analytes}
    companions = (own(each.name) for each in known.analytes if each.internal_standard == analyte.internal_standard)
    theirs = (method.analyte(name).internal_standard for name in companions if name and analyte.internal_standard)
    standard = own(analyte.internal_standard) or next(filter(None, theirs), "")
    analyte = replace(analyte, internal_standard=standard if roles.get(standard) == "internal_standard" else "")
    if "MS" not in method.detectors:
        analyte = replace(analyte, quant_ion=None, secondary_ions=(), molecular_ion=None)
    return replace(method, analytes=(*method.analytes, analyte))
