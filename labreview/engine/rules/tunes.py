"""The mass spectrometer's tunes."""

from collections.abc import Iterator

from labreview.chemistry.rounding import compare, plain, within
from labreview.engine.analysis import Analysis
from labreview.engine.checking import Checker, Touched
from labreview.engine.outputs import Check, Status
from labreview.engine.phrases import UNTIMED, bounds, duration, listing, shown
from labreview.engine.sequence import Slot, hours_between
from labreview.engine.spectra import abundances
from labreview.methods.catalogue import ESTIMATED, rule
from labreview.methods.definition import TuneCriterion, name_key

_REJECTED = {"detect": "R", "nondetect": "R"}


def _tune_figure(criterion: TuneCriterion, ions: dict[int, float]) -> tuple[float | None, str]:
    """The ion's percentage, and what is wrong with it if anything."""
    found = ions.get(criterion.mz, 0.0)
    if criterion.of is None:
        return found, "" if compare(found, 100) == 0 else f"m/z {criterion.mz} is not the base peak"
    if not ions.get(criterion.of):
        return None, f"m/z {criterion.of} is absent"
    share, low, high = 100 * found / ions[criterion.of], criterion.low, criterion.high
    if within(share, low, high, strict=criterion.strict):
        return share, ""
    required = bounds(low, high, "%", criterion.strict)
    return share, f"m/z {criterion.mz} is {shown(share, low, high)}% of m/z {criterion.of} and must be {required}"


def _spectrum(slot: Slot) -> dict[int, float]:
    spectra = {peak for peak in slot.injection.peaks if abundances(peak.ions)}
    if len(spectra) > 1:
        spectra = {peak for peak in spectra if name_key(peak.analyte or "").endswith(("bfb", "bromofluorobenzene"))}
    return abundances(spectra.pop().ions) if len(spectra) == 1 else {}


@rule("Mass spectrometer tune", "batch", _REJECTED, {"hours": "Length of a shift, hours*"}, per="", rerun=True)
def tune(work: Analysis, check: Checker) -> None:
    """Each of BFB's ions, as a percentage of another, is in the method's table (D5790 §11.2.2; 8260D 11.3.1)."""
    for slot in work.scope.tunes:
        touched, verdict = work.results(_tuned_by(work, slot, check.limits["hours"])), slot.injection.tune_verdict
        if verdict and not _spectrum(slot):
            fact = f"Tune {slot.name} has no spectrum here, and the data system's verdict is recorded as {verdict}"
            status: Status = "fail" if verdict == "fail" else "warn"
            check.on(slot).note(status, f"{fact}. Its report must be attached to the SDG.", touched)
            continue
        if not (ions := _spectrum(slot)):
            check.on(slot).warn(f"Tune {slot.name} was not judged: it needs exactly one BFB spectrum.")
            continue
        judged = [(criterion, *_tune_figure(criterion, ions)) for criterion in work.book.method.tune]
        faults = listing(fault for _, _, fault in judged if fault)
        message = f"Tune {slot.name} failed: {faults}." if faults else f"Tune {slot.name} met every ion criterion."
        found = check.on(slot).note("fail" if faults else "pass", message, touched, "the method's ion abundances")
        found.figures = {str(criterion.mz): share for criterion, share, _ in judged}


def _tuned_by(work: Analysis, tune: Slot, hours: float) -> Iterator[Slot]:
    """The samples of its shift, and those of any calibration in its shift."""
    shift = {slot for slot in work.scope.judged if slot.tune is tune and within(hours_between(tune, slot), high=hours)}
    spoilt = [each for each in work.scope.calibrations if shift.intersection(work.curves.standards(each))]
    yield from (slot for slot in work.scope.samples if slot in shift or slot.calibration in spoilt)


@rule("Tune frequency", "batch", ESTIMATED, {"hours": "Hours since the tune*"}, per="", rerun=True)
def tune_frequency(work: Analysis, check: Checker) -> None:
    """A tune comes shortly before each calibration and, where the method says so, each injection (D5790 §11.3)."""
    by_shift = work.book.method.tune_scope == "shift"
    for calibration in work.scope.calibrations:
        if standards := work.curves.standards(calibration):  # one check, on the standard furthest from a tune
            worst = max(standards, key=lambda s: hours_between(s.tune, s) if s.tune else float("inf"))
            found = _since_tune(check, worst, () if by_shift else work.results(work.served_by(calibration)))
            if found.status == "fail" and by_shift:
                found.status = "warn"  # each later shift has a tune and a CCV of its own to answer for it
    for slot in work.scope.prepared if by_shift else ():
        _since_tune(check, slot, work.results([slot]))


def _since_tune(check: Checker, slot: Slot, touches: Touched) -> Check:
    at, limit = check.on(slot), check.limits["hours"]
    tune, needs_proof = slot.tune, check.work.book.edition.proven_tunes
    while needs_proof and tune and not (tune.injection.tune_verdict or _spectrum(tune)):
        tune = tune.tune if tune.tune in check.work.scope.tunes else None
    unproven = (
        f", since tune {slot.tune.name} has no spectrum and no verdict" if slot.tune and tune is not slot.tune else ""
    )
    if tune is None:
        message = f"No tune comes before {slot.label}{unproven}; there must be one within {plain(limit)} hours."
        return at.note("fail", message, touches, bounds(None, limit, "hours"))
    if slot.injection.untimed or tune.injection.untimed:
        return at.warn(f"The time from tune {tune.name} to {slot.label} was not judged: {UNTIMED}.", UNTIMED)
    hours = hours_between(tune, slot)
    says = f"The time from tune {tune.name} to {slot.label} was {duration(hours, limit)}{unproven}"
    return at.within(hours, None, limit, "hours", says, touches)
