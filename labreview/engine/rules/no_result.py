"""Results without a number. These run for every method, after the method's own rules have had their say."""

from collections import defaultdict

from labreview.engine.analysis import Analysis
from labreview.engine.checking import Checker
from labreview.engine.outputs import Check
from labreview.engine.phrases import listing
from labreview.engine.quantitation import no_calibration as uncalibrated
from labreview.engine.results import Outcome
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import InitialCalibration
from labreview.methods.catalogue import rule


def _reject(check: Checker, found: list[Check], outcomes: list[Outcome]) -> None:
    for each in found:
        check.reject(each, (outcome for outcome in outcomes if each.analyte in (None, outcome.name)))


@rule("Sample not analysed", "sdg", always=True)
def not_analysed(work: Analysis, check: Checker) -> None:
    """Every sample has an injection that can be reported. Otherwise its results are R."""
    for sample in (sample for sample in work.samples if not work.analyses[sample.lab_id]):
        message = f"Sample {sample.lab_id} has no injection that can be reported, so it has no results."
        check.reject(check.on(sample).note("fail", message), (work.outcomes(sample)[c.name] for c in work.book.judged))


@rule("No calibration", "calibration", always=True, rerun=True)
def no_calibration(work: Analysis, check: Checker) -> None:
    """Every result has a curve. Otherwise it is R."""
    groups: dict[tuple[InitialCalibration | None, str], dict[Channel, list[Outcome]]] = defaultdict(dict)
    for outcome, reading in work.reported:
        if outcome.problem and outcome.problem == uncalibrated(reading) and outcome not in work.explained:
            cause = reading.fit.problem if reading.fit else outcome.problem
            groups[reading.slot.calibration, cause].setdefault(reading.channel, []).append(outcome)
    for (calibration, cause), lacking in groups.items():
        outcomes = [outcome for group in lacking.values() for outcome in group]
        if calibration:
            template = f"There is no curve for {{}} in {calibration.label}, so there are no results: {cause}."
            _reject(check, check.on(calibration).together("fail", list(lacking), template), outcomes)
        else:
            message = f"There are no results for {listing(outcome.sample.lab_id for outcome in outcomes)}: {cause}."
            check.reject(check.on(part=cause).note("fail", message), outcomes)


@rule("Calculation", "sample", always=True)
def calculation(work: Analysis, check: Checker) -> None:
    """The arithmetic can be done. Otherwise the result is R; in an injection that is not reported, this warns."""
    for slot in work.scope.samples:
        causes: dict[tuple[str, bool], list[Channel]] = defaultdict(list)
        for reading in map(work.readings(slot).__getitem__, work.book.judged):
            if reading.problem and reading.problem != uncalibrated(reading):
                reported = list(work.results([slot], [reading.channel]))
                if work.explained.isdisjoint(reported):
                    causes[reading.problem, bool(reported)].append(reading.channel)
        for (cause, is_reported), channels in causes.items():
            template = f"{{}} in {slot.label} cannot be calculated: {cause}."
            found = check.on(slot).together("fail" if is_reported else "warn", channels, template)
            _reject(check, found, list(work.results([slot], channels)))
