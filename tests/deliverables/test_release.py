import io
import json

import pytest
from django.db import IntegrityError, transaction
from PIL import Image

from labreview.audit.models import AuditEntry
from labreview.core.errors import ForbiddenError
from labreview.deliverables import keys, services
from labreview.deliverables.models import Download, Release, ReleasedFile, SigningKey
from labreview.documents.package.verification import verify
from labreview.jobs.models import Job
from labreview.jobs.services import enqueue
from labreview.jobs.worker import drain
from labreview.reviews.content import content_of
from labreview.reviews.services.writings import attach, edit_narrative
from tests.deliverables.releasing import body, contents, everything_in, open_amendment, release
from tests.documents.examples import table
from tests.lab import approve
from tests.zips import members


def test_approval_releases_a_set_that_verifies(sdg, analyst, qa, manager):
    photograph = io.BytesIO()
    Image.new("RGB", (60, 40), "white").save(photograph, "PNG")
    attach(user=analyst, sdg=sdg, kind="chain_of_custody", name="custody é.png", content=photograph.getvalue())
    edit_narrative(user=analyst, sdg=sdg, key="", heading="Vials", text="5 µL left.", content_hash=content_of(sdg).hash)
    released = release(sdg, analyst, qa)
    made = contents(released)
    assert list(made) == [
        *("package", "summary_report", "data_package", "workbook", "csv", "equis", "wqx_web", "wqx_xml", "edd_checks")
    ]
    verdict = verify(io.BytesIO(made["package"]), expected_fingerprint=SigningKey.objects.get().fingerprint)
    assert (verdict.differences, len(verdict.signatories)) == ([], 2)
    inside = members(made["package"])
    for file in released.files.exclude(kind="package"):
        assert inside[f"deliverables/{file.name}"] == made[file.kind]
    assert inside["attachments/custody é.png"] == photograph.getvalue()
    assert list(json.loads(inside["review/sign-off.json"])["narrative_edits"].values()) == ["5 µL left."]
    manifest = json.loads(inside["manifest.json"])
    assert manifest["content_hash"] == released.approval.content_hash
    sequence, chain_hash = manifest["audit_head"].split(":")
    assert (
        AuditEntry.objects.get(sequence=sequence, hash=chain_hash).pk
        >= AuditEntry.objects.get(action="sdg.approved").pk
    )
    assert "DRAFT" not in everything_in(made["package"])
    assert manager.notices.filter(text="Report SDG-1-R0 is ready to download.").count() == 1


def test_a_job_delivered_again_or_overtaken_releases_once(sdg, analyst, qa, manager):
    approval, overtaken = approve(sdg, analyst, qa), []

    def another_worker_finishes_first(percent, message):
        if not overtaken:
            overtaken.append(services.release(approval=approval))

    assert services.release(approval=approval, report=another_worker_finishes_first) == overtaken[0]
    drain(raise_errors=True)
    enqueue("deliverables.release", subject_id=approval.pk, queue="packages")
    drain(raise_errors=True)
    assert (Release.objects.count(), ReleasedFile.objects.count()) == (1, 9)
    assert (
        manager.notices.filter(text__contains="ready").count()
        == AuditEntry.objects.filter(action="release.made").count()
        == 1
    )


def test_the_database_refuses_any_change_to_a_release(released, manager):
    first, second = released.files.all()[:2]
    services.download(user=manager, file=first)
    for change in (
        lambda: Release.objects.update(changes=["none"]),
        lambda: ReleasedFile.objects.filter(pk=first.pk).update(file=second.file),
        lambda: ReleasedFile.objects.filter(pk=second.pk).delete(),
        lambda: ReleasedFile.objects.create(release=released, kind="own", name="late.csv", file=first.file),
        lambda: Download.objects.all().delete(),
        lambda: SigningKey.objects.update(public_key=""),
    ):
        with pytest.raises(IntegrityError, match="locked"), transaction.atomic():
            change()


def test_an_amendment_supersedes_and_says_what_changed(sdg, released, analyst, qa, manager, signed_in, api):
    before = contents(released)
    open_amendment(sdg, analyst)
    page = signed_in(analyst).get(released.get_absolute_url()).text
    assert "Sample L01: pH was 1.5, now 7." in page and "Why:</strong> The pH of L01" in page
    page = signed_in(manager).get(released.get_absolute_url()).text
    assert "Current" in page and "Superseded" not in page and "pH was" not in page

    amended = release(sdg, analyst, qa)
    new, old = api(manager).get(f"/api/v1/releases/?sdg={sdg.pk}").json()["results"]
    assert (new["report_id"], new["replaces"], new["reason"]) == ("SDG-1-R1", "SDG-1-R0", "The pH of L01 was mistyped")
    assert (new["superseded"], old["superseded"], old["superseded_by"]) == (False, True, "SDG-1-R1")
    assert new["changes"][0].startswith("L01, Methane: was") and new["changes"][0].endswith("(qualifier J-).")
    made = contents(amended)
    report = " ".join(everything_in(made["summary_report"]).split())
    assert all(text in report for text in ("SDG-1-R0", "The pH of L01 was mistyped", "pH was 1.5, now 7"))
    assert verify(io.BytesIO(made["package"])).passed
    response = api(manager).get(old["files"][0]["url"])
    assert "SUPERSEDED-SDG-1-R0-package.zip" in response["Content-Disposition"]
    assert body(response) == before["package"]
    assert "Superseded" in signed_in(manager).get(released.get_absolute_url()).text

    everything = members(body(api(manager).get(f"/api/v1/projects/{sdg.project_id}/export/zip/")))
    assert table(everything["P-100-results.csv"]) == table(made["csv"])
    listed = {row["state"]: everything[row["path"]] for row in table(everything["contents.csv"])}
    assert listed == {"superseded": before["package"], "current": made["package"]}


def test_downloads_are_logged_and_only_for_the_project(sdg, released, manager, qa, outsider, admin, signed_in, api):
    address = f"/releases/{released.pk}/files/csv/"
    assert body(signed_in(manager).get(address)) == contents(released)["csv"]
    for path in (address, released.get_absolute_url(), f"/sdgs/{sdg.pk}/downloads/"):
        assert signed_in(outsider).get(path).status_code == 404
    for path in ("trends/", "export/?kind=csv", "edd-mapping/"):
        assert signed_in(outsider).get(f"/projects/{sdg.project_id}/{path}").status_code == 404
    for path in ("trends/", "export/csv/", "edd-mapping/"):
        assert api(outsider).get(f"/api/v1/projects/{sdg.project_id}/{path}").status_code == 404
    assert api(outsider).get(f"/api/v1{address}").status_code == 404
    assert api(outsider).get("/api/v1/releases/").json()["results"] == []
    assert signed_in(admin).get(address).status_code == 403
    with pytest.raises(ForbiddenError):
        services.download(user=outsider, file=released.files.first())
    [logged] = api(qa).get(f"/api/v1/releases/{released.pk}/downloads/").json()["results"]
    assert (logged["by"], logged["name"]) == ("manager", "SDG-1-R0-results.csv")
    assert AuditEntry.objects.get(action="deliverable.downloaded").sdg_id == sdg.pk
    assert "Test Project Manager" in signed_in(qa).get(f"/sdgs/{sdg.pk}/downloads/").text


def test_drafts_are_for_the_bench_alone(sdg, analyst, manager, outsider, signed_in, api):
    response = signed_in(analyst).get(f"/sdgs/{sdg.pk}/drafts/package/")
    assert "DRAFT-SDG-1-R0-package.zip" in response["Content-Disposition"]
    assert verify(io.BytesIO(body(response))).differences == ["it is a draft: nobody has approved or signed it"]
    assert {row["status"] for row in table(body(api(analyst).get(f"/api/v1/sdgs/{sdg.pk}/drafts/csv/")))} == {"draft"}
    assert api(analyst).get(f"/api/v1/sdgs/{sdg.pk}/drafts/own/").status_code == 400
    for user, status in ((manager, 403), (outsider, 404)):
        assert signed_in(user).get(f"/sdgs/{sdg.pk}/drafts/csv/").status_code == status
        assert api(user).get(f"/api/v1/sdgs/{sdg.pk}/drafts/csv/").status_code == status
        assert api(user).get(f"/api/v1/sdgs/{sdg.pk}/edd-problems/").status_code == status
    for path in ("deliverables", "edd-notice"):
        assert "sampling_company_code" in signed_in(analyst).get(f"/sdgs/{sdg.pk}/{path}/").text
    page = signed_in(manager).get(f"/sdgs/{sdg.pk}/deliverables/").text
    assert "/drafts/" not in page and "sampling_company_code" not in page


def test_a_key_that_cannot_be_opened_fails_the_job_until_a_new_one_is_made(
    sdg, analyst, qa, admin, settings, api, signed_in
):
    first = keys.current_key()
    assert keys.private_key(first).private_bytes_raw().hex() not in first.sealed
    settings.SECRET_KEY = "another installation's secret key"
    approve(sdg, analyst, qa)
    drain()
    job = Job.objects.get(kind="deliverables.release")
    assert (job.state, Release.objects.count()) == ("failed", 0)
    assert "have an administrator make a new signing key" in signed_in(qa).get(f"/sdgs/{sdg.pk}/deliverables/").text

    assert api(qa).post("/api/v1/signing-keys/", {"reason": "Lost"}).status_code == 403
    second = api(admin).post("/api/v1/signing-keys/", {"reason": "The secret key was lost"}).json()
    signed_in(qa).post(f"/jobs/{job.pk}/retry/")
    drain(raise_errors=True)
    assert verify(io.BytesIO(contents(Release.objects.get())["package"])).fingerprint == second["fingerprint"]
    listed = api(qa).get("/api/v1/signing-keys/")
    assert [each["fingerprint"] for each in listed.json()["results"]] == [second["fingerprint"], first.fingerprint]
    assert first.sealed not in listed.text + signed_in(admin).get("/signing-key/").text
    assert body(signed_in(qa).get("/signing-key/2.pem")).decode() == second["public_key"]
