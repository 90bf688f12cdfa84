"""The tests of who may do what. They are gathered here so that their laboratory is built only once."""

import pytest

from tests.access import visiting, world

pytest.register_assert_rewrite(*(f"tests.access.{name}" for name in ("junk", "locks", "secrets", "walking")))

from tests.access.junk import *  # noqa: E402, F403
from tests.access.locks import *  # noqa: E402, F403
from tests.access.secrets import *  # noqa: E402, F403
from tests.access.walking import *  # noqa: E402, F403

pytestmark = pytest.mark.django_db


@pytest.fixture(scope="module")
def visitors(django_db_setup, django_db_blocker):
    """In a transaction that is never committed."""
    with django_db_blocker.unblock(), visiting.undone():
        yield visiting.Visitors(world.build())
