"""The initial calibration."""

from collections.abc import Iterable, Iterator
from functools import partial
from math import sqrt

from labreview.chemistry import linearity
from labreview.chemistry.curves import Curve, CurveError, error_pct
from labreview.chemistry.replicates import NotApplicableError, f_quantile
from labreview.chemistry.rounding import compare, plain
from labreview.engine.bench import NoFigureError
from labreview.engine.calibration import Fit
from labreview.engine.casework import Casework
from labreview.engine.outputs import Check
from labreview.engine.phrases import counted, listing, shown
from labreview.engine.rulebook import Channel
from labreview.engine.scope import history
from labreview.engine.sequence import Series


def _fits(case: Casework, channels: Iterable[Channel] | None = None) -> Iterator[tuple[Fit, str]]:
    """Each curve that is judged, with its calibration's name."""
    channels = case.book.judged + case.book.surrogates if channels is None else list(channels)
    for series in case.scope.series:
        label = case.calibration_label(series)
        yield from ((case.curves.fit(series, channel), label) for channel in channels)


def _qualify(case: Casework, check: Check, series: Series, channels: Iterable[Channel]) -> None:
    if check.status == "fail":
        case.qualify(check, case.reported_from(case.served_by(series), channels))


def calibration_levels(case: Casework) -> None:
    for fitted, label in _fits(case):
        channel, limits = fitted.channel, case.book.limits("calibration_levels", fitted.channel)
        needed, span = limits["minimum"], fitted.highest / fitted.lowest if fitted.points else 1.0
        for width in ("medium", "narrow"):
            if f"{width}_span" in limits and compare(span, limits[f"{width}_span"]) <= 0:
                needed = limits[f"{width}_minimum"]
        needed = max(needed, limits.get(f"minimum_{fitted.model}", 0))
        count = len({point.concentration for point in fitted.points})
        statement = f"The number of levels of {channel.label} in {label} is {count}"
        if "narrow_span" in limits and count:
            statement += f", over a {shown(span)}-fold span"
        check = case.judge("calibration_levels", statement, count, low=needed, series=fitted.series, channel=channel)
        if fitted.curve or check.status != "fail":
            _qualify(case, check, fitted.series, [channel])
        else:
            check.message += f" There is no calibration of {channel.label}, and so no result: {fitted.problem}."
            case.reject(check, case.reported_from(case.served_by(fitted.series), [channel]))


def calibration_fit(case: Casework) -> None:
    for fitted, label in _fits(case):
        if fitted.curve:
            check = _judge_fit(case, fitted, fitted.curve, f"{fitted.channel.label} in {label}")
            _qualify(case, check, fitted.series, [fitted.channel])


def _fit_figures(case: Casework, fitted: Fit, curve: Curve) -> list[tuple[str, float | None, float, bool]]:
    """Each figure that may vouch for the curve: its name, value and limit, and whether that limit is a ceiling."""
    limits, r_squared = case.book.limits("calibration_fit", fitted.channel), curve.r_squared
    if fitted.model == "average":
        figures = {"rsd": ("RSD of the response factors", curve.rsd_pct, True)}
    elif fitted.model == "lowest_standard":
        figures = {"rikilt": ("largest departure of a response factor from their mean", fitted.factor_spread(), True)}
    else:
        figures = {
            "r_squared": ("r²", r_squared, False),
            "r": ("r", None if r_squared is None else sqrt(max(r_squared, 0)), False),
            "rse": ("relative standard error", curve.rse_pct, True),
        }
    return [(name, value, limits[key], ceiling) for key, (name, value, ceiling) in figures.items() if key in limits]


def _meets(case: Casework, value: float | None, limit: float, ceiling: bool) -> bool:
    margin = case.book.rules["calibration_fit"].strict
    return value is not None and compare(value, limit) * (-1 if ceiling else 1) >= margin


def _judge_fit(case: Casework, fitted: Fit, curve: Curve, subject: str) -> Check:
    series, channel = fitted.series, fitted.channel
    figures = _fit_figures(case, fitted, curve)
    # Where a method gives several figures for a regression, any one of them will do.
    name, value, limit, ceiling = next((f for f in figures if _meets(case, *f[1:])), figures[0])
    if value is None or curve.n <= curve.parameters:
        message = (
            f"The fit of {subject} cannot be judged from {counted(curve.n, 'standard')} with the model {fitted.model}."
        )
        return case.note("calibration_fit", "warn", message, series=series, channel=channel)
    warn = case.book.limits("calibration_fit", channel).get("warn_rsd") if fitted.model == "average" else None
    unit = "%" * ceiling
    statement = f"The {name} of {subject} is {shown(value, limit, warn, figures=3 if ceiling else 4)}{unit}"
    low, high = (None, limit) if ceiling else (limit, None)
    criterion = "" if warn is None or warn > limit else f"under {plain(warn)}%, with up to {plain(limit)}% tolerated"
    check = case.judge(
        "calibration_fit",
        statement,
        value,
        low=low,
        high=high,
        unit=unit,
        criterion=criterion,
        series=series,
        channel=channel,
    )
    if check.status == "pass" and warn is not None and compare(value, warn) >= 0:
        check.status, check.message = "warn", f"{statement}; it should be {criterion}."
    return check


def _lowest_signal(case: Casework, series: Series, channel: Channel) -> float:
    fitted = case.curves.fit(series, channel)
    peaks = [point.peak for point in fitted.points if point.concentration == fitted.lowest]
    if not (ratios := [peak.signal_to_noise for peak in peaks if peak and peak.signal_to_noise is not None]):
        raise NoFigureError("no signal-to-noise ratio is recorded")
    return min(ratios)


def calibration_signal_to_noise(case: Casework) -> None:
    rule = "calibration_signal_to_noise"
    for series in case.scope.series:
        label = case.calibration_label(series)
        channels = [c for c in case.book.judged + case.book.surrogates if case.curves.fit(series, c).points]
        for channel, ratio in case.each(rule, channels, partial(_lowest_signal, case, series), label, series=series):
            low = case.book.limits(rule, channel)["low"]
            statement = (
                f"The signal-to-noise ratio of {channel.label} in the lowest standard of {label} is {shown(ratio, low)}"
            )
            _qualify(
                case, case.judge(rule, statement, ratio, low=low, series=series, channel=channel), series, [channel]
            )


def _scatter(case: Casework, fitted: Fit) -> float | None:
    """The RSD that counts against an analyte. A regression that meets its own criterion stands in for it."""
    if not fitted.curve:
        return None
    if fitted.model != "average" and "calibration_fit" in case.book.rules:
        sound = any(_meets(case, *figure[1:]) for figure in _fit_figures(case, fitted, fitted.curve))
        if sound and fitted.curve.n > fitted.curve.parameters:
            return 0.0
    return fitted.curve.rsd_pct


def calibration_set(case: Casework) -> None:
    limits = case.book.limits("calibration_set")
    for series in case.scope.series:
        label = case.calibration_label(series)
        fits = [case.curves.fit(series, channel) for channel in case.book.quantified + case.book.surrogates]
        scatter = {fitted.channel: rsd for fitted in fits if (rsd := _scatter(case, fitted)) is not None}
        if not scatter:
            case.note("calibration_set", "warn", f"No analyte in {label} has an RSD to judge.", series=series)
            continue
        rest = [channel for channel, rsd in scatter.items() if compare(rsd, limits["rsd"]) >= 0]
        share = 100 * (len(scatter) - len(rest)) / len(scatter)
        statement = (
            f"The share of the {len(scatter)} compounds in {label} with an RSD under {plain(limits['rsd'])}% "
            f"is {shown(share, limits['share'])}%" + (f" (all but {listing(c.label for c in rest)})" if rest else "")
        )
        check = case.judge("calibration_set", statement, share, low=limits["share"], unit="%", series=series)
        _qualify(case, check, series, rest)


def calibration_streak(case: Casework) -> None:
    most = case.book.limits("calibration_streak")["most"]
    for fitted, label in _fits(case):
        channel, limit = fitted.channel, case.book.limits("calibration_streak", fitted.channel)["rsd"]
        if _scatter(case, fitted) is None:
            continue
        streak = 0
        for series in history(fitted.series, lambda s: s.previous, most + 1):
            if compare(_scatter(case, case.curves.fit(series, channel)) or 0.0, limit) <= 0:
                break
            streak += 1
        statement = (
            f"The number of calibrations in a row with an RSD of {channel.label} above {plain(limit)}%, "
            f"up to {label}, is {streak}{' or more' * (streak > most)}"
        )
        check = case.judge("calibration_streak", statement, streak, high=most, series=fitted.series, channel=channel)
        _qualify(case, check, fitted.series, [channel])


def calibration_read_back(case: Casework) -> None:
    """A good r² hides a bad low end, so each standard is read back off its own curve."""
    unit = case.book.method.calibration_unit
    for fitted, label in _fits(case):
        if not fitted.curve:
            continue
        limits, levels = case.book.limits("calibration_read_back", fitted.channel), []
        for point in fitted.points:
            limit = limits["lowest_error" if point.concentration == fitted.lowest else "error"]
            error = error_pct(fitted.read_back(point) or 0.0, point.concentration)
            levels.append((abs(error) - limit, error, limit, point.concentration))
        _, error, limit, level = max(levels)
        statement = (
            f"The worst read-back of {fitted.channel.label} in {label} is {shown(abs(error), limit)}% "
            f"{'high' if error >= 0 else 'low'}, at {plain(level)} {unit}"
        )
        case.judge(
            "calibration_read_back",
            statement,
            error,
            low=-limit,
            high=limit,
            unit="%",
            otherwise="warn",
            criterion=f"within {plain(limit)}%",
            series=fitted.series,
            channel=fitted.channel,
        )


def _mandel_test(case: Casework, series: Series, channel: Channel) -> linearity.FTest:
    points = case.curves.fit(series, channel).points
    try:
        return linearity.mandel([point.x for point in points], [point.y for point in points])
    except (CurveError, NotApplicableError) as error:
        raise NoFigureError(str(error).rstrip(".").replace("The ", "the ", 1)) from error


def mandel(case: Casework) -> None:
    """ISO 8466-1: does a parabola fit significantly better than the line?"""
    for series in case.scope.series:
        label = case.calibration_label(series)
        channels = [channel for channel in case.book.judged if case.curves.fit(series, channel).curve]
        for channel, test in case.each("mandel", channels, partial(_mandel_test, case, series), label, series=series):
            confidence = case.book.limits("mandel", channel)["confidence"] / 100
            critical = f_quantile(confidence, 1, len(case.curves.fit(series, channel).points) - 3)
            statement = f"Mandel's statistic for {channel.label} in {label} is {shown(test.statistic, critical)}"
            case.judge(
                "mandel", statement, test.statistic, high=critical, otherwise="warn", series=series, channel=channel
            )


def response_factors(case: Casework) -> None:
    """A flame responds to carbon: ethane and ethene alike, and methane half as much."""
    limit = case.book.limits("response_factors")["difference"]
    gases = [case.book.find(cas) for cas in ("74-82-8", "74-84-0", "74-85-1")]
    for series in case.scope.series:
        label = case.calibration_label(series)
        slopes = [curve.slope for gas in gases if gas and (curve := case.curves.fit(series, gas).curve)]
        if len(slopes) < 3 or min(slopes) <= 0:
            message = (
                f"The response factors in {label} were not compared: methane, ethane and ethene are not all calibrated."
            )
            case.note("response_factors", "warn", message, series=series)
            continue
        methane, ethane, ethene = slopes
        mean = (ethane + ethene) / 2
        for gas, difference, subject in (
            (gases[1], 100 * abs(ethane - ethene) / mean, f"ethane ({plain(ethane)}) and ethene ({plain(ethene)})"),
            (
                gases[0],
                abs(error_pct(methane, mean / 2)),
                f"methane ({plain(methane)}) and half the mean of ethane and ethene ({plain(mean / 2)})",
            ),
        ):
            statement = (
                f"In {label}, the difference between the response factors of {subject} is {shown(difference, limit)}%"
            )
            case.judge(
                "response_factors",
                statement,
                difference,
                high=limit,
                unit="%",
                otherwise="warn",
                series=series,
                channel=gas,
            )


def lowest_standard(case: Casework) -> None:
    for fitted, label in _fits(case, case.book.judged):
        channel = fitted.channel
        readings = [r for slot in case.served_by(fitted.series) if (r := case.readings(slot)[channel]).limit]
        if (required := case.book.limits("quantitation_limit", channel).get("required")) is None or not readings:
            continue
        value, worst = max((((r.limit or 0.0) / r.dilution_factor, r) for r in readings), key=lambda pair: pair[0])
        high = case.book.from_method_unit(required, worst.slot.matrix)
        statement = (
            f"The lowest standard of {channel.label} in {label}, {plain(fitted.lowest)} "
            f"{case.book.method.calibration_unit}, stands for {shown(value, high)} {worst.unit} in an undiluted sample"
        )
        case.judge(
            "lowest_standard",
            statement,
            value,
            high=high,
            unit=worst.unit,
            otherwise="warn",
            criterion=f"at most the required reporting limit, {plain(high)} {worst.unit}",
            series=fitted.series,
            channel=channel,
        )


def _component_rsd(case: Casework, series: Series, channel: Channel) -> float:
    fitted = case.curves.fit(series, channel)
    if not fitted.curve or fitted.curve.rsd_pct is None:
        raise NoFigureError(fitted.problem or "it has a single standard")
    return fitted.curve.rsd_pct


def component_calibration(case: Casework) -> None:
    rule = "component_calibration"
    for series in case.scope.series:
        label = case.calibration_label(series)
        for channel, rsd in case.each(
            rule, case.book.components, partial(_component_rsd, case, series), label, series=series
        ):
            high = case.book.limits(rule, channel)["rsd"]
            statement = f"The RSD of the response factors of {channel.label} in {label} is {shown(rsd, high)}%"
            case.judge(rule, statement, rsd, high=high, unit="%", otherwise="warn", series=series, channel=channel)


RULES = (
    calibration_levels,
    calibration_fit,
    calibration_signal_to_noise,
    calibration_set,
    calibration_streak,
    calibration_read_back,
    mandel,
    response_factors,
    lowest_standard,
    component_calibration,
)
