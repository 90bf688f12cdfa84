"""Whether each detection is the analyte, and whether the standards' compounds were all found."""

from collections.abc import Iterator

from labreview.chemistry.curves import mean_and_sd
from labreview.chemistry.rounding import plain, within
from labreview.engine.casework import Casework
from labreview.engine.outputs import Status
from labreview.engine.phrases import listing, shown, upper_first
from labreview.engine.quantitation import Reading
from labreview.engine.spectra import compare_ions


def _evidence(case: Casework, reading: Reading) -> Iterator[tuple[Status, str]]:
    limits, rt = case.book.limits("identification", reading.channel), reading.peak.rt if reading.peak else None
    points = reading.fit.points if reading.fit else []
    if rt is not None and (times := [p.peak.rt for p in points if p.peak and p.peak.rt is not None]):
        mean, sd = mean_and_sd(times)
        window = max(limits["sd_multiple"] * sd, limits["minutes"])
        inside = within(rt, mean - window, mean + window)
        place = f"{'within' if inside else 'outside'} {plain(mean, 5)} ± {plain(window, 2)} min"
        yield "pass" if inside else "fail", f"its retention time, {plain(rt, 5)} min, is {place}"
    else:
        yield "warn", "its retention time could not be compared with the standards'"
    ions = [ion for ion in compare_ions(case, reading) if ion.judged]
    for ion in (ion for ion in ions if not ion.agrees):
        found = f"{plain(ion.sample, 3)}%" if ion.sample else "absent"
        yield "fail", f"m/z {ion.mz} is {found} against {plain(ion.reference, 3)}% in the reference"
    if not ions:
        yield "warn", "its ions could not be compared with the standards'"
    elif all(ion.agrees for ion in ions):
        yield "pass", f"its ions are within {plain(limits['ion_points'])} points of the reference"


def identification(case: Casework) -> None:
    verdicts: dict[Status, str] = {"fail": "is not confirmed", "warn": "was not fully judged", "pass": "is confirmed"}
    for outcome in case.reported:
        if outcome.value is None or not (reading := outcome.reading) or reading.channel.role != "target":
            continue
        evidence = list(_evidence(case, reading))
        status = next(status for status in verdicts if any(found == status for found, _ in evidence))
        facts = listing(fact for found, fact in evidence if found == status)
        message = f"The identity of {outcome.name} in {reading.slot.label} {verdicts[status]}: {facts}."
        criterion = "retention time and ions as in the standards"
        check = case.note(
            "identification", status, message, slot=reading.slot, channel=reading.channel, criterion=criterion
        )
        case.qualify(check, [outcome])


def compounds_found(case: Casework) -> None:
    low = case.book.limits("compounds_found")["share"]
    middles = [middle for series in case.scope.series if (middle := case.curves.middle(series))]
    for slot in middles + case.scope.ccvs:
        held = {
            case.book.resolve(part.analyte)
            for standard in case.bench.standards_in(slot)
            for part in standard.components
        }
        expected = [channel for channel in case.book.channels if channel.name in held]
        if not expected:
            message = f"{upper_first(slot.label)} names no standard on file, so the compounds found were not counted."
            case.note("compounds_found", "warn", message, slot=slot)
            continue
        missing = [channel.label for channel in expected if channel not in case.bench.peaks(slot).found]
        share = 100 * (len(expected) - len(missing)) / len(expected)
        statement = (
            f"The share of the {len(expected)} compounds in {slot.label} that were found is {shown(share, low)}%"
        )
        statement += f" (all but {listing(missing)})" if missing else ""
        case.judge("compounds_found", statement, share, low=low, unit="%", otherwise="warn", slot=slot)


RULES = (identification, compounds_found)
