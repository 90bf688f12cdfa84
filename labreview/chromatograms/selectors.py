"""Reading an injection's signals, its retention windows and what analysts did to its peaks."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import msgspec
from django.db.models import F, Q, QuerySet

from labreview.accounts.models import User
from labreview.chemistry.traces import Scans, Trace, unpack
from labreview.chromatograms.models import Reintegration
from labreview.core import files
from labreview.core.errors import RefusedError
from labreview.core.models import StoredFile
from labreview.documents.dossier import ManualIntegration
from labreview.methods.bench import STANDARDS
from labreview.methods.definition import Integration
from labreview.peaks.identification import renamed
from labreview.peaks.measuring import range_windows
from labreview.peaks.reintegration import Chromatogram
from labreview.peaks.retention import Expected, expected_times, trace_detectors, window_of
from labreview.readers.naming import OPENING
from labreview.runs.models import Injection
from labreview.runs.selectors import last_standard_peaks

_OVERLAID = (*STANDARDS, "solvent_blank", "method_blank", "lcs", "lcsd")


class Window(NamedTuple):
    analyte: str
    detector: str
    start: float
    end: float
    is_range: bool


def injections_of(user: User) -> QuerySet[Injection]:
    return Injection.objects.for_user(user).for_records().select_related("run__method", "traces", "sample__sdg")


def signals_of(injection: Injection) -> tuple[tuple[Trace, ...], tuple[Scans, ...]]:
    """Its traces and scans, under the detector names that its peaks have."""
    if not injection.traces:
        return (), ()
    traces, scans = _unpacked(injection.traces.sha256)
    detectors = trace_detectors(traces, injection.peaks, injection.run.method.method)
    return renamed(traces, detectors), renamed(scans, detectors)


@lru_cache(maxsize=3)  # zooming asks for the same injection, and its overlay, again and again
def _unpacked(sha256: str) -> tuple[tuple[Trace, ...], tuple[Scans, ...]]:
    return unpack(files.read(StoredFile.objects.get(sha256=sha256)))


def chromatogram_of(injection: Injection, *, timed: bool = False) -> Chromatogram:
    """`timed`: with the analytes' expected times."""
    traces, scans = signals_of(injection)
    return Chromatogram(
        method=injection.run.method.method,
        peaks=injection.peaks,
        area_source=injection.area_source,
        traces=traces,
        scans=scans,
        expected=expected_of(injection) if timed else {},
    )


def signal(injection: Injection, detector: str | None = None, ion: int | None = None) -> Trace:
    """A detector's trace, or one ion's. Without a detector, the first that the method measures on."""
    traces, scans = signals_of(injection)
    if not traces:
        raise RefusedError(f"No trace was uploaded with injection {injection.name}.")
    wanted = injection.run.method.method.detectors if detector is None else (detector,)
    trace = next((t for name in wanted for t in traces if t.detector == name), traces[0] if detector is None else None)
    if trace is None:
        raise RefusedError(f"Injection {injection.name} has no {detector} trace.")
    if ion is None:
        return trace
    for each in scans:
        if each.detector == trace.detector:
            return each.ion(ion)
    raise RefusedError(f"Injection {injection.name} has no mass spectra from which to take m/z {ion}.")


def spectrum(injection: Injection, rt: float, detector: str | None = None) -> tuple[float, dict[int, float]]:
    """The time of the nearest scan, and its abundances by mass."""
    scans = next((each for each in signals_of(injection)[1] if detector in (None, each.detector)), None)
    if scans is None:
        raise RefusedError(f"No mass spectra were uploaded with injection {injection.name}.")
    scan = scans.nearest(rt)
    return float(scans.times[scan]), scans.spectrum(scan)


def expected_of(injection: Injection) -> Expected:
    """From the run's standards, or else from the instrument's last before it, or else from its first after it."""
    method = injection.run.method.method
    standards = Injection.objects.filter(type__in=STANDARDS, instrument=injection.instrument)
    own = [peak for row in standards.filter(run=injection.run) for peak in row.peaks]
    earlier = last_standard_peaks(injection.instrument.name, injection.method_key, injection.acquired)
    later = standards.filter(method_key=injection.method_key, current=True, acquired__gt=injection.acquired)[:3]
    expected = expected_times(earlier, method) | expected_times(own, method) | opening_times(injection)
    return expected or expected_times((peak for row in later for peak in row.peaks), method)


def opening_times(injection: Injection) -> dict[tuple[str, str], float]:
    """Those of the run's last CCV or calibration standard before it, which mark a method's ranges."""
    method = injection.run.method.method
    before = injection.run.injections.filter(
        type__in=OPENING, instrument=injection.instrument, acquired__lt=injection.acquired
    )
    opening = before.order_by("acquired").last() if method.ranges else None
    return expected_times(opening.peaks, method) if opening else {}


def windows_of(injection: Injection) -> list[Window]:
    """A range that was integrated is shown between the limits that were used."""
    method, expected = injection.run.method.method, expected_of(injection)
    reach = {analyte.name: window_of(analyte) for analyte in method.analytes}
    windows = [
        Window(name, detector, rt - reach[name], rt + reach[name], False) for (name, detector), rt in expected.items()
    ]
    ranges = {each[0]: Window(*each, True) for each in range_windows(method, expected)}
    for peak in injection.peaks:
        if peak.analyte and peak.baseline and any(each.name == peak.analyte for each in method.ranges):
            ranges[peak.analyte] = Window(peak.analyte, peak.detector, peak.baseline.start, peak.baseline.end, True)
    return [*windows, *ranges.values()]


def overlays_of(user: User, injection: Injection) -> list[Injection]:
    """The run's blanks and standards, and the instrument's latest before it."""
    earlier = Q(current=True, acquired__lt=injection.acquired) & ~Q(run__reference=injection.run.reference)
    others = injections_of(user).filter(type__in=_OVERLAID).exclude(traces=None).exclude(pk=injection.pk)
    others = others.filter(instrument=injection.instrument, method_key=injection.method_key)
    return [*others.filter(run=injection.run), *others.filter(earlier).order_by("-acquired")[:10]]


def changes_of(injection: Injection) -> QuerySet[Reintegration]:
    """Up to this version of the run."""
    versions = {"injection__origin": injection.origin, "injection__run__version__lte": injection.run.version}
    return Reintegration.objects.filter(**versions).select_related("by")


def revertible(changes: Sequence[Reintegration]) -> list[Reintegration]:
    """The first row of each edit that still stands."""
    undone = {each.reverts_id for each in changes}
    firsts = {each.injection_id: each for each in reversed(changes)}
    return [each for pk, each in firsts.items() if pk not in undone and each.action != Reintegration.Action.SETTINGS]


def settings_of(injection: Injection) -> Integration:
    """Those that it was last integrated with."""
    last = changes_of(injection).filter(action=Reintegration.Action.SETTINGS).last()
    return (
        msgspec.json.decode(last.settings_json, type=Integration) if last else injection.run.method.method.integration
    )


def manual_integrations(injection_keys: Iterable[str]) -> list[ManualIntegration]:
    """Of the injections that now have these keys, whatever they were called before."""
    keys = dict(Injection.objects.filter(key__in=list(injection_keys), current=True).values_list("origin", "key"))
    made = Reintegration.objects.filter(injection__origin__in=keys).annotate(origin=F("injection__origin"))
    return [
        ManualIntegration(
            injection=keys[each.origin],
            analyte=each.analyte,
            detector=each.detector,
            before=each.before,
            after=each.after,
            reason=each.reason,
            by=each.by.display_name,
            at=each.at,
            action=each.action,
            note=each.units if each.settings_json else " ".join(each.warnings.splitlines()),
        )
        for each in made.select_related("by")
    ]
