"""Whether the injections that a study drew on still give the figures that it took."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

from labreview.engine.studies.injections import BY_PEAK, rows_from_injections
from labreview.engine.studies.inputs import Row
from labreview.runs.models import BENCH_FIGURES, Injection
from labreview.studies.data import CHARTED, MOST_INJECTIONS, SPIKES, charted_figures
from labreview.studies.gathering import inputs_around
from labreview.studies.models import Chart, Point, Study
from labreview.studies.units import Converter

_MEASURED = ("peaks_json", "type", "acquired", "instrument_id", "standard_id", "surrogate_mix_id", *BENCH_FIGURES)
_FIGURES = ("result", "area", "parent", "slope", "concentration")


def corrected_sources(study: Study) -> list[str]:
    """The keys of those that were changed or removed, or that would now be quantified otherwise."""
    old = Injection.objects.filter(pk__in=study.sources.values("injection"), current=False)
    was = {row[0]: row for row in old.values_list("key", *_MEASURED)}
    now = set(Injection.objects.filter(key__in=was, current=True).values_list("key", *_MEASURED))
    return sorted(key for key, row in was.items() if row not in now) or sorted(_requantified(study))


def _requantified(study: Study) -> set[str]:
    """Comparing the figures catches every cause: a calibration, a standard, a parent sample or a decision."""
    rows = [row for row in study.inputs.rows if row.injection and not row.excluded]
    if not rows or study.kind in BY_PEAK:
        return set()
    current = Injection.objects.filter(key__in=study.sources.values("injection__key"), current=True)
    names = _FIGURES[:-1] if study.kind == "proficiency" else _FIGURES  # the scheme gives its concentrations
    if study.kind == "mdl-verification":  # two years of blanks are too many to quantify, and the charts hold them
        rows = _unmatched(rows, _charted(current, Converter(study.method.method)), names)
    keys = {row.injection for row in rows}
    if study.kind == "mdl-verification" and len(keys) > MOST_INJECTIONS:
        return keys
    method, own = study.method.method, list(current.filter(key__in=keys).defer("peaks_json"))
    if not own:
        return keys
    inputs = inputs_around(method, own)
    fresh, _ = rows_from_injections(study.kind, inputs, [each.key for each in own], study.inputs.options.matrix)
    return {row.injection for row in _unmatched(rows, fresh, names)}


def _charted(injections: Iterable[Injection], convert: Converter) -> list[Row]:
    points = Point.objects.filter(injection__in=injections, chart__kind__in=(Chart.Kind.BLANK, *SPIKES))
    return [
        Row(injection=key, analyte=analyte, concentration=added, result=result)
        for key, analyte, *figures in points.values_list("injection__key", "chart__analyte", *CHARTED)
        for added, result in [charted_figures(convert, analyte, *figures)]
    ]


def _unmatched(rows: Sequence[Row], fresh: Iterable[Row], names: Sequence[str]) -> list[Row]:
    standing = defaultdict(list)
    for row in fresh:
        if not row.excluded:
            standing[row.injection, row.analyte].append(row)
    return [row for row in rows if not any(_same(row, other, names) for other in standing[row.injection, row.analyte])]


def _same(one: Row, other: Row, names: Sequence[str]) -> bool:
    return all(math.isclose(getattr(one, name) or 0.0, getattr(other, name) or 0.0, rel_tol=1e-9) for name in names)
