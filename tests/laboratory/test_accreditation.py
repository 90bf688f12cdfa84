"""What a laboratory states about itself, and a project about its report, on their way to a dossier."""

from labreview.audit.reading import sentences_of
from labreview.audit.selectors import history
from labreview.laboratory.models import Laboratory
from labreview.operations import integrity
from labreview.reviews.dossiers import dossier_of
from tests import lab
from tests.laboratory.pages import Form


def test_the_scope_report_and_rule_of_approval_reach_the_dossier(project, analyst, admin, signed_in, api):
    client, sdg = signed_in(admin), lab.load_case("gases-clean", project, analyst)
    assert not dossier_of(sdg).laboratory.outside_scope("vph", "soil", "Benzene")
    form = Form(client, "/laboratory/").add_row(method="dissolved-gases", matrix="water", excepted="ethylene")
    form.save(name="Test Laboratory", accreditations="NELAP 11742; ISO 99", contributors_may_approve="on")
    assert "Anyone but the submitter may approve: no → yes" in sentences_of(history(Laboratory.current()).first())
    Form(client, f"/projects/{project.pk}/edit/").save(report="results", reason="Asked for")
    sdg.refresh_from_db()

    dossier = dossier_of(sdg)
    stated = dossier.laboratory
    assert (stated.accreditations, stated.contributors_may_approve) == (("NELAP 11742", "ISO 99"), True)
    asked = [("water", "Methane"), ("water", "Ethene"), ("gas", "Methane")]
    assert [stated.outside_scope("dissolved-gases", *each) for each in asked] == [False, True, True]
    assert (stated.outside_scope("vph", "water", "Benzene"), dossier.project.report) == (True, "results")

    def change(scope):
        return api(admin).patch("/api/v1/laboratory/details/", {"version": 2, "accredited_scope": scope})

    assert change([{"method": "vph", "excepted": ["Benzine"]}]).data["problems"] == [
        "Scope, row 1: Benzine is not an analyte of vph."
    ]
    assert change([{"analytes": ["MTBE"]}]).status_code == 400
    [line] = change([{"method": "vph", "analytes": ["MTBE"]}]).data["accredited_scope"]
    assert line["analytes"] == ["Methyl tert-butyl ether"]
    assert list(integrity.faults()) == []
