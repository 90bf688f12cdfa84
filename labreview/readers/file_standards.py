"""Standards made from the concentrations that instrument files state."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from labreview.engine.records import Component, Standard
from labreview.readers.amounts import unit_factor
from labreview.readers.naming import Namer

if TYPE_CHECKING:
    from labreview.readers.exported import ExportedInjection

_SPELT_OUT = 3  # analytes in a standard's name
_NAME_LENGTH = 90


class FileStandards:
    """Names a standard by what it holds, so that the same one is found again in a later batch."""

    def __init__(self, namer: Namer, known: Mapping[str, Standard]) -> None:
        self.new: dict[str, Standard] = {}
        self.notes: list[str] = []
        self._namer, self._known = namer, known
        self._unit: Any = namer.method.calibration_unit
        self._roles = {analyte.name: analyte.role for analyte in namer.method.analytes}

    def contents(self, injection: "ExportedInjection") -> tuple[Component, ...]:
        """Its own true values, or else those of its level in the data system's calibration table."""
        if injection.concentrations:
            return self._components((name, value, injection.amount_unit) for name, value in injection.concentrations)
        return self._components(
            (compound.name, value, compound.unit or injection.amount_unit)
            for compound in injection.compounds
            for level, value in compound.levels
            if level == injection.level
        )

    def added(self, injection: "ExportedInjection") -> tuple[Component, ...]:
        """The internal standards and surrogates, where the file gives their amounts."""
        return self._components(
            (compound.name, compound.amount, compound.unit or injection.amount_unit)
            for compound in injection.compounds
            if compound.amount
            and self._roles.get(self._namer(compound.name) or "") in ("internal_standard", "surrogate")
        )

    def name_for(self, components: tuple[Component, ...], kind: str = "", wanted: str = "") -> str:
        """`wanted` is the bench sheet's name for it; another is made if that stands for other concentrations."""
        base = wanted or self._described(components, kind)
        name, number = base, 1
        while (other := self._taken(name)) and (other.name != name or set(other.components) != set(components)):
            number += 1
            name = f"{base} ({number})"
        if name not in self._known:
            self.new.setdefault(name, Standard(name=name, components=components))
        return name

    def _taken(self, name: str) -> Standard | None:
        exact = self._known.get(name) or self.new.get(name)
        return exact or next((each for key, each in self._known.items() if key.casefold() == name.casefold()), None)

    def _components(self, stated: Iterable[tuple[str, float, str]]) -> tuple[Component, ...]:
        components: dict[str, Component] = {}
        for label, value, unit in stated:
            factor, analyte = unit_factor(unit, self._unit), self._namer(label)
            if factor is None:
                self._note(f"The files' concentrations in {unit} were not used: the method calibrates in {self._unit}.")
            elif analyte:
                if not unit:
                    self._note(f"Concentrations that the files give without a unit were taken to be in {self._unit}.")
                concentration = float(f"{value * factor:.12g}")
                components.setdefault(analyte, Component(analyte=analyte, concentration=concentration, unit=self._unit))
        return tuple(components.values())

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _described(self, components: tuple[Component, ...], kind: str) -> str:
        spelt = ", ".join(f"{each.analyte} {each.concentration:g}" for each in components)
        if len(components) > _SPELT_OUT or len(spelt) + len(kind) > _NAME_LENGTH - 20:
            usual = Counter(each.concentration for each in components).most_common(1)[0][0]
            spelt = f"{len(components)} compounds at {usual:g}"
        return f"{kind}{': ' if kind else ''}{spelt} {self._unit}"
