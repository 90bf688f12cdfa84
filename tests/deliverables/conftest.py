import pytest

from tests.deliverables.releasing import release
from tests.lab import load_case


@pytest.fixture
def sdg(project, analyst):
    return load_case("gases-clean", project, analyst)


@pytest.fixture
def released(sdg, analyst, qa):
    return release(sdg, analyst, qa)
