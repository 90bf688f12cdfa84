"""Blanks must stay under their limits. They are never subtracted."""

from collections.abc import Iterable, Iterator

from labreview.chemistry.rounding import compare, plain
from labreview.engine.analysis import Analysis
from labreview.engine.bench import NoFigureError
from labreview.engine.checking import Checker
from labreview.engine.phrases import shown
from labreview.engine.quantitation import Reading
from labreview.engine.records import Sample
from labreview.engine.results import Outcome, sample_mdl
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot
from labreview.methods.bench import BLANKS
from labreview.methods.catalogue import rule

_CONTAMINATED = {"detect": "J+"}
_LIMITS = {
    "concentration": "Limit, in the method's unit",
    "rl_fraction": "Limit as a fraction of the reporting limit, where no concentration is given (1 if empty)",
    "mdl_multiple": "Or so many times the MDL, where there is one",
    "action_pct": "Or this % of the strictest action level, where that is greater",
    "cleanup_pct": "For a range, also at most this % of the strictest cleanup standard",
    "multiple": "Qualifies results under this many times the blank*",
    "excused_by_results": "Passes where every result is a detect beyond that reach (1 for yes)",
}
_GENERAL = {"rl_fraction": 1, "multiple": 10}


def _limit(at: Checker, reading: Reading) -> tuple[float, bool, str]:
    """The limit, whether it is strict, and its wording."""
    book, channel, matrix = at.work.book, reading.channel, reading.slot.matrix
    limits, strict = at.limits, at.rule.strict
    prepared = reading.slot.type != "solvent_blank"  # which is read as injected
    if prepared and (stated := book.concentration(at.name, "concentration", channel, matrix)) is not None:
        limit, source = stated, ""
    elif prepared and "mdl_multiple" in limits and (mdl := sample_mdl(at.work.bench, at.work.studies, reading)):
        multiple = limits["mdl_multiple"]
        limit, source = multiple * mdl, f"{plain(multiple)} times " * (multiple != 1) + "the MDL, "
    else:
        fraction = limits.get("rl_fraction", 1)
        limit = fraction * (reading.limit or 0.0)
        source = "the reporting limit, " if fraction == 1 else f"{plain(100 * fraction)}% of the reporting limit, "
    share = limits.get("action_pct", 0) * (book.action_level(channel.name, matrix) or 0.0) / 100
    if prepared and share > limit:
        limit, source = share, f"{plain(limits['action_pct'], 3)}% of the action level, "
    if prepared and channel.span and "cleanup_pct" in limits:
        levels = [book.action_level(name, matrix) for name in (channel.name, channel.span.adjusted)]
        cleanup = min(filter(None, levels), default=None)
        if cleanup is not None and compare(share := cleanup * limits["cleanup_pct"] / 100, limit) < 0:
            limit, strict, source = share, False, f"{plain(limits['cleanup_pct'])}% of the cleanup standard, "
    return limit, strict, f"{'under' if strict else 'at most'} {source}{plain(limit, 3)} {reading.unit}"


def _judge_blank(at: Checker, label: str, blank: Reading, slots: Iterable[Slot]) -> None:
    value, (limit, strict, criterion) = blank.figure(), _limit(at, blank)
    level = f"was {shown(value, limit)} {blank.unit}" if blank.value is not None else "was not found"
    says = f"{blank.channel.label} in {label} {level}"
    found = at.within(value, None, limit, blank.unit, says, criterion=criterion, strict=strict)
    found.value = blank.value
    if found.status == "fail":
        results = list(at.work.results(slots, [blank.channel]))
        reached = [outcome for outcome in results if _within_reach(at, blank, outcome)]
        if at.limits.get("excused_by_results") and results and not reached and all(each.value for each in results):
            found.status, times = "pass", plain(at.limits["multiple"])
            found.message = f"{says}, which meets the criterion, since every result is at least {times} times it."
        at.qualify(found, reached, flag="B")


def _within_reach(at: Checker, blank: Reading, outcome: Outcome) -> bool:
    """Whether the result is a detect under so many times the blank."""
    reading, level, multiple = outcome.reading, blank.figure(), at.limits["multiple"]
    if outcome.value is None or reading is None:
        return False
    if blank.slot.type == "solvent_blank":
        return compare(reading.found or 0.0, multiple * (blank.found or 0.0)) < 0
    if reading.slot.matrix != blank.slot.matrix:
        # ug/L cannot be set against mg/kg, so the blank is put through the undiluted sample's arithmetic.
        level = (blank.found or 0.0) * blank.dilution_factor * reading.factor / reading.dilution_factor
    if blank.slot.type == "method_blank" and at.work.book.edition.blank_in_diluent:
        level *= max(reading.overall_dilution / blank.overall_dilution, 1)
    return compare(outcome.value, multiple * level) < 0


def _in_injection(work: Analysis, slot: Slot, channel: Channel) -> Reading:
    if (reading := work.readings(slot)[channel]).problem:
        raise NoFigureError(reading.problem)
    return reading


def _in_sample(work: Analysis, sample: Sample, channel: Channel) -> Reading:
    outcome = work.outcomes(sample)[channel.name]
    if outcome.problem or not outcome.reading:
        raise NoFigureError(outcome.problem)
    return outcome.reading


def _until_clean(work: Analysis, blank: Slot, channel: Channel) -> Iterator[Slot]:
    for slot in (slot for slot in blank.line[blank.index + 1 :] if slot in work.scope.judged):
        if slot.type in BLANKS and not ((reading := work.readings(slot)[channel]).problem or reading.detected):
            return
        yield slot


@rule("Solvent blank", "batch", _CONTAMINATED, {key: _LIMITS[key] for key in _GENERAL}, general=_GENERAL, rerun=True)
def solvent_blank(work: Analysis, check: Checker) -> None:
    """The blank is under the reporting limit, as injected. It touches what follows, up to the next clean blank."""
    for slot in work.scope.solvent_blanks:
        for at, channel, reading in check.each(slot, work.book.judged, _in_injection):
            _judge_blank(at, slot.label, reading, _until_clean(work, slot, channel))


@rule("Method blank", "batch", _CONTAMINATED, _LIMITS, general=_GENERAL, rerun=True)
def method_blank(work: Analysis, check: Checker) -> None:
    """The blank is under its limit. Otherwise its batch's lower detects are flagged B (Region 1 §10.3; D5790 §14.5)."""
    for slot in work.scope.of_type("method_blank"):
        for at, _, reading in check.each(slot, work.book.judged, _in_injection):
            _judge_blank(at, slot.label, reading, work.in_batch(slot.batch))


@rule("Field blank", "sdg", _CONTAMINATED, _LIMITS, general=_GENERAL)
def field_blank(work: Analysis, check: Checker) -> None:
    """As for the method blank, and it touches the SDG's field samples (Region 1 §10.4; D5790 §14.7)."""
    slots = [slot for slot in work.scope.samples if slot.sample and slot.sample.type != "field_blank"]
    for blank in (sample for sample in work.samples if sample.type == "field_blank"):
        label = f"field blank {blank.lab_id}"
        for _, channel, reading in check.each(blank, work.book.judged, _in_sample, label):
            _judge_blank(check.on(reading.slot, channel), label, reading, slots)


@rule("Field or trip blank", "sdg")
def field_blank_present(work: Analysis, check: Checker) -> None:
    """A blank travelled with the samples (MassDEP VPH §8.1.3; D5790 §14.7)."""
    if any(sample.type == "field_blank" and work.analyses[sample.lab_id] for sample in work.samples):
        check.note("pass", "A field or trip blank was analysed with the SDG.")
    else:
        check.warn("No field or trip blank was analysed with the SDG, so contamination in transit would not be seen.")


@rule("Method blank before the samples", "batch")
def blank_order(work: Analysis, check: Checker) -> None:
    """The method blank is run first (Region 1 §10.3)."""
    for batch in work.scope.batches:
        first = next(work.in_batch(batch))
        for blank in batch.of_type("method_blank")[:1]:
            late = blank.index > first.index
            message = f"Method blank {blank.name} ran {'after' if late else 'before'} {first.label}, "
            message += f"the SDG's first in {batch.label}."
            check.on(blank).note("warn" if late else "pass", message, criterion="before the samples")
