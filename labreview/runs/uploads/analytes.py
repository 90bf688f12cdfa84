"""What an upload says of the method's analytes: their names, retention times and curves."""

from collections.abc import Sequence

from django.utils import timezone

from labreview.engine.records import CurveChoice
from labreview.methods.definition import Resolver, name_key
from labreview.readers.intake import named_curves
from labreview.readers.naming import Namer
from labreview.runs.selectors import last_calibrated, remembered_names
from labreview.runs.uploads.checked import Checked, NameUse
from labreview.runs.uploads.draft import (
    CURVES,
)


def resolve_names(checked: Checked) -> None:
    plain = Namer(checked.method)
    unknown = [
        (entry.instrument, peak.analyte, bool(peak.area or peak.amount or peak.ions))
        for entry in checked.entries
        for peak in (*(entry.data.peaks if entry.data and not entry.data.kept else ()), *entry.typed)
        if peak.analyte and plain.is_unknown(peak.analyte)
    ]
    # A data system lists every compound of its own method, found or not.
    present = {name_key(label) for _, label, found in unknown if found}
    absent = dict.fromkeys(label for _, label, _ in unknown if name_key(label) not in present)
    for instrument in dict.fromkeys(entry.instrument for entry in checked.entries):
        mapped = absent | remembered_names(instrument, checked.method.key) | checked.sheet.names
        checked.namers[instrument] = Namer(checked.method, mapped)
    if aside := [label for label in absent if any(namer(label) is None for namer in checked.namers.values())]:
        checked.notes.append(f"Set aside, as not the method's and found in no injection: {'; '.join(aside)}.")
    uses: dict[str, NameUse] = {}
    for instrument, label, found in unknown:
        if found:
            namer = checked.namers[instrument]
            use = uses.setdefault(label, NameUse(label, 0, namer(label), True))
            use.peaks += 1
            if namer.is_unknown(label):
                use.analyte, use.decided = None, False
    checked.names = list(uses.values())
    if undecided := [use.label for use in uses.values() if not use.decided]:
        checked.problem(f"Say which analyte each of these names means, or set it aside: {'; '.join(undecided)}")


def read_retention_times(checked: Checked) -> None:
    analytes = {analyte.name for analyte in checked.method.analytes}
    for analyte, text in checked.sheet.retention_times.items():
        if analyte not in analytes or not text.strip():
            continue
        try:
            minutes = float(text.replace(",", "."))
        except ValueError:
            minutes = 0
        if 0 < minutes < 600:
            checked.retention_times[analyte] = minutes
        else:
            checked.problem(f"The retention time of {analyte}, “{text}”, is not a number of minutes.")


def choose_curves(checked: Checked) -> None:
    resolve = Resolver(checked.method)
    standards = [entry for entry in checked.entries if entry.row.values.get("type") == "calibration"]
    checked.calibrates = bool(standards or checked.upload.sequence)  # a watched run's may be yet to come
    given: Sequence[CurveChoice] = checked.found.curves
    if checked.calibrates and not (given or checked.base):
        start = min(
            (e.row.values["acquired"] for e in standards if "acquired" in e.row.values and not e.untimed),
            default=timezone.now(),
        )
        last = last_calibrated(checked.namers, checked.method.key, start)
        checked.earlier_curves = last if last and last.curves else None
        given = last.curve_choices if last and checked.sheet.answers.get(CURVES) != "method" else ()
    if given and checked.calibrates:
        named = named_curves(given, next(iter(checked.namers.values()), Namer(checked.method)))
        checked.curves = [curve for curve in named if resolve(curve.analyte)]
        checked.curves_unknown = [curve.analyte for curve in named if not resolve(curve.analyte)]
