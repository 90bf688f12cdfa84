import msgspec
from django.db import models

from labreview.accounts.models import User
from labreview.core.models import StoredFile
from labreview.engine.records import Peak
from labreview.engine.tentative import Compound
from labreview.runs.models import Injection

_PEAK = msgspec.json.Decoder(Peak | None)


class Reintegration(models.Model):
    """A peak as it was and as an analyst left it. The run's earlier version holds the rest of what was."""

    class Action(models.TextChoices):
        DRAWN = "", "Re-integrated"
        NAME = "name", "Named"
        SPLIT = "split"
        JOIN = "join", "Joined"
        DELETE = "delete", "Deleted"
        RESTORE = "restore", "Restored"
        REVERT = "revert", "Reverted"
        SETTINGS = "settings", "Integrated again"

    injection = models.ForeignKey(Injection, models.PROTECT, related_name="+")  # in the version that this made
    key = models.CharField(max_length=221, db_index=True)  # the injection's, which all its versions share
    analyte = models.CharField(max_length=200)
    detector = models.CharField(max_length=200, blank=True)
    before_json = models.TextField()
    after_json = models.TextField()
    units = models.TextField(blank=True)
    action = models.CharField(max_length=10, choices=Action, blank=True, default="")
    warnings = models.TextField(blank=True, default="")  # what the analyst was told, a line each
    # The version whose edit this takes back. The rows of one edit share their `injection`.
    reverts = models.ForeignKey(Injection, models.PROTECT, null=True, blank=True, related_name="+")
    settings_json = models.TextField(blank=True, default="")  # where all its peaks were integrated again
    reason = models.TextField()
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return f"{self.analyte or 'Peaks'} in {self.key}"

    def get_absolute_url(self) -> str:
        return f"/injections/{self.injection_id}/#changes"

    @property
    def before(self) -> Peak | None:
        peak: Peak | None = _PEAK.decode(self.before_json)
        return peak

    @property
    def after(self) -> Peak:
        return msgspec.json.decode(self.after_json, type=Peak)

    @property
    def change_pct(self) -> float | None:
        before = self.before
        return 100 * ((self.after.area or 0) / before.area - 1) if before and before.area and self.after.area else None


class _Entry(models.Model):
    """Never changed: a later one takes its place."""

    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        abstract = True
        ordering = ("id",)


class KeptPeak(_Entry):
    """A reviewer looked at this peak, and let it stand. That holds for as long as its area does."""

    injection = models.ForeignKey(Injection, models.PROTECT, related_name="+")
    analyte = models.CharField(max_length=200)
    detector = models.CharField(max_length=200, blank=True)
    area = models.FloatField()

    def __str__(self) -> str:
        return f"{self.analyte} in {self.injection}"

    def get_absolute_url(self) -> str:
        return f"/injections/{self.injection_id}/glance/"


class SpectralLibrary(_Entry):
    """The laboratory's MSP file. The newest is the one that is searched."""

    name = models.CharField(max_length=200)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    spectra = models.PositiveIntegerField()

    class Meta(_Entry.Meta):
        verbose_name_plural = "spectral libraries"

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return "/spectral-library/"


class SearchReport(_Entry):
    """The data system's library search of one injection."""

    injection = models.ForeignKey(Injection, models.PROTECT, related_name="+")
    name = models.CharField(max_length=200)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")

    def __str__(self) -> str:
        return f"Search report of {self.injection}"

    def get_absolute_url(self) -> str:
        return f"/injections/{self.injection_id}/compounds/"


class TentativeSearch(_Entry):
    """An injection's compounds that are no targets, each with the analyst's verdict."""

    injection = models.ForeignKey(Injection, models.PROTECT, related_name="+")
    compounds_json = models.TextField()
    printed_name = models.TextField()

    class Meta(_Entry.Meta):
        verbose_name_plural = "tentative searches"

    def __str__(self) -> str:
        return f"Other compounds in {self.injection}"

    def get_absolute_url(self) -> str:
        return f"/injections/{self.injection_id}/compounds/"

    @property
    def compounds(self) -> tuple[Compound, ...]:
        return msgspec.json.decode(self.compounds_json, type=tuple[Compound, ...])
