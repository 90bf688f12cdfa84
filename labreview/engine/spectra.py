"""A peak's ions beside those of the calibration's standards."""

from collections import defaultdict
from collections.abc import Iterable

from msgspec import Struct

from labreview.chemistry.rounding import compare
from labreview.engine.analysis import Analysis
from labreview.engine.calibration import Fit
from labreview.engine.inputs import ReviewInput
from labreview.engine.quantitation import Reading


class Ion(Struct, kw_only=True):
    """Abundances are percentages of the base peak; 0 where the ion is absent."""

    mz: int
    reference: float
    sample: float
    judged: bool
    agrees: bool  # true for an ion that is not judged
    molecular: bool = False


def reference_spectrum(inputs: ReviewInput, injection: str, analyte: str) -> list[Ion]:
    """The ions of an analyte's peak in the injection with this key, beside the calibration's mean spectrum."""
    work = Analysis(inputs)
    slot, channel = work.bench.slots.get(injection), work.book.find(analyte)
    reading = work.readings(slot).get(channel) if slot and channel and not slot.injection.foreign else None
    return compare_ions(work, reading) if reading else []


def abundances(ions: Iterable[tuple[int, float]]) -> dict[int, float]:
    """Scaled to a base peak of 100."""
    totals: dict[int, float] = defaultdict(float)
    for mz, abundance in ions:
        totals[mz] += abundance
    base = max(totals.values(), default=0.0)
    return {mz: 100 * abundance / base for mz, abundance in totals.items()} if base > 0 else {}


def _mean_spectrum(fitted: Fit) -> dict[int, float]:
    spectra = [spectrum for point in fitted.points if point.peak and (spectrum := abundances(point.peak.ions))]
    return {mz: sum(spectrum.get(mz, 0.0) for spectrum in spectra) / len(spectra) for mz in set().union(*spectra)}


def compare_ions(work: Analysis, reading: Reading) -> list[Ion]:
    reference = _mean_spectrum(reading.fit) if reading.fit else {}
    sample = abundances(reading.peak.ions) if reading.peak else {}
    limits, molecular = work.book.limits("identification", reading.channel), reading.channel.analyte.molecular_ion
    ions = []
    for mz in sorted({*reference, *sample, *([molecular] if molecular and (reference or sample) else [])}):
        expected, found = reference.get(mz, 0.0), sample.get(mz, 0.0)
        judged = bool(limits and sample) and compare(expected, limits["ion_floor"]) > 0
        agrees = not judged or (found > 0 and compare(abs(found - expected), limits["ion_points"]) <= 0)
        ions.append(
            Ion(mz=mz, reference=expected, sample=found, judged=judged, agrees=agrees, molecular=mz == molecular)
        )
    return ions
