from typing import Self

import msgspec
from django.db import models

from labreview.accounts.models import User
from labreview.core.models import Versioned
from labreview.core.roles import Role
from labreview.engine import records
from labreview.methods.plan import Plan


class ProjectQuerySet(models.QuerySet["Project"]):
    def for_user(self, user: User) -> Self:
        """An administrator sees every project's details, but its SDGs only as a member."""
        return self.all() if user.has_role(Role.ADMIN) else self.filter(members=user)


class Project(Versioned):
    class Report(models.TextChoices):
        RESULTS = "results", "Results only"
        BATCH_QC = "batch_qc", "Results with batch QC"
        CALIBRATION = "calibration", "Results with batch QC, calibration and instrument QC"
        FULL = "full", "Everything, with raw data and chromatograms"

    code = models.CharField(max_length=40, unique=True)
    name = models.CharField(max_length=200)
    client = models.CharField(max_length=200, blank=True)
    client_address = models.TextField(blank=True)
    site = models.CharField(max_length=200, blank=True)
    sampling_plan = models.CharField(max_length=200, blank=True)
    turnaround_days = models.PositiveSmallIntegerField(default=30)
    report = models.CharField(max_length=12, choices=Report, default=Report.BATCH_QC)
    members = models.ManyToManyField(User, related_name="projects", blank=True)

    objects = ProjectQuerySet.as_manager()

    class Meta:
        ordering = ("code",)

    def __str__(self) -> str:
        return f"{self.code} {self.name}"

    def get_absolute_url(self) -> str:
        return f"/projects/{self.pk}/"


class ProjectPlan(Versioned):
    """What a project's quality plan changes in one method."""

    project = models.ForeignKey(Project, models.PROTECT, related_name="plans")
    method_key = models.CharField(max_length=60, db_index=True)
    definition = models.JSONField(default=dict)

    class Meta:
        constraints = (models.UniqueConstraint(fields=("project", "method_key"), name="one_plan_per_method"),)

    def __str__(self) -> str:
        return f"{self.project.code} plan for {self.method_key}"

    @property
    def plan(self) -> Plan:
        return msgspec.convert(self.definition, Plan)


class SdgQuerySet(models.QuerySet["Sdg"]):
    def for_user(self, user: User) -> Self:
        return self.filter(project__members=user)


class Sdg(Versioned):
    class Status(models.TextChoices):
        OPEN = "open"
        SUBMITTED = "submitted"
        RETURNED = "returned"
        APPROVED = "approved"

    project = models.ForeignKey(Project, models.PROTECT, related_name="sdgs")
    name = models.CharField(max_length=40, unique=True)
    due = models.DateField(null=True, blank=True)
    due_agreed = models.BooleanField(default=False)  # typed in; otherwise it follows the last receipt
    created_at = models.DateTimeField(auto_now_add=True)
    status = models.CharField(max_length=12, choices=Status, default=Status.OPEN)
    status_since = models.DateTimeField(auto_now_add=True)
    revision = models.PositiveSmallIntegerField(default=1)
    # Every change to an input counts up `changes`; a review records the count that it saw.
    changes = models.PositiveIntegerField(default=0)
    reviewed_changes = models.PositiveIntegerField(default=0)
    failures = models.PositiveIntegerField(null=True, blank=True)  # failed checks; None before the first review
    flagged = models.BooleanField(default=False)  # approved, and an input has changed since
    cleared_hash = models.CharField(max_length=64, blank=True, default="")  # of a review that needs no amendment
    method_versions = models.JSONField(default=dict, blank=True)  # by key, the version that it is reviewed by

    objects = SdgQuerySet.as_manager()

    class Meta:
        verbose_name = "SDG"
        ordering = ("-id",)
        indexes = (
            models.Index(fields=("status", "status_since")),
            models.Index(fields=("status_since",), condition=models.Q(flagged=True), name="flagged_sdgs"),
        )

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return f"/sdgs/{self.pk}/"

    @property
    def stale(self) -> bool:
        return self.changes != self.reviewed_changes

    @property
    def locked(self) -> bool:
        return self.status in (self.Status.SUBMITTED, self.Status.APPROVED)


class SampleQuerySet(models.QuerySet["Sample"]):
    def for_user(self, user: User) -> Self:
        return self.filter(sdg__project__members=user)


class Sample(Versioned):
    sdg = models.ForeignKey(Sdg, models.PROTECT, related_name="samples")
    lab_id = models.CharField(max_length=100, unique=True)
    field_id = models.CharField(max_length=200, blank=True, db_index=True)
    type = models.CharField(max_length=20, default="field")
    parent = models.CharField(max_length=100, blank=True)
    matrix = models.CharField(max_length=10, default="water")
    matrix_detail = models.CharField(max_length=100, blank=True)
    collected = models.DateTimeField(null=True, blank=True)
    received = models.DateTimeField(null=True, blank=True)
    preservative = models.CharField(max_length=10, null=True, blank=True)  # None: not recorded
    ph = models.FloatField(null=True, blank=True)
    ph_bound = models.CharField(max_length=1, blank=True)
    receipt_temp_c = models.FloatField(null=True, blank=True)
    moisture_pct = models.FloatField(null=True, blank=True)
    preserved = models.DateTimeField(null=True, blank=True)
    methods = models.JSONField(default=list, blank=True)  # keys; empty: every method that the SDG is run by
    location = models.CharField(max_length=200, blank=True)
    start_depth = models.FloatField(null=True, blank=True)
    end_depth = models.FloatField(null=True, blank=True)
    depth_unit = models.CharField(max_length=15, blank=True)
    condition = models.TextField(blank=True)
    on_ice = models.BooleanField(null=True, blank=True)
    methanol_covers_soil = models.BooleanField(null=True, blank=True)
    foaming = models.BooleanField(null=True, blank=True)
    chlorinated = models.BooleanField(null=True, blank=True)
    ascorbic_acid = models.BooleanField(null=True, blank=True)
    subcontracted_to = models.CharField(max_length=200, blank=True, default="")  # the laboratory that analysed it

    objects = SampleQuerySet.as_manager()

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return self.lab_id

    def get_absolute_url(self) -> str:
        return f"/samples/{self.pk}/"

    @property
    def record(self) -> records.Sample:
        return msgspec.convert(self, records.Sample, from_attributes=True)
