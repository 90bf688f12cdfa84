"""Selectivity: retention, ions, separation and clear blanks (Karmacharya 2015, §1.5.1, §3.1 and §3.7)."""

import re
from collections.abc import Iterator, Sequence

from labreview.chemistry import replicates
from labreview.chemistry.replicates import NotApplicableError
from labreview.engine.grouping import grouped
from labreview.engine.studies.inputs import Options, Row
from labreview.engine.studies.outcome import Section, Series, shown
from labreview.engine.studies.rows import included, note_of, settled
from labreview.engine.studies.worksheet import Labels, Worksheet

_FIGURES: Labels = {
    "rt": ("Retention time", "min"),
    "retention_factor": ("Retention factor", ""),
    "selectivity_factor": ("Selectivity factor, to the peak before", ""),
    "resolution": ("Resolution, from the peak before", ""),
    "plates": ("Theoretical plates", ""),
    "plate_height": ("Plate height", "mm"),
    "asymmetry": ("Asymmetry at 10% height", ""),
    "blank_pct": ("Largest blank, of the standard's area", "%"),
}
_BASELINE_RESOLUTION = 1.5
_COELUTION = 0.02  # minutes; judges a pair whose widths are unknown
_BLANK_LIMIT = 10.0


class _Peak:
    """One analyte's standards, averaged."""

    def __init__(self, analyte: str, rows: Sequence[Row]) -> None:
        self.analyte, self.rows = analyte, rows
        self.standards = included(rows, "", "standard", "spike")
        self.rt = self.mean("rt")
        listed = next((row.ions for row in self.standards if row.ions), "")
        self.ions = [round(float(mass)) for mass in re.findall(r"(\d{1,4}(?:\.\d+)?)(?::[\d.]+)?", listed)]

    def mean(self, column: str) -> float | None:
        values = [value for row in self.standards if (value := getattr(row, column))]
        return replicates.mean(values) if values else None

    def need(self, column: str, name: str) -> float:
        if (value := self.mean(column)) is None:
            raise NotApplicableError(f"{self.analyte} has no {name}.")
        return value


def selectivity(rows: Sequence[Row], options: Options) -> Iterator[Section]:
    for detector, own in grouped(rows, lambda row: row.detector).items():
        peaks = [_Peak(analyte, group) for analyte, group in grouped(own, lambda row: row.analyte).items()]
        eluted = sorted((peak for peak in peaks if peak.rt), key=lambda peak: peak.rt or 0)
        for peak in [*eluted, *(peak for peak in peaks if not peak.rt)]:
            sheet = Worksheet(_FIGURES, options, Section(analyte=peak.analyte, detector=detector))
            sheet.section.details["ions"] = peak.ions
            with sheet.trying():
                sheet.put("rt", peak.need("rt", "retention time in a standard"))
                place = eluted.index(peak)
                _column(sheet, peak, eluted[place - 1] if place else None, options)
                _separation(sheet, peak, eluted)
                _plot(sheet, peak, eluted)
            sheet.judge("rt", "found in a standard", lambda rt: rt > 0)
            _blanks(sheet, peak)
            sheet.table(
                "Injections",
                ["Type", "Injection", "Retention time, min", "Ions", "Area", "Base width", "Half-height width", "Note"],
                (
                    [r.type or "standard", r.injection, r.rt, r.ions, r.area, r.width, r.half_width, note_of(r)]
                    for r in peak.rows
                ),
            )
            yield sheet.close()


def _column(sheet: Worksheet, peak: _Peak, before: _Peak | None, options: Options) -> None:
    t, dead = sheet.need("rt"), options.dead_time
    if before is None:
        sheet.omit("It is the first peak.", "selectivity_factor", "resolution")
    if not dead or t <= dead:
        reason = "It elutes within the dead time." if dead else "The dead time is not given."
        sheet.omit(reason, "retention_factor", "selectivity_factor")
    else:
        sheet.put("retention_factor", (t - dead) / dead, "(t − tM) / tM", "({} − {}) / {}", t, dead, dead)
        if before and before.rt and before.rt > dead:
            alpha, numbers = (t - dead) / (before.rt - dead), "({} − {}) / ({} − {})"
            sheet.put("selectivity_factor", alpha, "(t2 − tM) / (t1 − tM)", numbers, t, dead, before.rt, dead)
        sheet.omit("The peak before elutes within the dead time.", "selectivity_factor")
    if before and before.rt:
        with sheet.trying("resolution"):
            w1, w2 = before.need("width", "base width"), peak.need("width", "base width")
            value, numbers = 2 * (t - before.rt) / (w1 + w2), "2 × ({} − {}) / ({} + {})"
            sheet.put("resolution", value, "2 (t2 − t1) / (w1 + w2)", numbers, t, before.rt, w1, w2)
    with sheet.trying("plates", "plate_height"):
        half = peak.need("half_width", "width at half height")
        plates = sheet.put("plates", 5.54 * (t / half) ** 2, "5.54 (t / w½)²", "5.54 × ({} / {})²", t, half)
        if not options.column_length:
            raise NotApplicableError("The column's length is not given.")
        length = 1000 * options.column_length
        sheet.put("plate_height", length / plates, "L / N", "{} / {}", length, plates)
    with sheet.trying("asymmetry"):
        front, back = peak.need("front", "widths at 10% height"), peak.need("back", "widths at 10% height")
        sheet.put("asymmetry", back / front, "back / front", "{} / {}", back, front)


def _overlap(one: _Peak, other: _Peak) -> bool:
    gap = abs((one.rt or 0) - (other.rt or 0))
    first, second = one.mean("width"), other.mean("width")
    if first and second:
        return settled(2 * gap / (first + second)) < _BASELINE_RESOLUTION
    return settled(gap) <= _COELUTION


def _separation(sheet: Worksheet, peak: _Peak, eluted: Sequence[_Peak]) -> None:
    close = [other for other in eluted if other is not peak and _overlap(peak, other)]
    # The first ion is the one that is measured: a neighbour without it adds nothing to the area.
    mixed = [other.analyte for other in close if not (peak.ions and other.ions and peak.ions[0] not in other.ions)]
    sheet.section.details["coelutes_with"] = mixed
    apart = f"resolution at least {_BASELINE_RESOLUTION}" if peak.mean("width") else f"over {_COELUTION} min apart"
    if mixed:
        message = f"It co-elutes with {', '.join(mixed)}. Report them as one."
    elif close:
        message = f"m/z {peak.ions[0]} tells it from {', '.join(other.analyte for other in close)}."
    else:
        message = "It stands apart from its neighbours."
    sheet.require("separation", "Separation", not mixed, f"{apart}, or an ion of its own", message)


def _blanks(sheet: Worksheet, peak: _Peak) -> None:
    with sheet.trying("blank_pct"):
        if not (blanks := included(peak.rows, "blank")):
            raise NotApplicableError("No blank is given.")
        largest = max(row.area or 0.0 for row in blanks)
        if largest == 0:
            sheet.put("blank_pct", 0.0)
        elif areas := [row.area for row in peak.standards if row.area]:
            formula = "100 × largest blank / smallest standard"
            sheet.put("blank_pct", 100 * largest / min(areas), formula, "100 × {} / {}", largest, min(areas))
        else:
            raise NotApplicableError(f"A blank has an area of {shown(largest)}, and no standard has one to compare.")
    sheet.judge("blank_pct", f"under {_BLANK_LIMIT:g}%", lambda share: share < _BLANK_LIMIT, missing="warn")


def _plot(sheet: Worksheet, peak: _Peak, eluted: Sequence[_Peak]) -> None:
    place = eluted.index(peak)
    near = [(i + 1.0, other) for i, other in enumerate(eluted) if abs(i - place) <= 3 and other is not peak]
    series = [
        Series(name="Neighbours", x=[other.rt or 0 for _, other in near], y=[order for order, _ in near]),
        Series(name=peak.analyte, x=[peak.rt or 0], y=[place + 1.0]),
    ]
    sheet.plot("Among its neighbours", "Retention time, min", "Order of elution", series)
