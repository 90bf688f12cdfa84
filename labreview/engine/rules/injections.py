"""Warnings on how the sequence was run: carry-over, dilutions, vials, temperatures and separation."""

from functools import partial
from itertools import pairwise

from labreview.chemistry.rounding import compare, plain
from labreview.engine.bench import NoFigureError
from labreview.engine.casework import Casework
from labreview.engine.phrases import duration, listing, shown, upper_first
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import OF_A_SAMPLE, Slot, hours_between, in_order


def carry_over(case: Casework) -> None:
    for outcome in case.reported:
        reading = outcome.reading
        if not (outcome.value and reading and reading.peak and reading.peak.area and (before := reading.slot.before)):
            continue
        share, earlier = (
            case.book.limits("carry_over", reading.channel)["share"],
            case.bench.peaks(before).area(reading.channel),
        )
        if earlier and compare(reading.peak.area, earlier * share / 100) <= 0:
            message = (
                f"{outcome.name} in {reading.slot.label} could be carry-over: its area is no more than "
                f"{plain(share)}% of that in the injection before it, {before.label}."
            )
            case.note("carry_over", "warn", message, slot=reading.slot, channel=reading.channel)


def _saturated_before(case: Casework, slot: Slot, channel: Channel) -> Slot | None:
    """The over-range sample from which the analyte has shown in every sample and blank up to this one."""
    earlier = slot.before
    while earlier and earlier.injection.run == slot.injection.run and earlier.series is slot.series:
        if earlier.type in (*OF_A_SAMPLE, "method_blank", "solvent_blank"):
            reading = case.readings(earlier)[channel]
            if reading.over_range:
                return earlier
            if not reading.detected:
                return None
        earlier = earlier.before
    return None


def over_range_carry_over(case: Casework) -> None:
    for slot in case.scope.samples:
        sources: dict[Slot, list[Channel]] = {}
        for channel in case.book.judged:
            detected = case.readings(slot)[channel].detected
            if detected and (source := _saturated_before(case, slot, channel)) and source.sample is not slot.sample:
                sources.setdefault(source, []).append(channel)
        for source, channels in sources.items():
            template = (
                f"{{}} in {slot.label} could be carry-over from {source.label}, where it was over range: nothing run "
                "between them was free of it. The sample needs reanalysis once the system is shown to be clean."
            )
            case.note_group("over_range_carry_over", "warn", channels, template, slot=slot)


def dilution_level(case: Casework) -> None:
    low = case.book.limits("dilution_level")["low"]
    for slot in case.scope.samples:
        readings = [r for channel in case.book.targets if not (r := case.readings(slot)[channel]).problem]
        if readings and compare(readings[0].dilution_factor, 1) > 0:
            share = max(100 * (r.found or 0.0) / r.fit.highest for r in readings if r.fit)
            statement = (
                f"After a {plain(readings[0].dilution_factor)}-fold dilution, the largest target in {slot.label} "
                f"was {shown(share, low)}% of the highest standard"
            )
            case.judge("dilution_level", statement, share, low=low, unit="%", otherwise="warn", slot=slot)


def vial_reuse(case: Casework) -> None:
    high = case.book.limits("vial_reuse")["share"]
    for slots in case.analyses.values():
        for count, slot in enumerate(slots):
            this = slot.injection
            # The bench sheet does not name vials; the same volumes are taken to mean the same one.
            vial = (this.headspace_ml, this.water_ml, this.dilution)
            drawn = [
                i.injection_ul
                for earlier in slots[:count]
                if (i := earlier.injection).injection_ul and (i.headspace_ml, i.water_ml, i.dilution) == vial
            ]
            if drawn and this.headspace_ml and this.injection_ul and this.injection_ul < max(drawn):
                share = sum(drawn) / (10 * this.headspace_ml)
                statement = (
                    f"The share of the headspace already withdrawn before {slot.label} was {shown(share, high)}%"
                )
                case.judge("vial_reuse", statement, share, high=high, unit="%", otherwise="warn", slot=slot)


def injection_volume(case: Casework) -> None:
    for slot in case.scope.samples:
        usual, volume = case.curves.injection_ul(slot.series) if slot.series else None, slot.injection.injection_ul
        if not (usual and volume) or volume == usual:
            continue
        others = [other for other in case.analyses[slot.injection.sample] if other is not slot]
        needed = any(reading.over_range for other in others for reading in case.readings(other).values())
        message = (
            f"{upper_first(slot.label)} was injected at {plain(volume)} µL and the standards at {plain(usual)} µL, "
        )
        message += "after an over-range result." if needed else "with no over-range result to call for the change."
        case.note("injection_volume", "pass" if needed else "warn", message, slot=slot, value=volume, unit="µL")


def _sessions(case: Casework) -> list[list[Slot]]:
    """Each unbroken stretch of brackets that holds the SDG's vials."""
    sessions: list[set[Slot]] = []
    previous = None
    for slot in sorted(case.scope.vials, key=lambda s: (s.injection.instrument, s.index)):
        first = slot.opening if slot.opening and slot.opening.type == "ccv" else slot
        if not (previous and previous.line is slot.line and slot.opening in (previous.opening, previous.closing)):
            sessions.append(set())
        sessions[-1].update(first.through(slot.closing or slot))
        previous = slot
    return [in_order(session) for session in sessions]


def temperature_record(case: Casework) -> None:
    limit = case.book.limits("temperature_record")["hours"]
    for session in _sessions(case):
        read = [slot for slot in session if slot.injection.temperature_c is not None]
        faults = [f"at the {end}" for end, slot in (("start", session[0]), ("end", session[-1])) if slot not in read]
        gap = max((hours_between(*pair) for pair in pairwise(read)), default=0.0)
        faults += [f"for {duration(gap, limit)}"] * (compare(gap, limit) > 0)
        criterion = f"at the start, at the end and every {plain(limit)} hours"
        stretch = f"From injection {session[0].name} to {session[-1].name}"
        message = f"{stretch}, the temperature was recorded {criterion}."
        if faults:
            message = f"{stretch}, no temperature was recorded {listing(faults)}; it should be {criterion}."
        subject = next(slot for slot in session if slot in case.scope.judged)
        case.note("temperature_record", "warn" if faults else "pass", message, slot=subject, criterion=criterion)


def _valley(case: Casework, slot: Slot, channel: Channel) -> float:
    found = case.bench.peaks(slot).found
    peak = found.get(channel)
    if peak is None or peak.valley_pct is None:
        raise NoFigureError("no valley has been measured from the trace")
    # Each valley is recorded on the peak after it, so a surrogate also answers for the target that follows.
    later = [p for c, p in found.items() if c.detector == channel.detector and p.rt and peak.rt and p.rt > peak.rt]
    following = min(later, key=lambda p: p.rt or 0.0, default=None) if channel.role == "surrogate" else None
    return max(peak.valley_pct, (following and following.valley_pct) or 0.0)


def resolution(case: Casework) -> None:
    channels = [channel for channel in case.book.calibrated if "valley" in case.book.limits("resolution", channel)]
    for slot in case.scope.ccvs if channels else ():
        if all(peak.valley_pct is None for peak in slot.injection.peaks):  # as with every table of peaks
            message = f"Resolution was not judged in {slot.label}: no valley has been measured from a trace."
            case.note("resolution", "warn", message, slot=slot)
            continue
        for channel, valley in case.each("resolution", channels, partial(_valley, case, slot), slot.label, slot=slot):
            high = case.book.limits("resolution", channel)["valley"]
            statement = (
                f"The valley beside {channel.label} in {slot.label} was {shown(valley, high)}% of the mean height"
            )
            case.judge(
                "resolution", statement, valley, high=high, unit="%", otherwise="warn", slot=slot, channel=channel
            )


RULES = (
    carry_over,
    over_range_carry_over,
    dilution_level,
    vial_reuse,
    injection_volume,
    temperature_record,
    resolution,
)
