"""Internal standards, and the mass spectrometer's sensitivity from one check to the next."""

from labreview.engine.analysis import Analysis
from labreview.engine.bench import NoFigureError
from labreview.engine.checking import Checker
from labreview.engine.phrases import shown
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot
from labreview.methods.catalogue import ESTIMATED, UNQUALIFIED, rule

_REFERENCES = {"of_calibration": "the calibration's", "of_last": "the last CCV's"}
_SENSITIVITY = {"of_last": "Least % of the last CCV's area", "of_calibration": "Least % of the calibration's*"}
_AREA = {"low": "Lowest, %*", "high": "Highest, %*"}
_SHIFT = {"seconds": "Largest shift of a CCV from the middle standard, s*"}


def _area(work: Analysis, slot: Slot, channel: Channel) -> float:
    table = work.bench.peaks(slot)
    if channel in table.problems:
        raise NoFigureError(table.problems[channel])
    if table.amounts_only:
        raise NoFigureError("its file has amounts and no areas")
    return table.area(channel) or 0.0


def _calibration_area(work: Analysis, slot: Slot, channel: Channel) -> float:
    """An internal standard's mean area; a surrogate's area at the nearest level."""
    if slot.calibration is None:
        raise NoFigureError("no calibration comes before it")
    if channel.role == "internal_standard":
        areas = [area for s in work.curves.standards(slot.calibration) if (area := work.bench.peaks(s).area(channel))]
    elif amount := work.bench.amount(slot, channel):
        points = work.curves.fit(slot.calibration, channel).points
        nearest = min((point.concentration for point in points), key=lambda level: abs(level - amount), default=None)
        areas = [point.area for point in points if point.concentration == nearest]
    else:
        raise NoFigureError("no standard named on the bench sheet holds it")
    if not areas:
        raise NoFigureError("the calibration has no area for it")
    return sum(areas) / len(areas)


def _sensitivity(work: Analysis, slot: Slot, channel: Channel) -> dict[str, float]:
    """The CCV's area as a percentage of the calibration's and of the last CCV's."""
    area, last = _area(work, slot, channel), slot.last_ccv
    shares = {"of_calibration": 100 * area / _calibration_area(work, slot, channel)}
    if last and (before := work.bench.peaks(last).area(channel)):
        now, then = work.bench.amount(slot, channel), work.bench.amount(last, channel)
        shares["of_last"] = 100 * area / before * (then / now if now and then else 1)
    return shares


@rule("Sensitivity", "batch", ESTIMATED, _SENSITIVITY, rerun=True)
def ccv_sensitivity(work: Analysis, check: Checker) -> None:
    """In a CCV, the areas of internal standards and surrogates have not fallen too far (D5790 §11.3.4)."""
    for slot in work.scope.ccvs:
        opened = [other for other in work.scope.samples if other.opening is slot]
        for at, channel, shares in check.each(slot, work.book.internal_standards + work.book.surrogates, _sensitivity):
            _, worst = min((shares[key] - at.limits[key], key) for key in shares if key in at.limits)
            share, low, touched = shares[worst], at.limits[worst], work.results(opened, work.book.tied_to(channel))
            says = f"The area of {channel.label} in {slot.label} was {shown(share, low)}% of {_REFERENCES[worst]}"
            at.within(share, low, None, "%", says, touched, figures={**shares})


@rule("Rise in area", "batch", limits={"rise": "Largest rise, %*"})
def ccv_area_rise(work: Analysis, check: Checker) -> None:
    """In a CCV, the areas of internal standards and surrogates have not risen too far (D5790 §14.4)."""
    for slot in work.scope.ccvs:
        for at, channel, shares in check.each(slot, work.book.internal_standards + work.book.surrogates, _sensitivity):
            worst, high = max(shares, key=shares.__getitem__), 100 + at.limits["rise"]
            says = f"The area of {channel.label} in {slot.label} was {shown(shares[worst], high)}%"
            at.within(shares[worst], None, high, "%", f"{says} of {_REFERENCES[worst]}", otherwise="warn")


def _against_reference(work: Analysis, slot: Slot, channel: Channel) -> tuple[float, float, str]:
    area, by = _area(work, slot, channel), work.book.method.area_reference
    other = slot.opening if by == "opening" and slot.opening and slot.opening.type == "ccv" != slot.type else None
    if by == "middle" and slot.calibration:
        other = work.curves.middle(slot.calibration)
    if other and (reference := work.bench.peaks(other).area(channel)):
        return area, reference, f"that in {other.label}"
    return area, _calibration_area(work, slot, channel), "the calibration's mean"


@rule("Internal standard area", "sample", ESTIMATED, _AREA, general={"low": 50, "high": 200}, rerun=True)
def internal_standard_area(work: Analysis, check: Checker) -> None:
    """share = 100 area / that in the opening CCV, the middle standard or the mean (D5790 §14.4; 8260D 11.5.6)."""
    ccvs = work.scope.ccvs if work.book.method.area_reference != "opening" else []
    for slot in dict.fromkeys(ccvs + work.scope.prepared):
        for at, channel, (area, reference, source) in check.each(
            slot, work.book.internal_standards, _against_reference
        ):
            share, low, high = 100 * area / reference, at.limits["low"], at.limits["high"]
            says = f"The area of {channel.label} in {slot.label} was {shown(share, low, high)}% of {source}"
            tied = work.results(work.bracketed_by(slot) if slot in ccvs else [slot], work.book.tied_to(channel))
            found = at.within(
                share,
                low,
                high,
                "%",
                says,
                tied if area or slot in ccvs else (),
                figures={"true": reference, "found": area},
            )
            if found.status == "fail" and not area and slot not in ccvs:
                found.message += " Without its peak, the analytes measured against it have no result."
                at.reject(found, tied)


def _seconds_from_middle(work: Analysis, slot: Slot, channel: Channel) -> float:
    middle = work.curves.middle(slot.calibration) if slot.calibration else None
    times = [work.bench.peaks(s).times().get(channel.name) if s else None for s in (slot, middle)]
    if times[0] is None or times[1] is None:
        raise NoFigureError("it has no retention time here or in the middle standard")
    return 60 * abs(times[0] - times[1])


@rule("Internal standard retention time", "batch", UNQUALIFIED, _SHIFT)
def internal_standard_retention(work: Analysis, check: Checker) -> None:
    """In a CCV, each internal standard comes out when it did in the middle standard (8260D 11.4.4)."""
    for slot in work.scope.ccvs:
        for at, channel, seconds in check.each(slot, work.book.internal_standards, _seconds_from_middle):
            high, touched = at.limits["seconds"], work.results(work.bracketed_by(slot), work.book.tied_to(channel))
            says = f"The shift of {channel.label} in {slot.label} from the middle standard was {shown(seconds, high)} s"
            at.within(seconds, None, high, "s", says, touched)
