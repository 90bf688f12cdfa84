import zlib
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any, Self, TypeVar

import msgspec
from django.db import models
from django.db.models.functions import Coalesce, Upper

from labreview.accounts.models import User
from labreview.audit.models import Signature
from labreview.core.models import StoredFile
from labreview.core.roles import BENCH
from labreview.documents.dossier import ATTACHMENT_KINDS, Part
from labreview.projects.models import Sdg

_Row = TypeVar("_Row", bound=models.Model)
NUMBER = Coalesce("value", 0.0)  # what results sort by: a non-detect is under every detect
_DETECTED = models.Q(value__isnull=False)


class Review(models.Model):
    """One computation of an SDG, with everything that went in and came out."""

    sdg = models.ForeignKey(Sdg, models.PROTECT, related_name="reviews")
    computed_at = models.DateTimeField(auto_now_add=True)
    hash = models.CharField(max_length=64)
    inputs_hash = models.CharField(max_length=64)
    submitted_hash = models.CharField(max_length=64)  # of the inputs, less what QA officers decided
    snapshot = models.BinaryField()
    current = models.BooleanField(default=False)
    signed = models.BooleanField(default=False)
    approved = models.BooleanField(default=False)  # it is the SDG's latest approved revision

    class Meta:
        ordering = ("-id",)
        constraints = (
            models.UniqueConstraint(fields=("sdg",), condition=models.Q(current=True), name="one_current_review"),
            models.UniqueConstraint(fields=("sdg",), condition=models.Q(approved=True), name="one_approved_review"),
        )

    def __str__(self) -> str:
        return f"Review {self.hash[:12]}"

    @staticmethod
    def pack(parts: Sequence[Part]) -> bytes:
        return zlib.compress(msgspec.json.encode(parts), 1)

    @cached_property
    def parts(self) -> tuple[Part, ...]:
        return _unpack(bytes(self.snapshot))


@lru_cache(maxsize=8)
def _unpack(snapshot: bytes) -> tuple[Part, ...]:
    return msgspec.json.decode(zlib.decompress(snapshot), type=tuple[Part, ...])


class ReviewRows(models.QuerySet[_Row]):
    def approved(self) -> Self:
        return self.filter(review__approved=True)

    def for_user(self, user: User) -> Self:
        """The bench sees the current review; everyone else only what is approved."""
        mine = self.filter(review__sdg__project__members=user)
        return mine.filter(review__current=True) if user.has_role(*BENCH) else mine.approved()


class _ReviewRow(models.Model):
    """The snapshot's contents again, as rows that can be searched across SDGs."""

    review = models.ForeignKey(Review, models.PROTECT)
    method = models.TextField()

    objects = ReviewRows[Any].as_manager()

    class Meta:
        abstract = True
        ordering = ("-review_id", "id")


class Result(_ReviewRow):
    sample = models.TextField(db_index=False)
    field_id = models.TextField()
    sample_type = models.TextField()
    location = models.TextField()
    collected = models.DateTimeField(null=True)
    analyte = models.TextField()
    cas = models.TextField()
    injection = models.TextField(null=True)
    run = models.TextField(null=True)
    value = models.FloatField(null=True)
    unit = models.TextField()
    reporting_limit = models.FloatField(null=True)
    mdl = models.FloatField(null=True)
    uncertainty = models.FloatField(null=True)
    dilution_factor = models.FloatField(null=True)
    reported = models.TextField()
    flags = models.TextField()  # one letter each
    qualifier = models.TextField()
    suggested_qualifier = models.TextField()
    action_level = models.FloatField(null=True)
    exceedance = models.TextField()
    problem = models.TextField()

    class Meta(_ReviewRow.Meta):
        # One for each sort and filter. Each ends in the review, the lists' usual order, and PostgreSQL stores a
        # review's equal entries once. A column repeated after its Upper lets rows be counted from the index alone.
        indexes = (
            models.Index(fields=("sample", "review"), name="results_by_sample"),
            models.Index(fields=("field_id", "review"), name="results_by_field_id"),
            models.Index(fields=("qualifier", "review"), name="results_by_qualifier"),
            models.Index(Upper("analyte"), "review", "analyte", name="results_by_analyte"),
            models.Index(Upper("location"), "review", "location", name="results_by_location"),
            models.Index(NUMBER, "review", name="results_by_value"),
            models.Index(Upper("analyte"), NUMBER, "review", condition=_DETECTED, name="detects_by_analyte"),
            models.Index(fields=("review",), condition=_DETECTED, name="detects"),
            models.Index(fields=("collected",), name="results_by_collection"),
            models.Index(fields=("review",), condition=~models.Q(exceedance=""), name="exceedances"),
        )

    def __str__(self) -> str:
        return f"{self.sample} {self.analyte}"

    def get_absolute_url(self) -> str:
        return f"/results/{self.pk}/"


class Check(_ReviewRow):
    key = models.TextField()
    rule = models.TextField()
    status = models.TextField()
    injection = models.TextField(null=True)
    run = models.TextField(null=True)
    sample = models.TextField(null=True)
    analyte = models.TextField(null=True)
    detector = models.TextField(null=True)
    value = models.FloatField(null=True)
    unit = models.TextField()
    low = models.FloatField(null=True)
    high = models.FloatField(null=True)
    criterion = models.TextField()
    section = models.TextField()
    message = models.TextField()

    class Meta(_ReviewRow.Meta):
        indexes = (
            models.Index(fields=("status", "review"), condition=~models.Q(status="pass"), name="exceptions"),
            models.Index(fields=("rule", "review"), name="checks_of_rule"),
            models.Index(Upper("analyte"), "review", "analyte", name="checks_of_analyte"),
        )

    def __str__(self) -> str:
        return self.key


class Calibration(_ReviewRow):
    calibration = models.TextField()
    instrument = models.TextField()
    started = models.DateTimeField()
    analyte = models.TextField()
    detector = models.TextField()
    unit = models.TextField()
    model = models.TextField()
    weighting = models.TextField()
    slope = models.FloatField(null=True)
    intercept = models.FloatField(null=True)
    quadratic = models.FloatField(null=True)
    cubic = models.FloatField(null=True)
    r_squared = models.FloatField(null=True)
    r_squared_uncentred = models.FloatField(null=True)
    rsd_pct = models.FloatField(null=True)
    rse_pct = models.FloatField(null=True)
    lowest = models.FloatField(null=True)
    highest = models.FloatField(null=True)
    problem = models.TextField()

    class Meta(_ReviewRow.Meta):
        indexes = (
            models.Index(fields=("instrument", "review"), name="calibrations_on_instrument"),
            models.Index(Upper("analyte"), "review", "analyte", name="calibrations_of_analyte"),
        )

    def __str__(self) -> str:
        return f"{self.analyte} in {self.calibration}"


class _Entry(models.Model):
    """Something that a person wrote or did on an SDG."""

    sdg = models.ForeignKey(Sdg, models.PROTECT)
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(auto_now_add=True)

    class Meta:
        abstract = True
        ordering = ("id",)


class Answer(_Entry):
    """The analyst's answer to a check. It lapses when the check no longer reads as it did."""

    check_id = models.TextField()
    finding = models.TextField()
    text = models.TextField()
    inherited = models.BooleanField(default=False)  # a copy of a batch's answer, as it was at submission

    class Meta(_Entry.Meta):
        constraints = (models.UniqueConstraint(fields=("sdg", "check_id"), name="one_answer_per_check"),)

    def __str__(self) -> str:
        return f"Answer to: {self.finding}"


class Acceptance(_Entry):
    """A QA officer has read a check and its answer. It lapses when either changes."""

    check_id = models.TextField()
    finding = models.TextField()
    answer = models.TextField(blank=True)
    by_signature = models.BooleanField(default=False)  # not one by one: the approver signed the content's hash

    def __str__(self) -> str:
        return f"Acceptance of: {self.finding}"


class Comment(_Entry):
    about = models.TextField(blank=True)  # a check's id or another item's key; empty for the SDG as a whole
    label = models.TextField(blank=True)
    text = models.TextField()

    def __str__(self) -> str:
        return f"Comment on {self.label or 'the SDG'}"


class NarrativeEdit(_Entry):
    key = models.TextField()
    heading = models.TextField(blank=True)
    text = models.TextField(blank=True)
    drafted = models.TextField(blank=True)  # what the draft said when it was edited

    class Meta(_Entry.Meta):
        constraints = (models.UniqueConstraint(fields=("sdg", "key"), name="one_edit_per_paragraph"),)

    def __str__(self) -> str:
        return f"Narrative: {self.heading}"


class Attachment(_Entry):
    kind = models.CharField(max_length=20, choices=tuple(ATTACHMENT_KINDS.items()))
    name = models.CharField(max_length=255)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    pages = models.PositiveIntegerField()

    def __str__(self) -> str:
        return self.name


class Signoff(models.Model):
    """One step on an SDG's way to approval."""

    class Step(models.TextChoices):
        SUBMITTED = "submitted"
        WITHDRAWN = "withdrawn"
        RETURNED = "returned"
        APPROVED = "approved"
        AMENDED = "amended", "Amendment opened"
        CANCELLED = "cancelled", "Amendment cancelled"

    sdg = models.ForeignKey(Sdg, models.PROTECT, related_name="signoffs")
    revision = models.PositiveSmallIntegerField()
    step = models.CharField(max_length=10, choices=Step)
    by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")  # None: its inputs changed
    at = models.DateTimeField(auto_now_add=True)
    comment = models.TextField(blank=True)
    signature = models.ForeignKey(Signature, models.PROTECT, null=True, related_name="+")
    review = models.ForeignKey(Review, models.PROTECT, null=True, related_name="+")
    writings = models.JSONField(null=True)  # answers, narrative edits and attachments as they stood

    class Meta:
        ordering = ("id",)

    def __str__(self) -> str:
        return self.get_step_display()


class Approval(models.Model):
    """An approved revision, with all that its deliverables are made from."""

    sdg = models.ForeignKey(Sdg, models.PROTECT, related_name="approvals")
    revision = models.PositiveSmallIntegerField()
    review = models.ForeignKey(Review, models.PROTECT, related_name="+")
    content_hash = models.CharField(max_length=64)
    reason = models.TextField(blank=True)  # why the revision before was amended
    submission = models.ForeignKey(Signature, models.PROTECT, related_name="+")
    signature = models.ForeignKey(Signature, models.PROTECT, related_name="+")
    approved_at = models.DateTimeField(auto_now_add=True)
    particulars = models.TextField()  # dossiers.Particulars, as JSON

    class Meta:
        ordering = ("-id",)
        constraints = (models.UniqueConstraint(fields=("sdg", "revision"), name="one_approval_per_revision"),)

    def __str__(self) -> str:
        return f"{self.sdg}, revision {self.revision}"
