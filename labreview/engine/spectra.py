"""A peak's ions beside those of the calibration's standards."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from msgspec import Struct

from labreview.chemistry.rounding import compare, within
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


def judges_ions(limits: Mapping[str, float]) -> bool:
    return "ion_points" in limits or "ion_ratio" in limits


def compare_ions(work: Analysis, reading: Reading) -> list[Ion]:
    reference = _mean_spectrum(reading.fit) if reading.fit else {}
    if reading.by_data_system and reading.slot.opening:
        check = work.bench.peaks(reading.slot.opening).amounts.get(reading.channel)
        reference = abundances(check.ions) if check else {}
    sample = abundances(reading.peak.ions) if reading.peak else {}
    limits, molecular = work.book.limits("identification", reading.channel), reading.channel.analyte.molecular_ion
    ions = []
    for mz in sorted({*reference, *sample, *([molecular] if molecular and (reference or sample) else [])}):
        expected, found = reference.get(mz, 0.0), sample.get(mz, 0.0)
        judged = bool(sample) and judges_ions(limits) and compare(expected, limits.get("ion_floor", 10)) > 0
        ratio, points = limits.get("ion_ratio"), limits.get("ion_points")
        agrees = not judged or (
            found > 0
            and (points is None or compare(abs(found - expected), points) <= 0)
            and (not ratio or within(found, expected / ratio, expected * ratio))
        )
        ions.append(
            Ion(mz=mz, reference=expected, sample=found, judged=judged, agrees=agrees, molecular=mz == molecular)
        )
    return ions
