from datetime import timedelta

import pytest
from django.utils import timezone

from labreview.core.models import Notice
from labreview.core.notices import notify
from labreview.engine import records
from labreview.engine.studies.kinds import KINDS
from labreview.jobs.models import Job
from labreview.laboratory.selectors import current_method
from labreview.laboratory.services import update_details
from labreview.methods.plan import Plan
from labreview.projects.models import Sample, Sdg
from labreview.projects.plans import set_plan
from labreview.projects.services import create_sdg, log_samples
from labreview.runs.models import Upload
from labreview.runs.services import save_run
from labreview.studies.models import Study
from tests import lab
from tests.laboratory.pages import Form, text_of


def ago(days):
    return timezone.now() - timedelta(days=days)


@pytest.fixture
def panel(api):
    def items(user, key):
        return {one["key"]: one["items"] for one in api(user).get("/api/v1/home/").json()}[key]

    return items


def waiting(analyst, project, name, days, **fields):
    sdg = create_sdg(user=analyst, project=project, name=name)
    log_samples(user=analyst, sdg=sdg, samples=[records.Sample(lab_id=f"{name}-1", collected=ago(days), **fields)])


def test_holding_times_that_end_within_three_days(analyst, project, outsider, panel):
    gases = {"methods": ("dissolved-gases",)}  # 14 days
    waiting(analyst, project, "fresh", 10.9, **gases)
    waiting(analyst, project, "lost", 16.5, **gases)
    waiting(analyst, project, "soon", 11.1)
    waiting(analyst, project, "urgent", 13.49, **gases)
    waiting(analyst, project, "soil", 16, matrix="soil", methods=("vph",))  # 28 days
    assert [(item["title"], item["label"]) for item in panel(analyst, "holding_times")] == [
        ("urgent", "Ends in 12 hours"),
        ("soon", "Ends in 2 days"),
        ("lost", "Ended 2 days ago"),
    ]
    assert panel(outsider, "holding_times") == []


def test_a_projects_own_holding_time_counts(analyst, qa, project, panel):
    waiting(analyst, project, "A", 5, methods=("vph",))
    plan = Plan(limits={"holding_time": {"days": 7}})
    set_plan(user=qa, project=project, method=current_method("vph"), version=1, plan=plan, reason="Unpreserved")
    assert [item["title"] for item in panel(analyst, "holding_times")] == ["A"]


def test_an_injected_sample_waits_only_for_its_other_methods(analyst, project, panel):
    sdg, method, injections = lab.log_case("gases-clean", project, analyst)
    sdg.samples.update(collected=ago(13))
    sdg.samples.filter(lab_id="L02").update(methods=["dissolved-gases", "vph"])
    save_run(user=analyst, method=method, injections=[one for one in injections if one.sample != "L05"])
    assert sorted(item["detail"].split(" by ")[0] for item in panel(analyst, "holding_times")) == [
        "L02 · Volatile petroleum hydrocarbons",
        "L05 · Dissolved gases",
    ]


@pytest.fixture
def sdgs(project):
    today = timezone.localdate()
    for name, status, days in [
        ("open", "open", 1),
        ("returned", "returned", 2),
        ("newer", "submitted", 3),
        ("older", "submitted", 4),
        ("approved", "approved", 5),
    ]:
        sdg = Sdg.objects.create(
            project=project, name=name, status=status, due=today + timedelta(3 - days), failures=987
        )
        Sdg.objects.filter(pk=sdg.pk).update(status_since=ago(days), flagged=status == "approved")


def test_each_role_opens_on_its_own_work(sdgs, analyst, qa, manager, admin, panel):
    Job.objects.create(kind="reviews.review_sdg", subject_id=1, state="failed")
    for user, key, titles in [
        (analyst, "returned_sdgs", ["returned"]),
        (analyst, "open_sdgs", ["open"]),
        (qa, "approval_queue", ["older", "newer"]),
        (qa, "flagged_sdgs", ["approved"]),
        (manager, "due_dates", ["older", "newer", "returned", "open"]),
        (manager, "new_deliverables", ["approved"]),
        (admin, "failed_jobs", ["Review an SDG"]),
    ]:
        assert [item["title"] for item in panel(user, key)] == titles
    assert [item["status"] for item in panel(manager, "due_dates")[:2]] == ["fail", "warn"]


def test_uploads_and_studies_wait_for_the_right_person(analyst, qa, panel):
    method = current_method("vph")
    upload = Upload.objects.create(owner=analyst, method=method)
    Upload.objects.create(owner=qa, method=method)
    study = {"kind": next(iter(KINDS)), "method": method, "effective": timezone.localdate(), "created_by": analyst}
    for state in ("draft", "submitted", "returned"):
        Study.objects.create(title=state, state=state, **study)
    assert [item["link"] for item in panel(analyst, "unfinished_uploads")] == [upload.get_absolute_url()]
    assert [item["detail"] for item in panel(analyst, "returned_studies")] == ["returned"]
    assert [item["detail"] for item in panel(qa, "studies_to_approve")] == ["submitted"]


def test_a_manager_sees_no_findings(sdgs, manager, qa, signed_in):
    assert "987 failed checks" in text_of(signed_in(qa).get("/"))
    assert not {"987", "failed", "changed"} & set(text_of(signed_in(manager).get("/")).split())


def test_the_home_pages_pin_their_queries(
    sdgs, project, analyst, qa, manager, admin, signed_in, django_assert_num_queries
):
    lab.load_case("gases-clean", project, analyst)
    statuses = ["open", "returned", "submitted"] * 10
    many = Sdg.objects.bulk_create(Sdg(project=project, name=f"S{n}", status=s) for n, s in enumerate(statuses))
    Sample.objects.bulk_create(Sample(sdg=sdg, lab_id=f"{sdg}-1", collected=ago(13)) for sdg in many)
    for user, queries in [(analyst, 19), (qa, 12), (manager, 6), (admin, 12)]:
        client = signed_in(user)
        client.get("/")
        with django_assert_num_queries(queries):
            client.get("/")


def test_the_guide_leads_to_a_first_reviewed_run(admin, signed_in, api):
    def done():
        return [step["done"] for step in api(admin).get("/api/v1/home/guide/").json()]

    assert done() == [False] * 7
    assert signed_in(admin).get("/").context["next_step"].link == "/laboratory/"
    update_details(user=admin, version=1, name="North")
    analyst = lab.new_person("analyst", "Analyst", "analyst", "qa")
    assert done()[:2] == [True, False]  # nobody approves their own work
    project = lab.new_project("P", analyst, lab.new_person("qa", "QA officer", "qa"))
    sdg, method, injections = lab.log_case("gases-clean", project, analyst)
    lab.settle(sdg)
    assert done() == [True] * 5 + [False] * 2
    client = signed_in(analyst)
    assert client.get(client.get("/").context["next_step"].link).status_code == 200
    save_run(user=analyst, method=method, injections=injections)
    lab.settle(sdg)
    assert "first reviewed run" not in text_of(client.get("/"))


def test_search_is_scoped_and_a_single_hit_goes_straight_there(
    project, analyst, manager, admin, outsider, signed_in, api
):
    sdg, method, injections = lab.log_case("gases-clean", project, analyst)
    run = save_run(user=analyst, method=method, injections=injections, title="Mill wells")

    def kinds(user, text):
        return [hit["kind"] for hit in api(user).get("/api/v1/search/", {"q": text}).json()]

    for text, found in [("l03", sdg), ("dup-1", sdg), ("SDG-1", sdg), (run.reference, run), ("client of", project)]:
        assert signed_in(analyst).get("/search/", {"q": text}).url.startswith(found.get_absolute_url())
    assert text_of(signed_in(analyst).get("/search/?q=MW-")).count("SDG SDG-1") == 7
    assert [kinds(user, "mill") for user in (analyst, manager, outsider)] == [["run"], [], []]
    assert [kinds(user, "L03") for user in (manager, admin, outsider)] == [["sample"], [], []]
    assert kinds(analyst, "%") == kinds(analyst, " ") == []


def test_notices_are_read_by_following_them(analyst, qa, signed_in, api):
    for text in ("First", "Second", "Third"):
        notify([analyst], text, "/sdgs/")
    client, first = signed_in(analyst), Notice.objects.get(text="First")
    assert signed_in(qa).get(f"/notices/{first.pk}/").status_code == 404
    assert client.get(f"/notices/{first.pk}/").url == "/sdgs/"
    assert api(analyst).get("/api/v1/notices/?state=unread").json()["count"] == 2
    all_read = Form(client, "/notices/")
    notify([analyst], "Came meanwhile", "/")
    all_read.save()
    assert Notice.objects.get(read_at=None).text == "Came meanwhile"
    api(analyst).post("/api/v1/notices/read-all/")
    assert not Notice.objects.filter(read_at=None).exists()
