"""Faults in the data themselves. These run for every method, so that nothing is dropped or assumed in silence."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from labreview.chemistry.rounding import plain
from labreview.engine.analysis import Analysis
from labreview.engine.checking import Checker
from labreview.engine.grouping import grouped
from labreview.engine.phrases import duration, listing, upper_first
from labreview.engine.records import Peak
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot, hours_between
from labreview.methods.bench import BENCH_COLUMNS
from labreview.methods.catalogue import rule
from labreview.methods.validation import validate_plan

_LONGEST_CALIBRATION_HOURS = 24


def _in_injections(slots: list[Slot]) -> str:
    return f"injection{'s' * (len(slots) > 1)} {listing(slot.name for slot in slots)}"


def _by_name(slots: Iterable[Slot], names: Callable[[Slot], Iterable[str]]) -> dict[str, list[Slot]]:
    pairs = grouped(((name, slot) for slot in slots for name in names(slot)), lambda pair: pair[0])
    return {name: [slot for _, slot in group] for name, group in pairs.items()}


@rule("Unknown analyte name", "batch", always=True)
def unknown_analyte(work: Analysis, check: Checker) -> None:
    """Every name is one that the method measures. One in the place of a target that has no peak gives no result."""
    book, judged = work.book, work.scope.judged
    for outcome, reading in (pair for pair in work.reported if pair[1].misnamed):
        peak = reading.misnamed or Peak()
        message = f"{upper_first(reading.slot.label)} has no peak of {outcome.name}, but one named {peak.analyte!r} at "
        message += f"{plain(peak.rt or 0, 5)} min, in its place. There is no result until that is mapped or set aside."
        check.reject(check.on(reading.slot, reading.channel).note("fail", message), [outcome])
    names = _by_name((slot for slot in judged if slot.type != "tune"), lambda s: work.bench.peaks(s).unknown_names)
    for name, slots in sorted(names.items()):
        message = f"The peak name {name!r} in {_in_injections(slots)} is not one that the method measures"
        message += ", so it gives no result."
        if span := next((span for span in book.method.ranges if span.adjusted == book.resolve(name)), None):
            message += f" {span.adjusted} is calculated: the range as integrated is named {span.name}."
        check.on(part=name).warn(message)
    for name, standard in {each.name: each for slot in judged for each in work.bench.standards_in(slot)}.items():
        if unknown := sorted(_strangers(work, (part.analyte for part in standard.components))):
            message = f"The standard {name} holds {listing(unknown)}, which the method does not measure."
            check.on(part=f"standard {name}").warn(message)
    if unknown := _strangers(work, (choice.analyte for choice in work.bench.inputs.curves)):
        check.on(part="curves").warn(f"A curve is given for {listing(unknown)}, which the method does not measure.")


def _strangers(work: Analysis, names: Iterable[str]) -> list[str]:
    return [name for name in names if name and work.book.resolve(name) not in work.book.channel]


@rule("Unknown detector", "batch", always=True)
def unknown_detector(work: Analysis, check: Checker) -> None:
    """No named peak is on a detector that the method does not read."""
    own = listing(work.book.method.detectors)
    for name, slots in sorted(_by_name(work.scope.judged, lambda s: work.bench.peaks(s).other_detectors).items()):
        message = f"Peaks on the detector {name!r} in {_in_injections(slots)} were not used: the method reads {own}."
        check.on(part=name).warn(message)


@rule("Unknown sample", "sdg", always=True)
def unknown_sample(work: Analysis, check: Checker) -> None:
    """Every injection of a sample names one of the SDG's."""
    for slot in work.scope.strays:
        sample = slot.injection.sample
        named = f"the sample {sample!r}, which is not in the SDG" if sample else "no sample"
        check.on(slot).warn(f"Injection {slot.name} names {named}, so it was not reviewed.")


@rule("Two peaks with one name", "batch", always=True)
def duplicate_peak(work: Analysis, check: Checker) -> None:
    """An analyte has one peak in an injection. A repeated row counts once; different peaks give no result."""
    for slot in work.scope.judged:
        table = work.bench.peaks(slot)
        for channel in (channel for channel in work.book.channels if channel in table.repeats) if table.repeats else ():
            areas = ", ".join(plain(area) for area in sorted(peak.area or 0.0 for peak in table.repeats[channel]))
            fact = f"{upper_first(slot.label)} has more than one peak named {channel.label} (areas {areas})"
            use = "None is used until only one carries the name" if channel in table.problems else "It is counted once"
            check.on(slot, channel).warn(f"{fact}. {use}.")


@rule("Two analytes with one peak", "batch", always=True)
def shared_peak(work: Analysis, check: Checker) -> None:
    """No two analytes have the same area at the same time on one detector."""
    for slot in work.scope.judged:
        owners: dict[tuple[str, float, float | None], list[str]] = defaultdict(list)
        for channel, peak in work.bench.peaks(slot).found.items():
            if peak.rt is not None:
                owners[channel.detector, peak.rt, peak.area].append(channel.label)
        for rt, names in sorted((rt, sorted(names)) for (_, rt, _), names in owners.items() if len(names) > 1):
            fact = f"In {slot.label}, {listing(names)} have the same area at {plain(rt, 5)} min"
            check.on(slot, part=names[0]).warn(f"{fact}: one peak is counted for each.")


@rule("Injection without peaks", "sample", always=True)
def empty_injection(work: Analysis, check: Checker) -> None:
    """A sample other than a field blank has at least one row in the peak table."""
    for slot in work.scope.samples:
        if not slot.injection.peaks and slot.sample and slot.sample.type != "field_blank":
            fact = f"{upper_first(slot.label)} has no rows in the peak table at all"
            check.on(slot).warn(f"{fact}. That is read as no peak being found.")


@rule("Range summed from a peak list", "sample", always=True)
def summed_range(work: Analysis, check: Checker) -> None:
    """A range is integrated to the baseline (MassDEP VPH §9.5.6), which a list of peaks may not be."""
    samples = work.scope.samples if work.book.method.ranges else ()
    if summed := [slot for slot in samples if any(each.summed for each in work.readings(slot).values())]:
        fact = f"The ranges of {_in_injections(summed)} are sums of listed peaks"
        check.warn(f"{fact}. They are low if the chromatogram has an unresolved hump that the list leaves out.")


def _assumptions(work: Analysis, slot: Slot) -> Iterator[str]:
    curves, injection, preparation = work.curves, slot.injection, work.bench.preparation(slot)
    if curves.arithmetic.assumes_volume and slot.calibration:
        if curves.volume(slot) is None or curves.usual_volume(slot.calibration) is None:
            yield "The injection volume of {} or of the standards is not recorded; they are taken to be equal."
    elif preparation and "added_ml" in preparation.optional_columns and injection.added_ml is None:
        added = work.bench.standards_in(slot) and slot in work.scope.prepared
        yield from ["The volume of solutions added to {} is not recorded; it is taken to be zero."] * bool(added)
    elif preparation and preparation.spiked_by_mass and not preparation.extracted:
        fact = "No extract volume is recorded for {}, so it is taken as purged directly, though it is in methanol."
        yield from [fact] * bool(slot.sample and slot.sample.preservative == "methanol")
    if curves.usual_volume(slot.calibration) is None and curves.volume(slot) and not curves.arithmetic.assumes_volume:
        yield "The standards have no purged volume, so that of {} is taken to be theirs."
    if 0 < injection.dilution < 1:
        yield "The dilution of {} is under 1, which lowers the results: a tenfold dilution is entered as 10."


@rule("Bench sheet", "batch", always=True)
def bench_sheet(work: Analysis, check: Checker) -> None:
    """Whatever the arithmetic had to assume is said."""
    for template, slots in _by_name(work.scope.measured, partial(_assumptions, work)).items():
        check.on(part=template[:24]).warn(template.format(_in_injections(slots)))
    for slot in work.scope.judged:
        if (
            (before := slot.before)
            and not (slot.injection.untimed or hours_between(before, slot))
            and before in work.scope.judged
        ):
            fact = f"Injections {before.name} and {slot.name} have the same time"
            check.on(slot).warn(f"{fact}, so their order is taken from their names.")


@rule("Calibration standard", "calibration", always=True)
def calibration_standard(work: Analysis, check: Checker) -> None:
    """Every standard gives a level, within a day of the others and at their volume."""
    book, curves, unit = work.book, work.curves, BENCH_COLUMNS[work.curves.arithmetic.volume].unit
    for calibration in work.scope.calibrations:
        causes: dict[tuple[Slot, str], list[Channel]] = defaultdict(list)
        for channel in book.judged + book.surrogates + book.components:
            for slot, cause in {
                s: c for fit in curves.fits(calibration, channel) for s, c in fit.unusable.items()
            }.items():
                causes[slot, cause].append(channel)
        for (slot, cause), channels in causes.items():
            check.on(slot).together("warn", channels, f"The curve of {{}} leaves out {slot.label}: {cause}.")
        label, standards, usual = calibration.label, curves.standards(calibration), curves.usual_volume(calibration)
        if (
            standards
            and not standards[0].injection.calibration
            and (hours := hours_between(standards[0], standards[-1])) > _LONGEST_CALIBRATION_HOURS
        ):
            check.on(calibration, part="span").warn(
                f"The standards of {label} span {duration(hours)} with no CCV or sample among them, so they are fitted "
                "as one calibration. If they are two, reject the earlier injections."
            )
        if replaced := [slot for slot in calibration.standards if slot.replaced]:
            check.on(calibration, part="replaced").warn(
                f"In {label}, too few standards were run after a pause to be a new calibration, so they replace the "
                f"levels that they repeat: {_in_injections(replaced)} {'is' if len(replaced) == 1 else 'are'} not used."
            )
        if usual and not calibration.volumes and (odd := [slot for slot in standards if curves.volume(slot) != usual]):
            check.on(calibration, part="volume").warn(
                f"In {label}, the volume of {_in_injections(odd)} is not recorded as {plain(usual)} {unit} like the "
                "rest; where another is recorded, the concentration is scaled by it."
            )


@rule("Expired standard", "batch", always=True)
def expired_standard(work: Analysis, check: Checker) -> None:
    """A standard is used on or before its expiry date."""

    def expired(slot: Slot) -> list[str]:
        return [s.name for s in work.bench.standards_in(slot) if s.expires and s.expires < work.studies.day(slot)]

    for name, slots in _by_name(work.scope.judged, expired).items():
        fact = f"The standard {name} expired on {work.bench.standards[name].expires}"
        check.on(part=name).warn(f"{fact}, before its use in {_in_injections(slots)}.")


@rule("Project's quality plan", "sdg", always=True)
def plan(work: Analysis, check: Checker) -> None:
    """The plan fits the method. It may have been written for another version."""
    for problem in validate_plan(work.book.plan, work.book.method):
        check.on(part=problem[:60]).warn(f"Part of the project's plan does not fit the method. {problem}")
