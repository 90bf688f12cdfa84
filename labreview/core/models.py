from django.conf import settings
from django.db import models

from labreview.core.errors import ConflictError


class StoredFile(models.Model):
    """Bytes kept under their own hash, and never rewritten."""

    sha256 = models.CharField(max_length=64, primary_key=True)
    size = models.BigIntegerField()
    stored_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.sha256

    @property
    def path(self) -> str:
        return f"{self.sha256[:2]}/{self.sha256}"


class Versioned(models.Model):
    """Counts its edits, so that the second of two people editing it gets a conflict."""

    version = models.PositiveIntegerField(default=1)

    class Meta:
        abstract = True

    def advance_from(self, seen: int) -> None:
        """Call on a row held by `select_for_update`, before saving."""
        if seen != self.version:
            raise ConflictError(
                f"Someone else changed {self} after you opened it. Reload it, and make your change again."
            )
        self.version += 1


class Notice(models.Model):
    recipient = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="notices")
    text = models.TextField()
    link = models.CharField(max_length=300)
    sent_at = models.DateTimeField(auto_now_add=True)
    read_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ("-id",)
        indexes = (models.Index(fields=("recipient", "read_at")),)

    def __str__(self) -> str:
        return self.text
