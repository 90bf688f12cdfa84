import pytest

from labreview.batches.models import Batch
from tests.lab import load_case


@pytest.fixture
def sdg(project, analyst):
    """Dissolved gases with a failed CCV, matrix spike and spike RPD."""
    return load_case("gases-ccv-and-spike", project, analyst)


@pytest.fixture
def batch(sdg):
    return Batch.objects.get()


@pytest.fixture
def calibration(batch):
    return batch.calibrations.get()
