import pytest

from tests.chromatograms.helpers import traced_case


@pytest.fixture
def sdg(project, analyst):
    return traced_case(project, analyst)


@pytest.fixture
def injection(sdg):
    from labreview.runs.models import Injection

    return Injection.objects.get(name="010")
