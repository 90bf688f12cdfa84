"""The fixed cast, and the fixtures that need something outside the checkout."""

import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings as hypothesis_settings

from tests import browser

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=30)
hypothesis_settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("django_db") or {"db", "transactional_db", "live_server"} & set(item.fixturenames):
            item.add_marker("database")


def pytest_collection_finish():
    gc.freeze()  # Otherwise every full collection walks all that the suite has imported.
    gc.set_threshold(50_000)


def _absent(reason):
    """Elsewhere a missing tool skips its tests with a notice; in CI it fails them."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def reference():
    folder = os.environ.get("LABREVIEW_REFERENCE")
    if not (folder and Path(folder).is_dir()):
        pytest.skip("LABREVIEW_REFERENCE does not name the folder of real instrument files and schemas")
    return Path(folder).resolve()


def _person(username, full_name, *roles):
    @pytest.fixture(name=username)
    def person(db):
        from tests.lab import new_person

        return new_person(username, full_name, *roles)

    return person


analyst = _person("analyst", "Test Analyst", "analyst")
qa = _person("qa", "Test QA Officer", "qa")
manager = _person("manager", "Test Project Manager", "manager")
admin = _person("admin", "Test Administrator", "admin")
outsider = _person("outsider", "Test Outsider", "analyst", "qa", "manager")


@pytest.fixture
def project(analyst, qa, manager):
    from tests.lab import new_project

    return new_project("P-100", analyst, qa, manager)


@pytest.fixture
def signed_in(db):
    from django.test import Client

    def client_of(user):
        client = Client()
        client.force_login(user)
        return client

    return client_of


@pytest.fixture
def api(db):
    from rest_framework.test import APIClient

    def client_of(user):
        client = APIClient()
        client.default_format = "json"
        client.force_authenticate(user)
        return client

    return client_of


@pytest.fixture(scope="session")
def chromium():
    if not browser.CHROMIUM:
        _absent("Chromium was not found: install it, or name it in CHROMIUM")
    with browser.launched() as launched:
        yield launched


@pytest.fixture
def page(chromium, live_server):
    with browser.watched_page(chromium, live_server.url) as page:
        yield page


@pytest.fixture
def runs_from_one(db):
    """The first run is R0001. Otherwise the count outlives an earlier test's rollback."""
    from django.core.management.color import no_style
    from django.db import connection

    from labreview.runs.models import RunNumber

    counter = [{"table": RunNumber._meta.db_table, "column": "id"}]
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_by_name_sql(no_style(), counter):
            cursor.execute(statement)
