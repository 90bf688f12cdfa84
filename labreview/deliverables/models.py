from typing import Self

import msgspec
from django.db import models

from labreview.accounts.models import User
from labreview.core.models import StoredFile, Versioned
from labreview.documents.deliverables import KINDS
from labreview.documents.edd.mapping import EddMapping
from labreview.documents.edd.problems import Problem
from labreview.projects.models import Project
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
