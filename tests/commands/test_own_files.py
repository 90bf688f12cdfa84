"""The commands on files that come without their tables. The figures are simulated."""

import json

import numpy as np
import pytest

from labreview.commands import method, review

LEVELS = {0: 0, 1: 640, 10: 6100, 100: 60500, 1000: 650000, 10000: 6300000}


def run(command, capsys, *arguments):
    assert command.main([str(each) for each in arguments]) == 0
    return capsys.readouterr()


def read_off(levels, area, degree=1, weights=None):
    terms = np.polyfit(list(levels), list(levels.values()), degree, w=weights)
    return min(root for root in np.roots(terms - np.array([0] * degree + [area])) if root > 0)


def test_a_run_table_gives_gas_results_off_two_curves(tmp_path, capsys):
    rows = [f"STD_CH4,{ppm} ppm,1,{ppm},{area},90" for ppm, area in LEVELS.items()]
    rows += ["STD_CO2,CO2 std,1,500,70,8000", "Unknown,low,7,NA,30000,900", "Unknown,high,1,NA,900000,NA"]
    (tmp_path / "areas.csv").write_text("\n".join(["Type,Name,Dilution,STD_Conc,CH4_Area,CO2_Area", *rows]))
    (tmp_path / "curves.csv").write_text("analyte,model,lowest,highest\nMethane,linear,0,100\nMethane,linear,0,\n")
    made = tmp_path / "method.json"
    made.write_text(run(method, capsys, tmp_path).out)
    found = json.loads(run(review, capsys, tmp_path, "--method", made, "--set", "matrix=gas", "--json").out)
    results = {(each["sample"], each["analyte"]): each for each in found["results"]}
    lower = {ppm: area for ppm, area in LEVELS.items() if ppm <= 100}
    assert results["low", "Methane"]["value"] == pytest.approx(7 * read_off(lower, 30000))
    assert results["high", "Methane"]["value"] == pytest.approx(read_off(LEVELS, 900000))
    assert (results["low", "Methane"]["unit"], results["high", "Carbon dioxide"]["qualifier"]) == ("ppmv", "R")


def test_the_curve_behind_the_data_systems_amounts_is_found(tmp_path, capsys):
    levels = {1: 900, 5: 3300, 20: 12500, 50: 30100, 100: 58000, 200: 111000, 400: 180000}
    kept = {ppm: area for ppm, area in levels.items() if 5 <= ppm <= 200}
    weights = [ppm**-0.5 for ppm in kept]
    peaks = [f"C{ppm},{name},{area}," for ppm, area in levels.items() for name in ("Methane", "Ethane")]
    for n, area in enumerate((7000, 80000)):
        peaks += [f"V{n},Methane,{area},{read_off(kept, area, 2, weights):.3f}", f"V{n},Ethane,{area},3.000"]
    sequence = [f"C{ppm},calibration,S{ppm}" for ppm in levels] + ["V0,ccv,S20", "V1,ccv,S100"]
    for name, lines in {
        "peaks": ["injection,analyte,area,amount", *peaks],
        "sequence": ["injection,type,standard", *sequence],
        "standards": ["standard,analyte,concentration,unit", *(f"S{ppm},,{ppm},ppmv" for ppm in levels)],
    }.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(lines))
    printed = run(review, capsys, tmp_path, "--method", "dissolved-gases", "--find-curves")
    assert printed.out.splitlines()[1:] == ["Methane,FID,quadratic,1/x,5,200"]
    assert "No curve gives the amounts of Ethane." in printed.err


def test_a_detector_that_the_method_lacks_is_refused(tmp_path, capsys):
    assert review.main([str(tmp_path), "--method", "vph", "--detector", "A=TCD"]) == 2
    assert "The method has no TCD" in capsys.readouterr().err
