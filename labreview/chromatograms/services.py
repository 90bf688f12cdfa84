"""Changing an injection's peaks. Each change is the run's next version, and keeps what was there before."""

import dataclasses
from collections.abc import Mapping

import msgspec
from django.db import transaction
from msgspec.structs import replace

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.chromatograms import selectors
from labreview.chromatograms.models import Reintegration
from labreview.core.access import require_role
from labreview.core.errors import RefusedError
from labreview.core.roles import Role
from labreview.engine import records
from labreview.methods.bench import STANDARDS
from labreview.peaks.identification import identify
from labreview.peaks.measuring import OWN_AREAS
from labreview.peaks.reintegration import Change, IntegrationError
from labreview.peaks.retention import Expected, expected_times
from labreview.readers.exports import ExportedInjection
from labreview.runs.models import Injection
from labreview.runs.services import correct_peaks, save_run


def preview(*, injection: Injection, analyte: str, detector: str = "", baseline: records.Baseline) -> Change:
    """What `reintegrate` would save."""
    try:
        return selectors.chromatogram_of(injection).reintegrated(analyte, detector, baseline)
    except IntegrationError as error:
        raise RefusedError(str(error)) from error


@transaction.atomic
def reintegrate(
    *, user: User, injection: Injection, analyte: str, detector: str = "", baseline: records.Baseline, reason: str
) -> Injection:
    """The injection in the run's next version, with the analyte's peak measured on this baseline and marked manual."""
    require_role(user, Role.ANALYST)
    change = preview(injection=injection, analyte=analyte, detector=detector, baseline=baseline)
    return _save(user, injection, [change], reason, "peak.reintegrated")


@transaction.atomic
def name_peaks(*, user: User, injection: Injection, names: Mapping[int, str], reason: str) -> Injection:
    """`names` gives an analyte for unnamed peaks, by their place among the injection's peaks."""
    require_role(user, Role.ANALYST)
    chromatogram = selectors.chromatogram_of(injection)
    changes: list[Change] = []
    problems = []
    for index, name in names.items():
        try:
            change = chromatogram.named(index, name)
        except IntegrationError as error:
            problems.append(str(error))
            continue
        if any(change.before is earlier.after for earlier in changes):
            problems.append(f"Two peaks were named {name}.")
        changes.append(change)
        chromatogram = dataclasses.replace(chromatogram, peaks=change.peaks)
    if problems or not changes:
        raise RefusedError("No peak was named.", problems or ["Choose an analyte for at least one peak."])
    return _save(user, injection, changes, reason, "peak.named")


@transaction.atomic
def name_run(*, user: User, injection: Injection, reason: str) -> tuple[Injection, list[str]]:
    """Names the peaks of the injection's run by the standards' retention times, its own first if it is a standard.

    Gives the injection in the run's next version, and notes on close calls.
    """
    require_role(user, Role.ANALYST)
    run = injection.run
    expected = dict(selectors.expected_of(injection))
    if injection.type in STANDARDS:
        expected |= expected_times(injection.peaks, run.method.method)
    if not expected:
        raise RefusedError("No standard of this instrument has named peaks. Name those of one standard first.")
    own = {row.pk: row for row in selectors.injections_of(user).filter(run=run)}
    injections, notes, changed = [], [], False
    for row in run.injections.for_records():
        found = _identified(own[row.pk], expected | selectors.opening_times(row)) if row.pk in own else None
        if found and found.peaks != row.peaks:
            changed = True
            notes += [f"{row.name}: {note}" for note in found.notes]
        injections.append(
            replace(row.record, peaks=found.peaks, area_source=found.area_source) if found else row.record
        )
    if not changed:
        raise RefusedError("No further peak of the run gets a name from these times.")
    saved = save_run(user=user, method=run.method, injections=injections, replaces=run, reason=reason)
    return saved.injections.get(name=injection.name), notes


def _identified(row: Injection, expected: Expected) -> ExportedInjection:
    """Our own integration is done afresh, for its ranges and ions, unless an analyst has worked on it."""
    traces, scans = selectors.signals_of(row)
    afresh = row.area_source == OWN_AREAS and not any(peak.manual for peak in row.peaks)
    exported = ExportedInjection(
        name=row.name,
        peaks=() if afresh else row.peaks,
        area_source="" if afresh else row.area_source or "table",
        traces=traces,
        scans=scans,
    )
    found = identify(exported, row.run.method.method, expected, type=row.record.type)
    return dataclasses.replace(found, area_source=row.area_source) if found.area_source == "table" else found


def _save(user: User, injection: Injection, changes: list[Change], reason: str, action: str) -> Injection:
    saved = correct_peaks(user=user, injection=injection, peaks=changes[-1].peaks, reason=reason)
    for change in changes:
        made = Reintegration.objects.create(
            injection=saved,
            key=saved.key,
            analyte=change.after.analyte or "",
            detector=change.after.detector,
            before_json=msgspec.json.encode(change.before).decode(),
            after_json=msgspec.json.encode(change.after).decode(),
            units=change.units,
            reason=reason.strip(),
            by=user,
        )
        record(
            user=user,
            action=action,
            subject=made,
            before=msgspec.to_builtins(change.before),
            after=msgspec.to_builtins(change.after),
            reason=made.reason,
            sdg_id=injection.sample.sdg_id if injection.sample else None,
        )
    return saved
