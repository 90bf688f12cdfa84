from django.conf import settings
from django.db import models
from django.urls import reverse
from django.utils import timezone


class Queue(models.TextChoices):
    REVIEWS = "reviews"
    PACKAGES = "packages"


class Job(models.Model):
    """Background work. This row is the truth; a broker's message only says that there is a row to look at."""

    class State(models.TextChoices):
        QUEUED = "queued"
        RUNNING = "running"
        DONE = "done"
        FAILED = "failed"

    kind = models.CharField(max_length=100)
    subject_id = models.BigIntegerField()
    sdg_id = models.BigIntegerField(null=True)
    queue = models.CharField(max_length=20, choices=Queue, default=Queue.REVIEWS)
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+")
    state = models.CharField(max_length=10, choices=State, default=State.QUEUED)
    progress = models.PositiveSmallIntegerField(default=0)
    message = models.TextField(blank=True)
    attempts = models.PositiveIntegerField(default=0)
    attempt_limit = models.PositiveIntegerField(default=3)
    created_at = models.DateTimeField(default=timezone.now)
    run_after = models.DateTimeField(null=True)
    started_at = models.DateTimeField(null=True)
    finished_at = models.DateTimeField(null=True)
    lease_until = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]
        indexes = [
            models.Index(fields=["state", "queue", "id"], name="jobs_by_state"),
            models.Index(fields=["kind", "subject_id"], name="jobs_by_subject"),
        ]

    def __str__(self) -> str:
        return f"Job {self.pk}: {self.title}"

    def get_absolute_url(self) -> str:
        return reverse("jobs:job", args=[self.pk])

    @property
    def title(self) -> str:
        return self.kind.partition(".")[2].replace("_", " ").capitalize().replace("sdg", "SDG")

    @property
    def is_pending(self) -> bool:
        return self.state in (self.State.QUEUED, self.State.RUNNING)

    def report(self, percent: int, message: str = "") -> None:
        """Show progress. Call it outside a transaction, or nobody sees it until the commit."""
        self.progress, self.message = max(0, min(100, int(percent))), message
        self.this_attempt().update(progress=self.progress, message=message)

    def this_attempt(self) -> models.QuerySet["Job"]:
        """The row, unless the job has since been given to another worker."""
        return Job.objects.filter(pk=self.pk, state=self.State.RUNNING, attempts=self.attempts)


class Worker(models.Model):
    """A worker's last sign of life."""

    name = models.CharField(max_length=200, unique=True)
    queues = models.JSONField(default=list)
    seen_at = models.DateTimeField()

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name
