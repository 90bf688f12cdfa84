"""The laboratory's own recovery limits, proposed from its control charts and approved by a QA officer."""

from collections import defaultdict
from datetime import date, datetime, time
from statistics import fmean, stdev
from zoneinfo import ZoneInfo

import msgspec
from django.db import transaction
from django.utils import timezone

from labreview.accounts.models import User
from labreview.accounts.signing import confirm_identity, sign
from labreview.audit.services import record, snapshot
from labreview.batches.staleness import review_again
from labreview.core.access import require_role
from labreview.core.errors import ConflictError, RefusedError, require_reason
from labreview.core.roles import Role
from labreview.documents.sealing import canonical, digest
from labreview.laboratory.models import Instrument, Laboratory
from labreview.projects.locks import mark_stale, take_turn
from labreview.runs.models import Injection
from labreview.studies.models import Chart, RecoveryLimits, RecoveryRange

APPROVAL_MEANING = "Reviewed, and approved for use"
RETIREMENT_MEANING = "Taken out of use"
FEWEST_POINTS, MOST_POINTS, USUAL_POINTS = 20, 1000, 30
_LOWEST_LIMIT = 10.0
_KINDS = (Chart.Kind.LCS, Chart.Kind.MATRIX_SPIKE, Chart.Kind.SURROGATE)


class Proposal(msgspec.Struct, frozen=True, kw_only=True):
    ranges: list[RecoveryRange]
    skipped: list[str]  # each chart that gives none, and why
    content_hash: str


def propose(instrument: Instrument, method_key: str, points: int = USUAL_POINTS) -> Proposal:
    """Mean ± 3 s of each chart's latest points, the lower limit not under 10% (8000D 9.6.1, 9.6.2).

    No point is left out for being far from the others (9.6.10). Of an analyte's two detectors, the wider range counts.
    """
    if not FEWEST_POINTS <= points <= MOST_POINTS:
        raise RefusedError(f"Limits are taken from the latest {FEWEST_POINTS} to {MOST_POINTS} points.")
    found, skipped = defaultdict(list), []
    for chart in Chart.objects.filter(instrument=instrument, method_key=method_key, kind__in=_KINDS):
        charted = chart.points.filter(value__isnull=False, acquired__lte=timezone.now()).order_by("-acquired", "-id")
        latest = list(charted.values_list("acquired", "value")[:points])
        values = [value for _, value in latest if value is not None]
        name = f"{chart.get_kind_display()} of {chart.analyte} in {chart.matrix}"
        if len(values) < FEWEST_POINTS:
            skipped.append(f"{name}: {len(values)} of the {FEWEST_POINTS} points needed.")
            continue
        mean, sd = fmean(values), stdev(values)
        low, high = max(round(mean - 3 * sd, 1), _LOWEST_LIMIT), round(mean + 3 * sd, 1)
        if high <= low:
            skipped.append(f"{name}: its points leave no range.")
            continue
        found[chart.kind, chart.analyte, chart.matrix].append(
            RecoveryRange(
                rule=chart.kind,
                analyte=chart.analyte,
                matrix=chart.matrix,
                low=low,
                high=high,
                mean=round(mean, 3),
                sd=round(sd, 3),
                points=len(values),
                first=latest[-1][0],
                last=latest[0][0],
            )
        )
    ranges = [max(own, key=lambda each: each.high - each.low) for own in found.values()]
    return Proposal(ranges=ranges, skipped=skipped, content_hash=hash_of(instrument, method_key, ranges))


def hash_of(instrument: Instrument, method_key: str, ranges: list[RecoveryRange]) -> str:
    return digest(canonical({"instrument": instrument.name, "method": method_key, "ranges": ranges}))


def approve(
    *,
    user: User,
    instrument: Instrument,
    method_key: str,
    effective: date,
    reason: str,
    password: str,
    content_hash: str,
    points: int = USUAL_POINTS,
) -> RecoveryLimits:
    """`content_hash` is the proposal's. From `effective` on they outrank the method's limits, not a project's."""
    require_role(user, Role.QA)
    require_reason(reason)
    confirm_identity(user=user, password=password)
    if not 1970 <= effective.year < 2100:
        raise RefusedError(f"The date {effective} cannot be right.")
    with transaction.atomic():
        Instrument.objects.select_for_update(no_key=True).get(pk=instrument.pk)
        proposal = propose(instrument, method_key, points)
        if not proposal.ranges:
            raise RefusedError(f"No recovery chart of this method on {instrument} has {FEWEST_POINTS} points yet.")
        if proposal.content_hash != content_hash:
            raise ConflictError("The charts changed after you opened the proposal. Read it again before you sign.")
        given = {"instrument": instrument, "method_key": method_key, "effective": effective}
        stored = msgspec.to_builtins(proposal.ranges)
        if RecoveryLimits.objects.filter(content_hash=content_hash, retired_reason="", **given).exists():
            raise ConflictError("These limits are approved already.")
        made = RecoveryLimits.objects.create(
            ranges=stored, content_hash=content_hash, approved_by=user, reason=reason.strip(), **given
        )
        after = snapshot(made, "instrument", "method_key", "effective") | {"limits": len(stored)}
        record(user=user, action="recovery_limits.approved", subject=made, after=after, reason=made.reason)
        sign(user=user, subject=made, role=Role.QA, meaning=APPROVAL_MEANING, content_hash=content_hash, comment=reason)
        _review_again(made, user)
        return made


def retire(*, user: User, limits: RecoveryLimits, password: str, reason: str) -> RecoveryLimits:
    """For limits that were wrong: it is as if they had never taken effect. Newer limits need no such step."""
    require_role(user, Role.QA)
    require_reason(reason)
    confirm_identity(user=user, password=password)
    with transaction.atomic():
        held = RecoveryLimits.objects.select_for_update(no_key=True).get(pk=limits.pk)
        if held.retired_reason:
            raise ConflictError(f"{held} are retired already.")
        held.retired_reason = reason.strip()
        held.save(update_fields=["retired_reason"])
        before, after = {"retired_reason": ""}, snapshot(held, "retired_reason")
        record(user=user, action="recovery_limits.retired", subject=held, before=before, after=after, reason=reason)
        meaning = RETIREMENT_MEANING
        sign(user=user, subject=held, role=Role.QA, meaning=meaning, content_hash=held.content_hash, comment=reason)
        _review_again(held, user)
        return held


def _review_again(limits: RecoveryLimits, user: User) -> None:
    take_turn()
    start = datetime.combine(limits.effective, time(), ZoneInfo(Laboratory.current().zone))
    judged = Injection.objects.filter(
        instrument=limits.instrument_id, method_key=limits.method_key, current=True, acquired__gte=start
    )
    mark_stale(judged.exclude(sample=None).order_by().values_list("sample__sdg_id", flat=True).distinct(), user)
    review_again(judged.select_related("run__method").defer("peaks_json"), user)
