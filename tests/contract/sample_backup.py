"""`python -m tests.contract.sample_backup` adds this release's backup of a small simulated laboratory to backups/."""

import tempfile
from pathlib import Path

from labreview import __version__
from tests.operations.site import Site

BACKUPS = Path(__file__).parent / "backups"


def fill():
    """An approved and released SDG, and an approved study. Nobody can sign in: the passwords are removed."""
    from labreview.accounts.models import User
    from tests import lab
    from tests.deliverables.releasing import release
    from tests.studies.bench import Bench

    analyst, qa = lab.new_person("analyst", "Test Analyst", "analyst"), lab.new_person("qa", "Test QA Officer", "qa")
    project = lab.new_project("P-100", analyst, qa)
    bench = Bench(analyst, qa, project)
    bench.approve(bench.study())
    release(lab.load_case("gases-clean", project, analyst), analyst, qa)
    User.objects.update(password="!")


if __name__ == "__main__":
    BACKUPS.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, Site(Path(folder)) as site:
        site.command("migrate")
        site.python("from tests.contract.sample_backup import fill; print(fill())")
        print(site.command("backup", BACKUPS / f"labreview-{__version__}.zip"))
