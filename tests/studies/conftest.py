import pytest

from tests.studies.bench import Bench


@pytest.fixture
def bench(analyst, qa, project):
    return Bench(analyst, qa, project)
