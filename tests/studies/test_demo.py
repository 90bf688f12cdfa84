from labreview.operations.demo.studies import load_studies
from labreview.studies.models import Chart, Study, Validation
from labreview.studies.selectors import studies_in, summary_of
from tests.lab import PASSWORD


def test_the_demonstration_holds_the_validation_and_a_year_with_something_to_find(analyst, qa):
    load_studies(analyst=analyst, qa=qa, password=PASSWORD, instruments={"dissolved-gases": "GC-1", "vph": "GC-2"})
    validation = Validation.objects.get()
    summary = summary_of(validation, studies_in(validation))
    assert (len(summary.tables[0].rows), summary.gaps) == (15, [])
    assert [study.kind for study in Study.objects.exclude(state="approved")] == ["mdl-verification"]
    assert [study.kind for study in Study.objects.filter(verdict="fail")] == ["linearity"]
    points = list(Chart.objects.get(kind="ccv", analyte="Methane").points.all())
    assert (points[-1].acquired - points[0].acquired).days >= 363
    assert "beyond 3 SD" in min(points, key=lambda point: point.value).signal
