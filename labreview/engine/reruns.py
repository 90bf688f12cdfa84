"""The samples that should go back on the instrument: why, at what dilution, and by when."""

from datetime import UTC, datetime

from labreview.engine.analysis import Analysis
from labreview.engine.holding import deadline
from labreview.engine.outputs import Check, Rerun
from labreview.engine.phrases import listing
from labreview.engine.quantitation import Reading
from labreview.engine.records import Sample
from labreview.engine.results import Outcome
from labreview.methods.catalogue import declared, rule_title

_HANDY = [step * 10**power for power in range(7) for step in (2, 2.5, 4, 5, 10)]
_HEADROOM = 1.1  # a response over the curve reads low, if anything


def reruns_of(work: Analysis) -> list[Rerun]:
    """Soonest first."""
    found = [rerun for sample in work.samples if (rerun := _rerun(work, sample))]
    return sorted(found, key=lambda rerun: rerun.hold_until or datetime.max.replace(tzinfo=UTC))


def _rerun(work: Analysis, sample: Sample) -> Rerun | None:
    kinds, causes = declared(), dict[str, list[Outcome]]()
    for outcome in (work.outcomes(sample)[channel.name] for channel in work.book.judged):
        for effect in outcome.effects:
            code = effect.nondetect if outcome.value is None else effect.detect
            if code and effect.check.status == "fail" and kinds[effect.check.rule].rerun:
                causes.setdefault(effect.check.rule, []).append(outcome)
        if outcome.problem and outcome.reading and outcome.reading.over_range:
            causes.setdefault("over_range", []).append(outcome)
    for rule in ("surrogate_recovery", "internal_standard_area"):
        if rule in causes and len({c.injection for c in _failures(work, rule, sample)}) > 1:
            del causes[rule]  # it failed twice, which shows that the matrix is the cause
    if not causes:
        return None
    reasons = []
    for rule, outcomes in causes.items():
        names = dict.fromkeys(outcome.name for outcome in outcomes)
        which = "all analytes" if len(names) == len(work.book.judged) > 1 else listing(names, 3)
        reasons.append(f"{rule_title(rule, work.book.method)}: {which}")
    readings = [outcome.reading for outcomes in causes.values() for outcome in outcomes if outcome.reading]
    until = deadline(work.book, work.bench.zone, sample, (reading.channel for reading in readings))
    return Rerun(sample=sample.lab_id, reasons=reasons, dilution=_dilution(readings), hold_until=until)


def _failures(work: Analysis, rule: str, sample: Sample) -> list[Check]:
    analyses = {(slot.injection.run, slot.name) for slot in work.analyses[sample.lab_id]}
    return [
        c for c in work.checks.values() if (c.rule, c.status) == (rule, "fail") and (c.run, c.injection) in analyses
    ]


def _dilution(readings: list[Reading]) -> float | None:
    """The least handy dilution that brings the largest analyte onto the curve; being least, onto its upper half."""
    needed = []
    for reading in (reading for reading in readings if reading.over_range):
        excess = reading.excess or 10  # unknown, beyond a curve that bends or a detector's ceiling
        needed.append(reading.dilution_factor * excess * _HEADROOM)
    if not needed:
        return max((reading.dilution_factor for reading in readings), default=None)
    return float(next((handy for handy in _HANDY if handy >= max(needed)), max(needed)))
