import csv
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from labreview.commands.review import main
from labreview.methods.library import builtin, dump_method

CASES = Path(__file__).parents[2] / "examples" / "cases"
GASES = ["--method", "dissolved-gases"]


def run(capsys, folder, *arguments):
    code = main([str(folder), *map(str, arguments)])
    return code, *capsys.readouterr()


def agree(found, expected, *key):
    rows = {tuple(row[name] for name in key): row for row in found}
    for row in expected:
        own = rows[tuple(row[name] for name in key)]
        for name, value in row.items():
            if isinstance(value, float):
                assert own[name] == pytest.approx(value, rel=1e-6, abs=1e-9), row
            else:
                assert (sorted(own[name]) == sorted(value)) if isinstance(value, list) else own[name] == value, row


@pytest.mark.parametrize("case", sorted(path.name for path in CASES.iterdir() if path.is_dir()))
def test_the_simulated_cases_agree(capsys, case):
    expected = json.loads((CASES / case / "expected.json").read_text())
    code, out, _ = run(capsys, CASES / case, "--method", expected["method"], "--json")
    found = json.loads(out)
    assert code == 0
    assert {(c["rule"], c["analyte"]) for c in found["checks"] if c["status"] == "fail"} == set(
        map(tuple, expected["failed"])
    )
    agree(found["calibrations"], expected["calibrations"], "analyte")
    agree(found["checks"], expected["measures"], "rule", "injection", "analyte")
    agree(found["results"], expected["results"], "sample", "analyte")
    assert len(found["results"]) == len(expected["results"])


def test_a_person_reads_failures_before_results(capsys):
    code, out, _ = run(capsys, CASES / "voc-faults", "--method", "purgeable-voc")
    assert code == 0
    assert out.index("Bromoform in CCV 008") < out.index("WARNINGS") < out.index("RESULTS")
    assert "Styrene" not in out
    assert "Styrene" in run(capsys, CASES / "voc-faults", "--method", "purgeable-voc", "--all")[1]


def test_one_omission_is_told_to_a_person_once(capsys, tmp_path):
    for table in (CASES / "gases-clean").glob("*.csv"):
        rows = table.read_text().splitlines()
        (tmp_path / table.name).write_text("\n".join(rows).replace("signal_to_noise", "remark"))
    said = " ".join(run(capsys, tmp_path, *GASES)[1].split())
    assert said.count("no signal-to-noise ratio is recorded") == 1
    assert "The same goes for Ethane and Ethene." in said


def test_a_reader_that_stops_early_gets_no_traceback():
    arguments = ["review", CASES / "voc-clean", "--method", "purgeable-voc", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, CASES.parents[1] / "manage.py", *arguments], **pipes) as command:
        command.stdout.close()
        assert (command.stderr.read(), command.wait()) == (b"", 1)


def test_a_method_file_and_a_plan(capsys, tmp_path):
    method, plan = tmp_path / "own.json", tmp_path / "plan.json"
    method.write_bytes(dump_method(builtin("dissolved-gases")).replace(b'"dissolved-gases"', b'"own"'))
    plan.write_text('{"analytes": ["CH4"], "units": {"water": "ug/L"}}')
    found = json.loads(run(capsys, CASES / "gases-clean", "--method", method, "--plan", plan, "--json")[1])
    assert (found["method"], len(found["results"]), found["results"][0]["reported"]) == ("own", 9, "68.2")


def test_unreadable_input_exits_2_with_its_place(capsys, tmp_path):
    folder = shutil.copytree(CASES / "gases-clean", tmp_path / "sdg")
    (folder / "samples.csv").write_text((folder / "samples.csv").read_text().replace("1.5", "acid", 1))
    code, out, err = run(capsys, folder, *GASES)
    assert (code, out) == (2, "")
    assert "samples.csv, row 2, column ph" in err
    assert "neither a file nor a built-in" in run(capsys, folder, "--method", "8260")[2]
    assert run(capsys, folder, *GASES, "--plan", tmp_path / "missing.json")[0] == 2


def test_out_writes_the_drafts_and_leaves_the_json_clean(capsys, tmp_path):
    code, out, _ = run(capsys, CASES / "gases-clean", *GASES, "--json", "--out", tmp_path)
    assert (code, json.loads(out)["method"]) == (0, "dissolved-gases")
    assert {".pdf", ".zip"} <= {path.suffix for path in tmp_path.iterdir()}


@pytest.mark.reference
def test_a_real_run_is_told_what_is_wrong_with_it(capsys, tmp_path, reference):
    standards = {"04": 5000, "03": 10_000, "06": 15_000, "14": 5000, "15": 10_000, "16": 15_000}
    samples = ["07", "08", "09", "10", "11", "12", "13"]
    sequence = [
        [
            "injection",
            "acquired",
            "type",
            "sample",
            "standard",
            "injection_ul",
            "temperature_c",
            "headspace_ml",
            "water_ml",
        ]
    ]
    for number in sorted([*standards, *samples]):
        name = f"04NOV22FID_TC_{number}"
        shutil.copy(reference / "instrument-files" / "peaksimple" / f"{name}.RES", tmp_path)
        kind = "sample" if number in samples else "calibration" if number < "07" else "ccv"
        bench = (
            [f"S{number}", "", 500, 25, 30, 30] if kind == "sample" else ["", f"M{standards[number]}", 500, "", "", ""]
        )
        sequence.append([name, f"2022-11-04 10:{number}", kind, *bench])
    tables = {
        "sequence": sequence,
        "samples": [["lab_id", "type", "matrix"], *([f"S{number}", "field", "water"] for number in samples)],
        "standards": [
            ["standard", "analyte", "concentration", "unit"],
            *([f"M{n}", "Methane", n, "ppmv"] for n in set(standards.values())),
        ],
    }
    for name, rows in tables.items():
        with (tmp_path / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    found = json.loads(run(capsys, tmp_path, *GASES, "--json")[1])
    methane = {c["rule"]: c for c in found["checks"] if c["analyte"] == "Methane" and c["status"] != "pass"}
    assert round(found["calibrations"][0]["slope"], 4) == 2.1384
    assert [round(c["value"], 1) for c in found["checks"] if (c["rule"], c["analyte"]) == ("ccv", "Methane")] == [
        -3.5,
        7.8,
        7.3,
    ]
    assert (methane["calibration_levels"]["value"], round(methane["calibration_fit"]["value"], 3)) == (3, 0.981)
    assert methane["lowest_standard"]["value"] > 6 * methane["lowest_standard"]["high"]
    assert [c["analyte"] for c in found["checks"] if "There is no calibration of" in c["message"]] == [
        "Ethane",
        "Ethene",
    ]
