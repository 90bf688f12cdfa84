"""A stored concentration keeps the unit that it was found in, whatever a later version of the method reports in."""

from labreview.laboratory.models import MethodVersion
from labreview.methods.definition import Method, Resolver
from labreview.methods.plan import convert


class Converter:
    """To one method's reporting units."""

    def __init__(self, method: Method) -> None:
        self._method, self._resolve = method, Resolver(method)
        self._units: dict[int, dict[str, str]] = {}

    def __call__(self, value: float | None, unit: str, analyte: str, matrix: str) -> float | None:
        wanted, unit = self._method.units.get(matrix), unit.replace("µ", "u")
        if value is None or not unit or wanted in (None, unit):
            return value
        name = self._resolve(analyte)
        weight = self._method.analyte(name).molecular_weight if name else None
        try:
            return convert(value, unit, wanted or unit, weight)
        except ValueError:
            return None  # no figure is better than one in the wrong unit

    def charted(self, value: float | None, version_id: int, analyte: str, matrix: str) -> float | None:
        """A charted figure is in the unit of the method version that its run was saved with."""
        if version_id not in self._units:
            self._units[version_id] = MethodVersion.objects.get(pk=version_id).method.units
        return self(value, self._units[version_id].get(matrix, ""), analyte, matrix)
