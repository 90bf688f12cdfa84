from typing import Self

import msgspec
from django.db import models
from django.db.models import Count, Exists, OuterRef, Q, Subquery
from django.db.models.lookups import IsNull

from labreview.accounts.models import User
from labreview.core.models import StoredFile, Versioned
from labreview.core.roles import BENCH
from labreview.engine import records
from labreview.laboratory.models import Instrument, MethodVersion, Standard
from labreview.projects.models import Sample, Sdg
from labreview.readers.tables.mapping import ColumnMapping

BENCH_FIGURES = (
    "dilution",
    "headspace_ml",
    "water_ml",
    "temperature_c",
    "injection_ul",
    "spike_ul",
    "wet_weight_g",
    "methanol_ml",
    "added_ml",
    "extract_ul",
)
decode_peaks = msgspec.json.Decoder(tuple[records.Peak, ...]).decode


class RunNumber(models.Model):
    """Deals out references, one to each of two people who save at once."""

    def __str__(self) -> str:
        return f"R{self.pk:04d}"


def any_in_run(injections: "models.QuerySet[Injection]") -> Q:
    """Like Exists, for one run's injections. PostgreSQL would answer that by reading those of every run."""
    return Q(IsNull(Subquery(injections.order_by().values("run").annotate(n=Count("pk")).values("n")), False))


class RunQuerySet(models.QuerySet["Run"]):
    def for_user(self, user: User) -> Self:
        """Runs without samples, and those of any instrument that ran the person's samples: they vouch for them."""
        if not user.has_role(*BENCH):
            return self.none()
        own = Injection.objects.filter(instrument=OuterRef("pk"), sample__sdg__project__members=user)
        injections = Injection.objects.filter(run=OuterRef("pk"))
        shared = injections.filter(instrument__in=Instrument.objects.filter(Exists(own)))
        return self.filter(Q(saved_by=user) | any_in_run(shared) | ~any_in_run(injections.exclude(sample=None)))


class Run(models.Model):
    """One version of a run. A correction adds a row with the same reference, and the old row stays."""

    reference = models.CharField(max_length=20)  # such as R0012; it names no client
    version = models.PositiveIntegerField(default=1)
    current = models.BooleanField(default=True)
    title = models.CharField(max_length=200, blank=True)
    method = models.ForeignKey(MethodVersion, models.PROTECT, related_name="runs")
    saved_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    saved_at = models.DateTimeField(auto_now_add=True)
    reason = models.TextField(blank=True)

    objects = RunQuerySet.as_manager()

    class Meta:
        ordering = ("-id",)
        constraints = (models.UniqueConstraint(fields=("reference", "version"), name="one_run_per_version"),)

    def __str__(self) -> str:
        return self.reference

    def get_absolute_url(self) -> str:
        return f"/runs/{self.pk}/"


class RunFile(models.Model):
    """An original, byte for byte."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="files")
    path = models.TextField()
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    injections = models.JSONField(default=list)  # the names of those that it holds; empty: any of them
    left_out = models.BooleanField(default=False)  # it may also hold injections or samples that the run does not

    class Meta:
        ordering = ("path", "id")

    def __str__(self) -> str:
        return self.path


class InjectionQuerySet(models.QuerySet["Injection"]):
    def for_user(self, user: User) -> Self:
        own = Q(sample=None) | Q(sample__sdg__in=Sdg.objects.for_user(user))
        return self.filter(own, Exists(Run.objects.for_user(user).filter(pk=OuterRef("run"))))

    def for_records(self) -> Self:
        return self.select_related("run", "instrument", "sample", "standard", "surrogate_mix")


class Injection(models.Model):
    run = models.ForeignKey(Run, models.PROTECT, related_name="injections")
    name = models.CharField(max_length=200)
    # These three repeat the run's, so that an instrument's history is one index scan.
    key = models.CharField(max_length=221, db_index=True)
    current = models.BooleanField(default=True)
    method_key = models.SlugField(max_length=60, db_index=False)
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="injections")
    acquired = models.DateTimeField()
    type = models.CharField(max_length=20)
    batch = models.CharField(max_length=100, blank=True)
    sample = models.ForeignKey(Sample, models.PROTECT, null=True, blank=True, related_name="injections")
    standard = models.ForeignKey(Standard, models.PROTECT, null=True, blank=True, related_name="+")
    surrogate_mix = models.ForeignKey(Standard, models.PROTECT, null=True, blank=True, related_name="+")
    dilution = models.FloatField(default=1)
    headspace_ml = models.FloatField(null=True, blank=True)
    water_ml = models.FloatField(null=True, blank=True)
    temperature_c = models.FloatField(null=True, blank=True)
    injection_ul = models.FloatField(null=True, blank=True)
    spike_ul = models.FloatField(null=True, blank=True)
    wet_weight_g = models.FloatField(null=True, blank=True)
    methanol_ml = models.FloatField(null=True, blank=True)
    added_ml = models.FloatField(null=True, blank=True)
    extract_ul = models.FloatField(null=True, blank=True)
    analyst = models.CharField(max_length=150, blank=True)  # a username
    area_source = models.CharField(max_length=100, blank=True)
    notes = models.JSONField(default=list)  # what was settled while its files were read
    peaks_json = models.TextField(default="[]")
    traces = models.ForeignKey(StoredFile, models.PROTECT, null=True, blank=True, related_name="+")

    objects = InjectionQuerySet.as_manager()

    class Meta:
        ordering = ("acquired", "id")
        constraints = (models.UniqueConstraint(fields=("run", "name"), name="one_injection_per_name"),)
        indexes = (
            models.Index(fields=("instrument", "method_key", "acquired")),
            models.Index(fields=("instrument", "method_key", "type", "acquired")),
            models.Index(fields=("instrument", "batch")),
        )

    def __str__(self) -> str:
        return self.key

    def get_absolute_url(self) -> str:
        return f"/injections/{self.pk}/"

    @property
    def peaks(self) -> tuple[records.Peak, ...]:
        return decode_peaks(self.peaks_json)

    @property
    def record(self) -> records.Injection:
        """Needs the run, instrument, sample, standard and surrogate mix selected with it."""
        given = {name: getattr(self, name) for name in ("name", "acquired", "type", "batch", "analyst", "area_source")}
        return records.Injection(
            run=self.run.reference,
            instrument=self.instrument.name,
            sample=str(self.sample or ""),
            standard=str(self.standard or ""),
            surrogate_mix=str(self.surrogate_mix or ""),
            peaks=self.peaks,
            **given,
            **{name: getattr(self, name) for name in BENCH_FIGURES},
        )


class UploadQuerySet(models.QuerySet["Upload"]):
    def for_user(self, user: User) -> Self:
        return self.filter(owner=user) if user.has_role(*BENCH) else self.none()


class Upload(Versioned):
    """A run in the making. Nothing else in the laboratory knows of it until it is saved."""

    owner = models.ForeignKey(User, models.PROTECT, related_name="+")
    started_at = models.DateTimeField(auto_now_add=True)
    digest = models.CharField(max_length=64, blank=True, db_index=True)  # of its files' contents
    method = models.ForeignKey(MethodVersion, models.PROTECT, related_name="+")
    replaces = models.ForeignKey(Run, models.PROTECT, null=True, blank=True, related_name="+")
    run = models.ForeignKey(Run, models.PROTECT, null=True, blank=True, related_name="uploads")  # once saved
    found_json = models.TextField(default="{}")  # draft.Found
    sheet_json = models.TextField(default="{}")  # draft.Sheet

    objects = UploadQuerySet.as_manager()

    class Meta:
        ordering = ("-id",)

    def __str__(self) -> str:
        return f"upload {self.pk}"

    def get_absolute_url(self) -> str:
        return f"/runs/uploads/{self.pk}/"


class UploadFile(models.Model):
    """A file as it was sent: a zip is still a zip."""

    upload = models.ForeignKey(Upload, models.CASCADE, related_name="files")
    path = models.TextField()
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return self.path


class AnalyteName(models.Model):
    """What one instrument's files mean by a name that the method does not know."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+")
    method_key = models.SlugField(max_length=60, db_index=False)
    label = models.CharField(max_length=200)
    analyte = models.CharField(max_length=200, blank=True)  # empty: set aside

    class Meta:
        ordering = ("instrument__name", "method_key", "label")
        constraints = (models.UniqueConstraint(fields=("instrument", "method_key", "label"), name="one_meaning"),)

    def __str__(self) -> str:
        return f"{self.label} on {self.instrument}"


class SavedMapping(models.Model):
    name = models.CharField(max_length=80, unique=True)
    definition = models.JSONField()

    class Meta:
        ordering = ("name",)

    def __str__(self) -> str:
        return self.name

    @property
    def mapping(self) -> ColumnMapping:
        return msgspec.convert(self.definition, ColumnMapping)
