"""Reading the audit trail."""

from django.db import models

from labreview.audit import chain
from labreview.audit.models import AuditEntry, Signature


def chain_head() -> chain.Head:
    chain.seal()
    return chain.head()


def history(subject: models.Model) -> models.QuerySet[AuditEntry]:
    """Entries about one record, newest first. The caller has already checked access to the record."""
    return AuditEntry.objects.filter(subject_type=subject._meta.label_lower, subject_id=str(subject.pk))


def signatures(subject: models.Model) -> models.QuerySet[Signature]:
    return Signature.objects.filter(subject_type=subject._meta.label_lower, subject_id=subject.pk)
