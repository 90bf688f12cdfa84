"""Internal standards, and the mass spectrometer's sensitivity from one check to the next."""

from collections.abc import Iterator
from functools import partial

from labreview.engine.bench import NoFigureError
from labreview.engine.casework import Casework
from labreview.engine.phrases import shown
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot

_REFERENCES = {"of_calibration": "the calibration's", "of_last": "the last CCV's"}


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


RULES = (ccv_sensitivity, ccv_area_rise, internal_standard_area, internal_standard_retention)
