from typing import Self
from uuid import uuid4

import msgspec
from django.db import models

from labreview.accounts.models import User
from labreview.core.models import StoredFile, Versioned
from labreview.documents.deliverables import KINDS
from labreview.documents.edd.mapping import EddMapping
from labreview.documents.edd.problems import Problem
from labreview.projects.models import Project, Sdg
from labreview.reviews.models import Approval


class SigningKey(models.Model):
    """The laboratory's Ed25519 keys. The latest signs; earlier ones stay, to vouch for what they signed."""

    number = models.PositiveIntegerField(unique=True)
    fingerprint = models.CharField(max_length=64, unique=True)
    public_key = models.TextField()
    sealed = models.TextField()  # the private key, encrypted under the installation's secret key
    made_at = models.DateTimeField(auto_now_add=True)
    reason = models.TextField(blank=True)

    class Meta:
        ordering = ("-number",)

    def __str__(self) -> str:
        return f"Signing key {self.number}"


class ProjectMapping(Versioned):
    project = models.OneToOneField(Project, models.PROTECT, related_name="edd_mapping")
    definition = models.JSONField(default=dict)

    def __str__(self) -> str:
        return f"{self.project.code} EDD mapping"

    @property
    def mapping(self) -> EddMapping:
        return msgspec.convert(self.definition, EddMapping)


class Inclusion(models.Model):
    """Someone's choice to put an unread upload into an SDG's packages, or to take it out. The latest holds."""

    sdg = models.ForeignKey(Sdg, models.PROTECT, related_name="+")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    included = models.BooleanField()
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return f"Upload in the package of {self.sdg}"


class Webhook(Versioned):
    """Where a project's releases are announced."""

    project = models.OneToOneField(Project, models.PROTECT, related_name="webhook")
    url = models.CharField(max_length=500, blank=True)  # empty: off
    salt = models.CharField(max_length=64)  # its secret follows from this and the installation's secret key

    def __str__(self) -> str:
        return f"{self.project.code} webhook"


class ReleaseQuerySet(models.QuerySet["Release"]):
    def for_user(self, user: User) -> Self:
        return self.filter(approval__sdg__project__members=user)


class Release(models.Model):
    """The frozen deliverables of one approval."""

    approval = models.OneToOneField(Approval, models.PROTECT, related_name="release")
    report_id = models.CharField(max_length=80)
    replaces = models.CharField(max_length=80, blank=True)
    changes = models.JSONField(default=list)
    edd_problems = models.JSONField(default=list)
    key = models.ForeignKey(SigningKey, models.PROTECT, related_name="releases")
    audit_head = models.CharField(max_length=100)
    file_count = models.PositiveSmallIntegerField()  # lets a trigger refuse a file added later
    released_at = models.DateTimeField(auto_now_add=True)

    objects = ReleaseQuerySet.as_manager()

    class Meta:
        ordering = ("-approval_id",)

    def __str__(self) -> str:
        return self.report_id

    def get_absolute_url(self) -> str:
        return f"/sdgs/{self.approval.sdg_id}/deliverables/"

    @property
    def problems(self) -> list[Problem]:
        return msgspec.convert(self.edd_problems, list[Problem])


class ReleasedFile(models.Model):
    release = models.ForeignKey(Release, models.PROTECT, related_name="files")
    kind = models.CharField(max_length=30)
    name = models.CharField(max_length=200)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")

    class Meta:
        ordering = ("id",)
        constraints = (models.UniqueConstraint(fields=("release", "kind"), name="one_file_per_kind"),)

    def __str__(self) -> str:
        return self.name

    @property
    def label(self) -> str:
        return KINDS[self.kind].label


class Download(models.Model):
    file = models.ForeignKey(ReleasedFile, models.PROTECT, related_name="downloads")
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        ordering = ("-id",)

    def __str__(self) -> str:
        return f"Download of {self.file}"


class Delivery(models.Model):
    """The telling of one release to its project's webhook, or a test of it."""

    class State(models.TextChoices):
        WAITING = "waiting"
        DELIVERED = "delivered"
        FAILED = "failed"

    webhook = models.ForeignKey(Webhook, models.PROTECT, related_name="deliveries")
    release = models.OneToOneField(Release, models.PROTECT, null=True, related_name="+")  # None: a test
    message_id = models.UUIDField(default=uuid4)  # the same on every attempt
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    attempts = models.PositiveSmallIntegerField(default=0)
    outcome = models.CharField(max_length=300, blank=True)
    made_at = models.DateTimeField(auto_now_add=True)
    tried_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ("-id",)
        verbose_name_plural = "deliveries"

    def __str__(self) -> str:
        return f"Webhook message for {self.release or 'a test'}"
