import pytest

from tests.lab import load_case


@pytest.fixture
def faulty(project, analyst):
    """Dissolved gases with a failed CCV, matrix spike and spike RPD."""
    return load_case("gases-ccv-and-spike", project, analyst)


@pytest.fixture
def clean(project, analyst):
    return load_case("gases-clean", project, analyst)
