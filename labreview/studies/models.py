from datetime import datetime
from functools import cached_property
from typing import Self

import msgspec
from django.db import models
from django.db.models import Exists, OuterRef, Q

from labreview.accounts.models import User
from labreview.chemistry.control import ControlLimits
from labreview.core.models import StoredFile, Versioned
from labreview.core.roles import BENCH
from labreview.engine.studies.inputs import StudyInput
from labreview.engine.studies.kinds import KINDS
from labreview.engine.studies.outcome import Outcome
from labreview.laboratory.models import Instrument, MethodVersion
from labreview.projects.models import Sdg
from labreview.runs.models import Injection, Run


class StudyQuerySet(models.QuerySet["Study"]):
    def for_user(self, user: User) -> Self:
        """Studies are the whole bench's, but for one that draws on a sample of someone else's project."""
        if not user.has_role(*BENCH):
            return self.none()
        samples = Source.objects.filter(study=OuterRef("pk"), injection__sample__isnull=False)
        return self.exclude(Exists(samples.exclude(injection__sample__sdg__in=Sdg.objects.for_user(user))))

    def light(self) -> Self:
        related = self.select_related("method", "instrument", "analyst", "created_by")
        return related.defer("inputs_json", "outcome_json", "method__definition")


class Study(Versioned):
    class State(models.TextChoices):
        DRAFT = "draft"
        SUBMITTED = "submitted"
        RETURNED = "returned"
        APPROVED = "approved"
        DISCARDED = "discarded"

    kind = models.CharField(max_length=40)
    title = models.CharField(max_length=200)
    method = models.ForeignKey(MethodVersion, models.PROTECT, related_name="+")
    instrument = models.ForeignKey(Instrument, models.PROTECT, null=True, blank=True, related_name="+")
    analyst = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")  # whose capability
    effective = models.DateField()
    notes = models.TextField(blank=True)
    file = models.ForeignKey(StoredFile, models.PROTECT, null=True, blank=True, related_name="+")
    file_name = models.CharField(max_length=200, blank=True)
    reading_notes = models.TextField(blank=True)  # how the data were read, one a line
    inputs_json = models.TextField()
    outcome_json = models.TextField()
    verdict = models.CharField(max_length=4)
    content_hash = models.CharField(max_length=64)
    state = models.CharField(max_length=12, choices=State, default=State.DRAFT, db_index=True)
    return_comment = models.TextField(blank=True)
    retired_reason = models.TextField(blank=True)  # an approved study that was found wrong, and is no longer in effect
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    objects = StudyQuerySet.as_manager()

    class Meta:
        ordering = ("-id",)
        verbose_name_plural = "studies"

    def __str__(self) -> str:
        return f"{self.reference} {self.title}"

    def get_absolute_url(self) -> str:
        return f"/studies/{self.pk}/"

    @property
    def reference(self) -> str:
        return study_reference(self.pk)

    @property
    def kind_title(self) -> str:
        return KINDS[self.kind].title

    @property
    def status(self) -> str:
        return "retired" if self.retired_reason else self.state

    @property
    def editable(self) -> bool:
        return self.state in (self.State.DRAFT, self.State.RETURNED)

    @cached_property
    def inputs(self) -> StudyInput:
        return msgspec.json.decode(self.inputs_json, type=StudyInput)

    @cached_property
    def outcome(self) -> Outcome:
        return msgspec.json.decode(self.outcome_json, type=Outcome)


def study_reference(pk: int) -> str:
    return f"S{pk:04d}"


class Source(models.Model):
    """An injection, as it stood when a study took its figures."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="sources")
    injection = models.ForeignKey(Injection, models.PROTECT, related_name="+")

    def __str__(self) -> str:
        return f"{self.injection} in {self.study}"


class Effect(models.Model):
    """One thing that an approved study tells reviews, from its date on."""

    class Kind(models.TextChoices):
        MDL = "mdl", "MDL"
        WINDOW = "window", "Retention window"
        UNCERTAINTY = "uncertainty", "Expanded uncertainty"
        CAPABILITY = "capability", "Capability"
        REPLICATES = "replicates", "Replicate control samples"
        EXTERNAL = "external", "External check sample"

    study = models.ForeignKey(Study, models.PROTECT, related_name="effects")
    kind = models.CharField(max_length=12, choices=Kind)
    method_key = models.SlugField(max_length=60, db_index=False)
    effective = models.DateField()
    instrument = models.CharField(max_length=100, blank=True)  # empty: every instrument
    analyte = models.TextField(blank=True)
    matrix = models.CharField(max_length=10, blank=True)
    analyst = models.CharField(max_length=150, blank=True)  # a username
    value = models.FloatField(null=True, blank=True)
    unit = models.CharField(max_length=20, blank=True)
    coverage = models.FloatField(null=True, blank=True)
    spike_level = models.FloatField(null=True, blank=True)  # of an MDL by revision 2, for its ongoing verification
    omits = models.JSONField(default=list, blank=True)  # of a capability: the analytes that were not demonstrated

    class Meta:
        ordering = ("effective", "id")
        indexes = (models.Index(fields=("method_key", "effective")),)

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.analyte or self.analyst}".strip()


class ValidationQuerySet(models.QuerySet["Validation"]):
    def for_user(self, user: User) -> Self:
        if not user.has_role(*BENCH):
            return self.none()
        own = Validation.studies.through.objects.filter(validation=OuterRef("pk"))
        return self.exclude(Exists(own.exclude(study__in=Study.objects.for_user(user))))


class Validation(Versioned):
    """Gathers a method's studies into one summary. Each study carries its own signatures."""

    title = models.CharField(max_length=200)
    method = models.ForeignKey(MethodVersion, models.PROTECT, related_name="+")
    notes = models.TextField(blank=True)
    studies = models.ManyToManyField(Study, related_name="validations", blank=True)
    created_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    objects = ValidationQuerySet.as_manager()

    class Meta:
        ordering = ("-id",)

    def __str__(self) -> str:
        return f"{self.reference} {self.title}"

    def get_absolute_url(self) -> str:
        return f"/validations/{self.pk}/"

    @property
    def reference(self) -> str:
        return f"V{self.pk:04d}"


class ChartQuerySet(models.QuerySet["Chart"]):
    def for_user(self, user: User) -> Self:
        return self.all() if user.has_role(*BENCH) else self.none()


class Chart(models.Model):
    class Kind(models.TextChoices):
        CCV = "ccv", "CCV difference"
        LCS = "lcs_recovery", "LCS recovery"
        LOW_LEVEL = "low_level_recovery", "Low-level spike recovery"
        MATRIX_SPIKE = "ms_recovery", "Matrix spike recovery"
        SURROGATE = "surrogate_recovery", "Surrogate recovery"
        BLANK = "method_blank", "Method blank"
        INTERNAL_STANDARD = "internal_standard_area", "Internal standard area"

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+")
    method_key = models.SlugField(max_length=60, db_index=False)
    kind = models.CharField(max_length=30, choices=Kind)
    analyte = models.TextField()
    detector = models.CharField(max_length=100, blank=True)
    matrix = models.CharField(max_length=10, blank=True)
    unit = models.CharField(max_length=20, blank=True)

    objects = ChartQuerySet.as_manager()

    class Meta:
        ordering = ("instrument__name", "method_key", "kind", "id")
        constraints = (
            models.UniqueConstraint(
                fields=("instrument", "method_key", "kind", "analyte", "detector", "matrix", "unit"), name="one_chart"
            ),
        )

    def __str__(self) -> str:
        return f"{self.get_kind_display()} of {self.analyte} on {self.instrument}"

    def get_absolute_url(self) -> str:
        return f"/charts/{self.pk}/"


class Baseline(models.Model):
    """Frozen limits. They judge the points after `applies_after`, until the next baseline takes over."""

    chart = models.ForeignKey(Chart, models.PROTECT, related_name="baselines")
    mean = models.FloatField()
    sd = models.FloatField()
    points = models.PositiveIntegerField()
    first = models.DateTimeField()
    last = models.DateTimeField()
    applies_after = models.DateTimeField()
    frozen_by = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="+")  # None: by itself
    frozen_at = models.DateTimeField(auto_now_add=True)
    reason = models.TextField()

    class Meta:
        ordering = ("applies_after", "id")

    def __str__(self) -> str:
        return f"baseline {self.pk}"

    @property
    def judges_after(self) -> datetime:
        """The first release could take `applies_after` from a run that was dated in the future."""
        return min(self.applies_after, self.frozen_at)

    @property
    def limits(self) -> ControlLimits:
        return ControlLimits(self.mean, self.sd)


class Point(models.Model):
    """Derived from an injection: charting a run again replaces its points."""

    chart = models.ForeignKey(Chart, models.PROTECT, related_name="points", db_index=False)
    injection = models.ForeignKey(Injection, models.PROTECT, related_name="+")
    acquired = models.DateTimeField()
    value = models.FloatField(null=True)  # None: a blank with no peak
    added = models.FloatField(null=True)  # of an LCS, in the reporting unit
    identified = models.BooleanField(default=True)  # a spike whose ions disagree is no positive result for an MDL
    signal = models.TextField(blank=True)

    class Meta:
        ordering = ("acquired", "id")
        indexes = (
            models.Index(fields=("chart", "acquired")),
            models.Index(fields=("chart", "acquired"), condition=~Q(signal=""), name="chart_signals"),
            models.Index(fields=("chart", "acquired"), condition=Q(value__isnull=False), name="chart_values"),
            models.Index(fields=("injection",), condition=~Q(signal=""), name="injection_signals"),
        )

    def __str__(self) -> str:
        return f"{self.value} at {self.acquired}"


class ChartedRun(models.Model):
    """No baseline freezes by itself while an earlier run still waits for its turn."""

    run = models.OneToOneField(Run, models.PROTECT, primary_key=True, related_name="+")

    def __str__(self) -> str:
        return str(self.run)


class RecoveryRange(msgspec.Struct, frozen=True, kw_only=True):
    """In percent."""

    rule: str  # the kind of chart that it came from
    analyte: str
    matrix: str
    low: float
    high: float
    mean: float
    sd: float
    points: int
    first: datetime
    last: datetime

    @property
    def title(self) -> str:
        return str(Chart.Kind(self.rule).label).removesuffix(" recovery")


class RecoveryLimits(models.Model):
    """What a QA officer approved for one method on one instrument, from its date until newer limits take over."""

    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+")
    method_key = models.SlugField(max_length=60, db_index=False)
    effective = models.DateField()
    ranges = models.JSONField()
    content_hash = models.CharField(max_length=64)
    approved_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    approved_at = models.DateTimeField(auto_now_add=True)
    reason = models.TextField()
    retired_reason = models.TextField(blank=True)

    class Meta:
        ordering = ("-id",)
        verbose_name_plural = "recovery limits"

    def __str__(self) -> str:
        return f"Recovery limits {self.reference}"

    def get_absolute_url(self) -> str:
        return f"/recovery-limits/{self.pk}/"

    @property
    def reference(self) -> str:
        return f"Q{self.pk:04d}"

    @property
    def records(self) -> list[RecoveryRange]:
        return msgspec.convert(self.ranges, list[RecoveryRange])
