"""What a package holds of the uploads, and of what was done between the two signatures."""

import io
import json

import pytest
from reportlab.pdfgen.canvas import Canvas

from labreview.core.errors import RefusedError
from labreview.core.files import store
from labreview.deliverables import services
from labreview.deliverables.models import Release
from labreview.documents.package.verification import verify
from labreview.jobs.worker import drain
from labreview.laboratory.services import update_details
from labreview.operations import integrity
from labreview.readers.source import SourceFile
from labreview.reviews.content import content_of
from labreview.reviews.services import signoff
from labreview.runs.models import RunFile
from labreview.runs.services import save_run
from tests import lab
from tests.deliverables.releasing import body, contents, everything_in, release
from tests.documents.examples import table
from tests.reviews.helpers import decide, key
from tests.zips import members


def unread(path, content, read="none"):
    return RunFile(path=path, file=store(content), read=read)


def pdf(text):
    out = io.BytesIO()
    canvas = Canvas(out, pageCompression=1)
    canvas.drawString(50, 50, text)
    canvas.save()
    return out.getvalue()


def test_only_what_was_read_or_chosen_ships(project, analyst, qa, api, signed_in):
    lab.new_project("Tannery-7", analyst)
    sdg, method, injections = lab.log_case("gases-clean", project, analyst)
    first = [
        SourceFile("peaks.csv", b"the first peaks"),
        unread("secret log.txt", b"not for the client"),
        unread("tune.txt", b"the tune passed"),
        unread("book.xlsx", b"a sheet passed over", "part"),
        unread("invoice.pdf", pdf("For TANNERY-7")),
        unread("mistake.txt", b"dropped by mistake"),
    ]
    run = save_run(user=analyst, method=method, injections=injections, files=first)
    again = {"files": [SourceFile("peaks.csv", b"the second peaks")], "dropped_files": ["mistake.txt"]}
    save_run(user=analyst, method=method, injections=injections, replaces=run, reason="Exported again", **again)
    client, address = api(analyst), f"/api/v1/sdgs/{lab.settle(sdg).pk}/package-files/"
    listed = {each["name"]: each for each in client.get(address).data}
    assert {name: each["state"] for name, each in listed.items()} == {
        "peaks.csv": "read",
        "secret log.txt": "unread",
        "tune.txt": "unread",
        "book.xlsx": "unread",
        "invoice.pdf": "shared",
    }

    def choose(name, included=True, who=client):
        return who.post(address, {"upload": listed[name]["id"], "included": included}).status_code

    assert choose("tune.txt") == choose("invoice.pdf") == 400
    for name in ("tune.txt", "secret log.txt"):
        body(client.get(f"{address}{listed[name]['id']}/"))
        assert (choose(name, who=api(qa)), choose(name)) == (400, 200)
    lab.submit(sdg, analyst)
    assert "secret log.txt" in signed_in(qa).get(f"/sdgs/{sdg.pk}/edd-notice/").text
    assert choose("secret log.txt", False) == 409
    assert (
        signed_in(qa).post(address.removeprefix("/api/v1"), {"upload": listed["secret log.txt"]["id"]}).status_code
        == 302
    )
    signoff.approve(user=qa, sdg=sdg, password=lab.PASSWORD, content_hash=content_of(sdg).hash)
    drain(raise_errors=True)

    package = contents(Release.objects.get())["package"]
    inside, text = members(package), everything_in(package)
    shipped = {name.rpartition("/")[2]: content for name, content in inside.items() if "/uploads/" in name}
    assert shipped == {"peaks.csv": b"the second peaks", "tune.txt": b"the tune passed"}
    assert [
        word
        for word in ("secret log", "book.xlsx\n", "invoice", "mistake.txt")
        if f"/{word}" in text or f"\n{word}" in text
    ] == []
    withheld = {each["sha256"] for each in json.loads(inside["manifest.json"])["withheld"]}
    assert withheld == {listed[name]["sha256"] for name in ("secret log.txt", "book.xlsx", "invoice.pdf")}
    included = json.loads(inside["review/sign-off.json"])["included"]
    assert included == [{"sha256": listed["tune.txt"]["sha256"], "by": "Test Analyst"}]
    assert list(integrity.faults()) == []


def test_what_a_qa_officer_decides_is_shown_as_theirs_and_verifies(project, analyst, qa, admin):
    update_details(user=admin, version=1, contributors_may_approve=True)
    sdg = lab.load_case("gases-blank-and-handling", project, analyst)
    lab.submit(sdg, analyst)
    answered = set(content_of(sdg).answers)
    decide(qa, sdg, {"kind": "reject_peak", "injection": key("008"), "analyte": "Ethene"}, reason="Only noise.")
    assert answered - set(content_of(sdg).answers), "the decision must make an answer lapse"
    signoff.approve(user=qa, sdg=sdg, password=lab.PASSWORD, content_hash=content_of(sdg).hash)
    drain(raise_errors=True)
    package = contents(Release.objects.get())["package"]
    verdict = verify(io.BytesIO(package))
    assert (verdict.differences, verdict.contributors_may_approve) == ([], True)
    [decided] = verdict.after_submission
    assert decided.startswith("Test QA Officer decided on ")
    assert decided.endswith(f"to reject the peak of Ethene in injection {key('008')}. Reason: Only noise.")
    [edit] = table(members(package)["review/hand-edits.csv"])
    assert "Test QA Officer" in edit["what"] and "Only noise" in edit["what"]


def test_a_package_that_does_not_verify_is_not_released(sdg, analyst, qa, monkeypatch):
    make = services.make

    def misprinting(kind, dossier):
        made = make("csv", dossier)
        return type(made)(kind=kind, name=kind, content=made.content.replace(b"0.0682", b"0.0862"))

    monkeypatch.setattr(services, "make", misprinting)
    with pytest.raises(RefusedError, match="does not verify") as refusal:
        release(sdg, analyst, qa)
    assert "L01, Methane: reported is '0.0862'" in refusal.value.problems[0]
    assert not Release.objects.exists()
