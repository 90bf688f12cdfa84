"""The initial calibration."""

from collections.abc import Iterator
from functools import partial
from math import sqrt

from labreview.chemistry import linearity
from labreview.chemistry.curves import RESPONSE_FACTOR_MODELS, Curve, CurveError, error_pct
from labreview.chemistry.replicates import NotApplicableError, f_quantile
from labreview.chemistry.rounding import compare, plain
from labreview.engine.analysis import Analysis
from labreview.engine.bench import NoFigureError
from labreview.engine.calibration import Fit
from labreview.engine.checking import Checker, Touched
from labreview.engine.grouping import grouped
from labreview.engine.phrases import counted, fold, listing, micro, model_name, shown
from labreview.engine.results import Outcome
from labreview.engine.rulebook import Channel
from labreview.engine.scope import history
from labreview.engine.sequence import InitialCalibration
from labreview.methods.catalogue import ESTIMATED, rule

_LEVELS = {
    "minimum": "Fewest levels*",
    "recommended": "Warn under, levels",
    "minimum_quadratic": "Fewest for a quadratic",
    "minimum_cubic": "Fewest for a cubic",
    "narrow_span": "A narrow span is up to, -fold",
    "narrow_minimum": "Fewest for a narrow span",
    "medium_span": "A medium span is up to, -fold",
    "medium_minimum": "Fewest for a medium span",
}
_FIT = {
    "rsd": "Highest RSD of response factors, %",
    "warn_rsd": "Warn from an RSD of, %",
    "r_squared": "Lowest r² of a regression",
    "r": "Lowest r of a regression",
    "rse": "Highest relative standard error of a regression, %",
    "rikilt": "For the lowest standard's factor: each factor within this % of their mean",
}
_READ_BACK = {"error": "Largest error, %*", "lowest_error": "At the lowest, %*"}
_Figure = tuple[str, float | None, float, bool]  # its name, value and limit, and whether that limit is a ceiling


def _curves(work: Analysis, check: Checker, channels: list[Channel] | None = None) -> Iterator[tuple[Checker, Fit]]:
    for calibration in work.scope.calibrations:
        for channel in work.book.judged + work.book.surrogates if channels is None else channels:
            for fitted in work.curves.fits(calibration, channel):
                yield check.on(calibration, channel, fitted.part), fitted


def _served(work: Analysis, fitted: Fit) -> Touched:
    def read_off_it(outcome: Outcome) -> bool:
        return not (fitted.number and outcome.reading) or outcome.reading.fit is fitted

    return work.results(work.served_by(fitted.calibration), [fitted.channel], read_off_it)


@rule("Calibration levels", "calibration", ESTIMATED, _LEVELS, general={"minimum": 3}, rerun=True)
def calibration_levels(work: Analysis, check: Checker) -> None:
    """Enough different concentrations for the span and model (Region 1 §9.2; MassDEP VPH §9.4.2.1; D5790 §8.14.1)."""
    for at, fitted in _curves(work, check):
        if fitted.constant:
            at.note("pass", f"{fitted.label} is at one level, so it is calibrated by its mean response factor.")
            continue
        if fitted.missing and fitted.curve:
            message = f"{fitted.label} lacks the level of {listing(slot.label for slot in fitted.missing)}, between "
            message += (
                "others that it has. An interior level may leave a curve only by a decision on the whole injection."
            )
            at.note("fail", message, _served(work, fitted), "no interior level missing")
            continue
        needed, span = at.limits["minimum"], fitted.highest / fitted.lowest if fitted.points else 1.0
        for width in ("medium", "narrow"):
            if f"{width}_span" in at.limits and compare(span, at.limits[f"{width}_span"]) <= 0:
                needed = at.limits[f"{width}_minimum"]
        needed = max(needed, at.limits.get(f"minimum_{fitted.model}", 0))
        count = len({point.concentration for point in fitted.points})
        says = f"The number of levels of {fitted.label} is {count}"
        says += (
            f", over {fold(shown(span), work.book.edition.tidy_wording)} span"
            if "narrow_span" in at.limits and count
            else ""
        )
        few = count < at.limits.get("recommended", 0)
        criterion = f"at least {plain(at.limits['recommended'])}, and never under {plain(needed)}" if few else ""
        found = at.within(
            count, needed, None, "", says, _served(work, fitted) if fitted.curve else (), criterion, warn=few
        )
        if found.status == "fail" and not fitted.curve:
            found.message += f" There is no calibration of {fitted.channel.label}, and so no result: {fitted.problem}."
            at.reject(found, _served(work, fitted))


def _fit_figure(work: Analysis, fitted: Fit, curve: Curve) -> tuple[_Figure, bool]:
    """The figure that vouches for the curve, and whether it meets its limit. Of several, any one will do."""
    limits, r_squared = work.book.limits("calibration_fit", fitted.channel), curve.r_squared
    if fitted.model == "average":
        known = {"rsd": ("RSD of the response factors", curve.rsd_pct, True)}
    elif fitted.model == "lowest_standard":
        known = {"rikilt": ("largest departure of a response factor from their mean", fitted.factor_spread(), True)}
    else:
        known = {"r_squared": ("r²", r_squared, False), "r": ("r", r_squared and sqrt(max(r_squared, 0)), False)}
        known["rse"] = ("relative standard error", curve.rse_pct, True)
    figures = [(name, value, limits[key], ceiling) for key, (name, value, ceiling) in known.items() if key in limits]
    margin = work.book.rules["calibration_fit"].strict
    met = [f for f in figures if f[1] is not None and compare(f[1], f[2]) * (-1 if f[3] else 1) >= margin]
    return [*met, *figures, ("", None, 0, False)][0], bool(met)


def _allowed(work: Analysis, fitted: Fit) -> bool:
    method = work.book.method
    weighted = fitted.model in RESPONSE_FACTOR_MODELS or fitted.weighting in method.allowed_weightings
    return (fitted.model in method.allowed_models and weighted) or not work.curves.choices(
        fitted.calibration, fitted.channel
    )


@rule(
    "Calibration fit", "calibration", ESTIMATED, _FIT, general={"rsd": 30, "r_squared": 0.99, "rikilt": 10}, rerun=True
)
def calibration_fit(work: Analysis, check: Checker) -> None:
    """%RSD = 100 s / mean of the response factors; r² = 1 - SSres / SStot; %RSE = √(Σ %RE² / (n - p)) (8000D 11.5)."""
    if theirs := [slot for slot in work.scope.measured if work.readings.by_data_system(slot)]:
        check.warn(
            f"The data system calculated the amounts of {listing((f'injection {slot.name}' for slot in theirs), 5)}. "
            "Its calibration, and the results' place in that calibration's range, could not be checked here."
        )
    for at, fitted in _curves(work, check):
        if not (curve := fitted.curve):
            continue
        if not (fitted.constant or _allowed(work, fitted)):
            message = f"The curve of {fitted.label} is {model_name(fitted.model, fitted.weighting)}"
            at.note("fail", f"{message}, which the method does not allow.", _served(work, fitted))
            continue
        (name, value, limit, ceiling), _ = _fit_figure(work, fitted, curve)
        if value is None or curve.n <= curve.parameters:
            fact = f"The fit of {fitted.label} cannot be judged from {counted(curve.n, 'standard')}"
            at.warn(f"{fact} with the model {fitted.model}.")
            continue
        warn, unit = at.limits.get("warn_rsd") if fitted.model == "average" else None, "%" * ceiling
        says = f"The {name} of {fitted.label} is {shown(value, limit, warn, figures=3 if ceiling else 4)}{unit}"
        low, high = (None, limit) if ceiling else (limit, None)
        criterion = (
            "" if warn is None or warn > limit else f"under {plain(warn)}%, with up to {plain(limit)}% tolerated"
        )
        tolerated = warn is not None and compare(value, warn) >= 0
        at.within(value, low, high, unit, says, _served(work, fitted), criterion, warn=tolerated)


def _lowest_signal(work: Analysis, calibration: InitialCalibration, channel: Channel) -> float:
    fitted = work.curves.fit(calibration, channel)
    peaks = [point.peak for point in fitted.points if point.concentration == fitted.lowest]
    if not (ratios := [peak.signal_to_noise for peak in peaks if peak and peak.signal_to_noise is not None]):
        raise NoFigureError("no signal-to-noise ratio is recorded")
    return min(ratios)


@rule("Signal to noise of the lowest standard", "calibration", ESTIMATED, {"low": "Lowest ratio*"})
def calibration_signal_to_noise(work: Analysis, check: Checker) -> None:
    """The lowest standard stands clear of the noise (Region 1 §10.1)."""
    for calibration in work.scope.calibrations:
        channels = [c for c in work.book.judged + work.book.surrogates if work.curves.fit(calibration, c).points]
        for at, channel, ratio in check.each(calibration, channels, _lowest_signal):
            says = f"The signal-to-noise ratio of {channel.label} in the lowest standard of {calibration.label}"
            low, touched = at.limits["low"], work.results(work.served_by(calibration), [channel])
            at.within(ratio, low, None, "", f"{says} is {shown(ratio, low)}", touched)


def _scatter(work: Analysis, fitted: Fit) -> float | None:
    """The RSD that counts against an analyte. A regression that meets its own criterion stands in for it."""
    if not (curve := fitted.curve):
        return None
    regression = fitted.model != "average" and "calibration_fit" in work.book.rules and curve.n > curve.parameters
    return 0.0 if regression and _fit_figure(work, fitted, curve)[1] else curve.rsd_pct


@rule(
    "Calibration as a whole",
    "calibration",
    ESTIMATED,
    {"rsd": "RSD under, %*", "share": "In at least, %*"},
    per="",
    rerun=True,
)
def calibration_set(work: Analysis, check: Checker) -> None:
    """Most compounds have an RSD under the limit (D5790 §11.2.7.1). A failure touches those that do not."""
    limit, least = check.limits["rsd"], check.limits["share"]
    for calibration in work.scope.calibrations:
        fits = [work.curves.fit(calibration, channel) for channel in work.book.quantified + work.book.surrogates]
        if not (scatter := {fitted.channel: rsd for fitted in fits if (rsd := _scatter(work, fitted)) is not None}):
            check.on(calibration).warn(f"No analyte in {calibration.label} has an RSD to judge.")
            continue
        rest = [channel for channel, rsd in scatter.items() if compare(rsd, limit) >= 0]
        share = 100 * (len(scatter) - len(rest)) / len(scatter)
        says = f"The share of the {len(scatter)} compounds in {calibration.label} with an RSD under {plain(limit)}% "
        says += f"is {shown(share, least)}%" + (f" (all but {listing(c.label for c in rest)})" if rest else "")
        check.on(calibration).within(share, least, None, "%", says, work.results(work.served_by(calibration), rest))


@rule("Analytes that fail calibration", "calibration", limits={"share": "At most, % of the analytes*"}, per="")
def calibration_failures(work: Analysis, check: Checker) -> None:
    """With more than a few analytes failing `calibration_fit`, the instrument is calibrated again (8260D 11.3.5)."""
    fits = (each for each in work.checks.values() if each.rule == "calibration_fit" and each.analyte)
    by_calibration, most = grouped(fits, lambda each: each.calibration), check.limits["share"]
    for calibration in (each for each in work.scope.calibrations if each.key in by_calibration):
        judged = by_calibration[calibration.key]
        names, failed = {each.analyte for each in judged}, {each.analyte for each in judged if each.status == "fail"}
        share = 100 * len(failed) / len(names)
        says = f"The share of the {len(names)} compounds in {calibration.label} that fail is {shown(share, most)}%"
        if (found := check.on(calibration).within(share, None, most, "%", says)).status == "fail":
            found.message += " The instrument should be calibrated again."


@rule("Least response factor", "calibration", limits={"low": "Least; set it for each analyte judged"})
def least_response_factor(work: Analysis, check: Checker) -> None:
    """RF = area × internal standard's concentration / (its area × concentration), at each level (8260D 11.3.4.2)."""
    for at, fitted in _curves(work, check, work.book.judged):
        if "low" in at.limits and fitted.points and fitted.channel.internal_standard:
            least = min(point.y / point.x for point in fitted.points)
            says = f"The least response factor of {fitted.label} is {shown(least, at.limits['low'])}"
            at.within(least, at.limits["low"], None, "", says, otherwise="warn")


@rule("Calibrations in a row", "calibration", ESTIMATED, {"rsd": "RSD above, %*", "most": "At most, in a row*"})
def calibration_streak(work: Analysis, check: Checker) -> None:
    """No compound's RSD stays over the limit from one calibration to the next (D5790 §11.2.7.3)."""
    most = check.limits["most"]
    for at, fitted in _curves(work, check):
        if _scatter(work, fitted) is None or fitted.number > 1:
            continue
        channel, limit, streak = fitted.channel, at.limits["rsd"], 0
        for calibration in history(fitted.calibration, lambda each: each.previous, most + 1):
            if compare(_scatter(work, work.curves.fit(calibration, channel)) or 0.0, limit) <= 0:
                break
            streak += 1
        says = f"The number of calibrations in a row with an RSD of {channel.label} above {plain(limit)}%, "
        says += f"up to {fitted.calibration.label}, is {streak}{' or more' * (streak > most)}"
        at.within(streak, None, most, "", says, _served(work, fitted))


@rule("Standards read back", "calibration", limits=_READ_BACK, general={"error": 30, "lowest_error": 50})
def calibration_read_back(work: Analysis, check: Checker) -> None:
    """%RE = 100 (found - true) / true for each standard, since a good r² hides a bad low end (8000D 11.5.4.1)."""
    for at, fitted in _curves(work, check):
        levels = []
        # A higher range is read only above the one below it.
        below = (
            work.curves.fits(fitted.calibration, fitted.channel)[fitted.number - 2].highest if fitted.number > 1 else 0
        )
        for point in (point for point in fitted.points if fitted.curve and point.concentration > below):
            limit = at.limits["lowest_error" if point.concentration == fitted.lowest else "error"]
            error = error_pct(fitted.read_back(point) or 0.0, point.concentration)
            levels.append((abs(error) - limit, error, limit, point.concentration))
        if levels:
            _, error, limit, level = max(levels)
            says = f"The worst read-back of {fitted.label} is {shown(abs(error), limit)}% "
            says += f"{'high' if error >= 0 else 'low'}, at {plain(level)} {work.book.method.calibration_unit}"
            found = at.within(error, -limit, limit, "%", says, criterion=f"within {plain(limit)}%", otherwise="warn")
            if fitted.raised and fitted.number < 2:
                found.status = "warn"
                limit_now = micro(f"{plain(fitted.floor)} {work.book.method.calibration_unit}")
                found.message += f" The reporting limit rises to {limit_now} as injected, "
                found.message += "since the standards below that do not read back."


def _mandel_test(work: Analysis, calibration: InitialCalibration, channel: Channel) -> tuple[float, int]:
    points = work.curves.fit(calibration, channel).points
    try:
        return linearity.mandel([point.x for point in points], [point.y for point in points]).statistic, len(points)
    except (CurveError, NotApplicableError) as error:
        raise NoFigureError(str(error).rstrip(".").replace("The ", "the ", 1)) from error


@rule("Mandel's linearity test", "calibration", limits={"confidence": "Confidence, %*"})
def mandel(work: Analysis, check: Checker) -> None:
    """A parabola fits no better than the line, by F with 1 and n - 3 degrees of freedom (ISO 8466-1)."""
    for calibration in work.scope.calibrations:
        channels = [channel for channel in work.book.judged if work.curves.fit(calibration, channel).curve]
        for at, channel, (statistic, n) in check.each(calibration, channels, _mandel_test):
            critical = f_quantile(at.limits["confidence"] / 100, 1, n - 3)
            says = f"Mandel's statistic for {channel.label} in {calibration.label} is {shown(statistic, critical)}"
            at.within(statistic, None, critical, "", says, otherwise="warn")


@rule("Response factors of the gases", "calibration", limits={"difference": "Largest difference, %*"}, per="")
def response_factors(work: Analysis, check: Checker) -> None:
    """A flame responds to carbon: ethane and ethene alike, and methane half as much (Region 1 §10.11)."""
    limit, gases = check.limits["difference"], [work.book.find(cas) for cas in ("74-82-8", "74-84-0", "74-85-1")]
    for calibration in work.scope.calibrations:
        slopes = [curve.slope for gas in gases if gas and (curve := work.curves.fit(calibration, gas).curve)]
        if len(slopes) < 3 or min(slopes) <= 0:
            fact = f"The response factors in {calibration.label} were not compared"
            check.on(calibration).warn(f"{fact}: methane, ethane and ethene are not all calibrated.")
            continue
        (methane, ethane, ethene), mean = slopes, (slopes[1] + slopes[2]) / 2
        alike = f"ethane ({plain(ethane)}) and ethene ({plain(ethene)})"
        half = f"methane ({plain(methane)}) and half the mean of ethane and ethene ({plain(mean / 2)})"
        differences = 100 * abs(ethane - ethene) / mean, abs(error_pct(methane, mean / 2))
        for gas, difference, subject in zip(gases[1::-1], differences, (alike, half), strict=True):
            says = f"In {calibration.label}, the difference between the response factors of {subject} "
            says += f"is {shown(difference, limit)}%"
            check.on(calibration, gas).within(difference, None, limit, "%", says, otherwise="warn")


@rule("Lowest standard against the required reporting limit", "calibration")
def lowest_standard(work: Analysis, check: Checker) -> None:
    """The lowest standard stands for no more than the required reporting limit (Region 1 §9.1)."""
    for at, fitted in _curves(work, check, work.book.judged):
        channel, unit = fitted.channel, work.book.method.calibration_unit
        readings = [r for slot in work.served_by(fitted.calibration) if (r := work.readings(slot)[channel]).limit]
        required = partial(work.book.concentration, "quantitation_limit", "required", channel)
        if fitted.number > 1 or not (readings := [r for r in readings if required(r.slot.matrix) is not None]):
            continue
        value, worst = max((((r.limit or 0.0) / r.dilution_factor, r) for r in readings), key=lambda pair: pair[0])
        high = required(worst.slot.matrix) or 0.0
        says = f"The lowest standard of {fitted.label}, {plain(fitted.lowest)} {unit}, "
        says += f"stands for {shown(value, high)} {worst.unit} in an undiluted sample"
        criterion = f"at most the required reporting limit, {plain(high)} {worst.unit}"
        at.within(value, None, high, worst.unit, says, criterion=criterion, otherwise="warn")


def _component_rsd(work: Analysis, calibration: InitialCalibration, channel: Channel) -> float:
    fitted = work.curves.fit(calibration, channel)
    if not fitted.curve or fitted.curve.rsd_pct is None:
        raise NoFigureError(fitted.problem or "it has a single standard")
    return fitted.curve.rsd_pct


@rule("Calibration of single components", "calibration", limits={"rsd": "Highest RSD, %*"}, per="component")
def component_calibration(work: Analysis, check: Checker) -> None:
    """%RSD of each compound that calibrates a range (MassDEP VPH §9.4.2.2)."""
    for calibration in work.scope.calibrations:
        for at, channel, rsd in check.each(calibration, work.book.components, _component_rsd):
            says, high = f"The RSD of the response factors of {channel.label} in {calibration.label}", at.limits["rsd"]
            at.within(rsd, None, high, "%", f"{says} is {shown(rsd, high)}%", otherwise="warn")
