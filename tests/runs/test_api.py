import pytest

from labreview.projects.models import Sample
from labreview.readers.source import Conventions, SourceFile
from labreview.readers.tables.grids import read_grids
from labreview.runs.models import Run, Upload
from tests.lab import settle
from tests.runs.helpers import GAS_SAMPLES, attached, case_files, peaksimple_results, zipped


@pytest.fixture
def post(api, analyst):
    def multipart(address, files, **fields):
        fields = {"method": "dissolved-gases"} | fields
        return api(analyst).post(f"/api/v1/{address}/", {"files": attached(files), **fields}, format="multipart")

    return multipart


def test_one_call_uploads_and_saves_and_a_second_adds_nothing(post, api, analyst, sdg):
    first, second = (post("runs", case_files(), sdg=sdg.pk, title="Monday") for _ in range(2))
    assert (first.status_code, second.status_code, Run.objects.count()) == (201, 200, 1)
    assert first.json()["reviews"] == [{"sdg": sdg.pk, "name": "SDG-1", "state": "queued", "failures": None}]
    settle(sdg)
    run = api(analyst).get(f"/api/v1/runs/{first.json()['id']}/").json()
    assert (run["title"], run["reviews"][0]["state"], run["sequence"][8]["injection"]["sample"]) == (
        "Monday",
        "done",
        "L01",
    )
    peaks = next(file for file in run["files"] if file["path"] == "peaks.csv")
    assert api(analyst).get(f"/api/v1/runs/{run['id']}/files/{peaks['id']}/").getvalue() == case_files()["peaks.csv"]


def test_one_call_with_a_bad_file_changes_nothing(post, sdg):
    response = post("runs", case_files(peaks=("001,Ethane,FID,", "001,Ethane,FID,-")), sdg=sdg.pk)
    assert response.status_code == 400
    assert response.json()["problems"][0].startswith("peaks.csv, row 3, column rt: -2.3")
    assert not (Upload.objects.exists() or Sample.objects.exists())


def test_one_call_takes_what_the_analyst_would_type(post, project):
    files = {"a.RES": peaksimple_results("L01", 1, ("CH4", 0.9, 70), ("Air", 0.4, 9)), "samples.csv": GAS_SAMPLES}
    fields = {"project": project.pk, "sdg_name": "S7", "names": '{"Air": null}', "fill": '{"instrument": "GC-1"}'}
    assert "Guessed cells" in post("runs", {"run.zip": zipped(files)}, **fields).json()["problems"][0]
    run = post("runs", {"run.zip": zipped(files)}, confirm_guesses=True, **fields).json()
    assert (run["instrument"], run["reviews"][0]["name"], run["zips"][0]["path"]) == ("GC-1", "S7", "run.zip")


def test_one_call_saves_around_a_damaged_file_only_when_told_to(post, sdg):
    files = case_files() | {"x.RES": peaksimple_results("", 1)[:50], "acq.macaml": bytes(range(256))}
    [problem] = post("runs", files, sdg=sdg.pk).json()["problems"]
    assert problem.startswith("x.RES")
    files["peaks.csv"] += b"008,Methane,FID,,ND,\n" * (b"\n008," not in files["peaks.csv"])
    assert post("runs", files, sdg=sdg.pk, skip_unreadable=True).status_code == 201


def test_one_call_corrects_a_run(post, run):
    sequence = case_files(sequence=("L01,,300", "L01,,150"))["sequence.csv"]
    corrected = post("runs", {"sequence.csv": sequence}, replaces=run.pk, reason="Half the volume.").json()
    assert corrected["changes"] == [{"injection": "009", "field": "injection_ul", "before": "300.0", "after": "150.0"}]
    assert corrected["versions"] == [corrected["id"], run.pk]


def test_a_long_table_is_mapped_step_by_step(post, api, analyst):
    client = api(analyst)
    upload = post("uploads", {"out.csv": "Run,Gas,Counts,RT (s)\nblank,CH4,12,54\n"}).json()
    address = f"/api/v1/uploads/{upload['id']}/"
    assert client.get(f"{address}table/?file=out.csv").json()["headings"] == ["Run", "Gas", "Counts", "RT (s)"]
    columns = {"injection": "Run", "analyte": "Gas", "area": "Counts", "rt": "RT (s)"}
    client.post(f"{address}mapping/", {"columns": columns, "name": "Counts"})
    [peak] = client.get(f"{address}peaks/").json()[0]["peaks"]
    assert (peak["analyte"], peak["label"], peak["area"], peak["rt"]) == ("Methane", "CH4", 12, 0.9)

    [saved] = client.get("/api/v1/column-mappings/").json()["results"]
    assert saved["mapping"]["columns"] == columns
    assert post(f"uploads/{upload['id']}/files", {}, remove="out.csv").json()["rows"] == []
    assert client.delete(f"/api/v1/column-mappings/{saved['id']}/").status_code == 204
    assert client.delete(address).status_code == 204


def test_templates_hold_each_tables_columns(api, manager, signed_in):
    content = api(manager).get("/api/v1/table-templates/tables.xlsx/").getvalue()
    grids = read_grids(SourceFile("tables.xlsx", content), Conventions())
    assert [(grid.sheet, grid.rows[0][0]) for grid in grids] == [
        ("samples", "lab_id"),
        ("standards", "standard"),
        ("sequence", "injection"),
        ("peaks", "injection"),
    ]
    assert b"injection,analyte,detector,rt,area" in signed_in(manager).get("/runs/templates/peaks.csv").getvalue()
    assert signed_in(manager).get("/runs/templates/tables.csv").status_code == 404
