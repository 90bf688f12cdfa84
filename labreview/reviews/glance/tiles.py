"""What each plot of the wall shows, and why it may be doubtful."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import fmean
from typing import NamedTuple

from django.db.models import F

from labreview.accounts.models import User
from labreview.batches.models import Batch, Decision
from labreview.chromatograms import selectors
from labreview.chromatograms.models import KeptPeak
from labreview.core.errors import RefusedError
from labreview.documents.lookup import key_of
from labreview.documents.phrases import figure, unit_name
from labreview.engine.outputs import Measurement
from labreview.engine.records import Peak
from labreview.methods.bench import STANDARDS
from labreview.methods.catalogue import rule_title
from labreview.methods.definition import Analyte, Method
from labreview.peaks.measuring import masses_of
from labreview.peaks.profiles import Profile, Request, profiles, request_for
from labreview.peaks.retention import window_of
from labreview.runs.models import Injection
from labreview.runs.selectors import last_standard_peaks

_RATIO_SHARE = 0.3  # of the standards' ratio, and at least `_RATIO_POINTS`: an ion that is further off is doubtful
_RATIO_POINTS = 5
_FAINT = 10  # signal to noise
_FUSED_PCT = 25
_Key = tuple[str, str, str]  # an injection, an analyte and a detector


class Ion(NamedTuple):
    """In percent of the quantitation ion."""

    mz: int
    ratio: float | None
    expected: float | None

    @property
    def off(self) -> bool:
        if self.ratio is None or self.expected is None:
            return False
        return abs(self.ratio - self.expected) > max(_RATIO_SHARE * self.expected, _RATIO_POINTS)


@dataclass(kw_only=True)
class Tile:
    injection: Injection
    analyte: str
    detector: str
    peak: Peak | None
    expected_rt: float | None
    ions: list[Ion]
    doubts: list[str]
    amount: str = ""
    state: str = ""  # kept or rejected
    kept_by: str = ""
    profile: Profile | None = None


class _Channel(NamedTuple):
    analyte: Analyte
    detector: str


def names_of(method: Method) -> list[str]:
    return list(dict.fromkeys(channel.analyte.name for channel in _channels(method)))


def tiles_of(user: User, injection: Injection, analyte: str = "", *, plotted: bool = False) -> list[Tile]:
    """The injection's peaks, or one analyte in each injection of its run. Doubtful ones that wait come first."""
    method = injection.run.method.method
    if analyte and analyte not in names_of(method):
        raise RefusedError(f"The method has no single peak named {analyte}.")
    in_run = selectors.injections_of(user).filter(run=injection.run).exclude(type="tune")
    rows = list(in_run) if analyte else [injection]
    wall = _Wall(injection, rows)
    tiles = [tile for row in rows for tile in wall.tiles(row, analyte, plotted)]
    return sorted(tiles, key=lambda tile: not tile.doubts or bool(tile.state))


def _channels(method: Method) -> list[_Channel]:
    singles = (each for each in method.analytes if each.role not in ("range", "adjusted_range", "total"))
    return [_Channel(analyte, detector) for analyte in singles for detector in method.detectors_of(analyte)]


class _Wall:
    def __init__(self, anchor: Injection, rows: Sequence[Injection]) -> None:
        self._method = anchor.run.method.method
        self._expected = selectors.expected_of(anchor)
        self._ratios = _standard_ratios(anchor)
        keys = {row.key for row in rows}
        self._rejected = set(
            Decision.objects.filter(
                kind__in=("reject_peak", "drop_level"), withdrawn=False, injection__in=keys
            ).values_list("injection", "analyte", "detector")
        )
        kept = KeptPeak.objects.filter(injection__origin__in={row.origin for row in rows}).select_related("by")
        self._kept = {
            (each.origin, each.analyte, each.area): each.by.display_name
            for each in kept.annotate(origin=F("injection__origin"))
        }
        self._measured: dict[_Key, Measurement] = {}
        self._exceptions: dict[tuple[str, str | None], list[str]] = defaultdict(list)
        batch = Batch.objects.filter(run=anchor.run).first()
        if part := batch.part if batch else None:
            self._measured = {(key_of(one), one.analyte, one.detector): one for one in part.review.measurements}
            for check in part.review.checks:
                if check.status != "pass" and key_of(check) in keys:
                    self._exceptions[key_of(check), check.analyte].append(rule_title(check.rule, self._method))

    def tiles(self, row: Injection, analyte: str, plotted: bool) -> Iterator[Tile]:
        named = {(peak.analyte, peak.detector): peak for peak in row.peaks if peak.analyte and peak.area}
        channels = _channels(self._method)
        peaks = [
            named.get((each.analyte.name, each.detector)) or named.get((each.analyte.name, "")) for each in channels
        ]
        drawn: dict[Request, Profile] = {}
        requests = [
            request_for(*channel, peak, self._expected.get((channel.analyte.name, channel.detector)))
            for channel, peak in zip(channels, peaks, strict=True)
        ]
        if plotted and row.traces_id:
            drawn.update(_profiles(_Signals(row.traces_id, row), tuple(filter(None, requests))))
        for channel, peak, request in zip(channels, peaks, requests, strict=True):
            if channel.analyte.name == analyte or (peak and not analyte):
                tile = self._tile(row, channel, peak)
                tile.profile = drawn.get(request) if request else None
                yield tile

    def _tile(self, row: Injection, channel: _Channel, peak: Peak | None) -> Tile:
        name, detector = channel.analyte.name, channel.detector
        expected = self._expected.get((name, detector))
        own = _ratios(channel.analyte, peak) if peak else {}
        usual = self._ratios.get(name, {})
        ions = [
            Ion(mz, own.get(mz, 0.0) if own and (mz in own or mz in usual) else None, usual.get(mz))
            for mz in (masses_of(channel.analyte)[:4] if channel.analyte.quant_ion and peak else ())
        ]
        doubts = [*_doubts(channel.analyte, peak, expected, ions)] if peak else []
        tile = Tile(
            injection=row,
            analyte=name,
            detector=detector,
            peak=peak,
            expected_rt=expected,
            ions=ions,
            doubts=list(dict.fromkeys([*doubts, *self._exceptions.get((row.key, name), ())])),
        )
        if (measured := self._measured.get((row.key, name, detector))) and measured.value is not None:
            under = "" if measured.detected or channel.analyte.role != "target" else ", under the RL"
            tile.amount = f"{figure(measured.value)} {unit_name(measured.unit)}{under}"
        tile.kept_by = self._kept.get((row.origin, name, peak.area), "") if peak and peak.area else ""
        rejected = {(row.key, name, detector), (row.key, name, "")} & self._rejected
        tile.state = "rejected" if rejected else "kept" if tile.kept_by else ""
        return tile


def _doubts(analyte: Analyte, peak: Peak, expected: float | None, ions: Iterable[Ion]) -> Iterator[str]:
    if peak.clipped:
        yield "Clipped"
    if off := [str(ion.mz) for ion in ions if ion.off]:
        yield f"Ratio of m/z {', '.join(off)}"
    if peak.rt is not None and expected is not None and abs(peak.rt - expected) > window_of(analyte) / 2:
        yield "Late" if peak.rt > expected else "Early"
    if peak.signal_to_noise is not None and peak.signal_to_noise < _FAINT:
        yield "Faint"
    if (peak.valley_pct or 0) > _FUSED_PCT:
        yield "Fused"
    if peak.manual:
        yield "Integrated by hand"


def _ratios(analyte: Analyte, peak: Peak) -> dict[int, float]:
    base = dict(peak.ions).get(analyte.quant_ion or 0)
    return {mz: 100 * abundance / base for mz, abundance in peak.ions} if base else {}


def _standard_ratios(anchor: Injection) -> dict[str, dict[int, float]]:
    """The mean of the run's standards, or else of the instrument's last."""
    analytes = {analyte.name: analyte for analyte in anchor.run.method.method.analytes}
    peaks = [peak for row in anchor.run.injections.filter(type__in=STANDARDS) for peak in row.peaks]
    seen = defaultdict(list)
    for peak in peaks or last_standard_peaks(anchor.instrument.name, anchor.method_key, anchor.acquired):
        if peak.analyte in analytes and (ratios := _ratios(analytes[peak.analyte], peak)):
            seen[peak.analyte].append(ratios)
    return {
        name: {mz: fmean(each.get(mz, 0) for each in spectra) for mz in set().union(*spectra)}
        for name, spectra in seen.items()
    }


class _Signals:
    """An injection, to a cache that knows it by its stored signals."""

    def __init__(self, sha256: str, row: Injection) -> None:
        self.sha256, self.row = sha256, row

    def __hash__(self) -> int:
        return hash(self.sha256)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Signals) and other.sha256 == self.sha256


@lru_cache(maxsize=64)
def _profiles(signals: _Signals, requests: tuple[Request, ...]) -> dict[Request, Profile]:
    """Every analyte's at once: unpacking the scans is the cost, and a reviewer goes on to the next analyte."""
    return dict(zip(requests, profiles(requests, *selectors.signals_of(signals.row)), strict=True))
