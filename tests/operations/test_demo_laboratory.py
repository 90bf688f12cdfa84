import pytest
from django.core.management import call_command

from labreview.projects.models import Sdg
from labreview.reviews.content import content_of
from labreview.studies.models import Validation


@pytest.mark.django_db
def test_the_demonstration_has_every_status_and_something_to_find_in_each_method(settings, tmp_path):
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
        ("spme-voc", "lcs_recovery"),
    }
    assert Validation.objects.count() == 1
