"""The application stores what the `review` command prints, for batches with a laboratory's mistakes in them."""

import json
from collections import Counter

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from labreview.commands import review
from labreview.projects.models import Sdg
from labreview.reviews.models import Check, Result
from tests import lab

AWKWARD = (
    "calibrated-twice-vph",
    "closed-weeks-later-vph",
    "dilution-contradicts-voc",
    "duplicate-not-found-gases",
    "far-from-its-blank-vph",
    "one-isomer-named-voc",
    "smaller-aliquot-voc",
    "trip-blank-and-warm-spme",
    "wrong-retention-gases",
)


@pytest.mark.one_database
@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_batch(name, reference, api, analyst, project, capsys):
    batch = reference / "batches" / "awkward" / name
    method = json.loads((batch / "expected.json").read_text())["method"]
    review.main([str(batch / "files"), "--method", method, "--json"])
    printed = json.loads(capsys.readouterr().out)
    files = [SimpleUploadedFile(path.name, path.read_bytes()) for path in (batch / "files").iterdir()]
    saved = api(analyst).post(
        "/api/v1/runs/", {"files": files, "method": method, "project": project.pk, "sdg_name": "S"}, format="multipart"
    )
    assert saved.status_code == 201, saved.text
    lab.settle(Sdg.objects.get())
    fields = ("sample", "analyte", "reported", "qualifier")
    stored = Result.objects.filter(review__current=True).values_list(*fields)
    assert sorted(stored) == sorted(tuple(row[field] for field in fields) for row in printed["results"])
    failed = Check.objects.filter(review__current=True, status="fail").values_list("rule", flat=True)
    assert Counter(failed) == Counter(row["rule"] for row in printed["checks"] if row["status"] == "fail")
