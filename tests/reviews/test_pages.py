import re
from collections import Counter
from html import unescape
from types import SimpleNamespace

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from labreview.audit.services import record
from labreview.batches.models import Decision
from labreview.laboratory.forms.versions import CopyForm
from labreview.reviews.content import content_of
from labreview.reviews.pages import choice, flags_beside
from tests.lab import approve, expected, load_case, settle
from tests.reviews.helpers import key, result

TABS = (
    "",
    "results/",
    "qc/",
    "calibrations/",
    "sequence/",
    "samples/",
    "narrative/",
    "attachments/",
    "edits/",
    "versions/",
    "decisions/",
    "history/",
)


def text(response):
    assert response.status_code == 200
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", response.content.decode())).split())


def links(response, containing):
    return [unescape(url) for url in re.findall(r'href="([^"]+)"', response.content.decode()) if containing in url]


@pytest.mark.parametrize(
    "case", ["gases-blank-and-handling", "vph-water-faults", "voc-faults", "spme-thesis-calibration"]
)
def test_the_grid_shows_every_result_and_each_page_opens(case, project, analyst, signed_in):
    sdg, client = load_case(case, project, analyst), signed_in(analyst)
    pages = {tab: client.get(f"/sdgs/{sdg.pk}/{tab}") for tab in TABS}
    assert {response.status_code for response in pages.values()} == {200}

    cells = re.findall(r'<a href="([^"]+working[^"]+)">([^<]*)<span><b>([^<]*)</b>', pages["results/"].content.decode())
    wanted = expected(case)["results"]
    assert sorted(unescape(number) for _, number, _ in cells) == sorted(r["reported"] for r in wanted)
    stated = Counter((r["reported"], r["qualifier"]) for r in wanted if "qualifier" in r)
    assert stated <= Counter((unescape(number), code) for _, number, code in cells)
    for url, number, _ in cells[:: len(cells) // 8]:
        assert f"Reported {unescape(number)} " in text(client.get(unescape(url)))
    for url in (*links(pages["calibrations/"], "workbench")[:2], *links(pages["qc/"], "rule=")[:3]):
        assert "Comments" in text(client.get(url))


def test_the_sdg_page_leads_with_failures_and_what_they_touch(faulty, analyst, signed_in):
    page = text(signed_in(analyst).get(f"/sdgs/{faulty.pk}/"))
    row = next(
        r for r in expected("gases-ccv-and-spike")["results"] if (r["sample"], r["analyte"]) == ("L06", "Methane")
    )
    assert (
        page.index("Failed")
        < page.index(f"L06 Methane {row['reported']} {row['qualifier']}")
        < page.index("Warnings ", page.index("Touches"))
    )


def test_the_working_has_the_numbers_put_in(clean, analyst, signed_in):
    page = text(signed_in(analyst).get(f"/sdgs/{clean.pk}/working/", {"sample": "L01", "analyte": "Methane"}))
    # 561816 / 805.925 ppmv, and Henry's constant at 21.1 °C between 37600 and 41300.
    for figure in ("561816", "697.107", "38414", "53.2", "0.0682436", "9.7"):
        assert figure in page.replace(",", "")


def test_the_detects_view_hides_analytes_that_no_sample_has(project, analyst, signed_in):
    sdg = load_case("voc-clean", project, analyst)
    page = signed_in(analyst).get(f"/sdgs/{sdg.pk}/results/?show=detects").content.decode()
    detected = {r["analyte"] for r in expected("voc-clean")["results"] if r["value"] is not None}
    assert set(re.findall(r'<th scope="row">([^<]+)</th>', page)) == detected


def test_a_decision_shows_what_would_change_before_it_is_saved(clean, analyst, signed_in):
    client, url = signed_in(analyst), f"/sdgs/{clean.pk}/decisions/new/"
    form = {
        "method": "dissolved-gases",
        "item": choice(kind="drop_level", calibration=key("001"), injection=key("001"), analyte="Ethene"),
    }
    assert "<0.00279 U 009 <0.0140 U" in text(client.post(url, form))
    assert not Decision.objects.exists()
    client.post(url, form | {"confirm": "", "reason": "The bag leaked.", "content_hash": content_of(clean).hash})
    assert result(settle(clean), "L01", "Ethene").reported == "<0.0140"


def test_a_whole_injection_is_reported_from_the_sequence(clean, analyst, signed_in):
    form = {"method": "dissolved-gases", "kind": "report_injection", "item": choice(injection=key("019"), sample="L03")}
    form |= {"confirm": "", "reason": "The first was overloaded.", "content_hash": content_of(clean).hash}
    signed_in(analyst).post(f"/sdgs/{clean.pk}/decisions/new/", form)
    assert {result(settle(clean), "L03", analyte).injection for analyte in ("Methane", "Ethane", "Ethene")} == {"019"}


def test_a_refused_answer_keeps_what_was_typed(faulty, analyst, signed_in):
    form = {
        "do": "answer",
        "check": list(content_of(faulty).exceptions),
        "text": "A long explanation.",
        "content_hash": "old",
    }
    response = signed_in(analyst).post(f"/sdgs/{faulty.pk}/", form)
    assert response.status_code == 409
    assert b"A long explanation.</textarea>" in response.content


def test_a_manager_sees_results_only_once_approved(clean, analyst, qa, manager, signed_in):
    client = signed_in(manager)
    urls = (f"/sdgs/{clean.pk}/results/", "/results/", f"/sdgs/{clean.pk}/working/?sample=L01&analyte=Methane")
    assert [b"0.0682" in client.get(url).content for url in urls] == [False] * 3
    approve(clean, analyst, qa)
    assert [b"0.0682" in client.get(url).content for url in urls] == [True] * 3


def test_the_list_of_results_filters_sorts_and_exports(clean, analyst, signed_in):
    response = signed_in(analyst).get(
        "/results/", {"analyte": "ethene", "only": "detects", "sort": "-value", "export": "csv"}
    )
    lines = b"".join(response.streaming_content).decode("utf-8-sig").splitlines()[1:]
    assert [line.split(",")[5] for line in lines] == ["0.114", "0.0122", "0.0118"]


def test_pages_take_as_many_queries_for_402_results_as_for_27(project, analyst, qa, signed_in):
    def counts(sdg):
        found = []
        for url in (
            f"/sdgs/{sdg.pk}/",
            f"/sdgs/{sdg.pk}/results/",
            f"/sdgs/{sdg.pk}/sequence/",
            "/results/",
            "/queue/",
        ):
            client = signed_in(qa)
            client.get(url)
            with CaptureQueriesContext(connection) as queries:
                client.get(url)
            found.append(len(queries))
        return found

    few = counts(load_case("gases-ccv-and-spike", project, analyst))
    assert counts(load_case("voc-faults", project, analyst, prefix="V-")) == few == [19, 8, 10, 5, 5]


def test_the_history_words_keys_and_leaves_peoples_names_alone(clean, analyst, signed_in):
    before, after = ({"water_ml": value, "run_01.D: peak at 1.25 min area": value} for value in (30, 31))
    record(user=analyst, action="run.corrected", subject=clean, before=before, after=after, sdg_id=clean.pk)
    page = signed_in(analyst).get(f"/sdgs/{clean.pk}/history/").text
    assert ("Water" in page and "water_ml" not in page, "run_01.D: peak at 1.25 min area" in page) == (True, True)


@pytest.mark.parametrize(
    ("qualifier", "flags", "shown"), [("J", "JD", "D"), ("UJ", "U", ""), ("J-", "JH", "H"), ("R", "J", "J")]
)
def test_a_flag_is_not_repeated_beside_its_qualifier(qualifier, flags, shown):
    assert flags_beside(SimpleNamespace(qualifier=qualifier, flags=list(flags))) == shown


def test_a_methods_key_is_refused_in_plain_words():
    assert "joined by hyphens" in CopyForm({"key": "two words", "title": "VOCs"}).errors["key"][0]
