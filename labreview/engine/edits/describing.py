"""What was done by hand, in sentences without their full stops."""

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from labreview.chemistry.rounding import plain
from labreview.engine.corrections import Correction, PeakChange, typed
from labreview.engine.decisions import Decision
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Calibration
from labreview.engine.phrases import listing, model_name, upper_first
from labreview.engine.records import Component, CurveChoice, Injection, Peak, Record, injection_key
from labreview.methods.definition import Resolver

_PEAKS_NAMED = 12
_PEAK_FIELDS = ("analyte", "area", "height", "rt", "signal_to_noise", "ions", "amount", "clipped", "manual")
_LABELS = {
    "analyte": "name",
    "rt": "retention time (min)",
    "amount": "data system's amount",
    "manual": "marked as manual",
    "lab_id": "lab ID",
    "field_id": "field ID",
    "ph": "pH",
    "ph_bound": "pH bound",
    "receipt_temp_c": "receipt temperature (°C)",
    "moisture_pct": "moisture (%)",
    "temperature_c": "temperature (°C)",
    "also": "second type",
    "foreign": "another SDG's",
}
_UNITS = {"_ml": " (mL)", "_ul": " (µL)", "_g": " (g)"}


def injection(one: Injection) -> str:
    kind = one.type.upper() if one.type in ("ccv", "lcs", "lcsd", "ms", "msd") else one.type.replace("_", " ")
    if one.foreign:
        return f"another client's {kind} in the same batch"
    of = f"{kind} {one.sample}" if one.type == "sample" else " of ".join(filter(None, (kind, one.sample)))
    return f"injection {one.name} ({of.strip()})"


def decision(made: Decision, analytes: Sequence[str], on: Injection | None, area: float | None) -> str:
    which, where = listing(analytes) or "all analytes", injection(on) if on else f"injection {made.injection}"
    if made.kind == "reject_injection":
        return f"{upper_first(where)} was rejected"
    if made.kind == "report_injection":
        return f"{upper_first(where)} was chosen for {which}"
    if made.kind == "reject_peak":
        return f"The peak of {which} in {where}{f', with an area of {_value(area)},' if area else ''} was rejected"
    return f"The qualifier of {which} in sample {made.sample} was set to {made.qualifier or 'none'}"


def curve_choices(made: Sequence[CurveChoice | Decision], curves: Sequence[Calibration], inputs: ReviewInput) -> str:
    """Every choice, with the model that the method would have used."""
    method, resolve = inputs.method, Resolver(inputs.method)
    levels = {injection_key(level.run, level.injection): level for curve in curves for level in curve.levels}
    said = []
    for each in made:
        name = resolve(each.analyte)
        if isinstance(each, Decision) and each.kind == "drop_level":
            level = levels.get(each.injection)
            which = f"injection {level.injection} ({level.standard})" if level else f"injection {each.injection}"
            said.append(f"{which} dropped for {name or 'all analytes'}")
        elif name:
            own = method.analyte(name)
            usual = model_name(own.model or method.model, own.weighting or method.weighting)
            chosen = model_name(each.model or own.model or method.model, each.weighting)
            parts = [chosen if chosen == usual else f"{chosen} in place of {usual}"]
            if isinstance(each, CurveChoice):
                bounds = (("from", each.lowest), ("up to", each.highest))
                parts += [f"{word} {_value(bound)} {curves[0].unit}" for word, bound in bounds if bound is not None]
            said.append(f"{name}: {', '.join(parts)}")
    on = f" on {curves[0].instrument}" if curves[0].instrument else ""
    return f"Chosen for the calibration of {_value(curves[0].started, inputs.zone)}{on}: {'; '.join(said)}"


def correction(subject: str, made: Correction, zone: str) -> str:
    if made.added or made.removed:
        return f"{upper_first(subject)} was {'added to' if made.added else 'removed from'} its run"
    said = _field_changes(Injection, made, zone)
    said += [_peak_change(change) for change in made.peaks[:_PEAKS_NAMED]]
    said += [f"and {more} more peaks"] if (more := len(made.peaks) - _PEAKS_NAMED) > 0 else []
    return f"{upper_first(subject)} was changed: {'; '.join(said)}"


def fields(subject: str, kind: type[Record], made: Correction, zone: str) -> str:
    return f"{subject} was corrected: {'; '.join(_field_changes(kind, made, zone))}"


def in_data_system(on: Injection, name: str, peaks: Sequence[Peak]) -> str:
    areas = listing(_value(peak.area) for peak in peaks)
    which = f"The peak of {name}" if name else "Unnamed peaks" if len(peaks) > 1 else "An unnamed peak"
    verb = "were" if which.endswith("peaks") else "was"
    return f"{which} in {injection(on)} {verb} integrated by hand in the data system, to an area of {areas}"


def peak_fields(before: Peak, after: Peak) -> list[str]:
    """The fields that differ. Resolution is left out: it moves when a neighbour is integrated."""
    return [name for name in _PEAK_FIELDS if getattr(before, name) != getattr(after, name)]


def _peak_change(change: PeakChange) -> str:
    before, after = change.before, change.after
    if not (before and after):
        one = before or after or Peak()
        return f"{_peak(one)} {'removed' if before else 'added'}, with an area of {_value(one.area)}"
    names = peak_fields(before, after)
    if "area" in names:  # the rest follow from it
        names = [name for name in names if name in ("analyte", "area")]
    how = ", integrated by hand" if "area" in names and after.manual else ""
    said = (f"{_label(name)} {_value(getattr(before, name))} to {_value(getattr(after, name))}" for name in names)
    return f"{_peak(before)}, {', '.join(said)}{how}"


def _peak(peak: Peak) -> str:
    return peak.analyte or peak.label or ("an unnamed peak" if peak.rt is None else f"the peak at {peak.rt:.2f} min")


def _field_changes(kind: type[Record], made: Correction, zone: str) -> list[str]:
    before, after = typed(kind, made.before), typed(kind, made.after)
    said = []
    for name in kind.__struct_fields__:
        if name == "components" and name in before:
            was, now = ({each.analyte or "every target": each for each in side[name]} for side in (before, after))
            differing = (analyte for analyte in was | now if was.get(analyte) != now.get(analyte))
            said += [f"{analyte} {_value(was.get(analyte))} to {_value(now.get(analyte))}" for analyte in differing]
        elif name in before:
            said.append(f"{_label(name)} {_value(before[name], zone)} to {_value(after.get(name), zone)}")
    return said


def _label(name: str) -> str:
    ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
    return _LABELS.get(name) or name.removesuffix(ending).replace("_", " ") + _UNITS.get(ending, "")


def _value(value: object, zone: str = "UTC") -> str:
    match value:
        case None | "" | ():
            return "none"
        case bool():
            return "yes" if value else "no"
        case float() | int():
            return plain(value, 7)
        case datetime():
            return moment(value, zone)
        case Component():
            return f"{_value(value.concentration)} {value.unit}"
        case (int() as mass, abundance):
            return f"m/z {mass} at {_value(abundance)}"
        case tuple():
            return f"({', '.join(map(_value, value))})"
    return str(value)


def moment(at: datetime, zone: str) -> str:
    return f"{at.astimezone(ZoneInfo(zone)):%Y-%m-%d %H:%M}"
