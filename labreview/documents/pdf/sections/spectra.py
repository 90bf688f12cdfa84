"""What a validator checks an identification by: each detect's ions, and its spectrum beside the reference."""

from collections.abc import Iterator, Mapping
from math import log
from typing import NamedTuple

from labreview.chemistry.spectra import Spectra, spectra_at
from labreview.chemistry.traces import Scans
from labreview.documents.lookup import key_of
from labreview.documents.pdf.document import Document
from labreview.documents.pdf.plots import Bars, Plot
from labreview.documents.pdf.printed import Printed, Signals
from labreview.documents.pdf.sections.chromatograms import close_up
from labreview.documents.phrases import area_of, figure, fixed, unit_name
from labreview.engine.grouping import grouped
from labreview.engine.outputs import Calibration, Level
from labreview.engine.records import Injection, Peak
from labreview.methods.definition import Analyte
from labreview.peaks.profiles import Profile, profiles, request_for, start_of

_IDENTIFIED_IN = ("sample", "duplicate", "method_blank")
_FAINTEST = 0.005  # of the base peak: a shorter bar would not show


class _Reference(NamedTuple):
    title: str
    rt: float | None
    ions: tuple[tuple[int, float], ...]
    spectrum: Mapping[int, float]


def spectrum_plots(spectra: Mapping[str, Mapping[int, float]]) -> list[Plot]:
    """By title, on one m/z axis, each in percent of its own base peak."""
    shown = {
        title: {mz: 100 * value / base for mz, value in spectrum.items() if value >= _FAINTEST * base}
        for title, spectrum in spectra.items()
        if (base := max(spectrum.values(), default=0)) > 0
    }
    masses = [mz for spectrum in shown.values() for mz in spectrum]
    return [
        Plot(
            note=title,
            marks=[Bars(list(spectrum), list(spectrum.values()))],
            x_range=(min(masses) - 5, max(masses) + 5),
            y_range=(0, 128),
            whole_x=True,
            bare=at < len(shown),
            x_label="m/z" if at == len(shown) else "",
        )
        for at, (title, spectrum) in enumerate(shown.items(), 1)
    ]


class Detects:
    """Takes the reference spectra first, so that only one injection's scans are ever in memory."""

    def __init__(self, part: Printed) -> None:
        self._part = part
        self._references: dict[tuple[str | None, str], _Reference] = {}
        wanted = {(calibration, a.name) for one in part.own for a, _, calibration in self._of(one)}
        curves = (one for one in part.review.calibrations if (one.calibration, one.analyte) in wanted)
        middles = [(curve, level) for curve in curves if (level := self._middle(curve))]
        for key, pairs in grouped(middles, lambda pair: key_of(pair[1])).items():
            signals = part.signals(key)
            for curve, level in pairs:
                if peak := part.peak(part.injections[key], curve.analyte, curve.detector):
                    reference = self._reference(curve, level, peak, signals)
                    self._references.setdefault((curve.calibration, curve.analyte), reference)

    def any_in(self, injection: Injection) -> bool:
        return any(self._of(injection))

    def print(self, document: Document, injection: Injection, signals: Signals) -> None:
        part, detects = self._part, list(self._of(injection))
        if not (detects and signals[1]):
            return
        document.subheading(f"Spectra of the detects in {part.described(injection.key)}", bookmark=True)
        for analyte, peak, calibration in detects:
            reference = self._references.get((calibration, analyte.name))
            expected = reference.rt if reference else None
            profile, own = _seen(part, analyte, peak, expected, signals)
            if own is None:
                document.note(f"{analyte.name}: the scans do not cover its peak.")
                continue
            background = (
                "no background scan" if own.background is None else f"less the scan at {own.background:.3f} min"
            )
            spectra = {
                f"Raw: the mean of the scans from {own.first:.3f} to {own.last:.3f} min": own.raw,
                f"Background-subtracted: {background}": own.net,
                **({reference.title: reference.spectrum} if reference else {}),
            }
            rejected = (injection.key, analyte.name) in part.rejected_peaks
            document.panel(
                analyte.name + (" (rejected by a reviewer)" if rejected else ""),
                self._figures(injection, analyte, peak, reference),
                [(2, [close_up(profile, [peak], expected=expected)]), (3, spectrum_plots(spectra))],
                height=162,
            )

    def _of(self, injection: Injection) -> Iterator[tuple[Analyte, Peak, str | None]]:
        """Targets that were detected, reported or rejected, with their peaks and calibrations."""
        part = self._part
        if injection.type not in _IDENTIFIED_IN or injection.key not in part.dossier.scans:
            return
        reported = {r.analyte for r in part.results.get(injection.sample, ()) if r.key == injection.key and r.value}
        for one in part.measurements.get(injection.key, ()):
            analyte = part.analytes[one.analyte]
            wanted = one.detected or one.analyte in reported or (injection.key, one.analyte) in part.rejected_peaks
            if (wanted or one.problem) and analyte.role == "target" and analyte.quant_ion:
                peak = part.peak(injection, one.analyte, one.detector)
                if peak and peak.rt is not None:
                    yield analyte, peak, one.calibration

    def _middle(self, curve: Calibration) -> Level | None:
        """The standard nearest to the middle of the curve, of those with scans if there are any."""
        levels = [level for level in curve.levels if not level.dropped and level.concentration > 0]
        middle = sorted(level.concentration for level in levels)[len(levels) // 2] if levels else 1
        scans = self._part.dossier.scans
        return min(
            levels, key=lambda one: (key_of(one) not in scans, abs(log(one.concentration / middle))), default=None
        )

    def _reference(self, curve: Calibration, level: Level, peak: Peak, signals: Signals) -> _Reference:
        part = self._part
        own = _seen(part, part.analytes[curve.analyte], peak, None, signals)[1]
        how = "background-subtracted" if own else "its listed ions only"
        title = f"Reference: standard {level.standard}, injection {part.name(key_of(level))}, {how}"
        return _Reference(title, peak.rt, peak.ions, own.net if own else dict(peak.ions))

    def _figures(self, injection: Injection, analyte: Analyte, peak: Peak, reference: _Reference | None) -> str:
        said = [f"RT {fixed(peak.rt, 3)}" + (f" (reference {fixed(reference.rt, 3)})" if reference else "")]
        said.append(f"area of m/z {analyte.quant_ion}: {area_of(peak.area)}{', manual' * peak.manual}")
        measured = self._part.measurement(injection.key, analyte.name)
        if measured and measured.value is not None:
            said.append(f"{figure(measured.value)} {unit_name(measured.unit)}")
        own, usual = dict(peak.ions), dict(reference.ions if reference else ())
        if base := own.get(analyte.quant_ion or 0):
            theirs = usual.get(analyte.quant_ion or 0)
            ratios = (
                f"{mz}: {100 * own.get(mz, 0) / base:.0f}"
                + (f" ({100 * usual.get(mz, 0) / theirs:.0f})" if theirs else "")
                for mz in analyte.secondary_ions
                if mz in own or mz in usual
            )
            if listed := ", ".join(ratios):
                said.append(f"ions in % of it{' (reference)' if theirs else ''}: {listed}")
        return " · ".join(said)


def _seen(
    part: Printed, analyte: Analyte, peak: Peak, expected: float | None, signals: Signals
) -> tuple[Profile, Spectra | None]:
    detector = peak.detector or part.method.detectors_of(analyte)[0]
    scans: Scans | None = next((each for each in signals[1] if each.detector == detector), None)
    request = request_for(analyte, detector, peak, expected)
    if scans is None or request is None or peak.rt is None or not scans.times[0] <= peak.rt <= scans.times[-1]:
        return {}, None
    (profile,) = profiles([request], *signals)
    return profile, spectra_at(scans, peak.rt, start_of(peak, next(iter(profile.values())))) if profile else None
