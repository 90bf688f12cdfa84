"""Whether each detection is the analyte, and whether the standards' compounds were all found."""

from collections.abc import Iterator

from labreview.chemistry.curves import mean_and_sd
from labreview.chemistry.rounding import plain, within
from labreview.engine.analysis import Analysis
from labreview.engine.checking import Checker
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Status
from labreview.engine.phrases import listing, shown, upper_first
from labreview.engine.quantitation import Reading
from labreview.engine.spectra import compare_ions
from labreview.methods.catalogue import rule

_LIMITS = {"sd_multiple": "Retention window, standard deviations*", "minutes": "Narrowest window, minutes either way*"}
_LIMITS |= {"ion_floor": "Ions judged are above, % of the base peak*"}
_LIMITS |= {"ion_points": "Largest difference in abundance, points*"}
_VERDICTS: dict[Status, str] = {"fail": "is not confirmed", "warn": "was not fully judged", "pass": "is confirmed"}


def _evidence(work: Analysis, at: Checker, reading: Reading) -> Iterator[tuple[Status, str]]:
    rt, points = reading.peak.rt if reading.peak else None, reading.fit.points if reading.fit else []
    if rt is not None and (times := [p.peak.rt for p in points if p.peak and p.peak.rt is not None]):
        mean, sd = mean_and_sd(times)
        window = max(at.limits["sd_multiple"] * sd, at.limits["minutes"])
        inside = within(rt, mean - window, mean + window)
        place = f"{'within' if inside else 'outside'} {plain(mean, 5)} ± {plain(window, 2)} min"
        yield "pass" if inside else "fail", f"its retention time, {plain(rt, 5)} min, is {place}"
    else:
        yield "warn", "its retention time could not be compared with the standards'"
    ions = [ion for ion in compare_ions(work, reading) if ion.judged]
    for ion in (ion for ion in ions if not ion.agrees):
        found = f"{plain(ion.sample, 3)}%" if ion.sample else "absent"
        yield "fail", f"m/z {ion.mz} is {found} against {plain(ion.reference, 3)}% in the reference"
    if not ions:
        yield "warn", "its ions could not be compared with the standards'"
    elif all(ion.agrees for ion in ions):
        yield "pass", f"its ions are within {plain(at.limits['ion_points'])} points of the reference"


@rule("Identification", "sample", {"detect": "NJ"}, _LIMITS)
def identification(work: Analysis, check: Checker) -> None:
    """A detect has the standards' retention time, and their ions in their proportions (D5790 §12.6)."""
    for outcome, reading in (pair for pair in work.detects if pair[1].channel.role == "target"):
        at = check.on(reading.slot, reading.channel)
        evidence = grouped(_evidence(work, at, reading), lambda pair: pair[0])
        status = next(status for status in _VERDICTS if status in evidence)
        facts = listing(fact for _, fact in evidence[status])
        message = f"The identity of {outcome.name} in {reading.slot.label} {_VERDICTS[status]}: {facts}."
        at.note(status, message, [outcome], "retention time and ions as in the standards")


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
        missing = [channel.label for channel in expected if channel not in work.bench.peaks(slot).found]
        share = 100 * (len(expected) - len(missing)) / len(expected)
        says = f"The share of the {len(expected)} compounds in {slot.label} that were found is {shown(share, low)}%"
        says += f" (all but {listing(missing)})" if missing else ""
        check.on(slot).within(share, low, None, "%", says, otherwise="warn")
