import pytest

from labreview.batches.models import Batch
from labreview.jobs.services import enqueue
from labreview.runs.models import Run
from tests.batches.helpers import settle
from tests.lab import load_case


@pytest.fixture
def sdg(project, analyst):
    """Dissolved gases with a failed CCV, matrix spike and spike RPD."""
    return load_case("gases-ccv-and-spike", project, analyst)


@pytest.fixture
def batch(sdg):
    enqueue("batches.review_run", subject_id=Run.objects.get().pk)
    settle()
    return Batch.objects.get()


@pytest.fixture
def calibration(batch):
    return batch.calibrations.get()
