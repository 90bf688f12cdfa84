"""Every small way to spoil a sound SDG: remove, repeat, delay, rename, mistype or scale an injection, row or cell."""

from datetime import timedelta
from typing import NamedTuple

from msgspec.structs import replace

from labreview.engine.review import review
from labreview.methods.bench import BENCH_COLUMNS, INJECTION_TYPES

FIGURES = ["dilution", *(name for name, column in BENCH_COLUMNS.items() if column.unit)]


class Fault(NamedTuple):
    kind: str
    what: str
    injection: object  # None for a standard or a sample
    inputs: object


def _swapped(rows, at, *new):
    return (*rows[:at], *new, *rows[at + 1 :])


def _of_an_injection(inputs, one):
    yield "remove injection", "", ()
    yield "repeat injection", "", (one, replace(one, name=f"{one.name}b", acquired=one.acquired + timedelta(minutes=1)))
    for hours in (-48, 5, 30, 24 * 30):
        yield "delay injection", f"{hours} h", (replace(one, acquired=one.acquired + timedelta(hours=hours)),)
    for kind in (kind for kind in INJECTION_TYPES if kind != one.type):
        yield "mistype injection", kind, (replace(one, type=kind),)
    names = {"sample": [each.lab_id for each in inputs.samples], "standard": [each.name for each in inputs.standards]}
    for column in ("sample", "standard", "surrogate_mix", "batch", "instrument"):
        for name in ("", "other", *names.get(column, ())) if getattr(one, column) else ():
            yield f"rename {column}", name, (replace(one, **{column: name}),)
    for column in (column for column in FIGURES if getattr(one, column)):
        for value in (getattr(one, column) * 10, getattr(one, column) / 10, 1 if column == "dilution" else None):
            yield f"scale {column}", str(value), (replace(one, **{column: value}),)
    for scale in (0.1, 10):
        peaks = tuple(replace(peak, area=peak.area and peak.area * scale) for peak in one.peaks)
        yield "scale all areas", str(scale), (replace(one, peaks=peaks),)
    yield "remove all peaks", "", (replace(one, peaks=()),)
    for at, peak in enumerate(one.peaks):
        others = [other.analyte for other in one.peaks if other.analyte != peak.analyte][:1]
        changes = {
            "remove peak": [()],
            "repeat peak": [(peak, peak), (peak, replace(peak, area=peak.area and peak.area / 2))],
            "rename peak": [(replace(peak, analyte=name),) for name in ("Mystery", None, *others)],
            "move peak": [(replace(peak, rt=peak.rt and peak.rt + 2),), (replace(peak, detector="ECD"),)],
            "scale peak": [(replace(peak, area=peak.area and peak.area * scale),) for scale in (0.1, 10, -1)],
        }
        for kind, ways in changes.items():
            for new in ways:
                yield kind, peak.analyte, (replace(one, peaks=_swapped(one.peaks, at, *new)),)


def _of_a_standard(one):
    yield "remove standard", "", ()
    for scale in (0.1, 10):
        parts = tuple(replace(part, concentration=part.concentration * scale) for part in one.components)
        yield "scale standard", str(scale), (replace(one, components=parts),)
    for at, part in enumerate(one.components):
        changes = {
            "remove row": [()],
            "repeat row": [(part, replace(part, concentration=2 * part.concentration))],
            "rename row": [(replace(part, analyte="Mystery"),)],
            "mistype unit": [(replace(part, unit="ug" if part.unit != "ug" else "ug/L"),)],
            "scale row": [(replace(part, concentration=part.concentration * scale),) for scale in (0, 0.1, 10)],
        }
        for kind, ways in changes.items():
            for new in ways:
                yield kind, part.analyte, (replace(one, components=_swapped(one.components, at, *new)),)


def faults_in(inputs):
    for at, one in enumerate(inputs.injections):
        for kind, what, new in _of_an_injection(inputs, one):
            yield Fault(kind, what, one, replace(inputs, injections=_swapped(inputs.injections, at, *new)))
    for at, one in enumerate(inputs.standards):
        for kind, what, new in _of_a_standard(one):
            spoilt = replace(inputs, standards=_swapped(inputs.standards, at, *new))
            yield Fault(kind, f"{what} in {one.name}", None, spoilt)
    for at, one in enumerate(inputs.samples):
        other = "soil" if one.matrix == "water" else "water"
        changes = [{"matrix": other}, {"matrix": "gas"}, {"lab_id": "other"}]
        changes += [{"moisture_pct": value} for value in (None, one.moisture_pct / 100)] if one.moisture_pct else []
        for change in changes:
            spoilt = replace(inputs, samples=_swapped(inputs.samples, at, replace(one, **change)))
            yield Fault(f"mistype {next(iter(change))}", f"{change} in {one.lab_id}", None, spoilt)


def unnoticed(sound, fault):
    """The results that moved by over 30%, or stopped being detects, if nothing new failed or warned."""
    spoilt = review(fault.inputs)
    known = {(check.id, check.status, check.message) for check in sound.checks if check.status != "pass"}
    if any(check.status != "pass" and (check.id, check.status, check.message) not in known for check in spoilt.checks):
        return []
    now = {(result.sample, result.analyte): result.value for result in spoilt.results}
    before = {(result.sample, result.analyte): result.value for result in sound.results if result.value}
    return [key for key, value in before.items() if abs((now.get(key) or 0) - value) > 0.3 * value]
