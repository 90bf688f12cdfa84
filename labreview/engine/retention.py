"""Where an analyte should come out, and what it means when a peak of another name, or none, is there instead."""

from typing import NamedTuple

from labreview.chemistry.curves import mean_and_sd
from labreview.chemistry.rounding import within
from labreview.engine.bench import Bench
from labreview.engine.calibration import Fit
from labreview.engine.in_effect import InEffect
from labreview.engine.peaks import NAMING_WINDOW
from labreview.engine.records import Peak
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot


class Window(NamedTuple):
    centre: float
    half_width: float

    def holds(self, rt: float) -> bool:
        return within(rt, self.centre - self.half_width, self.centre + self.half_width)


def window_of(
    bench: Bench, studies: InEffect, slot: Slot, channel: Channel, fit: Fit | None, *, by_spectrum: bool = False
) -> Window | None:
    """About the opening check: a fixed width, or the approved study's, or the widest of the rule's three.

    Where a spectrum confirms the peak as well, the window is about the standards' mean (D5790 §12.6).
    """
    limits, analyte = bench.book.limits("identification", channel), channel.analyte
    times = [point.peak.rt for point in fit.points if point.peak and point.peak.rt is not None] if fit else []
    mean, sd = mean_and_sd(times) if times else (None, 0.0)
    half_width = max(limits.get("sd_multiple", 0) * sd, limits.get("minutes", NAMING_WINDOW))
    if "seconds" not in limits and ((by_spectrum and times) or "percent" not in limits):
        return None if mean is None else Window(mean, half_width)
    opening = bench.peaks(slot.opening).time(channel) if slot.opening else None
    if (centre := opening or mean or analyte.retention_time) is None:
        return None
    if "seconds" in limits:
        return Window(centre, limits["seconds"] / 60)
    if study := studies.window(slot, channel):
        return Window(centre, study.half_width)
    return Window(centre, max(half_width, centre * limits["percent"] / 100))


def misnamed(bench: Bench, studies: InEffect, slot: Slot, channel: Channel, fit: Fit | None) -> Peak | None:
    """A peak of unknown name in the window of a target that has none.

    A name that the opening check has beside the target's own peak is another compound.
    """
    if not (window := window_of(bench, studies, slot, channel, fit)):
        return None
    opening = bench.peaks(slot.opening) if slot.opening else None
    others = opening.unknown_names if opening and channel in opening.found else ()
    return next(
        (
            peak
            for detector, peak in bench.peaks(slot).unknown
            if detector in ("", channel.detector) and peak.analyte not in others and peak.rt and window.holds(peak.rt)
        ),
        None,
    )


def unnamed(bench: Bench, slot: Slot, channel: Channel) -> Peak | None:
    """Peaks that were saved before any retention time was known have no names: that is not a non-detect."""
    standards = [slot.opening] if slot.opening else slot.calibration.standards if slot.calibration else []
    times = [rt for standard in standards if (rt := bench.peaks(standard).times().get(channel.name)) is not None]
    for detector, peak in bench.peaks(slot).in_windows:
        nameless = detector == channel.detector and not (peak.analyte or peak.label)
        if nameless and peak.rt is not None and any(abs(peak.rt - rt) <= NAMING_WINDOW for rt in times):
            return peak
    return None
