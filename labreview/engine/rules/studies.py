"""What the laboratory's studies and control charts say about this work. These only warn."""

from collections import defaultdict
from datetime import date
from functools import partial

from labreview.chemistry.rounding import plain
from labreview.engine.bench import NoFigureError
from labreview.engine.casework import Casework
from labreview.engine.phrases import listing, shown
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot


def _on(slot: Slot) -> str:
    return f" on {slot.injection.instrument}" if slot.injection.instrument else ""


def _days_of_analysis(case: Casework) -> list[Slot]:
    """One sample injection for each instrument, matrix and day."""
    days = {(s.injection.instrument, s.matrix, case.standing.day(s)): s for s in reversed(case.scope.samples)}
    return list(reversed(days.values()))


def mdl(case: Casework) -> None:
    seen: set[object] = set()
    for slot in (slot for slot in _days_of_analysis(case) if slot.matrix in case.book.method.units):
        day, place, missing = case.standing.day(slot), f"in {slot.matrix}{_on(slot)}", []
        for channel in case.book.judged:
            entry, current = case.standing.mdl(slot, channel), case.standing.current_mdl(slot, channel)
            if (state := (place, channel, entry, current)) in seen:
                continue
            seen.add(state)
            if entry is None:
                missing.append(channel)
                continue
            subject, part = f"The MDL of {channel.label} {place}", f"{place} {day}"
            if current is None:
                days = plain(case.book.limits("mdl", channel)["days"])
                message = f"{subject} dates from {entry.effective}, more than {days} days before the analysis on {day}."
                case.note("mdl", "warn", message, channel=channel, part=part)
            else:
                _judge_mdl(case, slot, channel, entry.value, f"{subject}, from {entry.effective},", part)
        case.note_group(
            "mdl", "warn", missing, f"No MDL for {{}} {place} was in effect on {day}.", part=f"{place} {day}"
        )


def _judge_mdl(case: Casework, slot: Slot, channel: Channel, value: float, subject: str, part: str) -> None:
    limits, reading, unit = case.book.limits("mdl", channel), case.readings(slot)[channel], case.book.unit(slot.matrix)
    value = case.book.from_method_unit(value, slot.matrix)
    if "concentration" in limits:
        high = case.book.from_method_unit(limits["concentration"], slot.matrix)
    elif "rl_fraction" in limits and reading.limit:
        high = limits["rl_fraction"] * reading.limit / reading.dilution_factor
    else:
        lacking = "rl_fraction" in limits
        message = f"{subject} is {plain(value)} {unit}" + (
            ", with no reporting limit to judge it by." if lacking else "."
        )
        case.note("mdl", "warn" if lacking else "pass", message, channel=channel, part=part, value=value, unit=unit)
        return
    statement = f"{subject} is {shown(value, high)} {unit}"
    case.judge("mdl", statement, value, high=high, unit=unit, otherwise="warn", channel=channel, part=part)


def capability(case: Casework) -> None:
    oldest, analysts = case.book.limits("capability").get("days"), defaultdict(list)
    for slot in case.scope.samples:
        analysts[slot.injection.analyst].append(slot)
    for analyst, slots in analysts.items():
        entries = [(case.standing.day(slot), case.standing.capability(slot)) for slot in slots]
        lacking = [day for day, e in entries if e is None or (oldest is not None and (day - e.effective).days > oldest)]
        omitted = {name for _, entry in entries if entry for name in entry.omits}
        uncovered = [channel.name for channel in (*case.book.judged, *case.book.surrogates) if channel.name in omitted]
        if not analyst:
            message = "The analyst's demonstration of capability was not judged: the bench sheet names no analyst."
        elif lacking:
            message = f"{analyst} had no current demonstration of capability for this method on {lacking[0]}."
        elif uncovered:
            message = f"{analyst}'s demonstration of capability did not cover {'; '.join(dict.fromkeys(uncovered))}."
        else:
            message = f"{analyst} had a current demonstration of capability for this method."
        case.note("capability", "warn" if lacking or uncovered or not analyst else "pass", message, part=analyst)


def _window_centre(case: Casework, slot: Slot) -> Slot | None:
    """The day's CCV: a sample's opening check, and for a closing CCV the check that opened its samples."""
    if slot.type != "ccv":
        return slot.opening
    return next((s.opening for s in case.scope.vials if s.closing is slot), None)


def _shift(case: Casework, slot: Slot, centre: Slot | None, channel: Channel) -> tuple[float, float]:
    rt = case.bench.peaks(slot).times().get(channel.name)
    expected = case.bench.peaks(centre).times().get(channel.name) if centre else None
    if rt is None or expected is None:
        raise NoFigureError("it has no retention time here or in the opening check")
    return rt, expected


def retention_window(case: Casework) -> None:
    rule = "retention_window"
    without: dict[str, list[str]] = defaultdict(list)
    for slot in case.scope.samples + case.scope.ccvs:
        centre = _window_centre(case, slot)
        if slot.type == "ccv" and centre is None:
            continue  # it sets the day's windows
        windows = {c: case.standing.window(slot, c) for c in case.book.targets if case.readings(slot)[c].detected}
        without[_on(slot)] += [channel.label for channel, window in windows.items() if window is None]
        widths = {channel: window.half_width for channel, window in windows.items() if window}
        for channel, (rt, expected) in case.each(
            rule, widths, partial(_shift, case, slot, centre), slot.label, slot=slot
        ):
            low, high = expected - widths[channel], expected + widths[channel]
            statement = (
                f"The retention time of {channel.label} in {slot.label} was {shown(rt, low, high, figures=5)} min"
            )
            criterion = f"within {plain(expected, 5)} ± {plain(widths[channel], 3)} min"
            case.judge(
                rule,
                statement,
                rt,
                low=low,
                high=high,
                unit="min",
                criterion=criterion,
                otherwise="warn",
                slot=slot,
                channel=channel,
            )
    for place, names in without.items():
        if names:
            message = (
                f"Retention times were not judged for {listing(names)}: no retention windows were in effect{place}."
            )
            case.note(rule, "warn", message, part=place.strip())


def window_age(case: Casework) -> None:
    seen = set()
    for slot in _days_of_analysis(case):
        day, instrument = case.standing.day(slot), slot.injection.instrument
        changes = [
            c.installed for c in case.bench.inputs.standing.columns if c.instrument == instrument and c.installed <= day
        ]
        dates = [window.effective for channel in case.book.targets if (window := case.standing.window(slot, channel))]
        if not dates or (state := (instrument, min(dates), max(changes, default=None))) in seen:
            continue  # without windows, `retention_window` has warned
        seen.add(state)
        if not changes:
            message = f"The age of the retention windows{_on(slot)} was not judged: no column is on record."
            case.note("window_age", "warn", message, part=f"{instrument} {day}")
            continue
        stale = min(dates) < max(changes)
        message = (
            f"The retention windows{_on(slot)} date from {min(dates)}, and the column from {max(changes)}"
            f"{'; they should be measured again' * stale}."
        )
        case.note("window_age", "warn" if stale else "pass", message, part=f"{instrument} {day}")


def quarterly_checks(case: Casework) -> None:
    if not case.scope.samples:
        return
    standing, day = case.bench.inputs.standing, case.standing.day(case.scope.samples[-1])
    quarter = date(day.year, day.month - (day.month - 1) % 3, 1)
    for what, last in (
        ("replicate control samples", standing.last_replicate_controls),
        ("external check sample", standing.last_external_check),
    ):
        done = last is not None and last >= quarter
        message = f"The record shows {'the' if done else 'no'} {what} for the quarter that began on {quarter}."
        case.note("quarterly_checks", "pass" if done else "warn", message, part=what)


def control_chart(case: Casework) -> None:
    judged = {slot.key: slot for slot in case.scope.judged}
    for signal in sorted(set(case.bench.inputs.standing.signals), key=lambda s: (s.injection, s.analyte, s.message)):
        if slot := judged.get(signal.injection):
            message = f"The control chart of {signal.analyte} signals at {slot.label}: {signal.message.rstrip('.')}."
            case.note("control_chart", "warn", message, slot=slot, analyte=signal.analyte)


RULES = (mdl, capability, retention_window, window_age, quarterly_checks, control_chart)
