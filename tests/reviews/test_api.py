import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from labreview.core.api import LongPagination
from tests.lab import PASSWORD, expected, load_case, settle
from tests.reviews.helpers import key
from tests.reviews.test_writings import photograph


def test_the_api_gives_the_same_keys_and_results_as_the_command(faulty, analyst, api):
    wanted = expected("gases-ccv-and-spike")["results"]
    review = api(analyst).get(f"/api/v1/sdgs/{faulty.pk}/review/").json()["reviews"][0]
    listed = api(analyst).get("/api/v1/results/", {"sdg": faulty.pk}).json()["results"]
    for results in (review["results"], listed):
        for got, row in zip(results, wanted, strict=True):
            assert {name: got[name] for name in row} == {name: pytest.approx(value) for name, value in row.items()}
    checks = api(analyst).get("/api/v1/checks/", {"status": "fail"}).json()["results"]
    assert {(check["rule"], check["analyte"]) for check in checks} == set(
        map(tuple, expected("gases-ccv-and-spike")["failed"])
    )
    assert api(analyst).get("/api/v1/calibrations/").json()["count"] == 3


def test_an_sdg_goes_from_answers_to_approval_through_the_api(faulty, analyst, qa, manager, api):
    base = f"/api/v1/sdgs/{faulty.pk}"

    def post(user, path, **body):
        seen = api(user).get(f"{base}/review/").json()["content_hash"]
        response = api(user).post(f"{base}/{path}/", {"content_hash": seen, **body})
        assert response.status_code < 300, response.content
        settle(faulty)
        return response

    failures = [
        e["check"]["id"] for e in api(analyst).get(f"{base}/exceptions/").json() if e["check"]["status"] == "fail"
    ]
    post(analyst, "answers", check_ids=failures, text="No vial was left to repeat it.")
    post(analyst, "narrative", key="scope", text="Nine groundwaters.")
    form = {"kind": "chain_of_custody", "file": SimpleUploadedFile("coc.png", photograph())}
    attached = api(analyst).post(f"{base}/attachments/", form, format="multipart").json()
    assert b"".join(api(qa).get(f"/api/v1/attachments/{attached['id']}/").streaming_content) == photograph()
    assert all(item["done"] for item in api(analyst).get(f"{base}/checklist/").json() if item["blocking"])
    post(analyst, "submit", password=PASSWORD)
    assert [row["id"] for row in api(qa).get("/api/v1/queue/").json()["results"]] == [faulty.pk]
    post(qa, "comments", text="Which vial?", about=failures[0])
    post(qa, "return", comment="See my comment.")
    post(analyst, "answers", check_ids=failures[:1], text="The second vial broke.")
    post(analyst, "submit", password=PASSWORD)
    assert api(qa).get(f"{base}/changes/").json()["checks"] == failures[:1]
    post(qa, "acceptances", check_ids=failures)
    assert api(qa).get(f"{base}/exceptions/").json()[0]["accepted_by"] == "Test QA Officer"
    assert api(manager).get(f"{base}/review/").json()["reviews"] == []
    assert post(qa, "approve", password=PASSWORD).json()["signature"]["printed_name"] == "Test QA Officer"
    assert len(api(manager).get(f"{base}/review/").json()["reviews"][0]["results"]) == 27
    post(qa, "amend", reason="A field ID was wrong.")
    steps = [step["step"] for step in api(qa).get(f"{base}/signoffs/").json()]
    assert steps == ["submitted", "returned", "submitted", "approved", "amended"]


def test_working_workbench_and_decisions_through_the_api(clean, analyst, api):
    client, base = api(analyst), f"/api/v1/sdgs/{clean.pk}"
    steps = client.get(f"{base}/working/", {"sample": "L01", "analyte": "Methane"}).json()["steps"]
    assert pytest.approx(561816 / 805.9249476827652) in [step["value"] for step in steps]
    bench = client.get(f"{base}/workbench/", {"calibration": key("001"), "analyte": "Methane"}).json()
    assert bench["in_use"]["slope"] == pytest.approx(805.9249476827652)

    choices = [{"kind": "reject_peak", "injection": key("015"), "analyte": "Ethene"}]
    (change,) = client.post(f"{base}/decisions/preview/", {"choices": choices}).json()
    assert (change["before"]["reported"], change["after"]["reported"]) == ("0.114", "<0.00276")
    seen = client.get(f"{base}/review/").json()["content_hash"]
    (made,) = client.post(
        f"{base}/decisions/", {"choices": choices, "reason": "A spike of noise.", "content_hash": seen}
    ).json()
    assert client.get(f"{base}/review/").json()["progress"]["state"] == "queued"
    settle(clean)
    assert [row["id"] for row in client.get(f"{base}/decisions/").json()] == [made["id"]]
    assert client.post(f"{base}/decisions/{made['id']}/withdraw/", {"reason": "It is real."}).status_code == 204


def test_a_long_list_is_paged_to_its_end_and_counted_only_near_it(project, analyst, api, monkeypatch):
    load_case("gases-ccv-and-spike", project, analyst)  # 27 results
    monkeypatch.setattr(LongPagination, "counts_ahead", 7)
    client, address, pages = api(analyst), "/api/v1/results/?page_size=10", []
    while address:
        pages.append(client.get(address).json())
        address = pages[-1]["next"]
    assert [(page["count"], len(page["results"])) for page in pages] == [(None, 10), (27, 10), (27, 7)]
    assert client.get("/api/v1/results/?page_size=10&page=last").json()["results"] == pages[-1]["results"]
    for page in ("4", "0", "-1", "x", "9" * 30):
        assert client.get(f"/api/v1/results/?page_size=10&page={page}").status_code == 404
