import pytest

from labreview.projects.services import create_sdg
from tests.runs.helpers import Bench, case_files


@pytest.fixture
def sdg(project, analyst):
    return create_sdg(user=analyst, project=project, name="SDG-1")


@pytest.fixture
def client(signed_in, analyst):
    return signed_in(analyst)


@pytest.fixture
def run(client, sdg):
    return Bench(client, case_files(), sdg=sdg.pk).save()
