"""Blanks must stay under their limits. They are never subtracted."""

from collections.abc import Callable
from functools import partial

from labreview.chemistry.rounding import compare, plain
from labreview.engine.bench import NoFigureError
from labreview.engine.casework import Casework
from labreview.engine.phrases import shown
from labreview.engine.quantitation import Reading
from labreview.engine.records import Sample
from labreview.engine.results import Outcome
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot


def _limit(case: Casework, rule: str, reading: Reading) -> tuple[float, bool, str]:
    """The limit, whether it is strict, and its wording."""
    book, channel, matrix = case.book, reading.channel, reading.slot.matrix
    limits, strict = book.limits(rule, channel), book.rules[rule].strict
    if "concentration" in limits:
        limit, source = book.from_method_unit(limits["concentration"], matrix), ""
    else:
        fraction = limits.get("rl_fraction", 1)
        limit = fraction * (reading.limit or 0.0)
        source = "the reporting limit, " if fraction == 1 else f"{plain(100 * fraction)}% of the reporting limit, "
    if channel.span and "cleanup_pct" in limits:
        levels = [book.action_level(name, matrix) for name in (channel.name, channel.span.adjusted)]
        cleanup = min(filter(None, levels), default=None)
        if cleanup is not None and compare(share := cleanup * limits["cleanup_pct"] / 100, limit) < 0:
            limit, strict, source = share, False, f"{plain(limits['cleanup_pct'])}% of the cleanup standard, "
    return limit, strict, f"{'under' if strict else 'at most'} {source}{plain(limit, 3)} {reading.unit}"


def _judge_blank(
    case: Casework, rule: str, label: str, reading_of: Callable[[Channel], Reading], slots: list[Slot], **where: object
) -> None:
    for channel, reading in case.each(rule, case.book.judged, reading_of, label, **where):
        value, (limit, strict, criterion) = reading.figure(), _limit(case, rule, reading)
        found = f"was {shown(value, limit)} {reading.unit}" if reading.value is not None else "was not found"
        check = case.judge(
            rule,
            f"{channel.label} in {label} {found}",
            value,
            high=limit,
            unit=reading.unit,
            criterion=criterion,
            strict=strict,
            slot=reading.slot,
            channel=channel,
        )
        check.value = reading.value
        if check.status == "fail":
            multiple, outcomes = case.book.limits(rule, channel)["multiple"], case.reported_from(slots, [channel])
            case.qualify(
                check, [outcome for outcome in outcomes if _within_reach(outcome, reading, multiple)], flag="B"
            )


def _within_reach(outcome: Outcome, blank: Reading, multiple: float) -> bool:
    """Whether the result is a detect under so many times the blank."""
    reading, level = outcome.reading, blank.figure()
    if outcome.value is None or reading is None:
        return False
    if reading.slot.matrix != blank.slot.matrix:
        # ug/L cannot be set against mg/kg, so the blank is put through the undiluted sample's arithmetic.
        level = (blank.found or 0.0) * blank.dilution_factor * reading.factor / reading.dilution_factor
    return compare(outcome.value, multiple * level) < 0


def _usable(reading: Reading | None, problem: str = "") -> Reading:
    if reading is None or reading.problem:
        raise NoFigureError(reading.problem if reading else problem)
    return reading


def _in_injection(case: Casework, slot: Slot, channel: Channel) -> Reading:
    return _usable(case.readings(slot)[channel])


def _in_sample(case: Casework, sample: Sample, channel: Channel) -> Reading:
    outcome = case.outcomes(sample)[channel.name]
    return _usable(outcome.reading, outcome.problem)


def method_blank(case: Casework) -> None:
    for slot in case.scope.of_type("method_blank"):
        batch = [other for other in case.scope.samples if other.batch is slot.batch]
        _judge_blank(case, "method_blank", slot.label, partial(_in_injection, case, slot), batch, slot=slot)


def field_blank(case: Casework) -> None:
    for blank in (sample for sample in case.bench.samples if sample.type == "field_blank"):
        slots = [slot for slot in case.scope.samples if slot.sample and slot.sample.type != "field_blank"]
        label = f"field blank {blank.lab_id}"
        _judge_blank(case, "field_blank", label, partial(_in_sample, case, blank), slots, sample=blank.lab_id)


def field_blank_present(case: Casework) -> None:
    if any(sample.type == "field_blank" and case.analyses[sample.lab_id] for sample in case.bench.samples):
        case.note("field_blank_present", "pass", "A field or trip blank was analysed with the SDG.")
    else:
        message = "No field or trip blank was analysed with the SDG, so contamination in transit would not be seen."
        case.note("field_blank_present", "warn", message)


def blank_order(case: Casework) -> None:
    for batch in case.scope.batches:
        first = next(slot for slot in case.scope.samples if slot.batch is batch)
        for blank in batch.of_type("method_blank")[:1]:
            late = blank.index > first.index
            message = (
                f"Method blank {blank.name} ran {'after' if late else 'before'} {first.label}, "
                f"the SDG's first in {batch.label}."
            )
            case.note("blank_order", "warn" if late else "pass", message, slot=blank, criterion="before the samples")


RULES = (method_blank, field_blank, field_blank_present, blank_order)
