"""The steps from upload to download, through the API of a running laboratory."""

import csv
import io
import json

import pytest

from tests.lab import CASES, PASSWORD, expected
from tests.operations.servers import wait_for

CASE = "gases-clean"
_NAMING_COLUMNS = {"lab_id", "field_id", "parent", "sample", "standard", "instrument"}
_CAST = """
import json
from labreview.accounts.services import create_token
from tests.lab import PASSWORD, new_person, new_project
people = [new_person(role, f"Test {role}", role) for role in ("analyst", "qa", "manager")]
new_project("P-100", *people)
print(json.dumps([create_token(user=each, password=PASSWORD, name="Test", days=1)[1] for each in people]))
"""


class Staff:
    def __init__(self, site, tokens=None):
        self.tokens = tokens or json.loads(site.python(_CAST))
        self.analyst, self.qa, self.manager = map(site.visitor, self.tokens)

    def new_sdg(self, name):
        project = self.analyst.read("projects/")["results"][0]["id"]
        return self.analyst.write("sdgs/", project=project, name=name)

    def send_files(self, sdg):
        """The case's tables, with names of this SDG's own, so that one laboratory can hold the case many times."""
        files = [("files", (path.name, _renamed(path, sdg["name"]))) for path in sorted((CASES / CASE).glob("*.csv"))]
        return self.analyst.post(
            "/api/v1/uploads/", {"method": expected(CASE)["method"], "sdg": sdg["id"]}, files=files
        )

    def upload(self, sdg):
        sent = self.send_files(sdg)
        assert sent.ok, sent.text
        self.analyst.write(f"uploads/{sent.json()['id']}/save/", version=sent.json()["version"])
        return sdg

    def await_review(self, sdg):
        """Checks that it was reviewed exactly once, with the case's own answers."""
        wait_for(lambda: not self.analyst.read(f"sdgs/{sdg['id']}/review/")["stale"], "the review")
        rows = self.analyst.read("results/", sdg=sdg["id"])["results"]
        found = sorted((row["sample"].removeprefix(sdg["name"]), row["analyte"], row["value"]) for row in rows)
        wanted = sorted((row["sample"], row["analyte"], row["value"]) for row in expected(CASE)["results"])
        assert found == [pytest.approx(row) for row in wanted]
        assert self.analyst.read("audit/", sdg=sdg["id"], action="review.computed")["count"] == 1

    def approve(self, sdg):
        self.await_review(sdg)
        for person, step in ((self.analyst, "submit"), (self.qa, "approve")):
            seen = person.read(f"sdgs/{sdg['id']}/review/")["content_hash"]
            person.write(f"sdgs/{sdg['id']}/{step}/", content_hash=seen, password=PASSWORD)

    def download_package(self, sdg):
        self.await_job(sdg, "deliverables.release")
        (release,) = self.manager.read("releases/", sdg=sdg["id"])["results"]
        answer = self.manager.get(f"/api/v1/releases/{release['id']}/files/package/")
        assert answer.ok, answer.text
        return io.BytesIO(answer.content)

    def job(self, sdg, kind):
        """The newest of its kind."""
        return next(job for job in self.qa.read("jobs/", kind=kind)["results"] if job["sdg_id"] == sdg["id"])

    def await_job(self, sdg, kind, state="done"):
        wait_for(lambda: self.job(sdg, kind)["state"] in (state, "failed"), f"{kind} to be {state}")
        job = self.job(sdg, kind)
        assert job["state"] == state, job
        return job


def _renamed(path, prefix):
    rows = list(csv.DictReader(io.StringIO(path.read_text(encoding="utf-8"))))
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]))
    writer.writeheader()
    for row in rows:
        writer.writerow(
            {name: prefix + cell if cell and name in _NAMING_COLUMNS else cell for name, cell in row.items()}
        )
    return text.getvalue().encode()
