from datetime import date

import pytest

from labreview.audit.models import AuditEntry
from labreview.jobs.models import Job
from labreview.laboratory.models import Standard
from tests.laboratory.pages import Form, text_of

pytestmark = pytest.mark.django_db

SHEET = """standard,analyte,concentration,unit,lot,expires,made_from,factor
L2,,,,,,WORK,0.5
L2,Toluene,7,ug/L,,,,
WORK,,,,,2090-01-31,STOCK,0.01
STOCK,,2000,ug/L,A17,2091-06-30,,
STOCK,Toluene,4000,ug/L,,,,
"""


@pytest.fixture
def client(analyst, api):
    client = api(analyst)
    assert client.post("/api/v1/standards/sheet/", {"text": SHEET}).status_code == 201
    return client


def held(name):
    row = Standard.objects.get(name=name)
    return {each["analyte"]: each["concentration"] for each in row.components}, row.lot, row.expires


def correct(client, name, **changes):
    row = Standard.objects.get(name=name)
    return client.patch(f"/api/v1/standards/{row.pk}/", {"version": row.version, "reason": "Misread", **changes})


def test_a_correction_runs_down_the_chain_and_leaves_what_a_standard_states_itself(client):
    assert held("L2") == ({"": 10, "Toluene": 7}, "A17", date(2090, 1, 31))
    components = [{"analyte": name, "concentration": 3000, "unit": "ug/L"} for name in ("", "Toluene", "Benzene")]
    assert correct(client, "STOCK", lot="A71", expires="2092-01-01", components=components).status_code == 200
    assert held("WORK") == ({"": 30, "Toluene": 30, "Benzene": 30}, "A71", date(2090, 1, 31))
    assert held("L2") == ({"": 15, "Toluene": 7, "Benzene": 15}, "A71", date(2090, 1, 31))
    assert AuditEntry.objects.filter(reason="It is made from STOCK, which was corrected: Misread").count() == 2
    reviewed = Job.objects.filter(kind="reviews.standard_changed").values_list("subject_id", flat=True)
    assert set(reviewed) == set(Standard.objects.values_list("pk", flat=True))
    correct(client, "STOCK", expires="2089-01-01")
    assert held("L2")[2] == date(2089, 1, 1)


def test_a_new_factor_counts_though_the_whole_record_is_sent_back(client):
    whole = client.get(f"/api/v1/standards/{Standard.objects.get(name='L2').pk}/").json()
    assert correct(client, "L2", components=whole["components"], factor=0.25).status_code == 200
    assert held("L2")[0] == {"": 5, "Toluene": 7}
    assert correct(client, "L2", taken_ul=100, made_up_ml=1).json()["factor"] == 0.1
    assert correct(client, "L2", made_from="").json()["factor"] is None
    assert held("L2")[0] == {"": 2, "Toluene": 7}


def test_a_later_sheet_builds_on_the_library_and_the_same_sheet_adds_nothing(client):
    assert client.post("/api/v1/standards/sheet/", {"text": SHEET}).json()["added"] == []
    client.post("/api/v1/standards/sheet/", {"text": "standard,made_from,factor\nL4,L3,2\nL3,WORK,0.1\n"})
    assert held("L4") == ({"": 4, "Toluene": 8}, "A17", date(2090, 1, 31))


def test_recipes_that_cannot_be_are_refused(client):
    for recipe, cause in [
        ({"made_from": "NONE", "factor": 2}, "“NONE”, which is not among the standards"),
        ({"made_from": "NEW", "factor": 2}, "made from itself"),
        ({"made_from": "WORK"}, "needs both"),
        ({"made_from": "WORK", "factor": 0}, "above zero"),
        ({"made_from": "WORK", "taken_ul": 5}, "both volumes"),
        ({"made_from": "WORK", "taken_ul": 5000, "made_up_ml": 1}, "cannot be made up"),
        ({"made_from": "WORK", "taken_ul": 50, "made_up_ml": 1, "factor": 0.5}, "a factor of 0.05, not 0.5"),
        ({"made_from": "WORK", "factor": 1, "expires": "2090-02-01"}, "cannot outlast WORK"),
        ({}, "holds no analyte"),
    ]:
        answer = client.post("/api/v1/standards/", {"name": "NEW", **recipe})
        assert answer.status_code == 400
        assert cause in str(answer.json())
    assert "made from itself" in str(correct(client, "STOCK", made_from="L2", factor=3).json())
    assert Standard.objects.count() == 3


def test_a_dilution_by_its_volumes_in_the_browser(client, analyst, signed_in):
    browser = signed_in(analyst)
    address = Form(browser, "/standards/new/?made_from=WORK").save(name="L1", taken_ul="250", made_up_ml="5")
    assert held("L1") == ({"": 1, "Toluene": 2}, "A17", date(2090, 1, 31))
    page = text_of(browser.get(address))
    assert all(
        part in page for part in ("250 µL of WORK made up to 5 mL.", "0.05 × WORK", "0.01 × STOCK", "Every other")
    )
    Form(browser, f"{address}correct/").save(taken_ul="500", made_up_ml="5", reason="Another syringe")
    assert held("L1")[0] == {"": 2, "Toluene": 4}
    assert Standard.objects.get(name="L1").preparation == "500 µL of WORK made up to 5 mL."
    Form(browser, f"{address}correct/").save(factor="0.2", reason="Miscalculated")
    assert (held("L1")[0], Standard.objects.get(name="L1").preparation) == ({"": 4, "Toluene": 8}, "")
