"""An SDG's samples as they were approved, while an amendment is changing them."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from django.db.models import Max, QuerySet

from labreview.accounts.models import User
from labreview.audit.models import AuditEntry
from labreview.core.roles import BENCH
from labreview.projects.models import Sample, Sdg


@dataclass
class SampleChanges:
    """By the samples' ids."""

    approved: dict[int, dict[str, Any]] = field(default_factory=dict)  # the corrected fields, as they were
    added: set[int] = field(default_factory=set)
    gone: dict[int, str] = field(default_factory=dict)  # with the lab ID


def since_approval(sdgs: Iterable[Sdg]) -> SampleChanges:
    """The audit trail holds what each correction replaced."""
    found = SampleChanges()
    for sdg in sdgs:
        entries = AuditEntry.objects.filter(sdg_id=sdg.pk)
        opened = entries.filter(action="sdg.amended").aggregate(last=Max("id"))["last"] or 0
        for entry in entries.filter(id__gt=opened, subject_type=Sample._meta.label_lower).order_by("id"):
            pk = int(entry.subject_id)
            if entry.action == "sample.corrected":
                was = {name: Sample._meta.get_field(name).to_python(value) for name, value in entry.before.items()}  # type: ignore[union-attr]
                found.approved[pk] = was | found.approved.get(pk, {})
            elif entry.action == "sample.logged" or (entry.after or {}).get("sdg") == sdg.name:
                if found.gone.pop(pk, None) is None:
                    found.added.add(pk)
            elif pk in found.added:
                found.added.remove(pk)
            else:
                found.gone[pk] = entry.subject_label
    return found


class SamplesAsApproved:
    """What one person sees. The bench sees an amendment as it goes, and everyone else the approved revision."""

    def __init__(self, user: User) -> None:
        amended = Sdg.objects.for_user(user).filter(revision__gt=1).exclude(status=Sdg.Status.APPROVED)
        self._changes = since_approval(() if user.has_role(*BENCH) else amended)
        self.rows: QuerySet[Sample] = Sample.objects.for_user(user).exclude(pk__in=self._changes.added)

    def shown(self, sample: Sample) -> Sample:
        """Changes the row in memory only."""
        for name, value in self._changes.approved.get(sample.pk, {}).items():
            setattr(sample, name, value)
        return sample
