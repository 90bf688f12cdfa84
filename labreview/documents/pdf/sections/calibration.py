"""The initial calibration: its standards, fits, response factors, curves and residuals."""

from collections.abc import Iterator, Sequence
from math import ceil
from statistics import fmean, stdev

import numpy as np

from labreview.chemistry.rounding import plain
from labreview.documents.lookup import key_of
from labreview.documents.narration.criteria import criteria
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.page import AMBER, MUTED
from labreview.documents.pdf.plots import Limit, Line, Plot, Points
from labreview.documents.pdf.printed import Printed
from labreview.documents.pdf.sections.verdicts import footnote, judged, remarks, verdict
from labreview.documents.pdf.tables import Cell, Row, optional, right
from labreview.documents.phrases import area_of, entered, figure, fixed, listed, unit_name
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Calibration, Check
from labreview.engine.phrases import model_name, upper_first

_IN_DETAIL = 6  # with more curves than this, the standards' areas are left to the raw data
_LEVELS_ACROSS = 10
_FIT_RULES = ("calibration_fit", "component_calibration")
_CURVE_RULES = (
    *_FIT_RULES,
    "calibration_levels",
    "calibration_signal_to_noise",
    "calibration_streak",
    "calibration_read_back",
    "mandel",
)


def calibrations(document: Document, part: Printed) -> None:
    document.heading("Initial calibration", new_page=True)
    if not part.calibrations:
        theirs = any(one.by_data_system for one in part.review.measurements)
        document.notice(
            "No calibration serves these samples." + " The amounts are the data system's own." * theirs, "fail"
        )
    for at, (key, curves) in enumerate(part.calibrations.items()):
        if at:
            document.page_break()
        document.subheading(upper_first(part.calibration_name(key)), bookmark=True)
        checks = [check for check in part.of_rule(*_CURVE_RULES) if check.calibration == key]
        _standards(document, part, curves)
        _fits(document, part, curves, checks)
        remarks(
            document,
            part,
            (one for one in part.of_rule("calibration_set", "response_factors") if one.calibration == key),
        )
        fitted = [curve for curve in curves if curve.levels]
        if fitted:
            _response_factors(document, part, fitted)
        if len(fitted) <= _IN_DETAIL:
            for curve in fitted:
                _in_detail(document, part, curve)
        else:
            document.subheading("Curves and residuals", bookmark=True)
            document.plots((plot for curve in fitted for plot in _plots(part, curve, small=True)), across=4, height=118)
        if any(level.dropped for curve in curves for level in curve.levels):
            document.note(
                "A level in brackets, or an open point, is not in that fit: it was dropped, or is out of its range."
            )


def _injections(part: Printed, curves: Sequence[Calibration]) -> list[str]:
    keys = {key_of(level) for curve in curves for level in curve.levels}
    return [injection.key for injection in part.sequence if injection.key in keys]


def _standards(document: Document, part: Printed, curves: Sequence[Calibration]) -> None:
    rows: list[Row] = [
        [
            part.name(one.key),
            one.standard,
            part.when(one),
            one.instrument,
            entered(one.injection_ul),
            one.analyst,
        ]
        for one in map(part.injections.__getitem__, _injections(part, curves))
    ]
    if rows:
        document.table(
            [
                "Injection",
                "Standard",
                "Analysed",
                "Instrument",
                right("Injected, µL", optional=True),
                optional("Analyst"),
            ],
            rows,
            size=7.6,
        )


def _coefficient(value: float | None) -> str:
    return "" if not value else f"{value:.4e}" if not 1e-4 <= abs(value) < 1e8 else figure(value, 5)


def _fits(document: Document, part: Printed, curves: Sequence[Calibration], checks: Sequence[Check]) -> None:
    on = grouped(checks, lambda check: check.analyte)
    models = {model_name(curve.model, curve.weighting) for curve in curves}
    rows: list[Row] = []
    for curve in curves:
        own = [check for check in on.get(curve.analyte, ()) if check.detector in (None, "", curve.detector)]
        fit = [check for check in own if check.rule in _FIT_RULES]
        by_factor = curve.model in ("average", "lowest_standard")
        rows.append(
            [
                part.curve_name(curve),
                model_name(curve.model, curve.weighting) if len(models) > 1 else "",
                judged(
                    str(sum(not level.dropped for level in curve.levels)),
                    *(one for one in own if one.rule == "calibration_levels"),
                ),
                ""
                if curve.lowest is None or curve.highest is None
                else f"{plain(curve.lowest)}–{plain(curve.highest)}",
                *map(_coefficient, (curve.slope, curve.intercept, curve.quadratic, curve.cubic)),
                judged(fixed(curve.r_squared, 5), *(() if by_factor else fit)),
                "" if by_factor else fixed(curve.r_squared_uncentred, 5),
                judged(fixed(curve.rsd_pct), *(fit if by_factor else ())),
                "" if by_factor else fixed(curve.rse_pct),
                next(
                    (
                        judged(f"{fixed(one.value, 2)} / {fixed(one.high, 2)}", one)
                        for one in own
                        if one.rule == "mandel" and one.value is not None
                    ),
                    "",
                ),
                Cell(upper_first(curve.problem), "fail") if curve.problem else verdict(*own),
            ]
        )
    factor = "Mean RRF" if any(curve.internal_standard for curve in curves) else "Mean RF"
    slope = factor if all(curve.model == "average" for curve in curves) else "Slope"
    titles = (slope, "Intercept", "x²", "x³", "r²", "r², uncentred", "RSD, %", "RSE, %", "Mandel F / critical")
    figures = [
        right("Levels"),
        right(f"Range, {unit_name(curves[0].unit)}"),
        *(right(title, optional=True) for title in titles),
    ]
    document.table(["Analyte", optional("Model"), *figures, "Outcome"], rows, size=7.6)
    rules = grouped(checks, lambda check: check.rule)
    judged_by = (f"{part.title(rule)}: {words}." for rule, group in rules.items() if (words := criteria(part, group)))
    document.note(
        " ".join([f"Model: {listed(sorted(models))}.", *judged_by, "r² is taken about the mean, whatever the model."])
    )
    footnote(document, checks)


def _response_factors(document: Document, part: Printed, curves: Sequence[Calibration]) -> None:
    keys = _injections(part, curves)
    document.subheading(
        "Relative response factors" if any(one.internal_standard for one in curves) else "Response factors",
        bookmark=True,
    )
    across = ceil(len(keys) / ceil(len(keys) / _LEVELS_ACROSS))
    for start in range(0, len(keys), across):
        shown = keys[start : start + across]
        rows: list[Row] = []
        for curve in curves:
            factors = {
                key_of(level): Cell(f"[{figure(level.response_factor, 4)}]", "muted")
                if level.dropped
                else Cell(figure(level.response_factor, 4))
                for level in curve.levels
            }
            if factors.keys().isdisjoint(shown):
                continue
            rows.append(
                [
                    part.curve_name(curve),
                    str(part.internal_standards.get(curve.internal_standard or "", "")),
                    *(factors.get(key, "") for key in shown),
                    *_mean_and_spread(curve),
                ]
            )
        titles = (right(f"{part.injections[key].standard}\n{part.name(key)}") for key in shown)
        document.table(["Analyte", right("IS", optional=True), *titles, right("Mean"), right("RSD, %")], rows, size=7.6)
    if part.internal_standards:
        key = "; ".join(f"IS {number}: {name}" for name, number in part.internal_standards.items())
        document.note(f"RRF = (area / IS area) × (IS concentration / concentration). {key}.")
    else:
        document.note("RF = area / concentration.")


def _mean_and_spread(curve: Calibration) -> list[Cell]:
    """Of the levels in the fit, whatever its model."""
    factors = [one.response_factor for one in curve.levels if one.response_factor and not one.dropped]
    spread = 100 * stdev(factors) / fmean(factors) if len(factors) > 1 else None
    return [Cell(figure(fmean(factors) if factors else None, 5), "strong"), Cell(fixed(spread), "strong")]


def _in_detail(document: Document, part: Printed, curve: Calibration) -> None:
    document.subheading(part.curve_name(curve))
    document.keep(175 + 13 * len(curve.levels))
    unit = unit_name(curve.unit)
    warnings = [
        one
        for one in part.of_rule("calibration_read_back")
        if (one.calibration, one.analyte) == (curve.calibration, curve.analyte)
    ]
    rows: list[Row] = []
    for level in curve.levels:
        peaks = part.injections[key_of(level)].peaks
        ratios = [
            peak.signal_to_noise for peak in peaks if peak.analyte and part.resolve(peak.analyte) == curve.analyte
        ]
        read_back = [one for one in warnings if fixed(one.value, 6) == fixed(level.error_pct, 6)]
        rows.append(
            [
                f"[{part.name(key_of(level))}]" if level.dropped else part.name(key_of(level)),
                plain(level.concentration, 6),
                fixed(level.rt, 3),
                area_of(level.area),
                fixed(ratios[0]) if ratios else "",
                figure(level.response_factor, 4),
                figure(level.found, 4),
                judged(fixed(level.error_pct, signed=True), *read_back),
            ]
        )
    titles = (
        f"True, {unit}",
        "RT",
        "Area",
        "S/N",
        "RRF" if curve.internal_standard else "RF",
        f"Read back, {unit}",
        "Error, %",
    )
    document.table(["Injection", *(right(title, optional=True) for title in titles)], rows, size=7.6)
    document.plots(_plots(part, curve, small=False), height=148)


def _plots(part: Printed, curve: Calibration, *, small: bool) -> Iterator[Plot]:
    kept = [level for level in curve.levels if not level.dropped]
    dropped = [level for level in curve.levels if level.dropped]
    marks: list[Line | Points | Limit] = []
    if curve.slope is not None and kept:
        xs = np.linspace(0, max(level.x for level in kept), 40 if curve.quadratic or curve.cubic else 2)
        marks.append(
            Line(xs, np.polyval([curve.cubic or 0, curve.quadratic or 0, curve.slope, curve.intercept or 0], xs))
        )
    marks += [
        Points([one.x for one in levels], [one.y for one in levels], hollow=levels is dropped)
        for levels in (kept, dropped)
    ]
    quality = (
        f"RSD {fixed(curve.rsd_pct)}%"
        if curve.model == "average" and curve.rsd_pct is not None
        else f"r² {fixed(curve.r_squared, 5)}"
    )
    unit = unit_name(curve.unit)
    yield Plot(
        title=part.curve_name(curve) if small else "Curve",
        note="No fit" if curve.problem else quality,
        x_label="Concentration ratio" if curve.internal_standard else f"Concentration, {unit}",
        y_label="Area ratio" if curve.internal_standard else "Area",
        marks=marks,
    )
    allowed = part.limits("calibration_read_back").get("error")
    marks = [Limit(0, MUTED, dashed=False), *(Limit(sign * allowed, AMBER) for sign in (1, -1) if allowed)]
    for levels in (kept, dropped):
        known = [one for one in levels if one.error_pct is not None]
        marks.append(
            Points(
                [one.concentration for one in known], [one.error_pct or 0 for one in known], hollow=levels is dropped
            )
        )
    yield Plot(
        title="Residuals",
        note="As read back, % of true",
        x_label=f"Concentration, {unit}",
        y_label="Error, %",
        marks=marks,
        log_x=True,
    )
