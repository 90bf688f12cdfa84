"""The mass spectrometer's tunes."""

from labreview.chemistry.rounding import compare, plain, within
from labreview.engine.casework import Casework
from labreview.engine.outputs import Check
from labreview.engine.phrases import bounds, duration, listing, shown
from labreview.engine.sequence import Slot, hours_between
from labreview.engine.spectra import abundances
from labreview.methods.definition import TuneCriterion, name_key


def _tune_figure(criterion: TuneCriterion, ions: dict[int, float]) -> tuple[float | None, str]:
    """The ion's percentage, and what is wrong with it if anything."""
    found = ions.get(criterion.mz, 0.0)
    if criterion.of is None:
        return found, "" if compare(found, 100) == 0 else f"m/z {criterion.mz} is not the base peak"
    if not ions.get(criterion.of):
        return None, f"m/z {criterion.of} is absent"
    share, low, high = 100 * found / ions[criterion.of], criterion.low, criterion.high
    if within(share, low, high, strict=criterion.strict):
        return share, ""
    required = bounds(low, high, "%", criterion.strict)
    return share, f"m/z {criterion.mz} is {shown(share, low, high)}% of m/z {criterion.of} and must be {required}"


def tune(case: Casework) -> None:
    hours, criteria = case.book.limits("tune")["hours"], case.book.method.tune
    for slot in case.scope.tunes:
        spectra = {peak for peak in slot.injection.peaks if abundances(peak.ions)}
        if len(spectra) > 1:
            spectra = {p for p in spectra if name_key(p.analyte or "").endswith(("bfb", "bromofluorobenzene"))}
        if len(spectra) != 1:
            case.note("tune", "warn", f"Tune {slot.name} was not judged: it needs exactly one BFB spectrum.", slot=slot)
            continue
        ions = abundances(spectra.pop().ions)
        judged = [(criterion, *_tune_figure(criterion, ions)) for criterion in criteria]
        faults = [fault for _, _, fault in judged if fault]
        check = case.note(
            "tune",
            "fail" if faults else "pass",
            f"Tune {slot.name} failed: {listing(faults)}." if faults else f"Tune {slot.name} met every ion criterion.",
            slot=slot,
            criterion="the method's ion abundances",
            figures={str(criterion.mz): share for criterion, share, _ in judged},
        )
        if faults:
            shift = {s for s in case.scope.judged if s.tune is slot and within(hours_between(slot, s), high=hours)}
            spoilt = [series for series in case.scope.series if shift.intersection(case.curves.standards(series))]
            case.qualify(check, case.reported_from(s for s in case.scope.samples if s in shift or s.series in spoilt))


def tune_frequency(case: Casework) -> None:
    by_shift = case.book.method.tune_scope == "shift"
    for series in case.scope.series:
        # One check for a calibration, on the standard that is furthest from a tune.
        if standards := case.curves.standards(series):
            worst = max(standards, key=lambda s: hours_between(s.tune, s) if s.tune else float("inf"))
            if (check := _since_tune(case, worst)).status == "fail" and by_shift:
                check.status = "warn"  # each later shift has a tune and a CCV of its own to answer for it
            elif check.status == "fail":
                case.qualify(check, case.reported_from(case.served_by(series)))
    for slot in case.scope.vials if by_shift else ():
        if (check := _since_tune(case, slot)).status == "fail":
            case.qualify(check, case.reported_from([slot]))


def _since_tune(case: Casework, slot: Slot) -> Check:
    limit = case.book.limits("tune_frequency")["hours"]
    if slot.tune is None:
        message = f"No tune comes before {slot.label}; there must be one within {plain(limit)} hours."
        return case.note("tune_frequency", "fail", message, slot=slot, criterion=bounds(None, limit, "hours"))
    hours = hours_between(slot.tune, slot)
    statement = f"The time from tune {slot.tune.name} to {slot.label} was {duration(hours, limit)}"
    return case.judge("tune_frequency", statement, hours, high=limit, unit="hours", slot=slot)


RULES = (tune, tune_frequency)
