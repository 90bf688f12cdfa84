"""The mass spectrometer: tunes, internal standards, sensitivity and identification."""

from collections.abc import Iterator
from functools import partial

from labreview.chemistry.curves import mean_and_sd
from labreview.chemistry.rounding import compare, plain, within
from labreview.engine.bench import NoFigureError
from labreview.engine.casework import Casework
from labreview.engine.outputs import Check, Status
from labreview.engine.phrases import bounds, duration, listing, shown, upper_first
from labreview.engine.quantitation import Reading
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot, hours_between
from labreview.engine.spectra import abundances, compare_ions
from labreview.methods.definition import TuneCriterion, name_key


def _tune_figure(criterion: TuneCriterion, ions: dict[int, float]) -> tuple[float | None, str]:
    """The ion's percentage, and what is wrong with it if anything."""
    found = ions.get(criterion.mz, 0.0)
    if criterion.of is None:
        return found, "" if compare(found, 100) == 0 else f"m/z {criterion.mz} is not the base peak"
    if not ions.get(criterion.of):
        return None, f"m/z {criterion.of} is absent"
    share, low, high = 100 * found / ions[criterion.of], criterion.low, criterion.high
    if within(share, low, high, strict=criterion.strict):
        return share, ""
    required = bounds(low, high, "%", criterion.strict)
    return share, f"m/z {criterion.mz} is {shown(share, low, high)}% of m/z {criterion.of} and must be {required}"


def tune(case: Casework) -> None:
    hours, criteria = case.book.limits("tune")["hours"], case.book.method.tune
    for slot in case.scope.tunes:
        spectra = {peak for peak in slot.injection.peaks if abundances(peak.ions)}
        if len(spectra) > 1:
            spectra = {p for p in spectra if name_key(p.analyte or "").endswith(("bfb", "bromofluorobenzene"))}
        if len(spectra) != 1:
            case.note("tune", "warn", f"Tune {slot.name} was not judged: it needs exactly one BFB spectrum.", slot=slot)
            continue
        ions = abundances(spectra.pop().ions)
        judged = [(criterion, *_tune_figure(criterion, ions)) for criterion in criteria]
        faults = [fault for _, _, fault in judged if fault]
        check = case.note(
            "tune",
            "fail" if faults else "pass",
            f"Tune {slot.name} failed: {listing(faults)}." if faults else f"Tune {slot.name} met every ion criterion.",
            slot=slot,
            criterion="the method's ion abundances",
            figures={str(criterion.mz): share for criterion, share, _ in judged},
        )
        if faults:
            shift = {s for s in case.scope.judged if s.tune is slot and within(hours_between(slot, s), high=hours)}
            spoilt = [series for series in case.scope.series if shift.intersection(case.curves.standards(series))]
            case.qualify(check, case.reported_from(s for s in case.scope.samples if s in shift or s.series in spoilt))


def tune_frequency(case: Casework) -> None:
    by_shift = case.book.method.tune_scope == "shift"
    for series in case.scope.series:
        # One check for a calibration, on the standard that is furthest from a tune.
        if standards := case.curves.standards(series):
            worst = max(standards, key=lambda s: hours_between(s.tune, s) if s.tune else float("inf"))
            if (check := _since_tune(case, worst)).status == "fail" and by_shift:
                check.status = "warn"  # each later shift has a tune and a CCV of its own to answer for it
            elif check.status == "fail":
                case.qualify(check, case.reported_from(case.served_by(series)))
    for slot in case.scope.vials if by_shift else ():
        if (check := _since_tune(case, slot)).status == "fail":
            case.qualify(check, case.reported_from([slot]))


def _since_tune(case: Casework, slot: Slot) -> Check:
    limit = case.book.limits("tune_frequency")["hours"]
    if slot.tune is None:
        message = f"No tune comes before {slot.label}; there must be one within {plain(limit)} hours."
        return case.note("tune_frequency", "fail", message, slot=slot, criterion=bounds(None, limit, "hours"))
    hours = hours_between(slot.tune, slot)
    statement = f"The time from tune {slot.tune.name} to {slot.label} was {duration(hours, limit)}"
    return case.judge("tune_frequency", statement, hours, high=limit, unit="hours", slot=slot)


def _area(case: Casework, slot: Slot, channel: Channel) -> float:
    table = case.bench.peaks(slot)
    if channel in table.problems:
        raise NoFigureError(table.problems[channel])
    return table.area(channel) or 0.0


def _calibration_area(case: Casework, slot: Slot, channel: Channel) -> float:
    """An internal standard's mean area; a surrogate's area at the nearest level."""
    if slot.series is None:
        raise NoFigureError("no calibration comes before it")
    if channel.role == "internal_standard":
        areas = [area for s in case.curves.standards(slot.series) if (area := case.bench.peaks(s).area(channel))]
    elif amount := case.bench.amount(slot, channel):
        points = case.curves.fit(slot.series, channel).points
        nearest = min((point.concentration for point in points), key=lambda level: abs(level - amount), default=None)
        areas = [point.area for point in points if point.concentration == nearest]
    else:
        raise NoFigureError("no standard named on the bench sheet holds it")
    if not areas:
        raise NoFigureError("the calibration has no area for it")
    return sum(areas) / len(areas)


def _sensitivity(case: Casework, slot: Slot, channel: Channel) -> dict[str, float]:
    """The CCV's area as a percentage of the calibration's and of the last CCV's."""
    area, last = _area(case, slot, channel), slot.last_ccv
    shares = {"of_calibration": 100 * area / _calibration_area(case, slot, channel)}
    if last and (before := case.bench.peaks(last).area(channel)):
        now, then = case.bench.amount(slot, channel), case.bench.amount(last, channel)
        shares["of_last"] = 100 * area / before * (then / now if now and then else 1)
    return shares


def _sensitivities(case: Casework, rule: str) -> Iterator[tuple[Slot, Channel, dict[str, float]]]:
    channels = case.book.internal_standards + case.book.surrogates
    for slot in case.scope.ccvs:
        for channel, shares in case.each(rule, channels, partial(_sensitivity, case, slot), slot.label, slot=slot):
            yield slot, channel, shares


_REFERENCES = {"of_calibration": "the calibration's", "of_last": "the last CCV's"}


def ccv_sensitivity(case: Casework) -> None:
    for slot, channel, shares in _sensitivities(case, "ccv_sensitivity"):
        limits = case.book.limits("ccv_sensitivity", channel)
        worst = min((key for key in shares if key in limits), key=lambda key: shares[key] - limits[key])
        share, low = shares[worst], limits[worst]
        statement = f"The area of {channel.label} in {slot.label} was {shown(share, low)}% of {_REFERENCES[worst]}"
        check = case.judge(
            "ccv_sensitivity", statement, share, low=low, unit="%", slot=slot, channel=channel, figures=shares
        )
        if check.status == "fail":
            opened = [other for other in case.scope.samples if other.opening is slot]
            case.qualify(check, case.reported_from(opened, case.book.tied_to(channel)))


def ccv_area_rise(case: Casework) -> None:
    for slot, channel, shares in _sensitivities(case, "ccv_area_rise"):
        worst, high = max(shares, key=shares.__getitem__), 100 + case.book.limits("ccv_area_rise", channel)["rise"]
        statement = (
            f"The area of {channel.label} in {slot.label} was {shown(shares[worst], high)}% of {_REFERENCES[worst]}"
        )
        case.judge(
            "ccv_area_rise", statement, shares[worst], high=high, unit="%", otherwise="warn", slot=slot, channel=channel
        )


def _against_opening(case: Casework, slot: Slot, channel: Channel) -> tuple[float, float, str]:
    area, opening = _area(case, slot, channel), slot.opening
    if opening and opening.type == "ccv" and (reference := case.bench.peaks(opening).area(channel)):
        return area, reference, f"that in {opening.label}"
    return area, _calibration_area(case, slot, channel), "the calibration's mean"


def internal_standard_area(case: Casework) -> None:
    rule = "internal_standard_area"
    for slot in case.scope.vials:
        label, figures = slot.label, partial(_against_opening, case, slot)
        for channel, (area, reference, source) in case.each(
            rule, case.book.internal_standards, figures, label, slot=slot
        ):
            limits, share = case.book.limits(rule, channel), 100 * area / reference
            low, high = limits["low"], limits["high"]
            statement = f"The area of {channel.label} in {label} was {shown(share, low, high)}% of {source}"
            check = case.judge(
                rule,
                statement,
                share,
                low=low,
                high=high,
                unit="%",
                slot=slot,
                channel=channel,
                figures={"true": reference, "found": area},
            )
            if check.status == "fail":
                tied = case.reported_from([slot], case.book.tied_to(channel))
                if area:
                    case.qualify(check, tied)
                else:
                    check.message += " Without its peak, the analytes measured against it have no result."
                    case.reject(check, tied)


def _seconds_from_middle(case: Casework, slot: Slot, channel: Channel) -> float:
    middle = case.curves.middle(slot.series) if slot.series else None
    times = [case.bench.peaks(s).times().get(channel.name) if s else None for s in (slot, middle)]
    if times[0] is None or times[1] is None:
        raise NoFigureError("it has no retention time here or in the middle standard")
    return 60 * abs(times[0] - times[1])


def internal_standard_retention(case: Casework) -> None:
    rule = "internal_standard_retention"
    for slot in case.scope.ccvs:
        figure = partial(_seconds_from_middle, case, slot)
        for channel, seconds in case.each(rule, case.book.internal_standards, figure, slot.label, slot=slot):
            high = case.book.limits(rule, channel)["seconds"]
            statement = (
                f"The shift of {channel.label} in {slot.label} from the middle standard was {shown(seconds, high)} s"
            )
            check = case.judge(rule, statement, seconds, high=high, unit="s", slot=slot, channel=channel)
            case.qualify(check, case.reported_from(case.bracketed_by(slot), case.book.tied_to(channel)))


def _evidence(case: Casework, reading: Reading) -> Iterator[tuple[Status, str]]:
    limits, rt = case.book.limits("identification", reading.channel), reading.peak.rt if reading.peak else None
    points = reading.fit.points if reading.fit else []
    if rt is not None and (times := [p.peak.rt for p in points if p.peak and p.peak.rt is not None]):
        mean, sd = mean_and_sd(times)
        window = max(limits["sd_multiple"] * sd, limits["minutes"])
        inside = within(rt, mean - window, mean + window)
        place = f"{'within' if inside else 'outside'} {plain(mean, 5)} ± {plain(window, 2)} min"
        yield "pass" if inside else "fail", f"its retention time, {plain(rt, 5)} min, is {place}"
    else:
        yield "warn", "its retention time could not be compared with the standards'"
    ions = [ion for ion in compare_ions(case, reading) if ion.judged]
    for ion in (ion for ion in ions if not ion.agrees):
        found = f"{plain(ion.sample, 3)}%" if ion.sample else "absent"
        yield "fail", f"m/z {ion.mz} is {found} against {plain(ion.reference, 3)}% in the reference"
    if not ions:
        yield "warn", "its ions could not be compared with the standards'"
    elif all(ion.agrees for ion in ions):
        yield "pass", f"its ions are within {plain(limits['ion_points'])} points of the reference"


def identification(case: Casework) -> None:
    verdicts: dict[Status, str] = {"fail": "is not confirmed", "warn": "was not fully judged", "pass": "is confirmed"}
    for outcome in case.reported:
        if outcome.value is None or not (reading := outcome.reading) or reading.channel.role != "target":
            continue
        evidence = list(_evidence(case, reading))
        status = next(status for status in verdicts if any(found == status for found, _ in evidence))
        facts = listing(fact for found, fact in evidence if found == status)
        message = f"The identity of {outcome.name} in {reading.slot.label} {verdicts[status]}: {facts}."
        criterion = "retention time and ions as in the standards"
        check = case.note(
            "identification", status, message, slot=reading.slot, channel=reading.channel, criterion=criterion
        )
        case.qualify(check, [outcome])


def compounds_found(case: Casework) -> None:
    low = case.book.limits("compounds_found")["share"]
    middles = [middle for series in case.scope.series if (middle := case.curves.middle(series))]
    for slot in middles + case.scope.ccvs:
        held = {
            case.book.resolve(part.analyte)
            for standard in case.bench.standards_in(slot)
            for part in standard.components
        }
        expected = [channel for channel in case.book.channels if channel.name in held]
        if not expected:
            message = f"{upper_first(slot.label)} names no standard on file, so the compounds found were not counted."
            case.note("compounds_found", "warn", message, slot=slot)
            continue
        missing = [channel.label for channel in expected if channel not in case.bench.peaks(slot).found]
        share = 100 * (len(expected) - len(missing)) / len(expected)
        statement = (
            f"The share of the {len(expected)} compounds in {slot.label} that were found is {shown(share, low)}%"
        )
        statement += f" (all but {listing(missing)})" if missing else ""
        case.judge("compounds_found", statement, share, low=low, unit="%", otherwise="warn", slot=slot)


RULES = (
    tune,
    tune_frequency,
    ccv_sensitivity,
    ccv_area_rise,
    internal_standard_area,
    internal_standard_retention,
    identification,
    compounds_found,
)
