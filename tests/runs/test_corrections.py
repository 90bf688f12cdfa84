"""A correction keeps what people did by hand, and says which files the run still rests on."""

import pytest
from msgspec.structs import replace

from labreview.laboratory.services import add_standards
from labreview.runs.models import Injection
from labreview.runs.services import correct_peaks
from tests.runs.helpers import Bench, attached, case_files, gas_standard, peaksimple_results


def _methane(name):
    return Injection.objects.get(name=name, current=True).peaks[0].area


@pytest.fixture
def edited(client, run, analyst):
    """009 is re-integrated and then renamed, and 010 has a typed volume."""
    row = run.injections.get(name="009")
    peaks = (replace(row.peaks[0], area=1234, manual=True), *row.peaks[1:])
    run = correct_peaks(user=analyst, injection=row, peaks=peaks, reason="Tailing.").run
    return (
        Bench(client, correcting=run)
        .type("010", water_ml="4")
        .type("009", injection="nine")
        .edit(reason="Slips.")
        .save()
    )


@pytest.mark.parametrize("answer", ["keep", "undo"])
def test_the_same_files_again_ask_before_they_undo_a_hand_edit(answer, client, run, edited):
    files = case_files(peaks=("8025", "8000"))
    bench = Bench(client, correcting=edited).add(files).edit(reason="A new export.")
    assert bench.problems == [
        "To answer: These files would undo what was edited by hand: 010, Water (mL) 4; nine, Methane."
    ]
    saved = bench.edit(answers={"hand_edits": answer}).save()
    in_file = run.injections.get(name="009").peaks[0].area
    found = (_methane("nine"), saved.injections.get(name="010").water_ml)
    assert found == {"keep": (1234, 4), "undo": (in_file, run.injections.get(name="010").water_ml)}[answer]
    assert (saved.injections.count(), _methane("001")) == (22, 8000)
    later = Bench(client, correcting=saved).add(case_files()).edit(reason="And again.")
    assert bool(later.problems) == (answer == "keep")


def test_one_call_refuses_to_undo_a_hand_edit_unless_told_to(client, edited):
    fields = {"replaces": edited.pk, "reason": "A new export."}
    assert "edited by hand" in client.post("/api/v1/runs/", {"files": attached(case_files()), **fields}).text
    fields["answers"] = '{"hand_edits": "undo"}'
    assert client.post("/api/v1/runs/", {"files": attached(case_files()), **fields}).status_code == 201


def test_an_outdated_correction_says_so_and_is_carried_over_with_what_was_typed(client, run, signed_in, qa):
    mine = Bench(client, correcting=run).type("009", dilution="2").edit(reason="Mine.")
    Bench(signed_in(qa), correcting=run).type("009", water_ml="50", injection="nine").edit(reason="Theirs.").save()
    assert mine.edit().state["outdated"]
    assert mine.problems == [
        f"{run} has been corrected since you began. Carry your changes over to its newest version."
    ]
    mine.state = client.post(f"{mine.api}catch-up/").json()
    saved = mine.save()
    assert (saved.version, saved.reason, saved.injections.count()) == (3, "Mine.", 22)
    assert saved.injections.filter(name="nine", dilution=2, water_ml=50).exists()


def test_a_version_lists_only_the_files_that_it_rests_on(client, analyst):
    add_standards(user=analyst, standards=[gas_standard("GAS-1", 10)])
    files = {f"{n}.RES": peaksimple_results("GAS-1", n, ("CH4", 0.9, 100 + n)) for n in (1, 2, 3)}
    bench = Bench(client, files | {"custody.pdf": b"%PDF-1.4", "notes.bin": bytes(range(256))})
    run = bench.edit(fill={"instrument": "GC-1"}, confirm_guesses=True, acknowledge=True).save()
    assert {file.path for file in run.files.exclude(read="whole")} == {"custody.pdf", "notes.bin"}

    again = {"1.res": peaksimple_results("GAS-1", 1, ("CH4", 0.9, 55))}
    bench = Bench(client, correcting=run).add(again, remove=["custody.pdf", "3.RES"]).leave_out("2")
    saved = bench.edit(reason="Processed again.").save()
    assert dict(saved.files.values_list("path", "read")) == {
        "1.res": "whole",
        "3.RES": "whole",
        "notes.bin": "none",
    }
    assert (_methane("1"), run.files.count()) == (55, 5)
    assert Bench(client, correcting=saved).add({"2.RES": files["2.RES"]}).row("2")["left_out"]
