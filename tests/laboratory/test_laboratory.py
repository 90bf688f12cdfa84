from datetime import date
from io import BytesIO

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image

from labreview.audit.selectors import history
from labreview.core.errors import ForbiddenError, RefusedError
from labreview.engine import records
from labreview.jobs.models import Job
from labreview.laboratory import services
from labreview.laboratory.models import Instrument, Laboratory, Standard
from tests.lab import CASES
from tests.laboratory.pages import Form, text_of


def gas(name="GAS", ppmv=10.0, **label):
    return records.Standard(
        name=name, components=(records.Component(analyte="Methane", concentration=ppmv, unit="ppmv"),), **label
    )


def test_details_decide_how_files_are_read(admin, signed_in):
    picture = BytesIO()
    Image.new("RGB", (8, 8)).save(picture, "PNG")
    client, logo = signed_in(admin), SimpleUploadedFile("logo.png", picture.getvalue())
    Form(client, "/laboratory/").save(name="North", zone="Europe/Madrid", date_order="dmy", decimal_mark=",", logo=logo)
    conventions = Laboratory.current().conventions
    assert (conventions.zone, conventions.date_order, conventions.decimal_mark) == ("Europe/Madrid", "dmy", ",")
    assert client.get("/laboratory/logo/").getvalue() == picture.getvalue()
    Form(client, "/laboratory/").save(remove_logo="on")
    assert Laboratory.current().logo is None


def test_a_bad_logo_saves_nothing(admin, signed_in):
    response = Form(signed_in(admin), "/laboratory/").post(name="North", logo=SimpleUploadedFile("logo.png", b"text"))
    assert "logo.png" in text_of(response)
    assert Laboratory.current().name == ""


def test_details_by_api(admin, analyst, api):
    address = "/api/v1/laboratory/details/"
    assert api(analyst).patch(address, {"version": 1, "name": "X"}).status_code == 403
    assert api(admin).patch(address, {"version": 1, "zone": "Mars/Olympus"}).status_code == 400
    assert api(admin).patch(address, {"version": 1, "name": "North"}).json()["version"] == 2
    assert api(admin).patch(address, {"version": 1, "name": "South"}).status_code == 409
    assert api(analyst).get(address).json()["name"] == "North"


def test_an_instrument_is_found_in_any_letter_case(analyst):
    assert services.instrument_named(user=analyst, name="GC-1") == services.instrument_named(user=analyst, name="gc-1 ")
    assert Instrument.objects.count() == 1


def test_only_a_column_change_asks_for_new_reviews(analyst, signed_in, api):
    client = signed_in(analyst)
    Form(client, "/instruments/new/").save(name="GC-1")
    instrument = Instrument.objects.get()
    api(analyst).patch(
        f"/api/v1/instruments/{instrument.pk}/", {"version": 1, "description": "FID", "reason": "Detail"}
    )
    assert not Job.objects.exists()
    Form(client, instrument.get_absolute_url()).save(column_installed="2026-05-01", reason="New column")
    assert Job.objects.get().kind == "reviews.instrument_changed"
    entry = history(instrument).first()
    assert (entry.changes, entry.reason) == ([("column_installed", None, "2026-05-01")], "New column")


def test_the_same_standard_again_adds_nothing(analyst):
    services.add_standards(user=analyst, standards=[gas(lot="A", preparation="Bought ready")])
    assert services.add_standards(user=analyst, standards=[gas(lot="A")]) == []


def test_a_differing_standard_is_refused_with_its_differences(analyst):
    services.add_standards(user=analyst, standards=[gas(lot="A")])
    with pytest.raises(RefusedError) as refusal:
        services.add_standards(user=analyst, standards=[gas("NEW"), gas(ppmv=11.0, lot="B")])
    assert "differs in: lot, Methane" in refusal.value.problems[0]
    assert Standard.objects.count() == 1


def test_a_manager_adds_no_standard(manager):
    with pytest.raises(ForbiddenError):
        services.add_standards(user=manager, standards=[gas()])


def test_a_standard_by_form_and_its_correction(analyst, signed_in):
    client = signed_in(analyst)
    form = Form(client, "/standards/new/").add_row(analyte="Methane", concentration="100", unit="ppmv")
    address = form.save(name="GAS", expires="2027-01-31", preparation="1 mL in 100 mL")
    assert Standard.objects.get().record == gas(ppmv=100, expires=date(2027, 1, 31), preparation="1 mL in 100 mL")
    correction = Form(client, f"{address}correct/").change_row("analyte", "Methane", concentration="101.5")
    assert correction.post().status_code == 400  # no reason
    correction.save(reason="Misread the certificate")
    assert "Methane › Concentration: 100 → 101.5" in text_of(client.get(address))
    assert {job.kind for job in Job.objects.all()} == {"reviews.standard_changed", "studies.standard_changed"}
    assert correction.post().status_code == 409


def test_a_standard_by_api(analyst, api):
    components = [{"analyte": "Methane", "concentration": 10, "unit": "ppmv"}]
    made = api(analyst).post("/api/v1/standards/", {"name": "GAS", "lot": "A", "components": components}).json()
    address = f"/api/v1/standards/{made['id']}/"
    assert api(analyst).patch(address, {"version": 1, "expires": "2020-01-01"}).status_code == 400
    api(analyst).patch(address, {"version": 1, "expires": "2020-01-01", "reason": "From the label"})
    assert Standard.objects.get().record == gas(lot="A", expires=date(2020, 1, 1))
    assert [api(analyst).get(f"/api/v1/standards/?expired={x}").json()["count"] for x in ("true", "false")] == [1, 0]


def test_a_name_that_no_method_knows_is_pointed_out(analyst, signed_in):
    form = Form(signed_in(analyst), "/standards/new/")
    for name in ("CH4", "Ethan"):
        form.add_row(analyte=name, concentration="10", unit="ppmv")
    assert "cannot use them: Ethan." in text_of(signed_in(analyst).get(form.save(name="GAS")))


def test_standards_by_sheet(analyst, signed_in):
    sheet = (CASES / "gases-clean" / "standards.csv").read_bytes()
    Form(signed_in(analyst), "/standards/sheet/").save(file=SimpleUploadedFile("standards.csv", sheet))
    names = {line.split(",")[0] for line in sheet.decode().splitlines()[1:]}
    assert set(Standard.objects.values_list("name", flat=True)) == names


def test_a_bad_sheet_lists_every_fault(analyst, api):
    text = "standard,analyte,concentration,unit\nA,Methane,ten,ppmv\nB,Methane,1,ppmv\nC,Methane,1,furlongs\n"
    problems = api(analyst).post("/api/v1/standards/sheet/", {"text": text}).json()["problems"]
    assert [problem.split(":")[0] for problem in problems] == [
        "Pasted text, row 2, column concentration",
        "Pasted text, row 4, column unit",
    ]
    assert not Standard.objects.exists()
