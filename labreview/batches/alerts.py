"""Telling the analyst of a failed tune, CCV or blank while the sequence is still running."""

from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone

from labreview.accounts.models import User
from labreview.batches.content import checks_of_batch
from labreview.batches.masking import Seen
from labreview.batches.models import Batch
from labreview.core.notices import notify
from labreview.documents.dossier import Part
from labreview.documents.lookup import key_of
from labreview.documents.phrases import INJECTION_TYPES, counted
from labreview.engine import edits
from labreview.engine.grouping import grouped
from labreview.runs.models import Upload

_URGENT = ("tune", "ccv", "method_blank", "solvent_blank")
# These are about what surrounds a control, such as a closing CCV that is still to come, and not about how it did.
_NOT_ITS_OWN = ("ccv_frequency", "tune_frequency", "file_agreement", "instrument_amount", edits.RULE)
_STILL_RUNNING = timedelta(hours=3)  # since its last file arrived


def _watched_uploads(reference: str) -> QuerySet[Upload]:
    return Upload.objects.filter(run__reference=reference).exclude(sequence="")


def is_running(reference: str) -> bool:
    """Whether a watched folder has lately added to the run."""
    return _watched_uploads(reference).filter(started_at__gt=timezone.now() - _STILL_RUNNING).exists()


def tell_of_failures(batch: Batch, part: Part) -> None:
    """Once for each injection, to whoever's token the watcher has. Someone who uploads a run is looking at it."""
    failed = (c for c in checks_of_batch(part, batch.reference) if c.status == "fail" and c.rule not in _NOT_ITS_OWN)
    by_injection = grouped(failed, key_of)
    new = [
        i for i in part.inputs.injections if i.type in _URGENT and i.key in by_injection and i.key not in batch.notified
    ]
    if not new:
        return
    batch.notified = [*batch.notified, *(each.key for each in new)]
    for person in User.objects.filter(pk__in=_watched_uploads(batch.reference).values("owner")):
        seen = Seen(person, part)
        for injection in new:
            first, *others = seen.shown(by_injection[injection.key])
            text = (
                f"{injection.instrument}: {INJECTION_TYPES[injection.type]} {injection.name} failed in run "
                f"{batch.reference}. {first.message}"
            )
            more = f" {counted(len(others), 'more check')} failed." if others else ""
            notify([person], text + more, batch.get_absolute_url())
