"""Finding the compounds that are no targets, and proposing names for them (8260D 11.6.2 and 11.7.3)."""

from collections.abc import Sequence
from typing import NamedTuple

from labreview.chemistry.integration import Integral
from labreview.chemistry.spectra import ion_areas, peak_spectrum
from labreview.chemistry.traces import Scans
from labreview.engine.records import Peak
from labreview.engine.tentative import UNKNOWN, Compound, Match, Spectrum
from labreview.peaks.library import Library
from labreview.peaks.measuring import integrated, masses_of
from labreview.peaks.reintegration import Chromatogram, IntegrationError

MOST = 30  # in one injection
GOOD_MATCH = 85  # a poorer one is offered, and "Unknown" is proposed
_LEAST_SHARE = 0.1  # of the nearest internal standard's area
_EXPLAINED = 0.1  # of a peak's total ions: where an analyte's own ions hold less, the peak is another compound's
_SAME_TIME = 0.03  # minutes
_FUSED_PCT = 25  # an internal standard with a higher valley beside it is not free of interference
_FAINTEST = 0.005  # of the base peak


class Hit(NamedTuple):
    """One line of a data system's search report."""

    rt: float
    area: float | None  # of total ions, in any one unit
    match: Match


class _Total(NamedTuple):
    """A peak of the total ion trace."""

    rt: float
    area: float
    start: float
    end: float
    reach: float  # minutes from its apex, within which another time is its own
    alone: bool


def other_compounds(data: Chromatogram, hits: Sequence[Hit] = (), library: Library | None = None) -> list[Compound]:
    """The largest total-ion peaks that no analyte explains, above a tenth of the nearest internal standard's area."""
    scans = next((each for each in data.scans if each.detector in data.method.detectors), None)
    named = [peak for peak in data.peaks if peak.area and peak.rt is not None and data.analyte_of(peak)]
    owners = {
        total: [peak for peak in named if _explains(data, scans, peak, total)] for total in _totals(data, scans, hits)
    }
    standards = _internal_standards(data, owners)
    found = []
    for total in (total for total, peaks in owners.items() if not peaks):
        name, standard = min(standards.items(), key=lambda each: abs(each[1].rt - total.rt))
        if total.area > _LEAST_SHARE * standard.area:
            found.append((total, name, standard.area))
    lightest = int(scans.masses.min() + 0.5) if scans and len(scans.masses) else 0
    compounds = []
    for total, name, area in sorted(sorted(found, key=lambda each: -each[0].area / each[2])[:MOST]):
        spectrum = _scaled(peak_spectrum(scans, total.rt, total.start)) if scans else ()
        nearest = min((hit.rt for hit in hits), key=lambda rt: abs(rt - total.rt), default=0)
        reported = [hit.match for hit in hits if hit.rt == nearest and abs(nearest - total.rt) <= total.reach]
        matches = [*reported[:3], *(library.search(spectrum, lightest) if library else ())]
        compounds.append(
            Compound(
                rt=round(total.rt, 3),
                area=total.area,
                internal_standard=name,
                internal_standard_area=area,
                spectrum=spectrum,
                matches=tuple(sorted(matches, key=lambda match: -(match.factor or 0))),
            )
        )
    return compounds


def proposed(compound: Compound) -> Match:
    best = compound.matches[0] if compound.matches else None
    return best if best and (best.factor or 0) >= GOOD_MATCH else Match(name=UNKNOWN)


def _totals(data: Chromatogram, scans: Scans | None, hits: Sequence[Hit]) -> list[_Total]:
    """From the trace, or else as the search report lists them."""
    trace = scans.total() if scans else next((t for t in data.traces if t.detector == data.method.detectors[0]), None)
    if trace is None:
        areas = {hit.rt: hit.area for hit in hits if hit.area}
        if not areas:
            raise IntegrationError(
                "This injection has no scans and no total ion trace. Correct the run with its data file, or add the "
                "data system's search report with each peak's area."
            )
        return [_Total(rt, area, rt, rt, _SAME_TIME, True) for rt, area in areas.items()]
    peaks = integrated(trace, data.method.integration)
    following: list[Integral | None] = [*peaks[1:], None]
    return [
        _Total(p.rt, p.area, p.start, p.end, max((p.width or 0) / 2, _SAME_TIME), _stands_alone(p, after))
        for p, after in zip(peaks, following, strict=False)
    ]


def _stands_alone(peak: Integral, after: Integral | None) -> bool:
    return not peak.clipped and max(peak.valley_pct or 0, (after.valley_pct or 0) if after else 0) <= _FUSED_PCT


def _explains(data: Chromatogram, scans: Scans | None, peak: Peak, total: _Total) -> bool:
    """A trace of a target does not hide a large unknown that elutes with it."""
    analyte = data.analyte_of(peak)
    if analyte is None or abs((peak.rt or 0) - total.rt) > total.reach:
        return False
    if scans is None or not analyte.quant_ion or analyte.role != "target":
        return True
    ions = scans.between(total.start, total.end).ions(masses_of(analyte))
    return sum(ion_areas(ions, total.start, total.end, fused=True).values()) >= _EXPLAINED * total.area


def _internal_standards(data: Chromatogram, owners: dict[_Total, list[Peak]]) -> dict[str, _Total]:
    """Those free of interference, if any is."""
    names = {analyte.name for analyte in data.method.analytes if analyte.role == "internal_standard"}
    found: dict[str, _Total] = {}
    for total in sorted(owners, key=lambda each: each.area):
        found |= {peak.analyte: total for peak in owners[total] if peak.analyte and peak.analyte in names}
    if not found:
        raise IntegrationError("No internal standard has a total-ion peak here, so no amount can be estimated.")
    return {name: total for name, total in found.items() if total.alone and len(owners[total]) == 1} or found


def _scaled(spectrum: dict[int, float]) -> Spectrum:
    """To a base peak of 999, as in libraries."""
    base = max(spectrum.values(), default=0)
    return tuple((mass, round(999 * value / base)) for mass, value in spectrum.items() if value >= _FAINTEST * base)
