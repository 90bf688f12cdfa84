"""Standards that are made from other standards."""

from collections.abc import Iterable, Iterator, Mapping

from msgspec.structs import replace

from labreview.engine.records import Component, Standard
from labreview.methods.definition import name_key


def made(recipe: Standard, parent: Standard) -> Standard:
    """The parent times the factor. What the recipe states itself wins, but it cannot outlast its parent."""
    own = {name_key(component.analyte): component for component in recipe.components}
    inherited = [own.pop(name_key(each.analyte), each) for each in scaled(parent, recipe.factor or 1)]
    return replace(
        recipe,
        components=(*inherited, *own.values()),
        vendor=recipe.vendor or parent.vendor,
        lot=recipe.lot or parent.lot,
        expires=min(filter(None, (recipe.expires, parent.expires)), default=None),
    )


def recipe_of(standard: Standard, parent: Standard) -> Standard:
    """The reverse of `made`: only what the standard does not have from its parent."""
    inherited = scaled(parent, standard.factor or 1)
    return replace(
        standard,
        components=tuple(each for each in standard.components if each not in inherited),
        vendor="" if standard.vendor == parent.vendor else standard.vendor,
        lot="" if standard.lot == parent.lot else standard.lot,
        expires=None if standard.expires == parent.expires else standard.expires,
    )


def scaled(standard: Standard, factor: float) -> list[Component]:
    return [replace(each, concentration=float(f"{each.concentration * factor:.12g}")) for each in standard.components]


def lineage(name: str, standards: Mapping[str, Standard]) -> Iterator[Standard]:
    """The standard, then each one that it was made from, as far as `standards` go."""
    seen = set()
    while name in standards and name not in seen:
        seen.add(name)
        yield standards[name]
        name = standards[name].made_from


def completed(
    standards: Iterable[Standard], known: Mapping[str, Standard] | None = None
) -> tuple[list[Standard], dict[str, str]]:
    """Each with its parent's components, the parent being among them or `known`; and why any is left as it was."""
    given = {standard.name: standard for standard in standards}
    done, problems = {}, {}
    for name, standard in given.items():
        *recipes, source = lineage(name, given)
        if source.made_from in given:
            problems[name] = f"{name} is, in the end, made from itself"
        elif source.made_from and source.made_from not in (known or {}):
            problems[name] = f"{source.name} is made from “{source.made_from}”, which is not among the standards"
        else:
            standard = made(source, known[source.made_from]) if known and source.made_from else source
            for recipe in reversed(recipes):
                standard = made(recipe, standard)
        done[name] = standard
    return list(done.values()), problems
