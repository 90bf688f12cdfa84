"""A whole run's peaks, named again by the standards' times or integrated again with other settings."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import msgspec
from django.db import transaction
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.chromatograms import selectors
from labreview.chromatograms.services import Action, store_change
from labreview.core.access import require_role
from labreview.core.errors import RefusedError
from labreview.core.roles import Role
from labreview.engine.records import Peak
from labreview.methods.bench import STANDARDS
from labreview.methods.definition import Integration
from labreview.peaks.editing import with_hand_work
from labreview.peaks.identification import identify
from labreview.peaks.measuring import OWN_AREAS, described
from labreview.peaks.retention import Expected, expected_times
from labreview.readers.exports import ExportedInjection
from labreview.runs.models import Injection
from labreview.runs.services import save_run

_NOT_OURS = (
    "labreview integrated none of this run's injections. Change a data system's areas in that system, and correct the "
    "run with its new export."
)
_SAME_APEX = 0.01  # minutes
_NOTABLE = 0.001  # of an area: a preview leaves out smaller differences


class Difference(NamedTuple):
    injection: str
    analyte: str
    detector: str
    before: float | None
    after: float | None

    @property
    def change_pct(self) -> float | None:
        return 100 * (self.after / self.before - 1) if self.before and self.after else None


class Reprocessed(NamedTuple):
    peaks: dict[int, tuple[Peak, ...]]  # of each injection that changes, by its id
    differences: list[Difference]  # lost and new peaks first, then the largest changes
    notes: list[str]


@transaction.atomic
def name_run(*, user: User, injection: Injection, reason: str) -> tuple[Injection, list[str]]:
    """Names the peaks of the injection's run by the standards' retention times, its own first if it is a standard.

    Gives the injection in the run's next version, and notes on close calls. No peak's area changes.
    """
    require_role(user, Role.ANALYST)
    expected = _expected(injection)
    if not expected:
        raise RefusedError("No standard of this instrument has named peaks. Name those of one standard first.")
    peaks, notes = {}, []
    for row in selectors.injections_of(user).filter(run=injection.run):
        found = _named(row, expected | selectors.opening_times(row))
        if set(found.peaks) != set(row.peaks):
            peaks[row.pk] = found.peaks
            notes += [f"{row.name}: {note}" for note in found.notes]
    if not peaks:
        raise RefusedError("No further peak of the run gets a name from these times.")
    return _saved(user, injection, peaks, reason)[injection.name], notes


def preview_run(*, user: User, injection: Injection, settings: Integration) -> Reprocessed:
    """What `integrate_run` would save. Vendors' areas and what was done by hand stay as they are."""
    own = injection.run.injections.filter(area_source=OWN_AREAS).exclude(traces=None).exclude(type="tune")
    rows = list(selectors.injections_of(user).filter(pk__in=own))
    if not rows:
        return Reprocessed({}, [], [_NOT_OURS])
    if len(rows) < own.count():
        raise RefusedError("The run holds samples of a project that you are not on, and all of it is integrated alike.")
    expected = _expected(injection)
    result = Reprocessed({}, [], [])
    for row in rows:
        found = _integrated(row, expected | selectors.opening_times(row), settings)
        if set(found.peaks) != set(row.peaks):
            result.peaks[row.pk] = found.peaks
            result.differences.extend(_differences(row, found.peaks))
            result.notes.extend(f"{row.name}: {note}" for note in found.notes)
    if result.peaks and not any(row.type == "calibration" for row in rows):
        result.notes.insert(0, "The calibration is in another run, and stays as it was integrated.")
    result.differences.sort(key=lambda each: (each.change_pct is not None, -abs(each.change_pct or 0)))
    return result


@transaction.atomic
def integrate_run(*, user: User, injection: Injection, settings: Integration, reason: str) -> Injection:
    """The injection in the run's next version, in which the traces are integrated with these settings."""
    require_role(user, Role.ANALYST)
    peaks, _, notes = preview_run(user=user, injection=injection, settings=settings)
    if not peaks:
        raise RefusedError("These settings change no peak of the run.", notes)
    saved = _saved(user, injection, peaks, reason)
    said = {"settings_json": msgspec.json.encode(settings).decode(), "units": described(settings)}
    for name in injection.run.injections.filter(pk__in=peaks).values_list("name", flat=True):
        store_change(user, saved[name], None, Peak(), Action.SETTINGS, reason=reason.strip(), **said)
    return saved[injection.name]


def _expected(injection: Injection) -> dict[tuple[str, str], float]:
    expected = dict(selectors.expected_of(injection))
    if injection.type in STANDARDS:
        expected |= expected_times(injection.peaks, injection.run.method.method)
    return expected


def _integrated(row: Injection, expected: Expected, settings: Integration) -> ExportedInjection:
    data = selectors.chromatogram_of(row)
    signals = ExportedInjection(name=row.name, traces=tuple(data.traces), scans=tuple(data.scans))
    found = identify(signals, replace(data.method, integration=settings), expected, type=row.record.type)
    standing = selectors.revertible(list(selectors.changes_of(row)))
    deletions = [each.before for each in standing if each.action == Action.DELETE and each.before]
    return dataclasses.replace(found, peaks=with_hand_work(data, found.peaks, deletions))


def _named(row: Injection, expected: Expected) -> ExportedInjection:
    data = selectors.chromatogram_of(row)
    own = row.area_source == OWN_AREAS
    if own and data.scans and any(analyte.quant_ion for analyte in data.method.analytes):
        # Only named peaks are stored of an ion, so the scans are gone through again for the rest.
        found = _integrated(row, expected, selectors.settings_of(row))
        stored = {(peak.analyte, peak.detector): peak for peak in row.peaks if peak.analyte}
        pairs = ((peak, stored.get((peak.analyte or "", peak.detector), peak)) for peak in found.peaks)
        peaks = tuple(old if abs((old.rt or 0) - (new.rt or 0)) <= _SAME_APEX else new for new, old in pairs)
        return dataclasses.replace(found, peaks=peaks)
    peaks = row.peaks
    if own and data.traces:  # our own names and ranges rested on other times
        peaks = tuple(p if p.manual else replace(p, analyte=None) for p in peaks if p.manual or p.rt is not None)
    exported = ExportedInjection(
        name=row.name,
        peaks=peaks,
        area_source=row.area_source or "table",
        traces=tuple(data.traces),
        scans=tuple(data.scans),
    )
    found = identify(exported, data.method, expected, type=row.record.type)
    same_source = found.area_source == exported.area_source
    return found if same_source else dataclasses.replace(exported, peaks=row.peaks)


def _differences(row: Injection, peaks: tuple[Peak, ...]) -> Iterator[Difference]:
    was, now = ({(p.analyte, p.detector): p.area for p in each if p.analyte and p.area} for each in (row.peaks, peaks))
    for analyte, detector in was | now:
        before, after = was.get((analyte, detector)), now.get((analyte, detector))
        if not (before and after) or abs(after / before - 1) > _NOTABLE:
            yield Difference(row.name, analyte, detector, before, after)


def _saved(
    user: User, injection: Injection, peaks: Mapping[int, tuple[Peak, ...]], reason: str
) -> dict[str, Injection]:
    run = injection.run
    injections = [replace(row.record, peaks=peaks.get(row.pk, row.peaks)) for row in run.injections.for_records()]
    saved = save_run(user=user, method=run.method, injections=injections, replaces=run, reason=reason)
    return {row.name: row for row in saved.injections.select_related("sample")}
