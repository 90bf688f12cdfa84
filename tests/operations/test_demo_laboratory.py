import pytest
from django.core.management import call_command

from labreview.batches.models import Batch, Calibration
from labreview.core.models import Notice
from labreview.projects.models import Sdg
from labreview.reviews.content import content_of
from labreview.runs.models import Upload
from labreview.studies.models import Chart, Study, Validation
from labreview.studies.selectors import studies_in, summary_of


@pytest.mark.one_database
@pytest.mark.django_db
def test_the_demonstration_has_faults_in_each_method_a_validation_and_a_year_of_charts(settings, tmp_path):
    settings.LABREVIEW_DEMO, settings.LABREVIEW_HOME = True, tmp_path
    call_command("demo")
    assert {sdg.status for sdg in Sdg.objects.all()} == {"open", "submitted", "returned", "approved"}
    assert not Sdg.objects.filter(flagged=True).exists()
    failed = {
        (part.inputs.method.key, check.rule)
        for sdg in Sdg.objects.all()
        for part in content_of(sdg).parts
        for check in part.review.checks
        if check.status == "fail"
    }
    assert failed == {
        *(("dissolved-gases", rule) for rule in ("ccv", "ms_recovery", "ms_rpd")),
        *(("vph", rule) for rule in ("lcs_recovery", "lcs_rpd", "surrogate_recovery")),
        *(("purgeable-voc", rule) for rule in ("ccv", "identification", "method_blank", "surrogate_recovery")),
        ("purgeable-voc", "manual_edit"),
        *(("epa-8260d", rule) for rule in ("method_blank", "internal_standard_area", "surrogate_recovery")),
        ("spme-voc", "lcs_recovery"),
    }

    validation = Validation.objects.get()
    summary = summary_of(validation, studies_in(validation))
    assert (len(summary.tables[0].rows), summary.gaps) == (15, [])
    assert [study.kind for study in Study.objects.exclude(state="approved")] == ["mdl-verification"]
    assert [study.kind for study in Study.objects.filter(verdict="fail")] == ["linearity"]
    points = list(Chart.objects.get(kind="ccv", analyte="Methane", instrument__name="GC-3").points.all())
    assert (points[-1].acquired - points[0].acquired).days >= 363
    assert "beyond 3 SD" in min(points, key=lambda point: point.value).signal

    assert [each.status for each in Calibration.objects.filter(instrument__name="MS-3")] == ["open", "approved"]
    watched, _, shared, _ = Batch.objects.filter(instrument__name="MS-3")
    assert (shared.status, len(set(shared.run.injections.exclude(sample=None).values_list("sample__sdg")))) == (
        "approved",
        2,
    )
    assert max(rerun.dilution for rerun in watched.part.review.reruns) > 1
    assert Notice.objects.filter(text__contains="failed in run").count() == 1
    assert Upload.objects.filter(run=None).count() == 1
