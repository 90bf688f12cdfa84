"""The four roles. A person may hold several."""

from django.db import models


class Role(models.TextChoices):
    ANALYST = "analyst", "Analyst"
    QA = "qa", "QA officer"
    MANAGER = "manager", "Project manager"
    ADMIN = "admin", "Administrator"


# Only these see data that is not yet approved.
BENCH = (Role.ANALYST, Role.QA)
EVERYONE = tuple(Role)
