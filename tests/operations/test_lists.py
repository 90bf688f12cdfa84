"""What lets lists sort and filter years of records: tests of meaning, and of the plans that PostgreSQL can use."""

from datetime import UTC, date, datetime

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from labreview.core.filters import DayFilter
from labreview.jobs.models import Job
from tests.documents.examples import table
from tests.lab import expected, load_case

pytestmark = pytest.mark.django_db


def test_a_day_runs_from_midnight_to_midnight_in_the_laboratorys_zone():
    for hour in (4, 5):  # either side of midnight in New York
        Job.objects.create(kind="a.b", subject_id=hour, created_at=datetime(2026, 1, 6, hour, tzinfo=UTC))

    def found(lookup, day):
        rows = DayFilter("created_at", lookup, label="Day").filter(Job.objects.all(), date(2026, 1, day))
        return list(rows.values_list("subject_id", flat=True))

    with timezone.override("America/New_York"):
        assert (found("lte", 5), found("gte", 6), found("lte", 4), found("gte", 7)) == ([4], [5], [], [])


@pytest.mark.parametrize("sparse", ["", "P-100"])
def test_the_highest_result_comes_first_and_non_detects_last(project, analyst, signed_in, sparse):
    load_case("gases-clean", project, analyst)
    exported = signed_in(analyst).get("/results/", {"sort": "-value", "project": sparse, "export": "csv"})
    values = {(row["sample"], row["analyte"]): row["value"] or 0 for row in expected("gases-clean")["results"]}
    shown = [values[row["Sample"], row["Analyte"]] for row in table(b"".join(exported.streaming_content))]
    assert shown == sorted(values.values(), reverse=True)
    assert shown[0] > shown[-1] == 0


@pytest.mark.skipif(connection.vendor != "postgresql", reason="the indexes are PostgreSQL's")
def test_each_sort_of_results_matches_an_index(project, analyst, signed_in):
    load_case("gases-clean", project, analyst)
    client = signed_in(analyst)
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL enable_sort = off")
        for order in ("review_id", "sample", "field_id", "collected", "analyte", "value", "qualifier"):
            with CaptureQueriesContext(connection) as queries:
                client.get("/results/", {"sort": f"-{order}"})
            (query,) = (each["sql"] for each in queries if 'FROM "reviews_result"' in each["sql"])
            cursor.execute(f"EXPLAIN {query}")
            assert "Incremental Sort" in cursor.fetchall()[1][0], order
