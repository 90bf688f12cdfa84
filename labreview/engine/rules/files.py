"""The instrument's own files beside the bench sheet, and beside what labreview calculates."""

from collections.abc import Iterator
from itertools import product
from operator import itemgetter

from labreview.chemistry.curves import MODELS, RESPONSE_FACTOR_MODELS, WEIGHTINGS, error_pct
from labreview.chemistry.rounding import compare, plain
from labreview.engine.analysis import Analysis
from labreview.engine.checking import Checker
from labreview.engine.phrases import model_name
from labreview.engine.quantitation import Reading
from labreview.engine.records import CurveChoice, Peak
from labreview.engine.sequence import Slot
from labreview.methods.bench import OF_A_SAMPLE
from labreview.methods.catalogue import rule
from labreview.methods.definition import name_key

_HOURS_APART = 1
_AGREEMENT_PCT = 1


def _disagreements(work: Analysis, slot: Slot) -> Iterator[tuple[str, str, str]]:
    """What each is about, what the file says, and what the bench sheet says."""
    sheet = slot.injection
    if not (file := sheet.in_file):
        return
    of_a_sample = slot.type in OF_A_SAMPLE or name_key(file.sample) in {name_key(s.lab_id) for s in work.samples}
    if file.sample and of_a_sample and name_key(file.sample) != name_key(sheet.sample):
        yield "sample", file.sample, sheet.sample or "none"
    if file.dilution is not None and compare(file.dilution, sheet.dilution):
        yield "dilution", plain(file.dilution), plain(sheet.dilution)
    if file.acquired and compare(abs(file.acquired.timestamp() - sheet.acquired.timestamp()) / 3600, _HOURS_APART) > 0:
        yield "time", work.bench.clock(file.acquired), work.bench.clock(sheet.acquired)


@rule("File and bench sheet agree", "batch", always=True, since=2)
def file_agreement(work: Analysis, check: Checker) -> None:
    """They give one sample and dilution, and times within an hour. The bench sheet is used; nothing is qualified."""
    for slot in work.scope.judged:
        for what, theirs, ours in _disagreements(work, slot):
            message = f"For {slot.label}, the instrument's file has the {what} {theirs}, and the bench sheet {ours}."
            check.on(slot, part=what).note("fail", f"{message} The bench sheet was used.")


def _agree(found: float, peak: Peak) -> bool:
    apart = abs(found - (amount := peak.amount or 0.0))
    return compare(apart, abs(amount) * _AGREEMENT_PCT / 100) <= 0 or compare(apart, (peak.amount_step or 0) / 2) <= 0


def _likely_cause(work: Analysis, reading: Reading, peak: Peak) -> str:
    """The other curve on these standards that comes nearest to the file's amount."""
    if reading.diluted != 1 and _agree((reading.found or 0.0) * reading.diluted, peak):
        return "the file's amount includes the dilution"
    if not (fitted := reading.fit):
        return "it was read off another calibration"
    levels = sorted({point.concentration for point in fitted.points + fitted.dropped})
    spans = dict.fromkeys([(fitted.lowest, fitted.highest), *product(levels[:3], levels[:-4:-1])])
    curves = [(m, w) for m in MODELS for w in WEIGHTINGS if w == "none" or m not in RESPONSE_FACTOR_MODELS]
    trials = [*product(list(spans)[:1], curves), *product(list(spans)[1:], [(fitted.model, fitted.weighting)])]
    agreeing = []
    for (lowest, highest), (model, weighting) in trials:
        choice = CurveChoice(analyte=reading.channel.name, lowest=lowest, highest=highest)
        curve = work.curves.fit_as(fitted.calibration, reading.channel, model, weighting, choice).curve
        x = curve.concentration((peak.area or 0.0) / (reading.standard_area or 1.0)) if curve else None
        if x is not None and _agree(x * reading.scale, peak):
            agreeing.append((abs(x * reading.scale - (peak.amount or 0.0)), lowest, highest, model, weighting))
    if not agreeing:
        return "it used another calibration: no model, weighting or nearby range on these standards gives its amount"
    _, lowest, highest, model, weighting = min(agreeing, key=itemgetter(0))
    if (model, weighting) == (fitted.model, fitted.weighting):
        return f"it used other levels: those from {plain(lowest)} to {plain(highest)} give its amount"
    other = "weighting" if model == fitted.model else "model"
    return f"it used another {other}: “{model_name(model, weighting)}” gives its amount"


@rule("The data system's amount", "batch", always=True, since=2)
def instrument_amount(work: Analysis, check: Checker) -> None:
    """A reported result or check standard is within 1% of the data system's amount, or within the file's rounding."""
    standards = (work.readings(slot) for slot in work.scope.second_sources + work.scope.ccvs)
    unit = work.book.method.calibration_unit
    for reading in [*(pair[1] for pair in work.reported), *(each[c] for each in standards for c in work.book.judged)]:
        peak, found = reading.peak, reading.found
        if peak is None or peak.amount is None or found is None or reading.by_data_system or reading.problem:
            continue
        if not (reading.detected or compare(peak.amount * reading.factor, reading.limit or 0.0) >= 0):
            continue  # both are non-detects
        fact = f"{reading.channel.label} in {reading.slot.label} is {plain(found, 5)} {unit} as injected, "
        fact += f"and {plain(peak.amount, 8)} in the data system's file"
        at, criterion = check.on(reading.slot, reading.channel), f"within {_AGREEMENT_PCT}%, or the file's rounding"
        difference = error_pct(found, peak.amount) if peak.amount else None
        if _agree(found, peak):
            made = at.note("pass", f"{fact}.", (), criterion, difference, "%")
        else:
            made = at.note(
                "fail", f"{fact}. Most likely {_likely_cause(work, reading, peak)}.", (), criterion, difference, "%"
            )
        made.figures = {"true": peak.amount, "found": found}
