"""Warnings on how the sequence was run: carry-over, dilutions, vials, temperatures and separation."""

from functools import partial
from itertools import pairwise

from labreview.chemistry.rounding import compare, plain
from labreview.engine.analysis import Analysis
from labreview.engine.bench import NoFigureError
from labreview.engine.checking import Checker
from labreview.engine.grouping import grouped
from labreview.engine.phrases import UNTIMED, duration, fold, listing, shown, upper_first
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot, hours_between, in_order
from labreview.methods.bench import BLANKS, OF_A_SAMPLE
from labreview.methods.catalogue import rule

_VALLEY = {"valley": "Valley under, % of the mean height; set it for each analyte judged"}


@rule("Carry-over", "sample", limits={"share": "Of the injection before, %*"}, general={"share": 10})
def carry_over(work: Analysis, check: Checker) -> None:
    """A detect is more than a small share of the same analyte in the injection before, as injected (D5790 §6.2)."""
    for outcome, reading in work.detects:
        slot, area = reading.slot, reading.peak and reading.peak.area
        if area and slot.before and (earlier := work.bench.peaks(slot.before).area(reading.channel)):
            at = check.on(slot, reading.channel)
            if compare(area, earlier * at.limits["share"] / 100) <= 0:
                template = (
                    f"{{}} could be carry-over: its area is no more than {plain(at.limits['share'])}% of that in "
                )
                template += f"the injection before it, {slot.before.label}."
                at.alike(at.warn(template.replace("{}", f"{outcome.name} in {slot.label}", 1)), template)


def _saturated_before(work: Analysis, slot: Slot, channel: Channel) -> Slot | None:
    """The over-range sample from which the analyte has shown in every sample and blank up to this one."""
    earlier = slot.before
    while earlier and earlier.injection.run == slot.injection.run and earlier.calibration is slot.calibration:
        if earlier.type in OF_A_SAMPLE or earlier.type in BLANKS:
            reading = work.readings(earlier)[channel]
            if reading.over_range or not reading.detected:
                return earlier if reading.over_range else None
        earlier = earlier.before
    return None


@rule("Carry-over from an over-range sample", "sample")
def over_range_carry_over(work: Analysis, check: Checker) -> None:
    """After an over-range sample, something clean is run before the analyte is believed (MassDEP VPH §4.2)."""
    for slot in work.scope.samples:
        detects = (channel for channel in work.book.judged if work.readings(slot)[channel].detected)
        for source, channels in grouped(detects, partial(_saturated_before, work, slot)).items():
            if source and source.sample is not slot.sample:
                template = f"{{}} in {slot.label} could be carry-over from {source.label}, where it was over range: "
                template += "nothing run between them was free of it. The sample needs reanalysis once the system is "
                check.on(slot).together("warn", channels, f"{template}shown to be clean.")


@rule("Level reached by a dilution", "sample", limits={"low": "Least % of the highest standard*"}, per="")
def dilution_level(work: Analysis, check: Checker) -> None:
    """A dilution leaves the largest target in the upper part of the curve (Region 1 §9.6; MassDEP VPH §9.5.9)."""
    for slot in work.scope.samples:
        readings = [r for channel in work.book.targets if not (r := work.readings(slot)[channel]).problem and r.highest]
        if readings and compare(readings[0].dilution_factor, 1) > 0:
            share, low = max(100 * (r.found or 0.0) / r.highest for r in readings if r.highest), check.limits["low"]
            says = f"After {fold(plain(readings[0].dilution_factor), work.book.edition.tidy_wording)} dilution, "
            says += f"the largest target in {slot.label} "
            says += f"was {shown(share, low)}% of the highest standard"
            check.on(slot).within(share, low, None, "%", says, otherwise="warn")


@rule("Re-injection from one vial", "sample", limits={"share": "Headspace already withdrawn under, %*"}, per="")
def vial_reuse(work: Analysis, check: Checker) -> None:
    """share = 100 µL already withdrawn / headspace. The same volumes mean the same vial (Region 1 §9.6)."""
    for slots in work.analyses.values():
        for count, slot in enumerate(slots):
            this, high = slot.injection, check.limits["share"]
            vials = grouped((s.injection for s in slots[:count]), lambda i: (i.headspace_ml, i.water_ml, i.dilution))
            same = vials.get((this.headspace_ml, this.water_ml, this.dilution), ())
            drawn = [earlier.injection_ul for earlier in same if earlier.injection_ul]
            if drawn and this.headspace_ml and this.injection_ul and this.injection_ul < max(drawn):
                share = sum(drawn) / (10 * this.headspace_ml)
                says = f"The share of the headspace already withdrawn before {slot.label} was {shown(share, high)}%"
                check.on(slot).within(share, None, high, "%", says, otherwise="warn")


@rule("Injection volume", "sample")
def injection_volume(work: Analysis, check: Checker) -> None:
    """Samples are injected at the standards' volume, unless they were over range (Region 1 §9.5)."""
    for slot in work.scope.samples:
        usual, volume = work.curves.usual_volume(slot.calibration), slot.injection.injection_ul
        if usual and volume and volume != usual and work.curves.arithmetic.volume == "injection_ul":
            if work.curves.among_the_standards(slot):
                continue
            others = [other for other in work.analyses[slot.injection.sample] if other is not slot]
            needed = any(reading.over_range for other in others for reading in work.readings(other).values())
            fact = (
                f"{upper_first(slot.label)} was injected at {plain(volume)} µL and the standards at {plain(usual)} µL"
            )
            cause = "after an over-range result" if needed else "with no over-range result to call for the change"
            check.on(slot).note("pass" if needed else "warn", f"{fact}, {cause}.", value=volume, unit="µL")


def _stretches(work: Analysis) -> list[list[Slot]]:
    """Each unbroken stretch of brackets that holds the SDG's injections."""
    stretches: list[set[Slot]] = []
    previous = None
    for slot in sorted(
        (s for s in work.scope.bracketed if s.matrix != "gas"), key=lambda s: (s.injection.instrument, s.index)
    ):
        first = slot.opening if slot.opening and slot.opening.type == "ccv" else slot
        if not (previous and previous.line is slot.line and slot.opening in (previous.opening, previous.closing)):
            stretches.append(set())
        stretches[-1].update(first.through(slot.closing or slot))
        previous = slot
    return [in_order(stretch) for stretch in stretches]


@rule("Temperature record", "batch", limits={"hours": "Most hours between readings*"}, per="")
def temperature_record(work: Analysis, check: Checker) -> None:
    """The temperature is recorded at the start, at the end and at intervals between (Region 1 §9.5)."""
    limit = check.limits["hours"]
    for slots in _stretches(work):
        read = [slot for slot in slots if slot.injection.temperature_c is not None]
        faults = [f"at the {end}" for end, slot in (("start", slots[0]), ("end", slots[-1])) if slot not in read]
        gap = max((hours_between(*pair) for pair in pairwise(read)), default=0.0)
        faults += [f"for {duration(gap, limit)}"] * (compare(gap, limit) > 0)
        criterion = f"at the start, at the end and every {plain(limit)} hours"
        fact = (
            f"no temperature was recorded {listing(faults)}; it should be" if faults else "the temperature was recorded"
        )
        message = f"From injection {slots[0].name} to {slots[-1].name}, {fact} {criterion}."
        subject = next(slot for slot in slots if slot in work.scope.judged)
        if subject.injection.untimed and not faults:
            check.on(subject).warn(f"How often the temperature was recorded was not judged: {UNTIMED}.", UNTIMED)
            continue
        check.on(subject).note("warn" if faults else "pass", message, criterion=criterion)


def _valley(work: Analysis, slot: Slot, channel: Channel) -> float:
    found = work.bench.peaks(slot).found
    if (peak := found.get(channel)) is None or peak.valley_pct is None:
        raise NoFigureError("no valley has been measured from the trace")
    # Each valley is recorded on the peak after it, so a surrogate also answers for the target that follows.
    later = [p for c, p in found.items() if c.detector == channel.detector and p.rt and peak.rt and p.rt > peak.rt]
    following = min(later, key=lambda p: p.rt or 0.0, default=None) if channel.role == "surrogate" else None
    return max(peak.valley_pct, (following and following.valley_pct) or 0.0)


@rule("Resolution", "batch", limits=_VALLEY)
def resolution(work: Analysis, check: Checker) -> None:
    """In a CCV, valley = 100 height between two peaks / their mean height (MassDEP VPH §10.2.1)."""
    channels = [channel for channel in work.book.calibrated if "valley" in work.book.limits("resolution", channel)]
    for slot in work.scope.ccvs if channels else ():
        if all(peak.valley_pct is None for peak in slot.injection.peaks):  # as with every table of peaks
            check.on(slot).warn(f"Resolution was not judged in {slot.label}: no valley has been measured from a trace.")
            continue
        for at, channel, valley in check.each(slot, channels, _valley):
            says, high = f"The valley beside {channel.label} in {slot.label}", at.limits["valley"]
            at.within(
                valley, None, high, "%", f"{says} was {shown(valley, high)}% of the mean height", otherwise="warn"
            )
