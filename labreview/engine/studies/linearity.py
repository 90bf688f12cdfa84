"""Linearity and working range, with the LOD and LOQ that a calibration gives (Karmacharya 2015, §1.7)."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

from labreview.chemistry import linearity as tests
from labreview.chemistry.linearity import LINES, RIKILT_LIMITS, STANDARDIZED_LIMITS, Regression
from labreview.chemistry.replicates import NotApplicableError, f_quantile, mean
from labreview.chemistry.rounding import within
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Status
from labreview.engine.studies.inputs import Options, Row
from labreview.engine.studies.outcome import Guide, Section, Series, shown
from labreview.engine.studies.rows import included, note_of
from labreview.engine.studies.worksheet import UNIT, Labels, Worksheet

_FIGURES: Labels = {
    "n": ("Standards", ""),
    "slope": ("Slope", ""),
    "slope_se": ("SE of the slope", ""),
    "slope_low": ("Slope, lower 95% limit", ""),
    "slope_high": ("Slope, upper 95% limit", ""),
    "intercept": ("Intercept", ""),
    "intercept_se": ("SE of the intercept", ""),
    "intercept_low": ("Intercept, lower 95% limit", ""),
    "intercept_high": ("Intercept, upper 95% limit", ""),
    "quadratic": ("Quadratic term", ""),
    "cubic": ("Cubic term", ""),
    "r": ("r", ""),
    "r_squared": ("r²", ""),
    "residual_sd": ("Residual SD, Sy/x", ""),
    "method_sd": ("Method SD, Sx0", UNIT),
    "method_cv_pct": ("Method CV, Vx0", "%"),
    "rse_pct": ("RSE", "%"),
    "lod": ("LOD", UNIT),
    "loq": ("LOQ", UNIT),
    "mandel_statistic": ("Mandel's statistic", ""),
    "mandel_critical": ("Mandel's critical F", ""),
    "lack_of_fit_f": ("Lack of fit, F", ""),
    "lack_of_fit_p": ("Lack of fit, p", ""),
    "range_low": ("Working range, from", UNIT),
    "range_high": ("Working range, to", UNIT),
}
_UNKNOWN: Labels = {
    "unknown_concentration": ("Unknown", UNIT),
    "unknown_uncertainty": ("Unknown's standard uncertainty", UNIT),
}
_LISTS = ("residual_pct", "rikilt_pct", "standardized_area_pct")
_MANDEL = ("mandel_statistic", "mandel_critical")
_CURVED = ("quadratic", "cubic")  # they make no claim to be straight
_Ratios = Sequence[float | None]


def _points(rows: Sequence[Row]) -> tuple[list[float], list[float]]:
    return [row.concentration or 0.0 for row in rows], [row.area or 0.0 for row in rows]


def regression_of(rows: Sequence[Row], model: str = "linear", weighting: str = "none") -> Regression:
    return Regression(*_points(rows), model, weighting)


def linearity(rows: Sequence[Row], options: Options) -> Iterator[Section]:
    labels = {**_FIGURES, **_UNKNOWN} if options.unknown else _FIGURES
    for (analyte, detector), group in grouped(rows, lambda row: (row.analyte, row.detector)).items():
        sheet = Worksheet(labels, options, Section(analyte=analyte, detector=detector))
        details = sheet.section.details
        details.update(dict.fromkeys((*_LISTS, "unknown")), model=options.model, weighting=options.weighting)
        used = included(group)
        sheet.put("n", len(used))
        levels = len({row.concentration for row in used if row.concentration})
        criterion = f"at least {options.min_standards}, not counting zero"
        sheet.require("levels", "Levels", levels >= options.min_standards, criterion, str(levels))
        fit = None
        try:
            fit = regression_of(used, options.model, options.weighting)
        except NotApplicableError as error:
            sheet.omit(str(error), *(key for key in labels if key not in _MANDEL))
        else:
            _coefficients(sheet, fit)
            _limits(sheet, fit)
        sheet.judge("r_squared", f"at least {options.min_r_squared:g}", lambda r2: r2 >= options.min_r_squared)
        _mandel(sheet, used, judged=options.model not in _CURVED)
        _rikilt(sheet, used)
        if fit:
            _lack_of_fit(sheet, fit)
            _standardized_areas(sheet, fit, options)
            _unknown(sheet, fit, options.unknown)
            _plot_fit(sheet, fit, group)
        if options.unknown:
            found, u = (sheet.get(key) for key in _UNKNOWN)
            details["unknown"] = {"concentration": found, "standard_uncertainty": u}
        for key in _LISTS:
            if details[key] is not None:
                values = iter(details[key])
                details[key] = [None if row.excluded else next(values) for row in group]
        _table(sheet, group, fit)
        yield sheet.close()


def _coefficients(sheet: Worksheet, fit: Regression) -> None:
    curve = fit.curve
    how = f"model {curve.model}, weighting {curve.weighting}"
    sheet.put("slope", 0.0 if fit.flat else curve.slope, how)
    sheet.put("intercept", curve.intercept, how)
    for key, needs in (("quadratic", 3), ("cubic", 4)):
        if curve.parameters >= needs:
            sheet.put(key, 0.0 if fit.flat else getattr(curve, key), how)
        sheet.omit(f"The model has no {key} term.", key)
    if curve.r_squared is None:
        sheet.omit("The areas are identical.", "r", "r_squared")
    else:
        sheet.put("r_squared", 0.0 if fit.flat and curve.model == "linear" else curve.r_squared, "1 − SSres / SStot")
        if curve.model == "linear":
            sheet.put("r", math.copysign(math.sqrt(max(sheet.need("r_squared"), 0)), sheet.need("slope")), "√r²")
        sheet.omit("It belongs to a straight line with an intercept.", "r")
    with sheet.trying("residual_sd"):
        formula = "√(SSres / (N − p))" + ("" if curve.weighting == "none" else ", weighted")
        sheet.put("residual_sd", fit.residual_sd(), formula, "√({} / {})", fit.ss_residual, fit.freedom)
    errors = (
        ("slope", fit.slope_se, "Sy/x / √Sxx", "{0} / √{1}"),
        ("intercept", fit.intercept_se, "Sy/x √(1/N + (mean x)² / Sxx)", "{0} × √(1/{2} + {3}² / {1})"),
    )
    for key, error, formula, numbers in errors:
        with sheet.trying(f"{key}_se", f"{key}_low", f"{key}_high"):
            value, se = sheet.need(key), error()
            sheet.put(f"{key}_se", se, formula, numbers, fit.residual_sd(), fit.sxx, fit.total_weight, fit.centre)
            sheet.put(f"{key}_low", value - fit.t() * se, f"{key} − t × SE", "{} − {} × {}", value, fit.t(), se)
            sheet.put(f"{key}_high", value + fit.t() * se, f"{key} + t × SE", "{} + {} × {}", value, fit.t(), se)


def _limits(sheet: Worksheet, fit: Regression) -> None:
    try:
        fit.require_rise()
    except NotApplicableError as error:
        sheet.require("slope", "Slope", False, "above zero", str(error))
        sheet.omit(str(error), "rse_pct")
    else:
        if fit.curve.rse_pct is not None:
            sheet.put("rse_pct", 0.0 if fit.exact else fit.curve.rse_pct, "√(Σ %RE² / (n − p))")
        sheet.omit("There are too few standards, or one cannot be read back from the curve.", "rse_pct")
    with sheet.trying("method_sd", "method_cv_pct", "lod", "loq"):
        sx0 = sheet.put("method_sd", fit.method_sd(), "Sy/x / b", "{} / {}", fit.residual_sd(), fit.curve.slope)
        sheet.put("method_cv_pct", 100 * sx0 / mean(fit.x), "100 Sx0 / mean x", "100 × {} / {}", sx0, mean(fit.x))
        sheet.put("lod", 3 * sx0, "3 Sx0", "3 × {}", sx0)
        loq, lowest = sheet.put("loq", 10 * sx0, "10 Sx0", "10 × {}", sx0), min(x for x in fit.x if x)
        status: Status = "pass" if within(loq, high=lowest) else "warn"
        sheet.verdict("loq", "LOQ", status, f"at most the lowest standard, {shown(lowest)}", shown(loq))


def _mandel(sheet: Worksheet, rows: Sequence[Row], *, judged: bool) -> None:
    """It makes its own fits, so it is given even where the chosen model has none."""
    with sheet.trying(*_MANDEL):
        if (freedom := len(rows) - 3) > 0:
            sheet.put("mandel_critical", f_quantile(0.95, 1, freedom), "F(0.95; 1, N − 3)", "F(0.95; 1, {})", freedom)
        test = tests.mandel(*_points(rows))
        formula = "(SSres linear − SSres quadratic) / (SSres quadratic / (N − 3)), unweighted"
        operands = test.simpler, test.fuller, test.fuller, test.denominator
        sheet.put("mandel_statistic", test.statistic, formula, "({} − {}) / ({} / {})", *operands)
    if judged:
        critical = sheet.get("mandel_critical")
        criterion = f"under {shown(critical, 4)}" if critical else "under F(0.95; 1, N − 3)"
        sheet.judge("mandel_statistic", criterion, lambda f: f < (critical or 0), label="Mandel's test", missing="warn")


def _lack_of_fit(sheet: Worksheet, fit: Regression) -> None:
    with sheet.trying("lack_of_fit_f", "lack_of_fit_p"):
        test = fit.lack_of_fit()
        formula = "((SSres − SSpure) / (levels − p)) / (SSpure / (N − levels))"
        sums = test.simpler, test.fuller, test.numerator, test.fuller, test.denominator
        sheet.put("lack_of_fit_f", test.statistic, formula, "(({} − {}) / {}) / ({} / {})", *sums)
        sheet.put("lack_of_fit_p", test.p, "upper tail of F", "F({}, {})", test.numerator, test.denominator)
        sheet.judge("lack_of_fit_p", "above 0.05", lambda p: p > 0.05)


def _span(ratios: _Ratios, limits: tuple[float, float]) -> tuple[bool, str]:
    values = [value for value in ratios if value is not None]
    return all(within(value, *limits) for value in values), f"{min(values):.1f} to {max(values):.1f}%."


def _rikilt(sheet: Worksheet, rows: Sequence[Row]) -> None:
    details = sheet.section.details
    with suppress(NotApplicableError):  # the slope's verdict has said why
        details["rikilt_pct"] = tests.rikilt(*_points(rows))
        met, span = _span(details["rikilt_pct"], RIKILT_LIMITS)
        advice = "One response factor may replace the curve." if met else "Use the curve, not one response factor."
        sheet.verdict("rikilt", "RIKILT test", "pass" if met else "warn", "all 90 to 110%", f"{span} {advice}")


def _standardized_areas(sheet: Worksheet, fit: Regression, options: Options) -> None:
    details = sheet.section.details
    details["residual_pct"] = fit.residuals_pct()
    with sheet.trying("range_low", "range_high"):
        details["standardized_area_pct"] = fit.standardized_areas()
        best = fit.best_point()
        formula = "y/x of the standard nearest its fitted area"
        factor = fit.y[best] / fit.x[best]
        sheet.step("Reference for standardized areas", factor, "", formula, "{} / {}", fit.y[best], fit.x[best])
        met, message = _span(details["standardized_area_pct"], STANDARDIZED_LIMITS)
        curved = fit.curve.parameters > 2
        with sheet.trying("range_low", "range_high"):
            fit.require_rise()
            kept = [x for x in fit.x if x] if curved else [fit.x[i] for i in tests.working_range(fit)]
            low, high = sheet.put("range_low", min(kept)), sheet.put("range_high", max(kept))
            if not met and not curved:
                message += f" Without the offenders, {len(set(kept))} levels remain, {shown(low)} to {shown(high)}"
                message += "." if len(set(kept)) >= options.min_standards else ": too few."
        if not met and sheet.get("range_low") is None:
            message += " No range is left without the offenders."
        status: Status = "pass" if met else "warn" if curved else "fail"
        sheet.verdict("standardized_area", "Standardized areas", status, "all 85 to 115%", message)


def _unknown(sheet: Worksheet, fit: Regression, areas: Sequence[float]) -> None:
    if not areas:
        return
    with sheet.trying(*_UNKNOWN):
        fit.require_rise()
        if (found := fit.curve.concentration(mean(areas))) is None:
            raise NotApplicableError("No concentration on the curve's rising branch gives that area.")
        sheet.put("unknown_concentration", found, "the mean area, read from the curve", "area {}", mean(areas))
        if not within(found, fit.curve.lowest, fit.curve.highest):
            sheet.verdict("unknown", "Unknown", "warn", "within the standards", f"{shown(found)} is extrapolated.")
        u = fit.uncertainty(found, len(areas))
        formula, numbers = "Sx0 √(1/m + 1/N + (x0 − mean x)² / Sxx)", "{0} × √(1/{1} + 1/{2} + ({3} − {4})² / {5})"
        if fit.curve.model != LINES[0]:
            formula, numbers = "Sx0 √(1/m + x0² / Σx²)", "{0} × √(1/{1} + {3}² / {5})"
        operands = fit.method_sd(), len(areas), fit.n, found, fit.centre, fit.sxx
        sheet.put("unknown_uncertainty", u, formula, numbers, *operands)


def _plot_fit(sheet: Worksheet, fit: Regression, rows: Sequence[Row]) -> None:
    across, curve = sheet.in_unit("Concentration"), fit.curve
    grid = [curve.lowest + (curve.highest - curve.lowest) * step / 40 for step in range(41)]
    grid = grid if curve.parameters > 2 else grid[::40]
    left_out = [row for row in rows if row.excluded]
    series = [
        Series(name="Standards", x=list(fit.x), y=list(fit.y)),
        Series(name="Fit", x=grid, y=[curve.response(x) for x in grid], style="line"),
        Series(
            name="Excluded",
            x=[row.concentration or 0 for row in left_out],
            y=[row.area or 0 for row in left_out],
            style="flagged",
        ),
    ]
    sheet.plot("Calibration", across, "Area", series)
    for key, title, label, centre, limits in (
        ("residual_pct", "Residuals", "% of the fitted area", 0, ()),
        ("rikilt_pct", "RIKILT test", "% of the mean response factor", 100, RIKILT_LIMITS),
        ("standardized_area_pct", "Standardized areas", "% of the best standard", 100, STANDARDIZED_LIMITS),
    ):
        points = [(x, y) for x, y in zip(fit.x, sheet.section.details[key] or (), strict=False) if y is not None]
        guides = Guide(centre, "", "centre"), *(Guide(limit, f"{limit:g}%") for limit in limits)
        one = Series(name=title, x=[x for x, _ in points], y=[y for _, y in points])
        sheet.plot(title, across, label, [one], *guides)


def _table(sheet: Worksheet, rows: Sequence[Row], fit: Regression | None) -> None:
    lists = [sheet.section.details[key] or [None] * len(rows) for key in _LISTS]
    headings = ["Injection", sheet.in_unit("Concentration"), "Area", "Fitted", "Residual, %", "RIKILT, %"]
    fitted = [fit.curve.response(row.concentration or 0) if fit else None for row in rows]
    sheet.table(
        "Standards",
        [*headings, "Standardized, %", "Note"],
        (
            [row.injection, row.concentration, row.area, fitted[i], *(one[i] for one in lists), note_of(row)]
            for i, row in enumerate(rows)
        ),
    )
