import pytest

from labreview.audit.selectors import history
from labreview.methods.plan import ActionLevel, Plan
from labreview.projects.models import ProjectPlan
from labreview.reviews.models import Result
from tests import lab
from tests.laboratory.pages import Form, text_of


def test_a_plan_made_on_the_pages_changes_the_review(project, analyst, qa, signed_in):
    sdg, client = lab.load_case("gases-clean", project, analyst), signed_in(qa)
    address, why = f"/projects/{project.pk}/plans/dissolved-gases/", {"reason": "Quality plan, table 4"}
    Form(client, f"{address}reporting/").set({"units.water": "ug/L"}).save(analytes=["Methane", "Ethene"], **why)
    Form(client, f"{address}action-levels/").add_row(analyte="Methane", value="0.05", unit="mg/L").save(**why)
    Form(client, f"{address}limits/").set({"receipt_temperature.limits.high": "3"}).save(**why)
    Form(client, f"{address}analyte-limits/").add_row(analyte="Ethene", limit="ccv.difference", value="25").save(**why)
    Form(client, f"{address}qualifiers/").set({"receipt_temperature.nondetect": "none"}).save(**why)
    assert ProjectPlan.objects.get().plan == Plan(
        units={"water": "ug/L"},
        analytes=("Methane", "Ethene"),
        action_levels=(ActionLevel(analyte="Methane", value=0.05, unit="mg/L"),),
        limits={"receipt_temperature": {"high": 3}},
        analyte_limits={"Ethene": {"ccv": {"difference": 25}}},
        actions={"receipt_temperature": {"nondetect": ""}},
    )
    lab.settle(sdg)
    methane, ethene = Result.objects.filter(review__current=True, sample="L01").order_by("-analyte")
    assert methane.value == pytest.approx(1000 * lab.expected("gases-clean")["results"][0]["value"])
    assert (methane.qualifier, methane.action_level, ethene.qualifier) == ("J-", pytest.approx(50), "U")
    assert history(ProjectPlan.objects.get()).first().after == {"actions › receipt_temperature › nondetect": "(none)"}
    text = text_of(signed_in(analyst).get(address))
    assert "qa Limits › Receipt temperature › High: unset → 3 Quality plan, table 4" in text


def test_a_plan_by_api(project, analyst, qa, api):
    address = f"/api/v1/projects/{project.pk}/plans/vph/"

    def put(user, plan, version=1):
        return api(user).put(address, {"version": version, "reason": "Quality plan", "plan": plan})

    assert put(analyst, {"report_to_mdl": True}).status_code == 403
    assert "report_to_mld" in put(qa, {"report_to_mld": True}).json()["detail"]
    assert len(put(qa, {"analytes": ["Kryptonite"], "limits": {"lcs_recovery": {"low": 200}}}).json()["problems"]) == 2
    assert not ProjectPlan.objects.exists()
    assert put(qa, {"report_to_mdl": True, "report_uncertainty": True}).status_code == 200
    assert put(qa, {}).status_code == 409
    assert api(analyst).get(address).json()["plan"] == {"report_to_mdl": True, "report_uncertainty": True}


def test_a_changed_plan_flags_an_approved_sdg_and_leaves_its_results(project, analyst, qa, api):
    sdg = lab.load_case("gases-clean", project, analyst)
    lab.approve(sdg, analyst, qa)
    change = {"version": 1, "reason": "New quality plan", "plan": {"units": {"water": "ug/L"}}}
    api(qa).put(f"/api/v1/projects/{project.pk}/plans/dissolved-gases/", change)
    assert lab.settle(sdg).flagged
    assert {result.unit for result in Result.objects.approved()} == {"mg/L"}
