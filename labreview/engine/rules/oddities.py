"""What an analyst would look at twice. These only warn, since each can be innocent."""

from collections.abc import Iterator
from statistics import median

from labreview.chemistry.rounding import compare, plain
from labreview.engine.analysis import Analysis
from labreview.engine.checking import Checker
from labreview.engine.grouping import grouped
from labreview.engine.phrases import upper_first
from labreview.engine.quantitation import Reading
from labreview.engine.retention import unnamed
from labreview.engine.selection import disagreement
from labreview.engine.sequence import Slot
from labreview.methods.bench import BENCH_COLUMNS, OF_A_SAMPLE
from labreview.methods.catalogue import rule

_ODD = 5  # times the others, or a fifth of them
_TAKEN_AT_WILL = ("extract_ul",)  # less of it is how a soil is diluted


@rule("Unnamed peak in an analyte's place", "sample", always=True, since=2)
def unnamed_peak(work: Analysis, check: Checker) -> None:
    """Where an analyte has no peak, none without a name lies within 0.1 min of its time and would be a detect."""
    tables = {slot: work.bench.peaks(slot) for slot in work.scope.samples}
    suspects = {slot for slot, table in tables.items() if any(not (p.analyte or p.label) for _, p in table.in_windows)}
    for outcome, reading in work.reported if suspects else ():
        slot, channel, fitted = reading.slot, reading.channel, reading.fit
        if slot not in suspects or reading.peak or reading.problem or reading.manual or channel.role != "target":
            continue
        if fitted and fitted.curve and channel not in work.bench.rejected_peaks.get(slot, ()):
            peak, least = unnamed(work.bench, slot, channel), fitted.curve.response(fitted.floor / reading.scale)
            if peak and compare((peak.area or 0.0) / (reading.standard_area or 1.0), least) >= 0:
                at, fact = check.on(slot, channel), "is reported as a non-detect, but a peak without a name lies"
                found = at.warn(f"{outcome.name} in {slot.label} {fact} at {plain(peak.rt or 0, 5)} min, in its place.")
                at.alike(found, f"Each of {{}} {fact} in its place.")


def _contradictions(reported: Reading, others: list[Reading]) -> Iterator[str]:
    for other in others:
        said = f"{plain(other.value or 0, 3)} {other.unit} in {other.slot.label}"
        if not reported.detected and other.detected and compare(other.value or 0.0, reported.limit or 0.0) > 0:
            yield f"is reported as a non-detect, but was {said}"
        elif other.over_range and other.excess and compare(reported.value or 0.0, _ODD * (other.value or 0.0)) > 0:
            yield f"is over {_ODD} times its estimate over the range, {said}, so check the dilution"


@rule("Another injection says otherwise", "sample", always=True, since=2)
def other_injection(work: Analysis, check: Checker) -> None:
    """No non-detect is a detect in another injection, and no dilution is over 5 times its over-range estimate."""
    for outcome, reading in work.reported:
        slots = work.analyses[outcome.sample.lab_id]
        if len(slots) > 1 and not (reading.problem or (outcome.value and not reading.detected)):
            readings = [work.readings(slot)[reading.channel] for slot in slots]
            others = [each for each in readings if each is not reading and not each.problem]
            for fact in list(_contradictions(reading, others))[: 0 if disagreement(readings) else 1]:
                at = check.on(reading.slot, reading.channel)
                found = at.warn(f"{outcome.name} in {reading.slot.label} {fact}.")
                at.alike(found, f"The other injections of sample {outcome.sample.lab_id} do not bear out {{}}.")


def _odd_types(work: Analysis) -> Iterator[tuple[Slot, str]]:
    for slot in work.scope.judged:
        if slot.type not in OF_A_SAMPLE and slot.injection.sample in work.analyses:
            yield slot, f"names the sample {slot.injection.sample}, but is not typed as one"
        elif slot.type == "tune" and not work.book.method.tune:
            yield slot, "was not judged, since the method has no tune criteria"
        elif slot.type == "duplicate" and (analyses := work.analyses.get(slot.injection.sample)):
            dilutions = {each.injection.dilution for each in analyses}
            yield from [(slot, "is at another dilution than the sample")] * (slot.injection.dilution not in dilutions)


def _odd_figures(work: Analysis) -> Iterator[tuple[Slot, str]]:
    for preparation, slots in grouped(work.scope.bracketed, work.bench.preparation).items():
        for column in (each for each in (preparation.columns if preparation else ()) if each not in _TAKEN_AT_WILL):
            values = {slot: value for slot in slots if (value := getattr(slot.injection, column))}
            usual, (label, unit, *_) = median(values.values()) if len(values) > 2 else 0, BENCH_COLUMNS[column]
            for slot, value in values.items():
                if usual > 0 and not 1 / _ODD < value / usual < _ODD:
                    yield slot, f"has {plain(value)} {unit} under {label}, where others have about {plain(usual)}"


@rule("Odd entry on the bench sheet", "batch", always=True, since=2)
def odd_entry(work: Analysis, check: Checker) -> None:
    """An injection's type fits its other cells, and no weight, volume or temperature is 5 times off the median."""
    for slot, fact in (*_odd_types(work), *_odd_figures(work)):
        check.on(slot).warn(f"{upper_first(slot.label)} {fact}.")
