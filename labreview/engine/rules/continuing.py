"""Whether a calibration is true, and stays so: second sources and continuing calibration checks."""

from collections.abc import Iterator

from labreview.chemistry.curves import RESPONSE_FACTOR_MODELS, error_pct
from labreview.chemistry.rounding import compare, plain, within
from labreview.engine.analysis import Analysis
from labreview.engine.bench import NoFigureError
from labreview.engine.checking import Checker, Touched
from labreview.engine.outputs import Status
from labreview.engine.phrases import UNTIMED, bounds, counted, duration, listing, shown, upper_first
from labreview.engine.quantitation import Reading
from labreview.engine.rulebook import Channel
from labreview.engine.scope import history
from labreview.engine.sequence import Slot, hours_between
from labreview.methods.catalogue import BIASED, ESTIMATED, rule

_DIFFERENCE = {"difference": "Largest difference, %*"}
_CCV = _DIFFERENCE | {"warn_difference": "Warn beyond, %"}
_CCV |= {"regression_difference": "Largest difference with a regression, %"}
_FREQUENCY = {
    "opening_hours": "Hours since the opening check",
    "blank_hours": "Hours since the method blank that followed it",
    "closing_hours": "Hours within which a later check closes an injection",
    "bracket_hours": "Hours from opening to closing check",
    "samples": "Sample injections between checks",
}
_SHARE = {"difference": "Within, %*", "share": "In at least, %*"}


def _checked(work: Analysis, channels: list[Channel]) -> list[Channel]:
    return channels + work.book.surrogates * work.book.method.ccv_judges_surrogates


def _found_and_true(work: Analysis, slot: Slot, channel: Channel) -> tuple[float, float]:
    return work.readings.against_standard(slot, channel)


def _difference(work: Analysis, slot: Slot, channel: Channel) -> float | None:
    try:
        return error_pct(*work.readings.against_standard(slot, channel))
    except NoFigureError:  # the rule `ccv` says why
        return None


def _read_back(at: Checker, reading: Reading, found: float, true: float, touches: Touched | None) -> None:
    """Judge %D, which is positive where the standard reads high. One that touches nothing only warns."""
    difference, limit, warn = 100 * (found - true) / true, at.limits["difference"], at.limits.get("warn_difference")
    if "regression_difference" in at.limits and reading.fit and reading.fit.model not in RESPONSE_FACTOR_MODELS:
        limit, warn = at.limits["regression_difference"], None
    criterion = f"under {plain(limit)}% either way" if at.rule.strict else f"within {plain(limit)}%"
    if warn is not None and warn < limit:
        criterion = f"within {plain(warn)}%, with up to {plain(limit)}% tolerated"
    says = f"{reading.channel.label} in {reading.slot.label} read {shown(abs(difference), limit, warn)}% "
    says += f"{'high' if difference >= 0 else 'low'} ({plain(found)} against {plain(true)} {reading.unit})"
    otherwise: Status = "warn" if touches is None else "fail"
    tolerated, figures = warn is not None and compare(abs(difference), warn) > 0, {"true": true, "found": found}
    at.within(difference, -limit, limit, "%", says, touches or (), criterion, otherwise, None, tolerated, {**figures})


@rule("Second-source standard", "calibration", ESTIMATED, _DIFFERENCE, general={"difference": 30}, rerun=True)
def second_source(work: Analysis, check: Checker) -> None:
    """Another supplier's standard reads true: %D = 100 (found - true) / true (Region 1 §10.9; 8260D 11.3.6)."""
    for calibration in work.scope.calibrations:
        if not calibration.second_sources and "second_source" in work.book.method.rules:
            check.on(calibration).warn(f"No second-source standard has checked {calibration.label}.")
        for slot in calibration.second_sources:
            for at, channel, (found, true) in check.each(slot, work.book.judged, _found_and_true):
                touched = work.results(work.served_by(calibration), [channel])
                _read_back(at, work.readings(slot)[channel], found, true, touched)


@rule("Continuing calibration", "batch", BIASED, _CCV, general={"difference": 30}, rerun=True)
def ccv(work: Analysis, check: Checker) -> None:
    """A check standard reads true: %D = 100 (found - true) / true (Region 1 §10.2; D5790 §11.3.5; 8260D 11.4.3)."""
    unchecked = [s for s in work.scope.samples if not (s.closing or (s.opening and s.opening.type == "ccv"))]
    if unchecked and "ccv_frequency" not in work.book.rules:
        samples = listing(slot.injection.sample for slot in unchecked)
        check.warn(f"The calibration was not verified for {samples}: no CCV comes before or after.")
    for slot in work.scope.ccvs:
        for at, channel, (found, true) in check.each(slot, _checked(work, work.book.judged), _found_and_true):
            _read_back(at, work.readings(slot)[channel], found, true, work.results(work.bracketed_by(slot), [channel]))


@rule("Continuing calibration of single components", "batch", limits=_DIFFERENCE, per="component")
def component_ccv(work: Analysis, check: Checker) -> None:
    """%D of each compound that calibrates a range (MassDEP VPH §9.4.2.4)."""
    for slot in work.scope.ccvs:
        for at, channel, (found, true) in check.each(slot, work.book.components, _found_and_true):
            _read_back(at, work.readings(slot)[channel], found, true, None)


@rule("Continuing calibration as a whole", "batch", BIASED, _SHARE, per="", rerun=True)
def ccv_set(work: Analysis, check: Checker) -> None:
    """Most compounds in a CCV are within the limit (D5790 §11.3.5.1; 8260D 11.4.3). A failure touches the rest."""
    limit, least, channels = check.limits["difference"], check.limits["share"], _checked(work, work.book.quantified)
    for slot in work.scope.ccvs:
        if not (differences := {c: d for c in channels if (d := _difference(work, slot, c)) is not None}):
            check.on(slot).warn(f"No compound in {slot.label} has a difference to judge.")
            continue
        rest = [channel for channel, value in differences.items() if compare(abs(value), limit) > 0]
        share = 100 * (len(differences) - len(rest)) / len(differences)
        says = f"The share of the {len(differences)} compounds in {slot.label} within {plain(limit)}% "
        says += f"is {shown(share, least)}%" + (f" (all but {listing(c.label for c in rest)})" if rest else "")
        found = check.on(slot).within(share, least, None, "%", says)
        for channel in rest:
            check.qualify(found, work.results(work.bracketed_by(slot), [channel]), high=differences[channel] > 0)


@rule(
    "Continuing calibrations in a row",
    "batch",
    BIASED,
    {"difference": "Beyond, %*", "most": "At most, in a row*"},
    rerun=True,
)
def ccv_streak(work: Analysis, check: Checker) -> None:
    """No compound stays beyond the limit from one CCV to the next (D5790 §11.3.5.3)."""
    most = check.limits["most"]
    for slot in work.scope.ccvs:
        for channel in _checked(work, work.book.judged):
            if (difference := _difference(work, slot, channel)) is None:
                continue
            at, streak = check.on(slot, channel), 0
            for earlier in history(slot, lambda each: each.last_ccv, most + 1):
                if compare(abs(_difference(work, earlier, channel) or 0.0), at.limits["difference"]) <= 0:
                    break
                streak += 1
            says = f"The number of CCVs in a row with {channel.label} beyond {plain(at.limits['difference'])}%, "
            says += f"up to {slot.label}, is {streak}{' or more' * (streak > most)}"
            if (found := at.within(streak, None, most, "", says)).status == "fail":
                at.qualify(found, work.results(work.bracketed_by(slot), [channel]), high=difference > 0)


@rule(
    "Continuing calibration frequency",
    "batch",
    ESTIMATED,
    _FREQUENCY,
    per="",
    beneath={"closing_hours": 24},
    rerun=True,
)
def ccv_frequency(work: Analysis, check: Checker) -> None:
    """Checks come close enough before and after (Region 1 §9.3; MassDEP VPH §9.4.2.4; D5790 §11.3)."""
    limits = {name: plain(value) for name, value in check.limits.items()}
    terms = ["an opening check" + (f" within {limits['opening_hours']} hours" if "opening_hours" in limits else "")]
    closing = f" within {limits['closing_hours']} hours" if "closing_hours" in limits else ""
    terms += [f"a closing check{closing}"] * work.book.method.closing_check
    terms += [f"at most {limits['blank_hours']} hours since the shift's blank"] if "blank_hours" in limits else []
    for name, what in (("bracket_hours", "hours"), ("samples", "sample injections")):
        terms += [f"at most {limits[name]} {what} between checks"] if name in limits else []
    for slot in work.scope.bracketed:
        facts, subject = list(_bracket_facts(work, check, slot)), upper_first(slot.label)
        status: Status = "pass"
        message = f"{subject} is properly bracketed: {listing(fact for _, fact in facts)}."
        if faults := [fact for met, fact in facts if not met]:
            status, message = "fail", f"{subject} is not properly bracketed: {listing(faults)}."
        elif slot.injection.untimed and any(name.endswith("hours") for name in limits):
            check.on(slot).warn(f"{subject} has its checks, but how soon was not judged: {UNTIMED}.", UNTIMED)
            continue
        elif slot.closing and slot.calibration and slot.closing.calibration is not slot.calibration:
            status, message = "warn", f"{subject} is closed by {slot.closing.label} only after a new calibration, "
            message += f"so nothing shows that {slot.calibration.label} still held."
        check.on(slot).note(status, message, work.results([slot]), listing(terms))


def _bracket_facts(work: Analysis, check: Checker, slot: Slot) -> Iterator[tuple[bool, str]]:
    def fact(text: str, value: float, limit: float | None, unit: str) -> tuple[bool, str]:
        met = within(value, high=limit, strict=check.rule.strict)
        return met, text if met else f"{text} (it must be {bounds(None, limit, unit, check.rule.strict)})"

    limits, opening, closing = check.limits, slot.opening, slot.closing
    if opening is None:
        yield False, "it has no opening check"
    else:
        hours, limit = hours_between(opening, slot), limits.get("opening_hours")
        yield fact(f"{opening.label} came {duration(hours, limit)} before it", hours, limit, "hours")
    if opening and "blank_hours" in limits:
        start = next((each for each in opening.through(slot) if each.type == "method_blank"), opening)
        hours, limit = hours_between(start, slot), limits["blank_hours"]
        yield fact(f"its shift has lasted {duration(hours, limit)} since {start.label}", hours, limit, "hours")
    if work.book.method.closing_check:
        soon = f" within {plain(limits['closing_hours'])} hours" if "closing_hours" in limits else ""
        yield closing is not None, f"{closing.label} closes it" if closing else f"it has no closing check{soon}"
    last = closing if work.book.method.closing_check else slot
    if opening and last and "bracket_hours" in limits:
        hours, limit = hours_between(opening, last), limits["bracket_hours"]
        yield fact(f"the bracket spans {duration(hours, limit)}", hours, limit, "hours")
    if opening and last and "samples" in limits:
        count = sum(other.type == "sample" for other in opening.through(last))
        yield fact(f"the bracket holds {counted(count, 'sample injection')}", count, limits["samples"], "")
