"""What the upload page infers, asks and remembers."""

import pytest
from msgspec.structs import replace

from labreview.laboratory import versions
from labreview.laboratory.models import Instrument, MethodVersion, Standard
from labreview.laboratory.selectors import current_method, current_methods
from labreview.laboratory.services import add_standards
from labreview.operations import integrity
from labreview.runs.models import Run, SignalName
from tests.lab import settle
from tests.readers.formats.simulated.quantified import chemstation_report
from tests.runs.helpers import Bench, attached, case_files, gas_standard, peaksimple_results

_ON_GC_1 = {"fill": {"instrument": "GC-1"}, "confirm_guesses": True}
_CURVES = "analyte,model,weighting,lowest,highest\nCH4,linear,none,,50\n"


def run_table(day, more=""):
    """Simulated: methane gives about 100 counts for each ppmv."""
    rows = [(f"std{n}", "Standard", n, 100 * n + day, 7 * n) for n in (1, 10, 50, 100)]
    rows += [("Well", "Unknown", "NA", 2000 + day, 35), ("Rinse", "Flush", "NA", 3, 1)]
    lines = (f"GC-9,202603{day:02},{','.join(map(str, row))}\n" for row in rows)
    return f"Machine,Run_Date,Sample_ID,Sample_Type,STD_Conc,CH4_Area,{more or 'Notes'}\n{''.join(lines)}"


def asked(bench):
    return {question["key"]: (question["answer"], question["source"]) for question in bench.state["questions"]}


@pytest.fixture
def standards(analyst):
    add_standards(user=analyst, standards=[gas_standard("GAS-1", 10), gas_standard("VOC ICV1", 100)])


def test_a_run_table_is_inferred_with_its_sources_and_the_next_starts_from_its_answers(client):
    bench = Bench(client, {"Smith farm.csv": run_table(2), "curves.csv": _CURVES})
    assert {"what": "4 new standards", "source": "the concentrations in the files"} in bench.state["inferred"]
    assert bench.row("std10")["why"]["type"] == "the run table"
    assert (bench.row("Rinse")["left_out"], asked(bench)["matrix"]) == (True, ("", ""))
    run = bench.edit(answers={"type:Flush": "solvent_blank", "matrix": "gas"}, confirm_guesses=True).save()
    rows = list(run.injections.all())
    assert [row.name for row in rows] == ["std1", "std10", "std50", "std100", "Well", "Rinse"]
    assert {(row.untimed, str(row.acquired.date())) for row in rows} == {(True, "2026-03-02")}
    assert (rows[1].standard.components[0]["concentration"], rows[4].matrix, rows[5].type) == (
        10,
        "gas",
        "solvent_blank",
    )
    assert "Smith" not in rows[0].calibration

    later = Bench(client, {"next.csv": run_table(3)})
    assert asked(later) == {
        "curves": ("earlier", "the instrument's last calibration"),
        "matrix": ("gas", "this instrument's last run"),
        "type:Flush": ("solvent_blank", "this instrument's last run"),
    }
    assert [(each.analyte, each.highest) for each in later.save().curve_choices] == [("Methane", 50)]
    assert Standard.objects.count() == 4
    assert Bench(client, {"third.csv": run_table(4)}).edit(answers={"curves": "method"}).save().curves == []


def test_injections_without_a_time_are_known_by_content_and_keep_their_place_in_a_correction(client):
    run = Bench(client, {"a.csv": run_table(2)}).edit(matrix="gas", confirm_guesses=True).save()
    again = Bench(client, {"b.csv": run_table(2).replace("GC-9", "GC-8") + "GC-8,20260302,Deep,Unknown,NA,9,1\n"})
    assert [row["source"] for row in again.state["rows"] if not row["left_out"]] == ["Deep"]
    deep = again.type("Deep", instrument="GC-9").edit(matrix="gas", confirm_guesses=True).save().injections.get()
    assert deep.acquired > run.injections.last().acquired

    corrected = Bench(client, correcting=run).type("Well", dilution="2").edit(reason="Diluted.").save()
    assert [(c["injection"], c["field"]) for c in client.get(f"/api/v1/runs/{corrected.pk}/").json()["changes"]] == [
        ("Well", "dilution")
    ]


def test_saved_injections_cannot_be_saved_again_under_another_instrument(client, standards):
    Instrument.objects.create(name="GC-2")
    first = {"a.RES": peaksimple_results("GAS-1", 1, ("CH4", 0.9, 100))}
    run = Bench(client, first).edit(**_ON_GC_1).save()
    more = {"b.RES": peaksimple_results("GAS-1", 1, ("CH4", 0.9, 97))}  # the other instrument's, in the same minute
    bench = Bench(client, {"copy.RES": first["a.RES"]} | more).edit(fill={"instrument": "GC-2"}, confirm_guesses=True)
    assert {row["source"]: row["left_out"] for row in bench.state["rows"]} == {"copy": True, "b": False}
    bench.row("copy")["left_out"] = False
    assert bench.edit(rows=bench.state["rows"]).problems == [
        f"it is already saved in {run}; leave it out, or correct that run"
    ]


def test_a_second_source_stays_one_though_a_standard_has_its_name(client, standards):
    bench = Bench(client, {"a.RES": peaksimple_results("VOC ICV1", 1, ("CH4", 0.9, 100))})
    assert {"type": "second_source", "standard": "VOC ICV1"}.items() <= bench.row("a")["cells"].items()


@pytest.mark.parametrize(
    ("edits", "said"),
    [
        ({"sequence": ("022,2026", "022,2099")}, "Acquired in the future: 022."),
        ({"sequence": ("GC-1", "old gc")}, "Old GC is out of service."),
        ({"samples": ("L01,", "l02,,field,,water,,,,,\nL01,")}, "Only letter case tells l02 and L02"),
    ],
)
def test_a_likely_slip_must_be_acknowledged_on_the_page_and_does_not_stop_a_script(edits, said, client, sdg):
    Instrument.objects.create(name="Old GC", active=False)
    files = case_files(**edits)
    [problem] = Bench(client, files, sdg=sdg.pk).problems
    assert problem.startswith(f"To acknowledge: {said}")
    fields = {"method": "dissolved-gases", "sdg": sdg.pk}
    assert client.post("/api/v1/runs/", {"files": attached(files), **fields}).status_code == 201


def test_an_internal_standard_that_is_set_aside_and_an_ignored_factor_are_questioned(client, sdg):
    files = case_files("voc-clean")
    files["peaks.csv"] = files["peaks.csv"].replace(b"Fluorobenzene", b"Mystery IS")
    head, *rows = files["sequence.csv"].decode().splitlines()
    files["sequence.csv"] = "\n".join([f"{head},Prep factor", *(f"{row},10" for row in rows)])
    factor, standard = Bench(client, files, sdg=sdg.pk).edit(names={"Mystery IS": None}).problems
    assert "Prep factor" in factor
    assert "The internal standard Fluorobenzene is in no injection" in standard


@pytest.mark.parametrize(("answer", "dilution"), [("dilution", 20), ("units", 2)])
def test_a_multiplier_is_asked_about_once_for_an_instrument(answer, dilution, client):
    def files(hour):
        sequence = f"injection,acquired,instrument,type,dilution,multiplier\na,2026-03-24 {hour}:00,GC-1,MB,2,10\n"
        return {"sequence.csv": sequence, "peaks.csv": f"injection,analyte,area\na,Methane,{hour}\n"}

    bench = Bench(client, files(10))
    assert bench.problems == ["To answer: What does the multiplier of a (×10) stand for?"]
    run = bench.edit(answers={"multiplier": answer}).save()
    assert [each.injections.get().dilution for each in (run, Bench(client, files(11)).save())] == [dilution] * 2
    again = Bench(client, correcting=run).add(files(10)).edit(reason="The same files.")
    assert "Nothing differs" in again.try_to_save().json()["detail"]


def test_a_signal_is_matched_to_a_detector_and_remembered(client):
    def upload(name):
        report = chemstation_report().replace(b"FID1 A", b"AIB2 B")
        return Bench(client, {f"{name}.txt": report + name.encode()}, method="dissolved-gases")

    first = upload("a")
    assert asked(first)["signal:AIB2B"][0] == "FID"
    names = {use["label"]: None for use in first.state["unknown_names"]}
    first.edit(names=names, matrix="water", fill={"instrument": "GC-1"}, confirm_guesses=True)
    assert {peak.detector for peak in first.save().injections.get().peaks} == {"FID"}
    assert asked(upload("b"))["signal:AIB2B"] == ("FID", "the choice for this instrument")
    client.post(f"/runs/remembered/signals/{SignalName.objects.get().pk}/forget/")
    assert not SignalName.objects.exists()


def test_a_method_is_made_from_the_files_used_at_once_and_confirmed_by_a_second_role(client, signed_in, qa):
    bench = Bench(client, {"day.csv": run_table(2, "CO2_Area")})
    assert "The method does not know 1 of the names" in client.get(bench.page).text
    client.post(f"{bench.page}method/", {"title": "Well gases"})
    method = Bench(client, resuming=bench.state["id"]).edit(matrix="gas", confirm_guesses=True).save().method
    assert (method.title, method.unconfirmed, len(method.method.analytes)) == ("Well gases", True, 2)
    assert Bench(client, {"next.csv": run_table(3, "CO2_Area")}).state["method"] == method.key

    address, reason = f"/methods/{method.pk}/confirm/", {"reason": "Compared with the procedure."}
    assert [each.post(address, reason).status_code for each in (client, signed_in(qa))] == [403, 302]
    assert not MethodVersion.objects.get(pk=method.pk).unconfirmed
    assert list(integrity.faults()) == []


def test_a_method_made_for_a_discarded_upload_is_offered_no_more(client):
    before = current_methods()
    bench = Bench(client, {"day.csv": run_table(2, "CO2_Area")})
    for title in ("One", "Two"):
        assert client.post(f"{bench.api}method/", {"title": title}).json()["method_unconfirmed"]
    client.post(f"{bench.page}discard/")
    assert current_methods() == before


def test_a_rerun_is_offered_its_sdgs_version_of_the_method(client, run, sdg, admin):
    settle(sdg)
    draft = versions.copy_method(user=admin, source=run.method)
    draft = versions.edit_method(user=admin, draft=draft, version=1, method=replace(draft.method, description="New."))
    versions.put_into_use(user=admin, draft=draft, version=draft.version, reason="Revised.")

    bench = Bench(client, {"a.RES": peaksimple_results("L01", 1, ("CH4", 0.9, 100))}, method=run.method.key)
    assert bench.state["method_version"] == run.method.number
    assert any("SDG SDG-1, which is reviewed by it" in each["source"] for each in bench.state["inferred"])
    bench.edit(method=run.method.key).edit(**_ON_GC_1).save()
    assert Run.objects.first().method == current_method(run.method.key) != run.method


def test_a_table_that_lists_saved_injections_on_another_instrument_is_questioned(client, run):
    files = {name: body.replace(b"GC-1", b"GC-2") for name, body in case_files().items()}
    [problem] = Bench(client, files).problems
    assert problem.endswith(f"are already saved in {run}, on GC-1.")
    assert client.post("/api/v1/runs/", {"files": attached(files), "method": run.method.key}).status_code == 201


def test_a_corrected_run_table_changes_what_was_inferred_from_it_and_nothing_else(client):
    table = run_table(2) + "GC-9,20260302,Check,CHKSTD,NA,5000,1\n"
    run = Bench(client, {"a.csv": table}).type("Well", batch="B7").edit(matrix="gas", confirm_guesses=True).save()
    bench = Bench(client, correcting=run).add({"a.csv": table}).edit(reason="A slip in the table.")
    assert "Nothing differs" in bench.try_to_save().json()["detail"]

    saved = bench.add({"a.csv": table.replace("std50,Standard,50", "std50,Standard,55")}).save()
    assert [tuple(change.values()) for change in client.get(f"/api/v1/runs/{saved.pk}/").json()["changes"]] == [
        ("std50", "standard", "Methane 50 ppmv", "Methane 55 ppmv")
    ]
