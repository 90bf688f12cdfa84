"""What an instrument's file says of its data system's compounds: enough to make a method and standards from."""

from typing import Literal

from msgspec import Struct

Role = Literal["target", "surrogate", "internal_standard"]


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
    model: Literal["", "average", "linear", "linear_origin", "quadratic"] = ""  # empty also if labreview lacks it
    weighting: Literal["", "none", "1/x", "1/x2"] = ""
    curve: str = ""  # the data system's own words for the model and weighting
    levels: tuple[tuple[str, float], ...] = ()  # each level's name and concentration
    reporting_limit: float | None = None
