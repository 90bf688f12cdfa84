from datetime import UTC, date, datetime

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import IntegrityError, connection, transaction
from django.test.utils import CaptureQueriesContext
from msgspec.structs import replace

from labreview.audit.models import AuditEntry
from labreview.audit.selectors import history
from labreview.core.errors import ForbiddenError, LockedError, RefusedError
from labreview.engine import records
from labreview.laboratory.services import update_details
from labreview.projects import services
from labreview.projects.models import Project, Sample, Sdg
from labreview.reviews.models import Result
from tests import lab
from tests.laboratory.pages import Form, text_of

COLLECTED, RECEIVED = datetime(2026, 3, 4, 8, 7, 30, tzinfo=UTC), datetime(2026, 3, 5, 2, 0, tzinfo=UTC)


def sample(lab_id="L1", **fields):
    return records.Sample(lab_id=lab_id, **{"collected": COLLECTED, "received": RECEIVED} | fields)


@pytest.fixture
def sdg(analyst, project):
    sdg = services.create_sdg(user=analyst, project=project, name="A")
    services.log_samples(user=analyst, sdg=sdg, samples=[sample(), sample("L2", type="field_duplicate", parent="L1")])
    sdg.refresh_from_db()
    return sdg


def row(lab_id):
    return Sample.objects.get(lab_id=lab_id)


def test_a_project_is_started_and_staffed(admin, analyst, qa, signed_in, api):
    address = Form(signed_in(admin), "/projects/new/").save(code="MILL", name="Old mill", members=[analyst.pk])
    assert signed_in(qa).get(address).status_code == 404
    form = Form(signed_in(admin), f"{address}edit/")
    form.save(members=[analyst.pk, qa.pk], reason="Needs a reviewer")
    assert history(Project.objects.get()).first().changes == [("members", ["analyst"], ["analyst", "qa"])]
    assert form.post().status_code == 409
    assert api(qa).get(f"/api/v1{address}").json()["members"] == ["analyst", "qa"]
    assert api(analyst).patch(f"/api/v1{address}", {"version": 2, "reason": "x", "members": []}).status_code == 403
    assert api(admin).post("/api/v1/projects/", {"code": "MILL", "name": "Again"}).status_code == 400


def test_an_sdg_is_due_30_days_after_its_last_receipt(sdg, analyst):
    assert sdg.due == date(2026, 4, 4)
    services.log_samples(user=analyst, sdg=sdg, samples=[sample("L3", received=datetime(2026, 3, 9, tzinfo=UTC))])
    assert Sdg.objects.get().due == date(2026, 4, 8)


def test_the_due_date_follows_the_project_and_the_laboratorys_calendar(sdg, project, admin):
    update_details(user=admin, version=1, zone="America/New_York")  # where it was received on 4 March
    services.update_project(user=admin, project=project, version=1, reason="Rush", turnaround_days=5)
    assert Sdg.objects.get().due == date(2026, 3, 9)


def test_an_agreed_due_date_stays(sdg, analyst, signed_in, api):
    Form(signed_in(analyst), f"/sdgs/{sdg.pk}/edit/").save(due="2026-03-20", reason="Agreed with the client")
    services.log_samples(user=analyst, sdg=sdg, samples=[sample("L3")])
    assert Sdg.objects.get().due == date(2026, 3, 20)
    freed = api(analyst).patch(f"/api/v1/sdgs/{sdg.pk}/", {"version": 2, "due": None, "reason": "No longer"})
    assert freed.json()["due"] == "2026-04-04"


def test_only_an_sdg_without_history_is_removed(sdg, analyst, project, api):
    empty = api(analyst).post("/api/v1/sdgs/", {"project": project.pk, "name": "B"}).json()
    assert [api(analyst).delete(f"/api/v1/sdgs/{pk}/").status_code for pk in (empty["id"], sdg.pk)] == [204, 400]


def test_a_sample_by_form_is_read_in_the_laboratorys_zone(sdg, analyst, admin, signed_in):
    update_details(user=admin, version=1, zone="America/New_York")
    form = Form(signed_in(analyst), f"/sdgs/{sdg.pk}/samples/new/")
    form.save(lab_id="007", collected="2026-03-04T08:00", ph="<2", preservative="HCl", on_ice="true", methods=["vph"])
    assert row("007").record == records.Sample(
        lab_id="007",
        collected=datetime(2026, 3, 4, 13, tzinfo=UTC),
        ph=2,
        ph_bound="<",
        preservative="HCl",
        on_ice=True,
        methods=("vph",),
    )


def test_the_same_sheet_twice_adds_nothing(sdg, analyst, signed_in):
    sheet = (lab.CASES / "gases-clean" / "samples.csv").read_bytes()
    for _ in range(2):
        Form(signed_in(analyst), f"/sdgs/{sdg.pk}/samples/sheet/").save(file=SimpleUploadedFile("samples.csv", sheet))
    assert (sdg.samples.count(), Sdg.objects.get().changes) == (2 + 9, sdg.changes + 1)


def test_a_bad_paste_changes_nothing_and_keeps_the_text(sdg, analyst, signed_in):
    text = "lab_id\tmatrix\tph\nL3\twater\t1\nL4\tplasma\t1\nL5\twater\tlow\n"
    response = Form(signed_in(analyst), f"/sdgs/{sdg.pk}/samples/sheet/").post(text=text)
    assert "row 3, column matrix" in text_of(response)
    assert "row 4, column ph" in text_of(response)
    assert text.encode() in response.content
    assert sdg.samples.count() == 2


@pytest.mark.parametrize(
    ("bad", "problem"),
    [
        (sample(ph=1.0), "differs in: ph"),
        (sample("L3", ph=14.1), "pH must be from 0 to 14"),
        (sample("L3", moisture_pct=100.0), "no dry weight"),
        (sample("L3", received=datetime(2026, 3, 4, 8, tzinfo=UTC)), "received before it was collected"),
        (sample("L3", received=datetime(2026, 3, 3, tzinfo=UTC)), "received before it was collected"),
        (sample("L3", received=datetime(2026, 3, 5)), "needs a zone"),
        (sample("L3", type="field_duplicate", parent="L9"), "L9 is not in this SDG"),
        (sample("L3", methods=("8270",)), "no method '8270'"),
        (sample("L" * 101), "at most 100 characters"),
        (sample("L\0"), "not text"),
    ],
)
def test_a_sample_that_cannot_be_is_refused(sdg, analyst, bad, problem):
    with pytest.raises(RefusedError) as refusal:
        services.log_samples(user=analyst, sdg=sdg, samples=[sample("GOOD"), bad])
    assert problem in " ".join(refusal.value.problems)
    assert sdg.samples.count() == 2


def test_a_receipt_without_its_time_may_be_on_the_day_of_collection(sdg, analyst):
    assert services.log_samples(
        user=analyst, sdg=sdg, samples=[sample("L3", received=datetime(2026, 3, 4, tzinfo=UTC))]
    )


def test_a_taken_lab_id_does_not_name_another_projects_sdg(sdg, outsider):
    other = services.create_sdg(user=outsider, project=lab.new_project("P-200", outsider), name="B")
    with pytest.raises(RefusedError) as refusal:
        services.log_samples(user=outsider, sdg=other, samples=[sample()])
    assert "already logged for another project" in refusal.value.problems[0]


def test_a_correction_keeps_before_after_and_why(sdg, analyst, signed_in):
    form = Form(signed_in(analyst), row("L1").get_absolute_url())
    assert form.post(lab_id="L01").status_code == 400
    form.save(reason="Mistyped")
    entry = history(row("L01")).first()
    assert (entry.changes, entry.reason, entry.sdg_id) == ([("lab_id", "L1", "L01")], "Mistyped", sdg.pk)
    assert row("L2").parent == "L01"
    assert form.post(ph="3").status_code == 409


def test_a_correction_is_reviewed_again(project, analyst, api):
    sdg = lab.load_case("gases-clean", project, analyst)
    api(analyst).patch(f"/api/v1/samples/{row('L01').pk}/", {"version": 1, "ph": 5, "reason": "From the bench book"})
    lab.settle(sdg)
    assert Result.objects.get(review__current=True, sample="L01", analyte="Methane").qualifier == "J-"
    refused = api(analyst).post(f"/api/v1/samples/{row('L01').pk}/remove/", {"reason": "Mistake"})
    assert "has been injected" in refused.json()["detail"]
    assert not AuditEntry.objects.filter(action="sample.removed").exists()


def test_a_duplicate_moves_with_its_parent(sdg, analyst, project, signed_in):
    other = services.create_sdg(user=analyst, project=project, name="B")
    Form(signed_in(analyst), f"/samples/{row('L2').pk}/move/").save(to=other.pk, reason="Wrong SDG")
    assert {one.sdg for one in Sample.objects.all()} == {other}
    assert list(Sdg.objects.order_by("name").values_list("due", "changes")) == [(None, 2), (date(2026, 4, 4), 1)]


def test_a_sample_stays_in_its_project(sdg, analyst):
    elsewhere = services.create_sdg(user=analyst, project=lab.new_project("P-200", analyst), name="B")
    with pytest.raises(RefusedError, match="same project"):
        services.move_sample(user=analyst, sample=row("L1"), to=elsewhere, reason="x")


def test_a_removed_sample_stays_in_the_audit_trail(sdg, analyst, signed_in):
    client = signed_in(analyst)
    assert "is the parent of L2" in text_of(Form(client, f"/samples/{row('L1').pk}/remove/").post(reason="x"))
    Form(client, f"/samples/{row('L2').pk}/remove/").save(reason="Never arrived")
    assert AuditEntry.objects.get(action="sample.removed").before["parent"] == "L1"
    assert sdg.samples.count() == 1


@pytest.mark.parametrize("status", ["submitted", "approved"])
def test_a_locked_sdg_refuses_every_change(sdg, analyst, project, status):
    other = services.create_sdg(user=analyst, project=project, name="B")
    [outside] = services.log_samples(user=analyst, sdg=other, samples=[sample("L3")])
    Sdg.objects.filter(pk=sdg.pk).update(status=status)
    held, by = row("L2"), {"user": analyst, "reason": "x"}
    for change in (
        lambda: services.log_samples(user=analyst, sdg=sdg, samples=[sample("L4")]),
        lambda: services.correct_sample(sample=held, version=1, corrected=replace(held.record, ph=1), **by),
        lambda: services.move_sample(sample=held, to=other, **by),
        lambda: services.move_sample(sample=outside, to=sdg, **by),
        lambda: services.remove_sample(sample=held, **by),
        lambda: services.update_sdg(sdg=sdg, version=1, name="C", due=None, **by),
    ):
        with pytest.raises(LockedError):
            change()


def test_the_database_guards_an_approved_sdgs_samples(sdg, analyst, project):
    other = services.create_sdg(user=analyst, project=project, name="B")
    services.log_samples(user=analyst, sdg=other, samples=[sample("L3")])
    Sdg.objects.filter(pk=sdg.pk).update(status="approved")
    for change in (
        lambda: sdg.samples.update(ph=7),
        lambda: sdg.samples.update(sdg=other),
        lambda: other.samples.update(sdg=sdg),
        lambda: sdg.samples.all().delete(),
        lambda: sdg.samples.create(lab_id="L4"),
    ):
        with pytest.raises(IntegrityError, match="locked"), transaction.atomic():
            change()
    assert other.samples.update(ph=7) == 1


def test_outsider_gets_404(sdg, project, outsider, signed_in, api):
    pages = [
        f"/projects/{project.pk}/{end}"
        for end in ("", "edit/", "cooler/", "sdgs/new/", "plans/vph/", "plans/vph/limits/")
    ]
    pages += [f"/sdgs/{sdg.pk}/{end}/" for end in ("edit", "remove", "samples/new", "samples/sheet")]
    pages += [f"/samples/{row('L1').pk}/{end}" for end in ("", "move/", "remove/")]
    client = signed_in(outsider)
    assert {address: client.get(address).status_code for address in pages} == dict.fromkeys(pages, 404)
    assert [api(outsider).get(f"/api/v1/{name}/").json()["count"] for name in ("projects", "sdgs", "samples")] == [
        0,
        0,
        0,
    ]
    with pytest.raises(ForbiddenError):
        services.log_samples(user=outsider, sdg=sdg, samples=[sample("L3")])


def test_a_manager_sees_no_failure_count(sdg, project, manager, analyst, signed_in, api):
    Sdg.objects.update(failures=987)
    for address in ("/sdgs/", "/sdgs/?export=csv", project.get_absolute_url()):
        assert b">987<" in signed_in(analyst).get(address).getvalue().replace(b",987,", b">987<")
        assert b">987<" not in signed_in(manager).get(address).getvalue().replace(b",987,", b">987<")
    assert [api(user).get(f"/api/v1/sdgs/{sdg.pk}/").json()["failures"] for user in (analyst, manager)] == [987, None]


def test_twenty_samples_are_logged_in_as_many_queries_as_one_and_each_is_audited(sdg, analyst):
    counts = []
    for lab_ids in (["M"], [f"N{number}" for number in range(20)]):
        with CaptureQueriesContext(connection) as queries:
            rows = services.log_samples(user=analyst, sdg=sdg, samples=list(map(sample, lab_ids)))
        counts.append(len(queries))
        assert [history(each).get().after["lab_id"] for each in rows] == lab_ids
    assert counts[0] == counts[1]


def test_the_sdg_list_pins_its_queries(sdg, project, analyst, signed_in, django_assert_num_queries):
    Sdg.objects.bulk_create(Sdg(project=project, name=f"S{number}") for number in range(60))
    client = signed_in(analyst)
    client.get("/sdgs/")
    with django_assert_num_queries(5):
        client.get("/sdgs/")
