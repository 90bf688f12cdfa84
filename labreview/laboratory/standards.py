"""Adding to the library of standards, and correcting it."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import msgspec
from django.db import transaction
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.core.access import require_role
from labreview.core.errors import RefusedError, refuse_any, require_reason
from labreview.core.roles import BENCH, Role
from labreview.engine import records
from labreview.jobs.services import enqueue
from labreview.laboratory.models import Standard
from labreview.laboratory.writing import change, create, field_problems
from labreview.readers import recipes

EVERY_TARGET = "Every other target"  # how a component without an analyte is shown

_KEEPERS = (*BENCH, Role.ADMIN)
_VOLUMES = re.compile(r"^\S+ µL of .+ made up to \S+ mL\.$\n?", re.MULTILINE)
_PURE_GAS = 1e6  # ppmv


def with_ancestors(names: Iterable[str], *, hold: bool = False) -> dict[str, Standard]:
    """These standards of the library, and all that they were made from."""
    rows = Standard.objects.select_for_update(no_key=True) if hold else Standard.objects.all()
    found: dict[str, Standard] = {}
    wanted = {name for name in names if name and "\0" not in name}
    while wanted:
        more = {row.name: row for row in rows.filter(name__in=wanted)}
        found |= more
        wanted = {row.made_from for row in more.values() if row.made_from} - found.keys()
    return found


def recipe_of(standard: Standard) -> records.Standard:
    """What was entered for it, without what it has from its parent."""
    parent = Standard.objects.filter(name=standard.made_from).first() if standard.made_from else None
    return recipes.recipe_of(standard.record, parent.record) if parent else standard.record


def by_volumes(standard: records.Standard, taken_ul: float | None, made_up_ml: float | None) -> records.Standard:
    """Factor = volume taken / volume made up. The volumes go into its preparation, for the data package."""
    if taken_ul is None and made_up_ml is None:
        return standard
    if not (taken_ul and made_up_ml and standard.made_from):
        raise RefusedError("A factor from volumes needs the standard it is made from, and both volumes above zero.")
    factor = float(f"{taken_ul / 1000 / made_up_ml:.12g}")
    if not 0 < factor <= 1:
        raise RefusedError(f"{taken_ul:g} µL cannot be made up to {made_up_ml:g} mL.")
    if standard.factor and not math.isclose(standard.factor, factor, rel_tol=1e-3):
        raise RefusedError(f"The volumes give a factor of {factor:g}, not {standard.factor:g}. Give one or the other.")
    sentence = f"{taken_ul:g} µL of {standard.made_from} made up to {made_up_ml:g} mL."
    return replace(standard, factor=factor, preparation=f"{sentence}\n{_VOLUMES.sub('', standard.preparation)}".strip())


@transaction.atomic
def add_standards(*, user: User, standards: Sequence[records.Standard]) -> list[Standard]:
    """Returns the standards that were new. One that the library already holds adds nothing."""
    require_role(user, *_KEEPERS)
    names = [name for standard in standards for name in (standard.name, standard.made_from)]
    rows = with_ancestors(names, hold=any(standard.made_from for standard in standards))
    known = {name: row.record for name, row in rows.items()}
    given = {standard.name: standard for standard in reversed(standards)}
    problems = [f"Standard {s.name}: {problem}" for s in standards for problem in _recipe_problems(s, given | known)]
    refuse_any(problems, "No standard was added.")
    fresh, unmade = recipes.completed((s for s in given.values() if s.name not in known), known)
    refuse_any([f"Standard {problem}." for problem in dict.fromkeys(unmade.values())], "No standard was added.")
    known |= {standard.name: standard for standard in fresh}
    whole = [recipes.made(each, known[each.made_from]) if each.made_from in known else each for each in standards]
    refuse_any([problem for standard in whole for problem in _problems(standard)], "No standard was added.")
    for standard in whole:
        if differences := ", ".join(_differences(known[standard.name], standard)):
            problems.append(
                f"Standard {standard.name} is already in the library, and differs in: {differences}. "
                "Give this one another name, or correct the library's."
            )
    refuse_any(problems, "No standard was added.")
    new = [Standard(**_columns(known[name])) for name in dict.fromkeys(s.name for s in standards) if name not in rows]
    for row in new:
        create(user, row, "standard.added")
    return new


@transaction.atomic
def correct_standard(
    *, user: User, standard: Standard, version: int, corrected: records.Standard, reason: str
) -> Standard:
    """The standards that were made from it follow."""
    require_role(user, *_KEEPERS)
    require_reason(reason)
    rows = with_ancestors([standard.made_from, corrected.made_from], hold=True)
    held = Standard.objects.select_for_update(no_key=True).get(pk=standard.pk)
    if corrected.name != held.name:
        raise RefusedError("A standard keeps its name, since bench sheets go by it.")
    known = {name: row.record for name, row in (with_ancestors([held.made_from]) | rows).items()}
    if corrected.made_from and held.made_from in known:
        corrected = _without_inherited(corrected, held.record, known[held.made_from])
    if (corrected.made_from, corrected.factor) != (
        held.made_from,
        held.factor,
    ) and corrected.preparation == held.preparation:
        corrected = replace(corrected, preparation=_VOLUMES.sub("", held.preparation))  # they no longer give the factor
    problems = [f"Standard {held}: {problem}" for problem in _recipe_problems(corrected, known)]
    if corrected.made_from and corrected.made_from not in known:
        problems.append(f"There is no standard “{corrected.made_from}” to make {held} from.")
    elif any(each.name == held.name for each in recipes.lineage(corrected.made_from, known)):
        problems.append(f"{held} cannot be made from {corrected.made_from}: it would be made from itself.")
    refuse_any(problems, "The standard was not changed.")
    whole = recipes.made(corrected, known[corrected.made_from]) if corrected.made_from else corrected
    _save_with_children(user, held, whole, version, reason, f"It is made from {held}, which was corrected: {reason}")
    return held


def _without_inherited(
    corrected: records.Standard, old: records.Standard, parent: records.Standard
) -> records.Standard:
    """A whole record that comes back with another factor or parent must not keep the old figures as its own."""
    own = recipes.recipe_of(replace(corrected, factor=old.factor), parent)
    is_whole = len(corrected.components) >= len(old.components)
    return replace(own, factor=corrected.factor, components=own.components if is_whole else corrected.components)


def _save_with_children(
    user: User, held: Standard, whole: records.Standard, version: int, reason: str, their_reason: str
) -> None:
    refuse_any(_problems(whole), "The standard was not changed.")
    before = held.record
    if not change(user, held, _columns(whole), version=version, action="standard.corrected", reason=reason):
        return
    enqueue("reviews.standard_changed", subject_id=held.pk, user=user)
    enqueue("studies.standard_changed", subject_id=held.pk, user=user)
    for child in Standard.objects.select_for_update(no_key=True).filter(made_from=held.name):
        remade = recipes.made(recipes.recipe_of(child.record, before), whole)
        if remade == child.record:
            _review_lineage(user, child)
        else:
            _save_with_children(user, child, remade, child.version, their_reason, their_reason)


def _review_lineage(user: User, standard: Standard) -> None:
    """Its own figures stand, but the packages that use it also print what it was made from."""
    enqueue("reviews.standard_changed", subject_id=standard.pk, user=user)
    for child in Standard.objects.filter(made_from=standard.name):
        _review_lineage(user, child)


def _columns(standard: records.Standard) -> dict[str, Any]:
    components = [msgspec.to_builtins(component) for component in standard.components]
    return msgspec.structs.asdict(standard) | {"components": components}


def _recipe_problems(standard: records.Standard, known: Mapping[str, records.Standard]) -> Iterator[str]:
    if bool(standard.made_from) != (standard.factor is not None):
        yield "a recipe needs both the standard that it is made from and a factor."
    elif standard.factor is not None and not (math.isfinite(standard.factor) and standard.factor > 0):
        yield "the factor must be above zero."
    if standard.made_from:
        yield from _repeats(standard)
    parent = known.get(standard.made_from)
    if parent and parent.expires and standard.expires and standard.expires > parent.expires:
        yield f"it cannot outlast {parent.name}, which expires on {parent.expires}."


def _repeats(standard: records.Standard) -> Iterator[str]:
    names = Counter(component.analyte.casefold() for component in standard.components)
    for component in standard.components:
        if names.pop(component.analyte.casefold(), 0) > 1:
            yield f"{component.analyte or 'a row without an analyte'} is listed more than once."


def _problems(standard: records.Standard) -> Iterator[str]:
    problems = field_problems(Standard(**_columns(standard)), unique=False, skip=["components"])
    if not standard.components:
        problems.append("it holds no analyte.")
    problems += _repeats(standard)
    for component in standard.components:
        name = component.analyte or EVERY_TARGET.lower()
        if not name.strip() or not name.isprintable():
            problems.append("an analyte has no readable name.")
        if not (math.isfinite(component.concentration) and component.concentration >= 0):
            problems.append(f"the concentration of {name} must be a number, and not negative.")
        elif component.unit == "ppmv" and component.concentration > _PURE_GAS:
            problems.append(f"{component.concentration:,.0f} ppmv of {name} is more than the pure gas.")
    return (f"Standard {standard.name}: {problem}" for problem in problems)


def _differences(known: records.Standard, given: records.Standard) -> Iterator[str]:
    """What a sheet leaves empty, such as the preparation notes, is no difference."""
    for name in ("vendor", "lot", "expires", "preparation", "made_from", "factor"):
        if getattr(given, name) and getattr(given, name) != getattr(known, name):
            yield name.replace("_", " ")
    ours, theirs = (
        {part.analyte.casefold(): (part.concentration, part.unit) for part in standard.components}
        for standard in (known, given)
    )
    spelling = {part.analyte.casefold(): part.analyte for part in (*given.components, *known.components)}
    yield from (name or EVERY_TARGET.lower() for key, name in spelling.items() if ours.get(key) != theirs.get(key))
