import zlib
from functools import cached_property, lru_cache
from typing import Any, Self, TypeVar

import msgspec
from django.db import models
from django.db.models import Exists, OuterRef, Q
from django.utils import timezone

from labreview.accounts.models import User
from labreview.audit.models import Signature
from labreview.documents.dossier import Part
from labreview.engine import decisions, records
from labreview.laboratory.models import Instrument
from labreview.projects.models import Sdg
from labreview.runs.models import Injection, Run

_Row = TypeVar("_Row", bound=models.Model)


class Signable(models.Model):
    """A calibration or a batch: an analyst signs it, and a second person approves it."""

    class Status(models.TextChoices):
        OPEN = "open", "Not signed"
        SIGNED = "signed"
        APPROVED = "approved"

    method_key = models.SlugField(max_length=60, db_index=False)
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+")
    started = models.DateTimeField()
    status = models.CharField(max_length=10, choices=Status, default=Status.OPEN)
    failures = models.PositiveIntegerField(null=True)  # failed checks; None before the first review
    unanswered = models.PositiveIntegerField(default=0)
    signable = models.BooleanField(default=False)  # it has a control to sign for

    class Meta:
        abstract = True

    @property
    def label(self) -> str:
        """For the middle of a sentence."""
        return str(self)[0].lower() + str(self)[1:]


class BatchQuerySet(models.QuerySet["Batch"]):
    def for_user(self, user: User) -> Self:
        return self.filter(Exists(Run.objects.for_user(user).filter(pk=OuterRef("run"))))


class Batch(Signable):
    """A run's controls, and its latest review. There is one for all the versions of a run."""

    reference = models.CharField(max_length=20, unique=True)
    run = models.ForeignKey(Run, models.PROTECT, related_name="+")  # the version that was reviewed last
    # Every change to an input counts up `changes`; a review records the count that it saw.
    changes = models.PositiveIntegerField(default=1)
    reviewed_changes = models.PositiveIntegerField(default=0)
    reviewed_at = models.DateTimeField(null=True)
    inputs_hash = models.CharField(max_length=64, blank=True)
    snapshot = models.BinaryField(default=b"")  # it names every project's samples: show it through `masking`
    reruns = models.PositiveIntegerField(default=0)
    notified = models.JSONField(default=list)  # the keys of the failed controls that the analyst was told of

    objects = BatchQuerySet.as_manager()

    class Meta:
        ordering = ("-started", "-id")
        verbose_name_plural = "batches"
        indexes = (models.Index(fields=("status", "started")), models.Index(fields=("started",)))

    def __str__(self) -> str:
        return f"Batch {self.reference}"

    def get_absolute_url(self) -> str:
        return f"/runs/{self.run_id}/"

    @staticmethod
    def pack(part: Part) -> bytes:
        return zlib.compress(msgspec.json.encode(part), 1)

    @cached_property
    def part(self) -> Part | None:
        return _unpack(bytes(self.snapshot)) if self.snapshot else None


@lru_cache(maxsize=8)
def _unpack(snapshot: bytes) -> Part:
    return msgspec.json.decode(zlib.decompress(snapshot), type=Part)


class CalibrationQuerySet(models.QuerySet["Calibration"]):
    def for_user(self, user: User) -> Self:
        return self.filter(Exists(Run.objects.for_user(user).filter(pk=OuterRef("batch__run"))))


class Calibration(Signable):
    """An initial calibration. Its curves are in the review of the run that holds its first standard."""

    key = models.CharField(max_length=221, unique=True)  # its first standard's
    batch = models.ForeignKey(Batch, models.PROTECT, related_name="calibrations")
    current = models.BooleanField(default=True)  # False: a correction removed it, or joined it to another
    standards = models.PositiveIntegerField(default=0)

    objects = CalibrationQuerySet.as_manager()

    class Meta:
        ordering = ("-started", "-id")
        indexes = (models.Index(fields=("instrument", "method_key", "started")),)

    def __str__(self) -> str:
        return f"Calibration {self.key}"

    def get_absolute_url(self) -> str:
        return f"/calibrations/{self.pk}/"


class Service(models.Model):
    """A calibration serves a batch. It is named by its key, since its own run may be reviewed later."""

    batch = models.ForeignKey(Batch, models.CASCADE, related_name="services")
    calibration = models.CharField(max_length=221, db_index=True)

    def __str__(self) -> str:
        return f"{self.calibration} serves {self.batch}"


class Signoff(models.Model):
    """One step on a calibration's or a batch's way to approval."""

    class Step(models.TextChoices):
        SIGNED = "signed"
        RETURNED = "returned"
        APPROVED = "approved"
        WITHDRAWN = "withdrawn"

    batch = models.ForeignKey(Batch, models.PROTECT, null=True, related_name="signoffs")
    calibration = models.ForeignKey(Calibration, models.PROTECT, null=True, related_name="signoffs")
    step = models.CharField(max_length=10, choices=Step)
    by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # None: what was signed changed
    at = models.DateTimeField(default=timezone.now)
    comment = models.TextField(blank=True)
    signature = models.ForeignKey(Signature, models.PROTECT, null=True, related_name="+")
    content = models.BinaryField(default=b"")  # compressed: the bytes whose hash was signed
    covers = models.JSONField(default=dict)  # each exception that the signer saw, by its shared id: status and figure

    class Meta:
        ordering = ("id",)
        constraints = (
            models.CheckConstraint(condition=Q(batch=None) ^ Q(calibration=None), name="signoff_of_one_thing"),
        )

    def __str__(self) -> str:
        return self.get_step_display()


class _EntryQuerySet(models.QuerySet[_Row]):
    def for_user(self, user: User) -> Self:
        """What was decided on an SDG is for its project; the rest is for whoever may see the run."""
        seen = Injection.objects.for_user(user).filter(self.model.about_injection())  # type: ignore[attr-defined]
        return self.filter(Q(sdg__in=Sdg.objects.for_user(user)) | (Q(sdg=None) & Exists(seen)))


class _Entry(models.Model):
    """Something that a person decided or wrote. It is never changed, only withdrawn or followed by another."""

    sdg = models.ForeignKey(Sdg, models.PROTECT, null=True, related_name="+")  # where, if not on the run's own pages
    method = models.SlugField(max_length=60, db_index=False)
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    printed_name = models.TextField()
    at = models.DateTimeField(default=timezone.now)

    objects = _EntryQuerySet[Any].as_manager()

    class Meta:
        abstract = True
        ordering = ("id",)


class Decision(_Entry):
    """A reviewer's decision. One about a standard or a control holds for every SDG that relies on it."""

    kind = models.CharField(max_length=30)
    role = models.CharField(max_length=10)
    reason = models.TextField()
    sample = models.TextField(blank=True)
    analyte = models.TextField(blank=True)
    detector = models.TextField(blank=True)
    injection = models.CharField(max_length=221, blank=True, db_index=True)
    calibration = models.CharField(max_length=221, blank=True, db_index=True)
    qualifier = models.TextField(blank=True)
    model = models.TextField(blank=True)
    weighting = models.TextField(blank=True)
    ground = models.TextField(blank=True)
    withdrawn = models.BooleanField(default=False)

    def __str__(self) -> str:
        about = (self.sample, self.analyte, self.injection)
        return f"{self.kind.replace('_', ' ').capitalize()}: {', '.join(filter(None, about))}"

    @staticmethod
    def about_injection() -> Q:
        return Q(key=OuterRef("injection")) | Q(key=OuterRef("calibration"))

    @property
    def record(self) -> decisions.Decision:
        names = [name for name in decisions.Decision.__struct_fields__ if name != "by" and hasattr(self, name)]
        return decisions.Decision(**{name: getattr(self, name) for name in names}, by=self.printed_name)


class CurveChoice(_Entry):
    """The model, weighting and levels chosen for an analyte. Several in force for one analyte are its ranges."""

    calibration = models.CharField(max_length=221, db_index=True)  # the key of one of its standards
    analyte = models.TextField()
    detector = models.TextField(blank=True)
    model = models.TextField(blank=True)
    weighting = models.TextField(blank=True)
    lowest = models.FloatField(null=True)
    highest = models.FloatField(null=True)
    role = models.CharField(max_length=10)
    reason = models.TextField()
    withdrawn = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"Curve of {self.analyte} in {self.calibration}"

    @staticmethod
    def about_injection() -> Q:
        return Q(key=OuterRef("calibration"))

    @property
    def record(self) -> records.CurveChoice:
        names = [name for name in records.CurveChoice.__struct_fields__ if name != "by" and hasattr(self, name)]
        return records.CurveChoice(**{name: getattr(self, name) for name in names}, by=self.printed_name)


class Answer(_Entry):
    """The answer to a check on a calibration or a control. It lapses when the check's figure changes."""

    check_id = models.TextField(db_index=True)  # as `answers.shared_ids` gives it, so that it names no sample
    run = models.CharField(max_length=20, blank=True)  # the reference of the run that the check is on
    finding = models.TextField()
    value = models.FloatField(null=True)
    text = models.TextField()
    private = models.BooleanField(default=False)  # it holds for its SDG alone

    def __str__(self) -> str:
        _, rule, *about = self.check_id.split("|")
        return f"Answer on {rule.replace('_', ' ')}: {', '.join(filter(None, about[:2]))}"

    @staticmethod
    def about_injection() -> Q:
        return Q(run__reference=OuterRef("run"))
