"""What the laboratory's studies and control charts say about this work. These only warn."""

from collections import defaultdict
from datetime import date

from labreview.chemistry.rounding import plain
from labreview.engine.analysis import Analysis
from labreview.engine.bench import NoFigureError
from labreview.engine.checking import Checker
from labreview.engine.grouping import grouped
from labreview.engine.phrases import listing, shown
from labreview.engine.quantitation import Reading
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot
from labreview.methods.catalogue import rule

_CAPABILITY = {"days": "Oldest, days", "low": "In a study: lowest mean recovery, %", "high": "Highest mean recovery, %"}
_CAPABILITY |= {"sd": "Largest standard deviation of the recoveries, points"}
_MDL = {"days": "Oldest, days*", "concentration": "Under, in the method's unit"}
_MDL |= {"rl_fraction": "Under this fraction of the reporting limit"}


def _days_of_analysis(work: Analysis) -> list[Slot]:
    """One sample injection for each instrument, matrix and day."""
    days = {(s.injection.instrument, s.matrix, work.studies.day(s)): s for s in reversed(work.scope.samples)}
    return list(reversed(days.values()))


@rule("Method detection limit", "sdg", limits=_MDL)
def mdl(work: Analysis, check: Checker) -> None:
    """Each analyte has an MDL that is recent and low enough (40 CFR 136 Appendix B; Region 1 §10.10)."""
    seen: set[object] = set()
    for slot in (slot for slot in _days_of_analysis(work) if slot.matrix in work.book.method.units):
        day, place, missing = work.studies.day(slot), f"in {slot.matrix}{slot.on_instrument}", []
        for channel in work.book.judged:
            entry, current = work.studies.mdl(slot, channel), work.studies.current_mdl(slot, channel)
            if (state := (place, channel, entry, current)) in seen:
                continue
            seen.add(state)
            at, subject = check.on(None, channel, f"{place} {day}"), f"The MDL of {channel.label} {place}"
            if entry is None:
                missing.append(channel)
            elif current is None:
                days = plain(at.limits["days"])
                at.warn(f"{subject} dates from {entry.effective}, more than {days} days before the analysis on {day}.")
            else:
                _judge_mdl(at, work.readings(slot)[channel], entry.value, f"{subject}, from {entry.effective},")
        check.on(part=f"{place} {day}").together("warn", missing, f"No MDL for {{}} {place} was in effect on {day}.")


def _judge_mdl(at: Checker, reading: Reading, stated: float, subject: str) -> None:
    book, matrix, unit = at.work.book, reading.slot.matrix, reading.unit
    value = book.from_method_unit(stated, reading.channel, matrix)
    high = book.concentration(at.name, "concentration", reading.channel, matrix)
    if high is None and "rl_fraction" in at.limits and reading.limit:
        high = at.limits["rl_fraction"] * reading.limit / reading.dilution_factor
    if high is None:
        lacking = ", with no reporting limit to judge it by" * ("rl_fraction" in at.limits)
        at.note("warn" if lacking else "pass", f"{subject} is {plain(value)} {unit}{lacking}.", value=value, unit=unit)
        return
    at.within(value, None, high, unit, f"{subject} is {shown(value, high)} {unit}", otherwise="warn")


@rule("Demonstration of capability", "sdg", limits=_CAPABILITY)
def capability(work: Analysis, check: Checker) -> None:
    """Each analyst has demonstrated the method, for these analytes (MassDEP VPH §10.3; D5790 §14.3)."""
    oldest = check.limits.get("days")
    for analyst, slots in grouped(work.scope.samples, lambda slot: slot.injection.analyst).items():
        at, entries = check.on(part=analyst), [(work.studies.day(s), work.studies.capability(s)) for s in slots]
        lacking = [day for day, e in entries if e is None or (oldest is not None and (day - e.effective).days > oldest)]
        omitted = {name for _, entry in entries if entry for name in entry.omits}
        uncovered = [channel.name for channel in (*work.book.judged, *work.book.surrogates) if channel.name in omitted]
        if not analyst:
            at.warn("The analyst's demonstration of capability was not judged: the bench sheet names no analyst.")
        elif lacking:
            at.warn(f"{analyst} had no current demonstration of capability for this method on {lacking[0]}.")
        elif uncovered:
            at.warn(f"{analyst}'s demonstration of capability did not cover {'; '.join(dict.fromkeys(uncovered))}.")
        else:
            at.note("pass", f"{analyst} had a current demonstration of capability for this method.")


def _window_centre(work: Analysis, slot: Slot) -> Slot | None:
    """The day's CCV: a sample's opening check, and for a closing CCV the check that opened its samples."""
    if slot.type != "ccv":
        return slot.opening
    return next((s.opening for s in work.scope.bracketed if s.closing is slot), None)


def _shift(work: Analysis, slot: Slot, channel: Channel) -> tuple[float, float]:
    centre = _window_centre(work, slot)
    rt, expected = (work.bench.peaks(s).times().get(channel.name) if s else None for s in (slot, centre))
    if rt is None or expected is None:
        raise NoFigureError("it has no retention time here or in the opening check")
    return rt, expected


@rule("Retention window", "sdg")
def retention_window(work: Analysis, check: Checker) -> None:
    """A target lies in its study's window, centred on the day's CCV (MassDEP VPH §9.5.4)."""
    without: dict[str, list[str]] = defaultdict(list)
    for slot in work.scope.samples + [ccv for ccv in work.scope.ccvs if _window_centre(work, ccv)]:
        windows = {c: work.studies.window(slot, c) for c in work.book.targets if work.readings(slot)[c].detected}
        without[slot.on_instrument] += [channel.label for channel, window in windows.items() if window is None]
        widths = {channel: window.half_width for channel, window in windows.items() if window}
        for at, channel, (rt, expected) in check.each(slot, widths, _shift):
            low, high = expected - widths[channel], expected + widths[channel]
            says = f"The retention time of {channel.label} in {slot.label} was {shown(rt, low, high, figures=5)} min"
            criterion = f"within {plain(expected, 5)} ± {plain(widths[channel], 3)} min"
            at.within(rt, low, high, "min", says, criterion=criterion, otherwise="warn")
    for place, names in (pair for pair in without.items() if pair[1]):
        message = f"Retention times were not judged for {listing(names)}: no retention windows were in effect{place}."
        check.on(part=place.strip()).warn(message)


@rule("Retention windows since the column was changed", "sdg")
def window_age(work: Analysis, check: Checker) -> None:
    """Windows are measured again on a new column (MassDEP VPH §9.3.5)."""
    seen, columns = set(), work.bench.inputs.standing.columns
    for slot in _days_of_analysis(work):
        day, instrument, on = work.studies.day(slot), slot.injection.instrument, slot.on_instrument
        changed = max((c.installed for c in columns if c.instrument == instrument and c.installed <= day), default=None)
        dates = [window.effective for channel in work.book.targets if (window := work.studies.window(slot, channel))]
        if not dates or (state := (instrument, min(dates), changed)) in seen:
            continue  # without windows, `retention_window` has warned
        seen.add(state)
        at = check.on(part=f"{instrument} {day}")
        if changed is None:
            at.warn(f"The age of the retention windows{on} was not judged: no column is on record.")
            continue
        stale = "; they should be measured again" * (min(dates) < changed)
        message = f"The retention windows{on} date from {min(dates)}, and the column from {changed}{stale}."
        at.note("warn" if stale else "pass", message)


@rule("Quarterly checks", "sdg")
def quarterly_checks(work: Analysis, check: Checker) -> None:
    """Each quarter has replicate control samples and an external check sample (D5790 §14.8, §14.9)."""
    known = work.bench.inputs.standing
    lasts = {"replicate control samples": known.last_replicate_controls}
    for day in map(work.studies.day, work.scope.samples[-1:]):
        quarter = date(day.year, day.month - (day.month - 1) % 3, 1)
        for what, last in (lasts | {"external check sample": known.last_external_check}).items():
            done = last is not None and last >= quarter
            message = f"The record shows {'the' if done else 'no'} {what} for the quarter that began on {quarter}."
            check.on(part=what).note("pass" if done else "warn", message)


@rule("Control chart", "batch", always=True)
def control_chart(work: Analysis, check: Checker) -> None:
    """No control chart signals at an injection that this review rests on."""
    judged = {slot.key: slot for slot in work.scope.judged}
    for signal in sorted(set(work.bench.inputs.standing.signals), key=lambda s: (s.injection, s.analyte, s.message)):
        if slot := judged.get(signal.injection):
            message = f"The control chart of {signal.analyte} signals at {slot.label}: {signal.message.rstrip('.')}."
            check.on(slot, signal.analyte).warn(message)
