"""Which entries a person may read. Higher apps are reached through the registry and their `objects.for_user`."""

from typing import TYPE_CHECKING, Any

from django.apps import apps
from django.db.models import CharField, Q, QuerySet
from django.db.models.functions import Cast

from labreview.audit.models import AuditEntry
from labreview.core.roles import BENCH, Role

if TYPE_CHECKING:
    from labreview.accounts.models import User

_ADMINISTERED = {"accounts", "jobs", "laboratory", "operations", "projects", "deliverables"}
_SHARED_AT_THE_BENCH = {"laboratory", "studies"}


def sdg_ids(user: "User") -> QuerySet[Any]:
    ids: QuerySet[Any] = apps.get_model("projects", "Sdg").objects.for_user(user).values("pk")
    return ids


def entries_for(user: "User") -> QuerySet[AuditEntry]:
    """The bench reads the trail of its projects; an administrator reads that of accounts and set-up, and no results."""
    bench, administrator = user.has_role(*BENCH), user.has_role(Role.ADMIN)
    if not (bench or administrator):
        return AuditEntry.objects.none()
    whole_types = set()
    outside_sdgs = Q(username=user.username)
    for model in apps.get_models():
        app, label, manager = model._meta.app_label, model._meta.label_lower, getattr(model, "objects", None)
        if (administrator and app in _ADMINISTERED) or (bench and app in _SHARED_AT_THE_BENCH):
            whole_types.add(label)
        elif bench and manager is not None and hasattr(manager, "for_user"):
            ids = manager.for_user(user).order_by().annotate(as_text=Cast("pk", CharField())).values("as_text")
            # The type first, so that the ids are listed only for an entry that needs them.
            outside_sdgs |= Q(subject_type=label) & Q(subject_id__in=ids)
    visible = Q(sdg_id=None) & (outside_sdgs | Q(subject_type__in=sorted(whole_types)))
    return AuditEntry.objects.filter(visible | Q(sdg_id__in=sdg_ids(user)) if bench else visible)
