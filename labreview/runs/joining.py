"""Injections that were saved before their sample was logged join it once it is."""

from itertools import groupby

from django.db import transaction

from labreview.accounts.models import User
from labreview.audit.services import record
from labreview.projects.locks import take_turn
from labreview.projects.models import Sample, Sdg
from labreview.runs.models import Injection
from labreview.runs.services import can_be_of, review_again


@transaction.atomic
def join_samples(*, user: User | None, sdg_id: int) -> None:
    """Earlier versions of a run join too, so that they are hidden from other projects as the newest is."""
    take_turn()
    samples = Sample.objects.filter(sdg=sdg_id, sdg__status__in=(Sdg.Status.OPEN, Sdg.Status.RETURNED))
    by_name = {sample.lab_id: sample for sample in samples}
    waiting = Injection.objects.exclude(unlogged="").filter(unlogged__in=by_name).select_related("run__method")
    rows = [row for row in waiting.defer("peaks_json").order_by("run", "id") if can_be_of(row, by_name[row.unlogged])]
    for row in rows:
        row.sample, row.unlogged = by_name[row.unlogged], ""
        row.save(update_fields=["sample", "unlogged"])
    for run, group in groupby(rows, key=lambda row: row.run):
        joined = list(group)
        after = {"version": run.version, "samples": {row.name: str(row.sample) for row in joined}}
        record(user=user, action="run.joined", subject=run, after=after, sdg_id=sdg_id)
        if run.current:
            review_again(user, run, joined)
