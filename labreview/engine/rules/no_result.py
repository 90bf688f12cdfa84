"""Results without a number. These run for every method, after the method's own rules have had their say."""

from collections import defaultdict

from labreview.engine.casework import Casework
from labreview.engine.outputs import Check
from labreview.engine.phrases import listing
from labreview.engine.quantitation import no_calibration as uncalibrated
from labreview.engine.results import Outcome
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Series


def _reject(case: Casework, checks: list[Check], outcomes: list[Outcome]) -> None:
    for check in checks:
        case.reject(check, (outcome for outcome in outcomes if check.analyte in (None, outcome.name)))


def not_analysed(case: Casework) -> None:
    for sample in case.bench.samples:
        if not case.analyses[sample.lab_id]:
            message = f"Sample {sample.lab_id} has no injection that can be reported, so it has no results."
            check = case.note("not_analysed", "fail", message, sample=sample.lab_id)
            case.reject(check, (case.outcomes(sample)[channel.name] for channel in case.book.judged))


def no_calibration(case: Casework) -> None:
    groups: dict[tuple[Series | None, str], dict[Channel, list[Outcome]]] = defaultdict(lambda: defaultdict(list))
    for outcome in case.reported:
        reading = outcome.reading
        if reading and outcome.problem and outcome.problem == uncalibrated(reading) and outcome not in case.explained:
            cause = reading.fit.problem if reading.fit else outcome.problem
            groups[reading.slot.series, cause][reading.channel].append(outcome)
    for (series, cause), found in groups.items():
        outcomes = [outcome for group in found.values() for outcome in group]
        if series:
            template = (
                f"There is no curve for {{}} in {case.calibration_label(series)}, so there are no results: {cause}."
            )
            checks = case.note_group("no_calibration", "fail", list(found), template, series=series)
        else:
            samples = listing(outcome.sample.lab_id for outcome in outcomes)
            checks = [case.note("no_calibration", "fail", f"There are no results for {samples}: {cause}.", part=cause)]
        _reject(case, checks, outcomes)


def calculation(case: Casework) -> None:
    for slot in case.scope.samples:
        causes: dict[tuple[str, bool], list[Channel]] = defaultdict(list)
        for channel in case.book.judged:
            reading = case.readings(slot)[channel]
            if reading.problem and reading.problem != uncalibrated(reading):
                reported = case.reported_from([slot], [channel])
                if case.explained.isdisjoint(reported):
                    causes[reading.problem, bool(reported)].append(channel)
        for (cause, is_reported), channels in causes.items():
            template = f"{{}} in {slot.label} cannot be calculated: {cause}."
            checks = case.note_group("calculation", "fail" if is_reported else "warn", channels, template, slot=slot)
            _reject(case, checks, case.reported_from([slot], channels))


RULES = (not_analysed, no_calibration, calculation)
