"""What lets lists sort and filter years of records: tests of meaning, and of the plans that PostgreSQL can use."""

from datetime import UTC, date, datetime

import pytest
from django.utils import timezone

from labreview.core.filters import DayFilter
from labreview.jobs.models import Job

pytestmark = pytest.mark.django_db


def test_a_day_runs_from_midnight_to_midnight_in_the_laboratorys_zone():
    for hour in (4, 5):  # either side of midnight in New York
        Job.objects.create(kind="a.b", subject_id=hour, created_at=datetime(2026, 1, 6, hour, tzinfo=UTC))

    def found(lookup, day):
        rows = DayFilter("created_at", lookup, label="Day").filter(Job.objects.all(), date(2026, 1, day))
        return list(rows.values_list("subject_id", flat=True))

    with timezone.override("America/New_York"):
        assert (found("lte", 5), found("gte", 6), found("lte", 4), found("gte", 7)) == ([4], [5], [], [])
