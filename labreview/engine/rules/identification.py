"""Whether each detection is the analyte, and whether the standards' compounds were all found."""

from collections.abc import Iterator

from labreview.chemistry.rounding import plain
from labreview.engine.analysis import Analysis
from labreview.engine.checking import Checker
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Status
from labreview.engine.phrases import listing, shown, upper_first
from labreview.engine.quantitation import Reading
from labreview.engine.records import Peak
from labreview.engine.retention import window_of
from labreview.engine.spectra import compare_ions, judges_ions
from labreview.methods.catalogue import rule

_LIMITS = {
    "sd_multiple": "Retention window, standard deviations",
    "percent": "Without a spectrum, also at least this % of the time",
    "minutes": "Narrowest window, minutes either way",
    "seconds": "Or a fixed window about the opening check, seconds either way",
    "ion_floor": "Ions judged are above, % of the base peak",
    "ion_points": "Largest difference in abundance, points",
    "ion_ratio": "Largest ratio of abundances, either way",
}
_GENERAL = {"sd_multiple": 3, "minutes": 0.1}
_VERDICTS: dict[Status, str] = {"fail": "is not confirmed", "warn": "was not fully judged", "pass": "is confirmed"}


def _shift_of_internal_standard(work: Analysis, reading: Reading) -> float:
    standard, opening = reading.channel.internal_standard, reading.slot.opening
    here, there = (work.bench.peaks(s).time(standard) if s and standard else None for s in (reading.slot, opening))
    return here - there if here and there else 0.0


def _evidence(work: Analysis, at: Checker, reading: Reading) -> Iterator[tuple[Status, str]]:
    peak, limits = reading.peak or Peak(), at.limits
    spectrum = bool(peak.ions) and judges_ions(limits)
    window = window_of(work.bench, work.studies, reading.slot, reading.channel, reading.fit, by_spectrum=spectrum)
    if peak.rt is None or window is None:
        yield "warn", "its retention time could not be compared with the standards'"
    else:
        if "seconds" in limits and not window.holds(peak.rt):  # it may have moved with its internal standard
            window = window._replace(centre=window.centre + _shift_of_internal_standard(work, reading))
        inside = window.holds(peak.rt)
        place = f"{'within' if inside else 'outside'} {plain(window.centre, 5)} ± {plain(window.half_width, 2)} min"
        yield "pass" if inside else "fail", f"its retention time, {plain(peak.rt, 5)} min, is {place}"
    if not judges_ions(limits):
        return
    ions = [ion for ion in compare_ions(work, reading) if ion.judged]
    for ion in (ion for ion in ions if not ion.agrees):
        found = f"{plain(ion.sample, 3)}%" if ion.sample else "absent"
        yield "fail", f"m/z {ion.mz} is {found} against {plain(ion.reference, 3)}% in the reference"
    if not ions:
        yield "warn", "its ions could not be compared with the standards'"
    elif all(ion.agrees for ion in ions):
        points = f"{plain(limits['ion_points'])} points" if "ion_points" in limits else ""
        yield "pass", f"its ions are within {points or 'a factor of ' + plain(limits['ion_ratio'])} of the reference"


@rule("Identification", "sample", {"detect": "NJ"}, _LIMITS, general=_GENERAL, beneath={"percent": 2})
def identification(work: Analysis, check: Checker) -> None:
    """A detect has the standards' retention time, and their ions in their proportions (D5790 §12.6; 8260D 11.6.1)."""
    for outcome, reading in (pair for pair in work.detects if pair[1].channel.role == "target"):
        at = check.on(reading.slot, reading.channel)
        evidence = grouped(_evidence(work, at, reading), lambda pair: pair[0])
        status = next(status for status in _VERDICTS if status in evidence)
        facts = listing(fact for _, fact in evidence[status])
        message = f"The identity of {outcome.name} in {reading.slot.label} {_VERDICTS[status]}: {facts}."
        criterion = f"retention time{' and ions' * judges_ions(at.limits)} as in the standards"
        found = at.note(status, message, [outcome], criterion)
        if status == "warn":
            at.alike(found, f"The identity of {{}} was not fully judged: {facts.replace('its ', 'the ')}.")


@rule("Compounds found in a standard", "batch", limits={"share": "At least, %*"}, per="")
def compounds_found(work: Analysis, check: Checker) -> None:
    """The data system finds nearly every compound in the middle standard and each CCV (D5790 §11.2.4.2)."""
    book, low = work.book, check.limits["share"]
    for slot in [*filter(None, map(work.curves.middle, work.scope.calibrations)), *work.scope.ccvs]:
        held = {name for standard in work.bench.standards_in(slot) for name in work.bench.contents(standard.name)}
        if not (expected := [channel for channel in book.channels if channel.name in held]):
            fact = f"{upper_first(slot.label)} names no standard on file"
            check.on(slot).warn(f"{fact}, so the compounds found were not counted.")
            continue
        table = work.bench.peaks(slot)
        missing = [channel.label for channel in expected if channel not in (table.found or table.amounts)]
        share = 100 * (len(expected) - len(missing)) / len(expected)
        says = f"The share of the {len(expected)} compounds in {slot.label} that were found is {shown(share, low)}%"
        says += f" (all but {listing(missing)})" if missing else ""
        check.on(slot).within(share, low, None, "%", says, otherwise="warn")
