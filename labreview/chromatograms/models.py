import msgspec
from django.db import models

from labreview.accounts.models import User
from labreview.engine.records import Peak
from labreview.runs.models import Injection

_PEAK = msgspec.json.Decoder(Peak | None)


class Reintegration(models.Model):
    """A peak as it was and as an analyst left it. The run's earlier version holds the rest of what was."""

    injection = models.ForeignKey(Injection, models.PROTECT, related_name="+")  # in the version that this made
    key = models.CharField(max_length=221, db_index=True)  # the injection's, which all its versions share
    analyte = models.CharField(max_length=200)
    detector = models.CharField(max_length=200, blank=True)
    before_json = models.TextField()
    after_json = models.TextField()
    units = models.TextField(blank=True)
    reason = models.TextField()
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return f"{self.analyte} in {self.key}"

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
        return 100 * ((self.after.area or 0) / before.area - 1) if before and before.area else None
