"""The reported results against the calibration's range, and against what the project needs."""

from labreview.chemistry.rounding import compare, plain, significant
from labreview.engine.casework import Casework
from labreview.engine.phrases import listing, shown
from labreview.engine.results import Effect, analysis_day


def over_range(case: Casework) -> None:
    unit = case.book.method.calibration_unit
    for outcome in case.reported:
        reading = outcome.reading
        if outcome.value is None or not (
            reading and reading.fit and reading.fit.curve and reading.peak and reading.found
        ):
            continue
        slot, channel = reading.slot, reading.channel
        if not channel.components:
            high = reading.fit.curve.highest * reading.scale
            statement = f"{channel.label} in {slot.label} was {shown(reading.found, high)} {unit} as injected"
            value, shown_unit, criterion = reading.found, unit, f"at most the highest standard, {plain(high)} {unit}"
        elif reading.peak.height and (tallest := case.readings.tallest_component(reading.fit)):
            value, high, shown_unit = reading.peak.height, tallest, ""
            statement = f"The height of the tallest peak of {channel.label} in {slot.label} was {shown(value, high)}"
            criterion = f"at most {plain(high)}, its tallest component in the highest standard"
        else:
            message = (
                f"Whether {channel.label} in {slot.label} is within range was not judged: "
                "peak heights are not recorded."
            )
            case.note("over_range", "warn", message, slot=slot, channel=channel)
            continue
        check = case.judge(
            "over_range",
            statement,
            value,
            high=high,
            unit=shown_unit,
            criterion=criterion,
            strict=False,
            slot=slot,
            channel=channel,
        )
        case.qualify(check, [outcome])


def quantitation_limit(case: Casework) -> None:
    for outcome in case.reported:
        if outcome.value is not None or not (outcome.limit and (reading := outcome.reading)):
            continue
        if (required := case.book.limits("quantitation_limit", reading.channel).get("required")) is not None:
            high = case.book.from_method_unit(required, outcome.sample.matrix)
            statement = (
                f"The reporting limit of {outcome.name}, not detected in {reading.slot.label}, "
                f"is {shown(outcome.limit, high)} {reading.unit}"
            )
            check = case.judge(
                "quantitation_limit",
                statement,
                outcome.limit,
                high=high,
                unit=reading.unit,
                slot=reading.slot,
                channel=reading.channel,
            )
            case.qualify(check, [outcome])


def below_reporting_limit(case: Casework) -> None:
    """The project asked for these results, so their J has a check behind it but no failure to answer."""
    for sample in case.bench.samples if case.book.plan.report_to_mdl else ():
        for outcome in case.outcomes(sample).values():
            if not (outcome.under_limit and outcome.reading and outcome.value and outcome.limit):
                continue
            message = (
                f"{outcome.name} in sample {sample.lab_id}, {significant(outcome.value)} {outcome.reading.unit}, lies "
                f"between the MDL and the reporting limit of {significant(outcome.limit)}, so it is an estimate."
            )
            check = case.note(
                "below_reporting_limit",
                "warn",
                message,
                slot=outcome.reading.slot,
                analyte=outcome.name,
                value=outcome.value,
                unit=outcome.reading.unit,
                low=outcome.limit,
            )
            outcome.effects.append(Effect(check, "J", "", "J"))


def confirmation(case: Casework) -> None:
    for outcome in case.reported:
        level, reading = case.book.action_level(outcome.name, outcome.sample.matrix), outcome.reading
        if (
            level
            and outcome.value
            and reading
            and reading.channel.role == "target"
            and compare(outcome.value, level) > 0
        ):
            message = (
                f"{outcome.name} in {reading.slot.label}, {shown(outcome.value, level)} {reading.unit}, is above the "
                f"cleanup standard of {plain(level)}; consider confirming it by GC/MS."
            )
            case.note(
                "confirmation",
                "warn",
                message,
                slot=reading.slot,
                channel=reading.channel,
                value=outcome.value,
                unit=reading.unit,
                high=level,
            )


def uncertainty(case: Casework) -> None:
    lacking: dict[str, list[str]] = {}
    for sample in case.bench.samples if case.book.plan.report_uncertainty else ():
        for name in case.book.listed:
            outcome = case.outcomes(sample)[name]
            if outcome.value and not case.standing.uncertainty(name, sample.matrix, analysis_day(case.bench, outcome)):
                lacking.setdefault(sample.matrix, []).append(name)
    for matrix, names in lacking.items():
        message = (
            f"The project asks for ± U, but no approved uncertainty was in effect for {listing(names)} in {matrix}."
        )
        case.note("uncertainty", "warn", message, part=matrix)


RULES = (over_range, quantitation_limit, below_reporting_limit, confirmation, uncertainty)
