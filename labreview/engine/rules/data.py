"""Faults in the data themselves. These run for every method, so that nothing is dropped or assumed in silence."""

from collections import defaultdict

from labreview.chemistry.rounding import plain
from labreview.engine.casework import Casework
from labreview.engine.phrases import duration, listing, upper_first
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot, hours_between
from labreview.methods.validation import validate_plan

_LONGEST_CALIBRATION_HOURS = 24


def _in_injections(slots: list[Slot]) -> str:
    return f"injection{'s' * (len(slots) > 1)} {listing(slot.name for slot in slots)}"


def unknown_analyte(case: Casework) -> None:
    names: dict[str, list[Slot]] = defaultdict(list)
    for slot in (slot for slot in case.scope.judged if slot.type != "tune"):
        for name in case.bench.peaks(slot).unknown_names:
            names[name].append(slot)
    for name in sorted(names):
        message = (
            f"The peak name {name!r} in {_in_injections(names[name])} is not one that the "
            "method measures, so it gives no result."
        )
        if span := next((s for s in case.book.method.ranges if s.adjusted == case.book.resolve(name)), None):
            message += f" {span.adjusted} is calculated: the range as integrated is named {span.name}."
        case.note("unknown_analyte", "warn", message, part=name)
    used = {standard.name: standard for slot in case.scope.judged for standard in case.bench.standards_in(slot)}
    for name, standard in used.items():
        if unknown := sorted(
            p.analyte for p in standard.components if case.book.resolve(p.analyte) not in case.book.channel
        ):
            message = f"The standard {name} holds {listing(unknown)}, which the method does not measure."
            case.note("unknown_analyte", "warn", message, part=f"standard {name}")


def unknown_detector(case: Casework) -> None:
    names: dict[str, list[Slot]] = defaultdict(list)
    for slot in case.scope.judged:
        for name in case.bench.peaks(slot).other_detectors:
            names[name].append(slot)
    for name in sorted(names):
        own = listing(case.book.method.detectors)
        message = (
            f"Peaks on the detector {name!r} in {_in_injections(names[name])} were not used: the method reads {own}."
        )
        case.note("unknown_detector", "warn", message, part=name)


def unknown_sample(case: Casework) -> None:
    for slot in case.scope.strays:
        named = (
            f"the sample {slot.injection.sample!r}, which is not in the SDG" if slot.injection.sample else "no sample"
        )
        case.note("unknown_sample", "warn", f"Injection {slot.name} names {named}, so it was not reviewed.", slot=slot)


def duplicate_peak(case: Casework) -> None:
    for slot in case.scope.judged:
        table = case.bench.peaks(slot)
        for channel in (channel for channel in case.book.channels if channel in table.repeats) if table.repeats else ():
            areas = ", ".join(plain(area) for area in sorted(peak.area or 0.0 for peak in table.repeats[channel]))
            outcome = (
                "None is used until only one carries the name" if channel in table.problems else "It is counted once"
            )
            message = (
                f"{upper_first(slot.label)} has more than one peak named {channel.label} (areas {areas}). {outcome}."
            )
            case.note("duplicate_peak", "warn", message, slot=slot, channel=channel)


def shared_peak(case: Casework) -> None:
    for slot in case.scope.judged:
        owners: dict[tuple[str, float, float | None], list[str]] = defaultdict(list)
        for channel, peak in case.bench.peaks(slot).found.items():
            if peak.rt is not None:
                owners[channel.detector, peak.rt, peak.area].append(channel.label)
        for rt, names in sorted((rt, sorted(names)) for (_, rt, _), names in owners.items() if len(names) > 1):
            message = (
                f"In {slot.label}, {listing(names)} have the same area at {plain(rt, 5)} "
                "min: one peak is counted for each."
            )
            case.note("shared_peak", "warn", message, slot=slot, part=names[0])


def empty_injection(case: Casework) -> None:
    empty = [s for s in case.scope.samples if not s.injection.peaks and s.sample and s.sample.type != "field_blank"]
    for slot in empty:
        message = (
            f"{upper_first(slot.label)} has no rows in the peak table at all. That is read as no peak being found."
        )
        case.note("empty_injection", "warn", message, slot=slot)


def summed_range(case: Casework) -> None:
    if not case.book.method.ranges:
        return
    if summed := [slot for slot in case.scope.samples if any(each.summed for each in case.readings(slot).values())]:
        message = (
            f"The ranges of {_in_injections(summed)} are sums of listed peaks. They are low if the chromatogram has "
            "an unresolved hump that the list leaves out."
        )
        case.note("summed_range", "warn", message)


def bench_sheet(case: Casework) -> None:
    """What the arithmetic had to assume."""
    assumed: dict[str, list[Slot]] = defaultdict(list)
    for slot in case.scope.measured:
        injection = slot.injection
        if case.book.method.arithmetic == "headspace" and slot.series:
            if injection.injection_ul is None or case.curves.injection_ul(slot.series) is None:
                assumed[
                    "The injection volume of {} or of the standards is not recorded; they are taken to be equal."
                ].append(slot)
        elif (
            slot.matrix == "soil"
            and injection.added_ml is None
            and case.bench.standards_in(slot)
            and slot in case.scope.vials
        ):
            assumed["The volume of solutions added to {} is not recorded; it is taken to be zero."].append(slot)
        if 0 < injection.dilution < 1:
            assumed[
                "The dilution of {} is under 1, which lowers the results: a tenfold dilution is entered as 10."
            ].append(slot)
    for template, slots in assumed.items():
        case.note("bench_sheet", "warn", template.format(_in_injections(slots)), part=template[:24])
    for slot in case.scope.judged:
        if (before := slot.before) and before in case.scope.judged and not hours_between(before, slot):
            message = (
                f"Injections {before.name} and {slot.name} have the same time, so their "
                "order is taken from their names."
            )
            case.note("bench_sheet", "warn", message, slot=slot)


def calibration_standard(case: Casework) -> None:
    rule = "calibration_standard"
    for series in case.scope.series:
        causes: dict[tuple[Slot, str], list[Channel]] = defaultdict(list)
        for channel in case.book.judged + case.book.surrogates + case.book.components:
            for slot, cause in case.curves.fit(series, channel).unusable.items():
                causes[slot, cause].append(channel)
        for (slot, cause), channels in causes.items():
            case.note_group(rule, "warn", channels, f"The curve of {{}} leaves out {slot.label}: {cause}.", slot=slot)
        label, standards = case.calibration_label(series), case.curves.standards(series)
        if standards and (hours := hours_between(standards[0], standards[-1])) > _LONGEST_CALIBRATION_HOURS:
            message = (
                f"The standards of {label} span {duration(hours)} with no CCV or sample among them, so they are fitted "
                "as one calibration. If they are two, reject the earlier injections."
            )
            case.note(rule, "warn", message, series=series, part="span")
        usual = case.curves.injection_ul(series)
        if usual and (odd := [slot for slot in standards if slot.injection.injection_ul != usual]):
            message = (
                f"In {label}, the volume of {_in_injections(odd)} is not recorded as {plain(usual)} µL like the rest; "
                "where another is recorded, the concentration is scaled by it."
            )
            case.note(rule, "warn", message, series=series, part="volume")


def expired_standard(case: Casework) -> None:
    late: dict[str, list[Slot]] = defaultdict(list)
    for slot in case.scope.judged:
        for standard in case.bench.standards_in(slot):
            if standard.expires and standard.expires < case.standing.day(slot):
                late[standard.name].append(slot)
    for name, slots in late.items():
        message = (
            f"The standard {name} expired on {case.bench.standards[name].expires}, before "
            f"its use in {_in_injections(slots)}."
        )
        case.note("expired_standard", "warn", message, part=name)


def plan(case: Casework) -> None:
    """A plan may have been written for an earlier version of the method."""
    for problem in validate_plan(case.book.plan, case.book.method):
        case.note("plan", "warn", f"Part of the project's plan does not fit the method. {problem}", part=problem[:60])


RULES = (
    unknown_analyte,
    unknown_detector,
    unknown_sample,
    duplicate_peak,
    shared_peak,
    empty_injection,
    summed_range,
    bench_sheet,
    calibration_standard,
    expired_standard,
    plan,
)
