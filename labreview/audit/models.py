from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone


class AuditEntry(models.Model):
    """One change: who, when, what it was, what it became and why."""

    at = models.DateTimeField(default=timezone.now, db_index=True)
    # The name is copied, so that an entry reads the same for ever. It is empty for the system's own work.
    username = models.CharField(max_length=150, blank=True, db_index=True)
    action = models.CharField(max_length=100, db_index=True)
    subject_type = models.CharField(max_length=100)
    subject_id = models.CharField(max_length=100)
    subject_label = models.TextField(blank=True)
    sdg_id = models.BigIntegerField(null=True, db_index=True)
    before = models.JSONField(null=True)
    after = models.JSONField(null=True)
    reason = models.TextField(blank=True)
    # Its place in the chain; see chain.py.
    sequence = models.BigIntegerField(null=True, unique=True)
    hash = models.CharField(max_length=64, blank=True)
    seal = models.CharField(max_length=64, blank=True, default="")  # the hash of its seals, where it has any

    class Meta:
        ordering = ["-id"]
        verbose_name_plural = "audit entries"
        indexes = [
            models.Index(fields=["subject_type", "subject_id"], name="audit_entry_subject"),
            models.Index(fields=["id"], condition=models.Q(sequence=None), name="audit_entry_unsealed"),
        ]

    def __str__(self) -> str:
        return f"{self.action} {self.subject_label}"

    def get_absolute_url(self) -> str:
        return reverse("audit:entry", args=[self.pk])

    @property
    def changes(self) -> list[tuple[str, object, object]]:
        """(field, before, after) for each field that differs."""
        before, after = (
            side if isinstance(side, dict) else {} if side is None else {"value": side}
            for side in (self.before, self.after)
        )
        return [
            (name, before.get(name), after.get(name)) for name in before | after if before.get(name) != after.get(name)
        ]


class Seal(models.Model):
    """What a row held when an entry was written, as a digest of each column; see seals.py."""

    class Kind(models.TextChoices):
        FIRST = "first"  # every column
        CHANGE = "change"  # the columns that the entry changed
        REMOVAL = "removal"
        APPROVAL = "approval"  # every column, until the entry's SDG is amended

    entry = models.ForeignKey(AuditEntry, models.PROTECT, related_name="seals")
    table = models.CharField(max_length=100)
    row = models.BigIntegerField()
    kind = models.CharField(max_length=8, choices=Kind)
    digests = models.JSONField()

    class Meta:
        indexes = [models.Index(fields=["table", "row"], name="audit_seal_row")]

    def __str__(self) -> str:
        return f"Seal of {self.table} {self.row}"


class Signature(models.Model):
    """A person's signature on the content of one record."""

    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="signatures")
    printed_name = models.CharField(max_length=200)
    role = models.CharField(max_length=100)
    meaning = models.CharField(max_length=200)
    subject_type = models.CharField(max_length=100)
    subject_id = models.BigIntegerField()
    content_hash = models.CharField(max_length=128)
    signed_at = models.DateTimeField(default=timezone.now)
    comment = models.TextField(blank=True)

    class Meta:
        ordering = ["id"]
        indexes = [models.Index(fields=["subject_type", "subject_id"], name="audit_signature_subject")]

    def __str__(self) -> str:
        return f"{self.meaning}: {self.printed_name}"
