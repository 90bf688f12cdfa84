"""Whether a calibration is true, and stays so: second sources and continuing calibration checks."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial

from labreview.chemistry.curves import RESPONSE_FACTOR_MODELS
from labreview.chemistry.rounding import compare, plain, within
from labreview.engine.bench import NoFigureError
from labreview.engine.casework import Casework
from labreview.engine.outputs import Check, Status
from labreview.engine.phrases import bounds, counted, duration, listing, shown, upper_first
from labreview.engine.rulebook import Channel
from labreview.engine.scope import history
from labreview.engine.sequence import Slot, hours_between


def _checked(case: Casework, channels: list[Channel]) -> list[Channel]:
    return channels + case.book.surrogates * case.book.method.ccv_judges_surrogates


def _differences(case: Casework, slot: Slot, channels: Iterable[Channel]) -> dict[Channel, float]:
    differences = {}
    for channel in channels:
        with suppress(NoFigureError):  # the rule `ccv` says why
            differences[channel] = case.readings.difference(slot, channel)[0]
    return differences


def _judge_standard(
    case: Casework, rule: str, slot: Slot, channels: Iterable[Channel], otherwise: Status = "fail"
) -> Iterator[tuple[Channel, Check]]:
    unit, label = case.book.method.calibration_unit, slot.label
    figures = partial(case.readings.difference, slot)
    for channel, (difference, found, true) in case.each(rule, channels, figures, label, slot=slot):
        limits, fitted = case.book.limits(rule, channel), case.readings(slot)[channel].fit
        limit, warn = limits["difference"], limits.get("warn_difference")
        if "regression_difference" in limits and fitted and fitted.model not in RESPONSE_FACTOR_MODELS:
            limit, warn = limits["regression_difference"], None
        criterion = f"under {plain(limit)}% either way" if case.book.rules[rule].strict else f"within {plain(limit)}%"
        if warn is not None and warn < limit:
            criterion = f"within {plain(warn)}%, with up to {plain(limit)}% tolerated"
        statement = (
            f"{channel.label} in {label} read {shown(abs(difference), limit, warn)}% "
            f"{'high' if difference >= 0 else 'low'} ({plain(found)} against {plain(true)} {unit})"
        )
        check = case.judge(
            rule,
            statement,
            difference,
            low=-limit,
            high=limit,
            unit="%",
            criterion=criterion,
            otherwise=otherwise,
            slot=slot,
            channel=channel,
            figures={"true": true, "found": found},
        )
        if check.status == "pass" and warn is not None and compare(abs(difference), warn) > 0:
            check.status, check.message = "warn", f"{statement}; it should be {criterion}."
        yield channel, check


def _qualify(case: Casework, check: Check, ccv: Slot, channel: Channel, difference: float) -> None:
    if check.status == "fail":
        outcomes = case.reported_from(case.bracketed_by(ccv), [channel])
        case.qualify(check, outcomes, direction="high" if difference > 0 else "low")


def second_source(case: Casework) -> None:
    for series in case.scope.series:
        if not series.second_sources:
            message = f"No second-source standard has checked {case.calibration_label(series)}."
            case.note("second_source", "warn", message, series=series)
        for slot in series.second_sources:
            for channel, check in _judge_standard(case, "second_source", slot, case.book.judged):
                if check.status == "fail":
                    case.qualify(check, case.reported_from(case.served_by(series), [channel]))


def ccv(case: Casework) -> None:
    unchecked = [s for s in case.scope.samples if not (s.closing or (s.opening and s.opening.type == "ccv"))]
    if unchecked and "ccv_frequency" not in case.book.rules:
        samples = listing(slot.injection.sample for slot in unchecked)
        case.note("ccv", "warn", f"The calibration was not verified for {samples}: no CCV comes before or after.")
    for slot in case.scope.ccvs:
        for channel, check in _judge_standard(case, "ccv", slot, _checked(case, case.book.judged)):
            _qualify(case, check, slot, channel, check.value or 0.0)


def component_ccv(case: Casework) -> None:
    for slot in case.scope.ccvs:
        list(_judge_standard(case, "component_ccv", slot, case.book.components, "warn"))


def ccv_set(case: Casework) -> None:
    limits = case.book.limits("ccv_set")
    for slot in case.scope.ccvs:
        if not (differences := _differences(case, slot, _checked(case, case.book.quantified))):
            case.note("ccv_set", "warn", f"No compound in {slot.label} has a difference to judge.", slot=slot)
            continue
        rest = [channel for channel, value in differences.items() if compare(abs(value), limits["difference"]) > 0]
        share = 100 * (len(differences) - len(rest)) / len(differences)
        statement = (
            f"The share of the {len(differences)} compounds in {slot.label} within {plain(limits['difference'])}% "
            f"is {shown(share, limits['share'])}%" + (f" (all but {listing(c.label for c in rest)})" if rest else "")
        )
        check = case.judge("ccv_set", statement, share, low=limits["share"], unit="%", slot=slot)
        for channel in rest:
            _qualify(case, check, slot, channel, differences[channel])


def ccv_streak(case: Casework) -> None:
    most = case.book.limits("ccv_streak")["most"]
    for slot in case.scope.ccvs:
        for channel, difference in _differences(case, slot, _checked(case, case.book.judged)).items():
            limit, streak = case.book.limits("ccv_streak", channel)["difference"], 0
            for earlier in history(slot, lambda s: s.last_ccv, most + 1):
                if compare(abs(_differences(case, earlier, [channel]).get(channel, 0.0)), limit) <= 0:
                    break
                streak += 1
            statement = (
                f"The number of CCVs in a row with {channel.label} beyond {plain(limit)}%, "
                f"up to {slot.label}, is {streak}{' or more' * (streak > most)}"
            )
            check = case.judge("ccv_streak", statement, streak, high=most, slot=slot, channel=channel)
            _qualify(case, check, slot, channel, difference)


def ccv_frequency(case: Casework) -> None:
    limits, closes = case.book.limits("ccv_frequency"), case.book.method.closing_check
    terms = [
        "an opening check" + (f" within {plain(limits['opening_hours'])} hours" if "opening_hours" in limits else "")
    ]
    terms += ["a closing check"] * closes
    if "bracket_hours" in limits:
        terms.append(f"at most {plain(limits['bracket_hours'])} hours between checks")
    if "samples" in limits:
        terms.append(f"at most {plain(limits['samples'])} sample injections between checks")
    criterion = listing(terms)
    for slot in case.scope.vials:
        facts = list(_bracket_facts(case, slot))
        faults = [fact for met, fact in facts if not met]
        message = f"{upper_first(slot.label)} is properly bracketed: {listing(fact for _, fact in facts)}."
        if faults:
            message = f"{upper_first(slot.label)} is not properly bracketed: {listing(faults)}."
        check = case.note("ccv_frequency", "fail" if faults else "pass", message, slot=slot, criterion=criterion)
        if faults:
            case.qualify(check, case.reported_from([slot]))
        elif slot.closing and slot.series and slot.closing.series is not slot.series:
            check.status = "warn"
            check.message = (
                f"{upper_first(slot.label)} is closed by {slot.closing.label} only after a new calibration, "
                f"so nothing shows that {case.calibration_label(slot.series)} still held."
            )


def _bracket_facts(case: Casework, slot: Slot) -> Iterator[tuple[bool, str]]:
    limits, strict = case.book.limits("ccv_frequency"), case.book.rules["ccv_frequency"].strict
    opening, closing = slot.opening, slot.closing
    if opening is None:
        yield False, "it has no opening check"
    else:
        hours, limit = hours_between(opening, slot), limits.get("opening_hours")
        yield _fact(f"{opening.label} came {duration(hours, limit)} before it", hours, limit, "hours", strict)
    if case.book.method.closing_check:
        yield closing is not None, f"{closing.label} closes it" if closing else "it has no closing check"
    last = closing if case.book.method.closing_check else slot
    if opening and last and "bracket_hours" in limits:
        hours, limit = hours_between(opening, last), limits["bracket_hours"]
        yield _fact(f"the bracket spans {duration(hours, limit)}", hours, limit, "hours", strict)
    if opening and last and "samples" in limits:
        count = sum(other.type == "sample" for other in opening.through(last))
        yield _fact(f"the bracket holds {counted(count, 'sample injection')}", count, limits["samples"], "", strict)


def _fact(text: str, value: float, limit: float | None, unit: str, strict: bool) -> tuple[bool, str]:
    met = within(value, high=limit, strict=strict)
    return met, text if met else f"{text} (it must be {bounds(None, limit, unit, strict)})"


RULES = (second_source, ccv, component_ccv, ccv_set, ccv_streak, ccv_frequency)
