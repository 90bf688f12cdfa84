"""What an instrument's file says of its data system's compounds: enough to make a method and standards from."""

import re
from typing import Literal

from msgspec import Struct

Role = Literal["target", "surrogate", "internal_standard"]
Model = Literal["", "average", "linear", "linear_origin", "quadratic", "cubic"]
Weighting = Literal["", "none", "1/x", "1/x2"]

_ROLE_MARK = re.compile(r"[\[(](?:(IS|ISTD)|SS|SUR+)\.?\s*\d*[\])]$", re.IGNORECASE)


class Compound(Struct, frozen=True, kw_only=True):
    """Whatever the file leaves unsaid is empty or None. Concentrations are in `unit`, and times in minutes."""

    name: str  # as the file spells it, which is also how its peaks are named
    role: Role | None = None
    detector: str = ""
    internal_standard: str = ""  # the name of another compound of the list
    quant_ion: int | None = None
    total_ions: bool = False  # measured on the total ion current
    qualifier_ions: tuple[int, ...] = ()
    rt: float | None = None
    rt_window: float | None = None  # to either side
    amount: float | None = None  # of an internal standard or a surrogate, in each injection
    unit: str = ""  # as written
    model: Model = ""  # empty also if labreview lacks it
    weighting: Weighting = ""
    curve: str = ""  # the data system's own words for the model and weighting
    levels: tuple[tuple[str, float], ...] = ()  # each level's name and concentration
    reporting_limit: float | None = None


def role_marked(name: str) -> Role | None:
    """Laboratories add [IS1] or (SS) to a name where their data system has no roles."""
    mark = _ROLE_MARK.search(name)
    return ("internal_standard" if mark[1] else "surrogate") if mark else None


def role_named(word: str) -> Role | None:
    word = word.strip().casefold()
    if word.startswith(("istd", "internal")):
        return "internal_standard"
    return "surrogate" if word.startswith("surr") else "target" if word == "target" else None


def model_named(curve: str, *, through_origin: bool) -> Model:
    """Empty for a curve that labreview does not fit, such as a quadratic through the origin or point to point."""
    curve = curve.strip().casefold()
    if curve.startswith(("average", "avg", "avcf", "mean")):
        return "average"
    if curve.startswith("lin"):
        return "linear_origin" if through_origin else "linear"
    if through_origin:
        return ""
    return "quadratic" if curve.startswith("quad") else "cubic" if curve.startswith("cub") else ""


def weighting_named(words: str) -> Weighting:
    """Empty for one that labreview does not have, such as by response."""
    weight = re.search(r"1/(\w)\^?([2²])?", words.casefold())
    if not weight:
        return "" if "log" in words.casefold() else "none"
    return "" if weight[1] not in "xac" else "1/x2" if weight[2] else "1/x"
