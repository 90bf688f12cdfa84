from importlib import import_module

import msgspec
import pytest
from django.apps import apps
from msgspec.structs import replace

from labreview.audit.selectors import history
from labreview.laboratory import versions
from labreview.laboratory.models import MethodVersion
from labreview.laboratory.selectors import current_method
from labreview.methods.plan import ActionLevel, Plan, ReportingLimit
from labreview.projects.models import ProjectPlan
from labreview.projects.plans import set_plan
from labreview.reviews.models import Check, Result
from tests import lab
from tests.laboratory.pages import Form, text_of

GASES = "dissolved-gases"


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
    assert "qa Receipt temperature › Highest: unset → 3 °C Quality plan, table 4" in text


def test_a_plan_by_api(project, analyst, qa, api):
    address = f"/api/v1/projects/{project.pk}/plans/vph/"

    def put(user, plan, version=1):
        return api(user).put(address, {"version": version, "reason": "Quality plan", "plan": plan})

    assert put(analyst, {"report_to_mdl": True}).status_code == 403
    assert "report_to_mld" in put(qa, {"report_to_mld": True}).json()["detail"]
    assert len(put(qa, {"analytes": ["Kryptonite"], "limits": {"lcs_recovery": {"low": 200}}}).json()["problems"]) == 2
    twice = [{"analyte": name, "value": 1, "unit": unit} for name, unit in (("MTBE", "ug/L"), ("1634-04-4", "mg/L"))]
    assert "has 2 reporting limits for water" in put(qa, {"reporting_limits": twice}).json()["problems"][0]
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


def revise(admin, key, **changes):
    draft = versions.copy_method(user=admin, source=current_method(key))
    draft = versions.edit_method(user=admin, draft=draft, version=1, method=replace(draft.method, **changes))
    return versions.put_into_use(user=admin, draft=draft, version=draft.version, reason="Revised")


def test_a_limit_keeps_its_meaning_when_the_method_changes_its_unit(project, analyst, qa, admin, signed_in):
    """The case's blank holds some 0.01 mg/L of ethene: far over 0.5 µg/L, and far under 0.5 mg/L."""
    revise(admin, GASES, units={"water": "ug/L"})
    client, address = signed_in(qa), f"/projects/{project.pk}/plans/{GASES}/"
    Form(client, f"{address}limits/").set({"method_blank.limits.concentration": "0.5"}).save(reason="Table 4")
    assert ProjectPlan.objects.get().plan.limit_units == {"water": "ug/L"}
    revise(admin, GASES, units={"water": "mg/L"})
    Form(client, f"{address}limits/").set({"ccv.limits.difference": "25"}).save(reason="Table 5")
    assert "0.5 µg/L" in text_of(client.get(address))
    lab.load_case("gases-blank-and-handling", project, analyst)
    blank = Check.objects.filter(rule="method_blank", analyte="Ethene").order_by("status").first()
    assert (blank.status, blank.high, blank.unit) == ("fail", pytest.approx(0.0005), "mg/L")


def test_a_stored_limit_takes_the_unit_that_it_was_typed_in(project, qa, admin):
    give_units = import_module("labreview.projects.migrations.0005_units_of_limits").give_units
    second, old = revise(admin, GASES, units={"water": "ug/L"}), {"limits": {"method_blank": {"concentration": 0.5}}}
    set_plan(user=qa, project=project, method=second, version=1, plan=Plan(**old), reason="Table 4")
    third = revise(admin, GASES, units={"water": "ng/L"})
    ProjectPlan.objects.update(definition=old)
    give_units(apps, None)
    plan = ProjectPlan.objects.get().plan
    assert (plan.under(second.method), plan.under(third.method).limit_units) == (Plan(**old), {"water": "ug/L"})


def test_saving_a_plan_keeps_what_an_earlier_version_uses(project, qa, admin, signed_in, api):
    first = current_method("vph")
    level = {"analyte": "Naphthalene", "value": 4.0, "unit": "mg/kg"}
    plan = Plan(
        analytes=("Benzene", "Naphthalene"),
        units={"soil": "ug/kg"},
        action_levels=(ActionLevel(**level),),
        reporting_limits=(ReportingLimit(**level),),
        limits={"resolution": {"valley": 20.0}},
        actions={"methanol_ratio": {"detect": "R"}},
    )
    set_plan(user=qa, project=project, method=first, version=1, plan=plan, reason="Quality plan")
    analytes = tuple(replace(a, role="component") if a.name == "Naphthalene" else a for a in first.method.analytes)
    rules = {name: rule for name, rule in first.method.rules.items() if name not in (*plan.limits, *plan.actions)}
    narrower = replace(first.method, version=2, analytes=analytes, rules=rules, units={"water": "ug/L"})
    MethodVersion.objects.create(key="vph", number=2, title="VPH", definition=msgspec.json.encode(narrower).decode())
    client, address = signed_in(qa), f"/projects/{project.pk}/plans/vph/"
    for page in ("reporting", "reporting-limits", "action-levels", "limits", "analyte-limits", "qualifiers"):
        Form(client, f"{address}{page}/").save(reason="Nothing")
        assert ProjectPlan.objects.get().plan == plan, page
    assert "kept for SDGs on other versions" in text_of(client.get(address))

    change = {"version": 2, "reason": "Toluene", "plan": {"analytes": ["Toluene"]}}
    assert api(qa).put(f"/api/v1{address}", change).status_code == 200
    assert ProjectPlan.objects.get().plan == replace(plan, analytes=("Toluene", "Naphthalene"))


def test_a_method_whose_key_has_a_point_takes_a_plan_and_a_next_version(project, qa, admin, signed_in):
    client, address = signed_in(qa), f"/projects/{project.pk}/plans/epa-624.1/"
    assert address in client.get(project.get_absolute_url()).text
    Form(client, f"{address}reporting-limits/").add_row(analyte="Benzene", value="2", unit="ug/L").save(reason="Permit")
    assert "Reporting limits added: Benzene (2 µg/L)" in text_of(client.get(address))
    assert revise(admin, "epa-624.1", title="Ours").number == 2
