from datetime import UTC, datetime, timedelta
from itertools import count
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from labreview.engine.records import Sample
from labreview.projects.models import Sdg
from labreview.projects.proposals import propose
from labreview.projects.services import create_sdg
from tests.browser import press, sign_in
from tests.laboratory.pages import Form, text_of

START = datetime(2026, 3, 2, 9, tzinfo=UTC)


def field(lab_id, day=0, **more):
    return Sample(lab_id=str(lab_id), collected=START + timedelta(days=day), **more)


def blank(lab_id, day=0):
    return field(lab_id, day, type="field_blank")


def sorted_into(samples, held=None, zone=UTC, **options):
    proposals = propose(samples, held or {}, (f"N{n}" for n in count(1)), zone, **options)
    return {proposal.name: [sample.lab_id for sample in proposal.added] for proposal in proposals}


def test_twenty_field_samples_fill_an_sdg_and_blanks_do_not_count():
    twenty = [field(n) for n in range(20)]
    assert list(sorted_into([*twenty, blank("TB")])) == ["N1"]
    assert sorted_into([*twenty, field(20)])["N2"] == ["20"]


def test_seven_calendar_days_are_the_laboratorys():
    assert sorted_into([field("b", 7), field("a"), field("c", 6)]) == {"N1": ["a", "c"], "N2": ["b"]}
    late = [field("a"), field("b", 6.7)]  # 01:48 on the eighth day in UTC, the evening before in New York
    assert len(sorted_into(late)) == 2
    assert len(sorted_into(late, zone=ZoneInfo("America/New_York"))) == 1


def test_a_pair_is_not_split_to_fill_an_sdg():
    samples = [*(field(n) for n in range(20)), field("D", type="field_duplicate", parent="19")]
    assert sorted_into(samples)["N2"] == ["19", "D"]


def test_each_blank_goes_with_its_own_week():
    samples = [blank("TB2", 10), blank("TB1"), blank("old", -20), field("a"), field("b", 10)]
    assert sorted_into(samples) == {"N1": ["TB1", "old", "a"], "N2": ["TB2", "b"]}


def test_blanks_are_shared_out_between_sdgs_of_one_day():
    found = sorted_into([*(field(n) for n in range(21)), blank("TB1"), blank("TB2")])
    assert (found["N1"][-1], found["N2"][-1]) == ("TB1", "TB2")


def test_an_open_sdg_is_topped_up_only_within_the_rule():
    held, samples = {"OLD": [field(n) for n in range(19)]}, [field("a", 1), field("b", 2), field("c", 9)]
    assert sorted_into(samples, held) == {"OLD": ["a"], "N1": ["b"], "N2": ["c"]}
    assert "OLD" not in sorted_into(samples, held, top_up=False)
    assert sorted_into([field("D", type="field_duplicate", parent="3")], held, top_up=False) == {"OLD": ["D"]}


@given(st.lists(st.tuples(st.integers(0, 20), st.booleans()), min_size=1, max_size=70))
def test_every_sample_is_placed_once_within_the_rule(rows):
    samples = [field(n, day) for n, (day, _) in enumerate(rows)]
    samples += [
        field(f"D{n}", day, type="field_duplicate", parent=str(n)) for n, (day, twice) in enumerate(rows) if twice
    ]
    by_id, groups = {sample.lab_id: sample for sample in samples}, sorted_into(samples).values()
    assert sorted(lab_id for group in groups for lab_id in group) == sorted(by_id)
    for group in groups:
        times = [by_id[lab_id].collected for lab_id in group]
        assert len(group) <= 20
        assert max(times) - min(times) <= timedelta(days=6)
        assert all(by_id[lab_id].parent in ("", *group) for lab_id in group)


SHEET = (
    "lab_id\ttype\tparent\tcollected\nA\t\t\t2026-03-02 09:00\nB\t\t\t2026-03-12 09:00\nC\tFD\tA\t2026-03-02 09:00\n"
)


def proposal(client, project):
    first = Form(client, f"/projects/{project.pk}/cooler/")
    return Form(client, "", first.post(text=SHEET, received="2026-03-13T10:00", temperature="4"))


def contents():
    return {sdg.name: [sample.lab_id for sample in sdg.samples.all()] for sdg in Sdg.objects.all()}


def test_a_cooler_is_logged_as_the_analyst_confirms_it(project, analyst, signed_in):
    form = proposal(signed_in(analyst), project)
    assert not Sdg.objects.exists()
    form.set({"name-0": "WEEK-1", "to-1-0": "2"}).save()
    assert contents() == {"WEEK-1": ["A", "C"], "P-100-03": ["B"]}
    assert {(str(sdg.due), sdg.samples.first().receipt_temp_c) for sdg in Sdg.objects.all()} == {("2026-04-12", 4)}


def test_a_refused_confirmation_logs_nothing_and_can_be_mended(project, analyst, signed_in):
    client = signed_in(analyst)
    form = proposal(client, project)
    create_sdg(user=analyst, project=project, name="P-100-02")  # someone else was quicker
    refused = form.post()
    assert "already exists" in text_of(refused)
    assert contents() == {"P-100-02": []}
    Form(client, "", refused).set({"name-1": "MINE"}).save()
    assert contents()["MINE"] == ["B"]


def test_a_cooler_by_api(project, analyst, api):
    address = f"/api/v1/projects/{project.pk}"
    proposed = api(analyst).post(f"{address}/proposals/", {"text": SHEET}).json()
    assert api(analyst).post(f"{address}/coolers/", proposed).status_code == 201
    more = api(analyst).post(f"{address}/proposals/", {"samples": [{"lab_id": "E", "collected": "2026-03-13T09:00Z"}]})
    api(analyst).post(f"{address}/coolers/", more.json())
    assert contents() == {"P-100-01": ["A", "C"], "P-100-02": ["B", "E"]}


@pytest.mark.parametrize("lone", [20, 36])
def test_each_sdg_gets_one_of_two_field_duplicates(lone):
    pairs = [each for n in "ab" for each in (field(n), field(f"D{n}", type="field_duplicate", parent=n))]
    groups = sorted_into([*pairs, *(field(n) for n in range(lone))]).values()
    assert [sum(lab_id.startswith("D") for lab_id in group) for group in groups] == [1, 1]
    assert max(map(len, groups)) <= 20
    assert sum(map(len, groups)) == lone + 4


def test_a_refusal_counts_the_samples_where_the_analyst_moved_them(project, analyst, signed_in):
    refused = proposal(signed_in(analyst), project).set({"name-0": "", "to-1-0": "0"}).post()
    assert "3 field samples and 0 blanks, collected 2026-03-02 to 2026-03-12" in text_of(refused)
    assert "collected over more than 7 days" in text_of(refused)


def test_a_lab_id_that_is_new_only_in_case_and_a_future_date_are_questioned(project, analyst, api):
    address = f"/api/v1/projects/{project.pk}"
    api(analyst).post(f"{address}/coolers/", api(analyst).post(f"{address}/proposals/", {"text": SHEET}).json())
    samples = [{"lab_id": "a"}, {"lab_id": "E", "collected": "2199-03-13T09:00Z"}]
    said = api(analyst).post(f"{address}/proposals/", {"samples": samples}).content.decode()
    assert "Only letter case tells a from another lab ID" in said
    assert "A date of E is in the future" in said


@pytest.mark.browser
def test_a_renamed_sdg_is_offered_under_its_new_name(page, live_server, project, analyst):
    sign_in(page, live_server, analyst)
    page.goto(f"/projects/{project.pk}/cooler/")
    page.locator("[name=text]").fill(SHEET)
    with page.expect_navigation():
        press(page, "Propose SDGs")
    page.locator("[name=name-0]").fill("WEEK-1")
    assert page.get_by_label("SDG for B").locator("option").all_inner_texts() == ["WEEK-1", "P-100-02", "P-100-03"]
