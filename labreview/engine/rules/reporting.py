"""The reported results against the calibration's range, and against what the project needs."""

from labreview.chemistry.rounding import compare, plain, significant
from labreview.engine.analysis import Analysis
from labreview.engine.checking import Checker
from labreview.engine.phrases import listing, shown
from labreview.engine.results import Effect, analysis_day
from labreview.engine.selection import disagreement, stands_at
from labreview.methods.catalogue import UNQUALIFIED, rule


@rule("Calibration range", "sample", {"detect": "J"}, general={}, rerun=True)
def over_range(work: Analysis, check: Checker) -> None:
    """A result is at most the highest standard; a range is judged by height (Region 1 §9.6; MassDEP VPH §9.5.7)."""
    for outcome, reading in work.detects:
        curve = work.curves.fits(reading.fit.calibration, reading.channel)[-1].curve if reading.fit else None
        high, unit = curve.highest * reading.scale if curve else reading.highest, work.book.method.calibration_unit
        if not (reading.peak and reading.found):
            continue
        at, subject = check.on(reading.slot, reading.channel), f"{reading.channel.label} in {reading.slot.label}"
        if reading.peak.clipped:
            at.note("fail", f"{subject} saturated the detector, so its area is too small.", [outcome], "not saturated")
        elif high is None:
            continue  # `calibration_fit` says that the data system's range is not known
        elif not reading.channel.components:
            says = f"{subject} was {shown(reading.found, high)} {unit} as injected"
            criterion = f"at most the highest standard, {plain(high)} {unit}"
            at.within(reading.found, None, high, unit, says, [outcome], criterion, strict=False)
        elif (
            reading.fit
            and (height := reading.peak.height)
            and (tallest := work.readings.tallest_component(reading.fit))
        ):
            says = f"The height of the tallest peak of {subject} was {shown(height, tallest)}"
            criterion = f"at most {plain(tallest)}, its tallest component in the highest standard"
            at.within(height, None, tallest, "", says, [outcome], criterion, strict=False)
        else:
            at.warn(
                f"Whether {subject} is within range was not judged: peak heights are not recorded.",
                "no heights are recorded",
            )


@rule("Reanalyses agree", "sample", {"detect": "J"}, general={}, per="", rerun=True)
def reanalysis_agreement(work: Analysis, check: Checker) -> None:
    """No injection finds 5 times its reporting limit, and over twice what another within range found."""
    for sample in (sample for sample in work.samples if len(work.analyses[sample.lab_id]) > 1):
        tables = [work.readings(slot) for slot in work.analyses[sample.lab_id]]
        for channel in work.book.judged:
            if not (pair := disagreement([table[channel] for table in tables])):
                continue
            (high, low), chosen = pair, work.decided.chosen.get((sample.lab_id, channel))
            other = f"{plain(stands_at(low), 3)}" if low.detected else f"under {plain(stands_at(low), 3)}"
            message = f"{channel.label} in sample {sample.lab_id} was {plain(stands_at(high), 3)} {high.unit} in "
            message += f"injection {high.slot.name}, and {other} in injection {low.slot.name}. The likely causes are a "
            message += "dilution that was not entered, the wrong vial, or a leak. "
            message += f"A reviewer chose injection {chosen.name}." if chosen else "The higher is reported."
            at, outcome = check.on(high.slot, channel), work.outcomes(sample)[channel.name]
            found = at.note("warn" if chosen else "fail", message, [outcome], "within a factor of 2")
            found.figures = {"first": stands_at(high), "second": stands_at(low)}


@rule("Required reporting limit", "sample", UNQUALIFIED, {"required": "In the method's unit"})
def quantitation_limit(work: Analysis, check: Checker) -> None:
    """A non-detect's reporting limit is no higher than is required (Region 1 §3.3)."""
    for outcome, reading in work.reported:
        high = work.book.concentration(check.name, "required", reading.channel, outcome.sample.matrix)
        if outcome.value is None and outcome.limit and high is not None:
            at = check.on(reading.slot, reading.channel)
            says = f"The reporting limit of {outcome.name}, not detected in {reading.slot.label}, "
            says += f"is {shown(outcome.limit, high)} {reading.unit}"
            at.within(outcome.limit, None, high, reading.unit, says, [outcome])


@rule("Result under the reporting limit", "sample", always=True)
def below_reporting_limit(work: Analysis, check: Checker) -> None:
    """Where a project reports down to the MDL, such a result is J. There is no failure to answer."""
    for sample in work.samples if work.book.plan.report_to_mdl else ():
        for outcome in work.outcomes(sample).values():
            if outcome.under_limit and (reading := outcome.reading) and outcome.value and outcome.limit:
                message = f"{outcome.name} in sample {sample.lab_id}, {significant(outcome.value)} {reading.unit}, "
                message += f"lies between the MDL and the reporting limit of {significant(outcome.limit)}, "
                message += "so it is an estimate."
                found = check.on(reading.slot, outcome.name).note("warn", message, (), "", outcome.value, reading.unit)
                found.low = outcome.limit
                outcome.effects.append(Effect(found, "J", "", "J"))


@rule("Confirmation by GC/MS", "sample")
def confirmation(work: Analysis, check: Checker) -> None:
    """A target above a cleanup standard is worth confirming (MassDEP VPH §1.9)."""
    for outcome, reading in work.detects:
        level, value = work.book.action_level(outcome.name, outcome.sample.matrix), outcome.value
        if level and value and reading.channel.role == "target" and compare(value, level) > 0:
            message = f"{outcome.name} in {reading.slot.label}, {shown(value, level)} {reading.unit}, is above the "
            message += f"cleanup standard of {plain(level)}; consider confirming it by GC/MS."
            check.on(reading.slot, reading.channel).note("warn", message, (), "", value, reading.unit).high = level


@rule("Measurement uncertainty", "sdg", always=True)
def uncertainty(work: Analysis, check: Checker) -> None:
    """Where a project asks for ± U, an approved study gives it for every detect."""
    lacking: dict[str, list[str]] = {}
    for sample in work.samples if work.book.plan.report_uncertainty else ():
        for name in work.book.listed:
            outcome = work.outcomes(sample)[name]
            if outcome.value and not work.studies.uncertainty(name, sample.matrix, analysis_day(work.bench, outcome)):
                lacking.setdefault(sample.matrix, []).append(name)
    for matrix, names in lacking.items():
        fact = f"no approved uncertainty was in effect for {listing(names)} in {matrix}"
        check.on(part=matrix).warn(f"The project asks for ± U, but {fact}.")
