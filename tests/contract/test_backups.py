"""Every release must open the backups of those before it. The archives in backups/ are never changed or removed."""

import json
import zipfile

import pytest

from labreview.operations.archive import layout
from tests import lab
from tests.contract.sample_backup import BACKUPS
from tests.operations.servers import Postgres
from tests.operations.site import Site
from tests.studies.bench import MDL_OF_SPREAD

ARCHIVES = sorted(BACKUPS.glob("*.zip"))
CONTENTS = """
import json
from django.core.management import call_command
from labreview.deliverables import keys
from labreview.jobs.worker import drain
from labreview.projects.models import Sdg
from labreview.reviews.models import Result
from labreview.studies.models import Study
drain(raise_errors=True)  # whatever the upgrade queued
call_command("audit", "verify", "--packages")
keys.private_key(keys.current_key())
print(json.dumps({
    "states": [Sdg.objects.get().status, Study.objects.get().state],
    "flagged": Sdg.objects.get().flagged,
    "methane": Result.objects.approved().get(sample="L02", analyte="Methane").value,
    "snapshot": len(Sdg.objects.get().reviews.get(approved=True).parts[0].review.results),
    "mdl": Study.objects.get().effects.get().value,
}))
"""


def test_there_is_an_archive_of_the_present_format():
    formats = {json.loads(zipfile.Path(each, layout.MANIFEST).read_text())["format"] for each in ARCHIVES}
    assert layout.FORMAT in formats


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.services)])
def database(request):
    if request.param == "sqlite":
        yield {}
    else:
        with Postgres() as postgres:
            yield {"DATABASE_URL": postgres.url()}


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.stem)
def test_an_earlier_backup_is_restored_and_verifies(archive, database, tmp_path):
    expected = lab.expected("gases-clean")["results"]
    methane = next(each["value"] for each in expected if (each["sample"], each["analyte"]) == ("L02", "Methane"))
    with Site(tmp_path, LABREVIEW_LOG_LEVEL="WARNING", **database) as site:
        assert "1 packages" in site.command("restore", archive)
        found = json.loads(site.python(CONTENTS))
    assert found == {
        "states": ["approved", "approved"],
        "flagged": False,
        "methane": pytest.approx(methane, rel=1e-6),
        "snapshot": len(expected),
        "mdl": pytest.approx(0.01 * MDL_OF_SPREAD, rel=1e-3),
    }
