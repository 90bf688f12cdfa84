from django.http import HttpResponseBase

from labreview.batches import selectors
from labreview.batches.filters import SignableFilters
from labreview.batches.models import Batch, Calibration, Signable
from labreview.batches.views.shared import BADGES
from labreview.core.access import SignedInRequest, allow
from labreview.core.listing import Column, list_page
from labreview.core.roles import BENCH


def _checks(row: Signable) -> str:
    if row.failures is None:
        return "Being reviewed"
    return f"{row.failures} failed" if row.failures else "None failed"


_WHERE = (Column("Instrument", "instrument.name", "instrument__name"), Column("Started", "started", "started"))
_STANDING = (
    Column("Checks", _checks, "failures", status=lambda row: {None: "running", 0: "pass"}.get(row.failures, "fail")),
    Column("To answer", "unanswered", "unanswered", numeric=True),
    Column("Signing", lambda row: row.get_status_display(), "status", status=lambda row: BADGES[row.status]),
)


@allow(*BENCH)
def calibrations(request: SignedInRequest) -> HttpResponseBase:
    columns = (
        Column("Calibration", "key", "key", link=Calibration.get_absolute_url),
        *_WHERE,
        Column("Method", "batch.run.method.title", "method_key"),
        Column("Standards", "standards", "standards", numeric=True),
        Column("Runs served", "served", "served", numeric=True),
        *_STANDING,
    )
    return list_page(
        request,
        selectors.calibrations_of(request.user).filter(current=True),
        columns,
        title="Calibrations",
        empty="A calibration is listed as soon as a run with its standards is saved. It needs no sample.",
        filters=SignableFilters,
        actions=[("Upload a run", "/runs/upload/")],
    )


@allow(*BENCH)
def batches(request: SignedInRequest) -> HttpResponseBase:
    columns = (
        Column("Run", "reference", "reference", link=Batch.get_absolute_url),
        *_WHERE,
        Column("Method", "run.method.title", "method_key"),
        Column("To run again", "reruns", "reruns", numeric=True),
        *_STANDING,
    )
    return list_page(
        request,
        selectors.batches_of(request.user),
        columns,
        title="Batches",
        intro="A run's batch is its tunes, check standards, blanks and spikes.",
        empty="A batch is listed as soon as its run is saved.",
        filters=SignableFilters,
        actions=[("Upload a run", "/runs/upload/")],
    )
