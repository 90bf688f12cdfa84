"""What approved studies and control charts tell one review."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from operator import attrgetter
from typing import Any
from zoneinfo import ZoneInfo

import msgspec
from django.db.models import Q, QuerySet

from labreview.audit.selectors import history
from labreview.engine import standing
from labreview.laboratory.models import Instrument, Laboratory
from labreview.methods.definition import Method
from labreview.runs.models import Injection
from labreview.studies.models import Effect, Point, RecoveryLimits, study_reference
from labreview.studies.units import Converter

_SUBJECT = ("kind", "instrument", "analyte", "matrix", "analyst")
_Entry = dict[str, Any]


def effects_in_force() -> QuerySet[Effect]:
    return Effect.objects.filter(study__state="approved", study__retired_reason="")


def standing_for(
    *,
    method_key: str,
    instruments: Collection[str],
    injection_keys: Collection[str],
    analysts: Collection[str],
    until: datetime,
    method: Method | None = None,
) -> standing.Standing:
    """Only what was in effect on these injections' days, so that later studies never change an old review's inputs.

    With `method`, MDLs are given in that version's units.
    """
    zone = ZoneInfo(Laboratory.current().zone)
    injections = Injection.objects.filter(key__in=injection_keys, current=True)
    moments = list(injections.values_list("acquired", "sample_id", "analyst"))
    # The samples' days count, and the day before for a check that opened them. An old calibration's day does not,
    # nor that of a closing check just after midnight.
    sampled = [at for at, sample, _ in moments if sample] or [until]
    first, last = (at.astimezone(zone).date() for at in (min(sampled) - timedelta(days=1), max(sampled)))
    days = {last, *(day for at, _, _ in moments if first <= (day := at.astimezone(zone).date()) < last)}
    analysts = {analyst for _, sample, analyst in moments if sample} or analysts
    effects = effects_in_force().filter(
        Q(analyst="") | Q(analyst__in=analysts),
        method_key=method_key,
        effective__lte=last,
        instrument__in=["", *instruments],
    )
    found = _in_effect(effects.values(*_SUBJECT, "effective", "value", "unit", "coverage", "omits", "study_id"), days)
    if method:
        to_method = Converter(method)
        mdls = (e | {"value": to_method(e["value"], e["unit"], e["analyte"], e["matrix"])} for e in found["mdl"])
        found["mdl"] = [entry for entry in mdls if entry["value"] is not None]
    signals = Point.objects.filter(injection__in=injections).exclude(signal="")
    return standing.Standing(
        mdls=tuple(
            standing.Mdl(**_fields(entry, "analyte", "instrument", "matrix", "value")) for entry in found["mdl"]
        ),
        windows=tuple(
            standing.RetentionWindow(half_width=entry["value"], **_fields(entry, "analyte", "instrument"))
            for entry in found["window"]
        ),
        uncertainties=tuple(
            standing.Uncertainty(expanded_pct=entry["value"], **_fields(entry, "analyte", "matrix", "coverage"))
            for entry in found["uncertainty"]
        ),
        capabilities=tuple(
            standing.Capability(omits=tuple(entry["omits"]), **_fields(entry, "analyst"))
            for entry in found["capability"]
        ),
        signals=tuple(
            standing.ControlSignal(injection=key, analyte=analyte, message=message)
            for key, analyte, message in sorted(signals.values_list("injection__key", "chart__analyte", "signal"))
        ),
        columns=_columns({entry["instrument"] for entry in found["window"]}, last),
        last_replicate_controls=max((entry["effective"] for entry in found["replicates"]), default=None),
        last_external_check=max((entry["effective"] for entry in found["external"]), default=None),
        recovery_limits=_recovery_limits(method_key, instruments, days),
    )


def _recovery_limits(
    method_key: str, instruments: Collection[str], days: Collection[date]
) -> tuple[standing.RecoveryLimit, ...]:
    approved = RecoveryLimits.objects.filter(
        method_key=method_key, instrument__name__in=instruments, effective__lte=max(days), retired_reason=""
    )
    by_subject = defaultdict(list)
    for limits in approved.select_related("instrument").order_by("effective", "id"):
        shared = {"instrument": limits.instrument.name, "effective": limits.effective, "source": limits.reference}
        for each in limits.ranges:
            limit = msgspec.convert(each | shared, standing.RecoveryLimit)
            by_subject[limit.instrument, limit.rule, limit.analyte, limit.matrix].append(limit)
    return tuple(
        own[count - 1]
        for _, own in sorted(by_subject.items())
        for count in sorted({bisect_right(own, day, key=attrgetter("effective")) for day in days})
        if count
    )


def _fields(entry: _Entry, *names: str) -> _Entry:
    return {name: entry[name] for name in (*names, "effective")} | {"study": study_reference(entry["study_id"])}


def _in_effect(entries: Iterable[_Entry], days: Collection[date]) -> defaultdict[str, list[_Entry]]:
    """By kind. Entries come oldest first, so of two for one day the later approval stands."""
    by_subject = defaultdict(list)
    for entry in entries:
        by_subject[tuple(entry[name] for name in _SUBJECT)].append(entry)
    found: defaultdict[str, list[_Entry]] = defaultdict(list)
    for subject, own in sorted(by_subject.items()):
        dates = [entry["effective"] for entry in own]
        found[subject[0]] += [own[count - 1] for count in sorted({bisect_right(dates, day) for day in days}) if count]
    return found


def _columns(names: Collection[str], last: date) -> tuple[standing.ColumnChange, ...]:
    """An instrument knows only its present column. For older injections, the audit trail has the one before."""
    changes = []
    for instrument in Instrument.objects.filter(name__in=names):
        installed = instrument.column_installed
        if installed and installed > last:
            earlier = []
            for before in history(instrument).values_list("before", flat=True):
                with suppress(KeyError, TypeError, ValueError):
                    earlier.append(date.fromisoformat((before or {})["column_installed"]))
            installed = next((day for day in earlier if day <= last), None)
        if installed:
            changes.append(standing.ColumnChange(instrument=instrument.name, installed=installed))
    return tuple(sorted(changes, key=lambda change: change.instrument))
