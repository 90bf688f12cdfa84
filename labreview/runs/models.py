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
    "sample_ml",
)
# The fields of `records.Injection` that a row holds just as the record does.
AS_STORED = (
    *("name", "acquired", "type", "also", "batch", "calibration", "analyst", "area_source", "untimed"),
    *("calibrated_only", "manual_unknown", "tune_verdict", *BENCH_FIGURES),
)
OF_A_CLIENT = Q(sample__isnull=False) | ~Q(unlogged="")
decode_peaks = msgspec.json.Decoder(tuple[records.Peak, ...]).decode


class RunNumber(models.Model):
    """Deals out references, one to each of two people who save at once."""

    def __str__(self) -> str:
        return f"R{self.pk:04d}"


def any_in_run(injections: "models.QuerySet[Injection]") -> Q:
    """Like Exists, for one run's injections. PostgreSQL would answer that by reading those of every run."""
    return Q(IsNull(Subquery(injections.order_by().values("run").annotate(n=Count("*")).values("n")), False))


class RunQuerySet(models.QuerySet["Run"]):
    def for_user(self, user: User) -> Self:
        """Runs without samples, and those of any instrument that ran the person's samples: they vouch for them."""
        if not user.has_role(*BENCH):
            return self.none()
        own = Injection.objects.filter(instrument=OuterRef("pk"), sample__sdg__project__members=user)
        injections = Injection.objects.filter(run=OuterRef("pk"))
        shared = injections.filter(instrument__in=Instrument.objects.filter(Exists(own)))
        # Asked once, and first: where no other instrument ran a sample, no run need be looked into.
        used = Injection.objects.filter(instrument=OuterRef("pk")).exclude(sample=None)
        all_shared = ~Exists(Instrument.objects.filter(~Exists(own), Exists(used)))
        return self.filter(
            all_shared | Q(saved_by=user) | any_in_run(shared) | ~any_in_run(injections.exclude(sample=None))
        )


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
    curves = models.JSONField(default=list)  # `records.CurveChoice`s for the calibrations in this run

    objects = RunQuerySet.as_manager()

    class Meta:
        ordering = ("-id",)
        constraints = (models.UniqueConstraint(fields=("reference", "version"), name="one_run_per_version"),)

    def __str__(self) -> str:
        return self.reference

    def get_absolute_url(self) -> str:
        return f"/runs/{self.pk}/"

    @property
    def curve_choices(self) -> tuple[records.CurveChoice, ...]:
        return msgspec.convert(self.curves, tuple[records.CurveChoice, ...])


class RunFile(models.Model):
    """An original, byte for byte. A version lists those that it rests on, and none that was removed or replaced."""

    class Read(models.TextChoices):
        WHOLE = "whole"
        PART = "part"  # such as a workbook with a sheet that was passed over
        NONE = "none"

    run = models.ForeignKey(Run, models.PROTECT, related_name="files")
    path = models.TextField()
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    injections = models.JSONField(default=list)  # the names of those that it holds; empty: any of them
    left_out = models.BooleanField(default=False)  # it may also hold injections or samples that the run does not
    read = models.CharField(max_length=5, choices=Read, default=Read.WHOLE)
    added_at = models.DateTimeField(null=True, blank=True)  # where it came after its version, as the run grew

    class Meta:
        ordering = ("path", "id")

    def __str__(self) -> str:
        return self.path


class InjectionQuerySet(models.QuerySet["Injection"]):
    def for_user(self, user: User) -> Self:
        own = Q(sample=None) | Q(sample__sdg__in=Sdg.objects.for_user(user))
        return self.filter(own, Exists(Run.objects.for_user(user).filter(pk=OuterRef("run"))))

    def unlogged(self) -> Self:
        return self.filter(~Q(unlogged=""), current=True)

    def for_records(self) -> Self:
        return self.select_related("run", "instrument", "sample", "standard", "surrogate_mix")


class Injection(models.Model):
    run = models.ForeignKey(Run, models.PROTECT, related_name="injections")
    name = models.CharField(max_length=200)
    origin = models.CharField(max_length=230, db_index=True, default="")  # its first key, which outlasts renames
    # These three repeat the run's, so that an instrument's history is one index scan.
    key = models.CharField(max_length=221, db_index=True)
    current = models.BooleanField(default=True)
    method_key = models.SlugField(max_length=60, db_index=False)
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="injections")
    acquired = models.DateTimeField()
    type = models.CharField(max_length=20)
    also = models.CharField(max_length=20, null=True, blank=True)
    batch = models.CharField(max_length=100, blank=True)
    calibration = models.CharField(max_length=100, blank=True)
    # A sample that is not logged yet: its name and matrix. Logging it fills `sample` and empties the name.
    unlogged = models.CharField(max_length=100, blank=True)
    matrix = models.CharField(max_length=10, blank=True)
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
    sample_ml = models.FloatField(null=True, blank=True)
    untimed = models.BooleanField(default=False)
    in_file = models.JSONField(null=True, blank=True)  # a `records.FileHeader`
    calibrated_only = models.BooleanField(default=False)
    manual_unknown = models.BooleanField(default=False)
    tune_verdict = models.CharField(max_length=4, blank=True)
    analyst = models.CharField(max_length=150, blank=True)  # a username
    area_source = models.CharField(max_length=100, blank=True)
    notes = models.JSONField(default=list)  # what was settled while its files were read
    added_at = models.DateTimeField(null=True, blank=True)  # where it came after its version, as the run grew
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
            models.Index(fields=("unlogged",), condition=~Q(unlogged=""), name="unlogged_injections"),
            models.Index(fields=("name",), condition=Q(untimed=True), name="untimed_injections"),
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
        return records.Injection(
            run=self.run.reference,
            instrument=self.instrument.name,
            sample=str(self.sample or self.unlogged),
            standard=str(self.standard or ""),
            surrogate_mix=str(self.surrogate_mix or ""),
            peaks=self.peaks,
            in_file=file_header(self.in_file),
            **{name: getattr(self, name) for name in AS_STORED},
        )

    @property
    def sample_record(self) -> records.Sample | None:
        """An unlogged sample has only its name and matrix."""
        if self.unlogged:
            return msgspec.convert({"lab_id": self.unlogged, "matrix": self.matrix}, records.Sample)
        return self.sample.record if self.sample else None


def file_header(stored: object) -> records.FileHeader | None:
    return None if stored is None else msgspec.convert(stored, records.FileHeader)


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
    sequence = models.CharField(max_length=200, blank=True)  # its owner's name for the run that it adds to
    reading = models.BooleanField(default=False)  # a worker has yet to read its files
    found_json = models.TextField(default="{}")  # draft.Found
    sheet_json = models.TextField(default="{}")  # draft.Sheet

    objects = UploadQuerySet.as_manager()

    class Meta:
        ordering = ("-id",)
        indexes = (models.Index(fields=("sequence",), condition=~Q(sequence=""), name="uploads_of_sequences"),)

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


class SignalName(models.Model):
    """Which of a method's detectors one instrument's files mean by a signal's name."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+")
    method_key = models.SlugField(max_length=60, db_index=False)
    label = models.CharField(max_length=200)
    detector = models.CharField(max_length=200, blank=True)  # empty: none of them

    class Meta:
        ordering = ("instrument__name", "method_key", "label")
        constraints = (models.UniqueConstraint(fields=("instrument", "method_key", "label"), name="one_detector"),)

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
