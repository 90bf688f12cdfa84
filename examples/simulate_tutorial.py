"""Writes examples/tutorial: a simulated run of dissolved gases, in the layout of Shimadzu's ASCII export.

The answers in expected.json are worked out here from the areas, by the equations of EPA Region 1's guidance (2002).
Nothing of labreview is imported, so that they can check it.
"""

import csv
import json
import math
import random
from datetime import datetime, timedelta
from pathlib import Path

HERE = Path(__file__).parent / "tutorial"
# Retention time, area for each ppmv, molecular weight, and Henry's constant at 25 °C.
GASES = {"Methane": (0.92, 790, 16, 41300), "Ethene": (1.84, 1500, 28, 11400), "Ethane": (2.31, 1540, 30, 30200)}
STANDARDS = {  # ppmv of each gas
    "CAL-1": (10, 10, 10),
    "CAL-2": (100, 50, 50),
    "CAL-3": (1000, 250, 250),
    "CAL-4": (5000, 1000, 1000),
    "CAL-5": (10000, 2000, 2000),
    "SECOND": (500, 500, 500),
    "SPIKE": (10000, 10000, 10000),
}
SAMPLES = {  # the field's name, the type, the parent, and ppmv in the headspace
    "W-101": ("MW-1", "field", "", (680, 0, 85)),
    "W-102": ("MW-2", "field", "", (2450, 46, 130)),
    "W-103": ("MW-3", "field", "", (26000, 180, 160)),
    "W-104": ("DUP-1", "field_duplicate", "W-102", (2390, 44, 126)),
    "W-105": ("TB-1", "field_blank", "", (0, 0, 0)),
}
HEADSPACE_ML, WATER_ML, SPIKE_UL, PEAK_SD_S = 6, 54, 400, 1.5
LOW_ETHANE = 0.74  # the planted fault: the closing check reads this much of its ethane


def density(gas):
    return GASES[gas][2] * 273 / (22.4 * 298)


def mg_per_l(gas):
    """For each ppmv in the headspace: what is there, and what stays in the water."""
    _, _, weight, henry = GASES[gas]
    return density(gas) * HEADSPACE_ML / (WATER_ML * 1000) + 55.5 * weight / (henry * 1000)


def sequence():
    """Each injection's name, type, sample, standard, dilution, and ppmv as injected."""
    rows = [(name, "calibration", "", name, 1, STANDARDS[name]) for name in STANDARDS if name.startswith("CAL")]
    rows += [
        ("ICV", "second_source", "", "SECOND", 1, STANDARDS["SECOND"]),
        ("CCV", "ccv", "", "CAL-3", 1, STANDARDS["CAL-3"]),
        ("Blank", "method_blank", "", "", 1, (0, 0, 0)),
        *((name, "sample", name, "", 1, sample[3]) for name, sample in SAMPLES.items()),
        ("W-103 4x", "sample", "W-103", "", 4, [ppmv / 4 for ppmv in SAMPLES["W-103"][3]]),
    ]
    added = (density(gas) * 10000 * SPIKE_UL / 1e6 / WATER_ML / mg_per_l(gas) for gas in GASES)
    spiked = [own + more for own, more in zip(SAMPLES["W-101"][3], added, strict=True)]
    rows += [(f"W-101 {kind.upper()}", kind, "W-101", "SPIKE", 1, spiked) for kind in ("ms", "msd")]
    return [*rows, ("CCV", "ccv", "", "CAL-3", 1, (1000, 250, 250 * LOW_ETHANE))]


def export(file, name, acquired, dilution, areas, noise):
    heights = {gas: area / (PEAK_SD_S * math.sqrt(2 * math.pi)) for gas, area in areas.items() if area}
    lines = ["[Header]", f"Data File Name\tC:\\Simulated\\{file}.gcd", "", "[Sample Information]"]
    lines += [f"Acquired\t{acquired:%Y-%m-%d %H:%M:%S}", f"Sample Name\t{name}", f"Dilution Factor\t{dilution}", ""]
    lines += ["[Configuration]", "Instrument Name\tGC-1", "Detector Name\tFID", ""]
    lines += ["[Peak Table(Ch1)]", f"# of Peaks\t{len(heights)}"]
    lines += ["Peak#\tR.Time\tI.Time\tF.Time\tArea\tHeight\tMark\tName"]
    for number, (gas, height) in enumerate(heights.items(), 1):
        rt = GASES[gas][0]
        lines.append(f"{number}\t{rt:.3f}\t{rt - 0.1:.3f}\t{rt + 0.1:.3f}\t{areas[gas]}\t{height:.0f}\t\t{gas}")
    lines += ["", "[Chromatogram (Ch1)]", "Interval(msec)\t600", "# of Points\t300", "R.Time (min)\tIntensity"]
    for minute in (point / 100 for point in range(300)):
        peaks = (h * math.exp(-0.5 * (60 * (minute - GASES[g][0]) / PEAK_SD_S) ** 2) for g, h in heights.items())
        lines.append(f"{minute:.2f}\t{sum(peaks) + noise.gauss(0, 12):.0f}")
    (HERE / "run" / f"{file}.txt").write_text("\n".join([*lines, ""]), encoding="ascii")


def table(path, header, rows):
    with (HERE / path).open("w", newline="", encoding="ascii") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(), *rows])


def answers(injections):
    """A line through zero for each gas. A result comes from its least diluted injection that is in range."""
    results = []
    for at, gas in enumerate(GASES):
        points = [(STANDARDS[row[3]][at], areas[gas]) for row, areas in injections if row[1] == "calibration"]
        slope = sum(x * y for x, y in points) / sum(x * x for x, _ in points)
        for sample in SAMPLES:
            readings = [(row[4], areas[gas] / slope) for row, areas in injections if row[1:3] == ("sample", sample)]
            dilution, ppmv = min(reading for reading in readings if reading[1] <= points[-1][0])
            qualifier = {(True, True): "J-", (True, False): "UJ", (False, True): "", (False, False): "U"}
            value = ppmv * mg_per_l(gas) * dilution or None
            limit = points[0][0] * mg_per_l(gas) * dilution
            results.append(
                {"sample": sample, "analyte": gas, "value": value, "reporting_limit": limit}
                | {"qualifier": qualifier[gas == "Ethane", bool(value)]}
            )
    return {"method": "dissolved-gases", "failed": [["ccv", "Ethane"]], "results": results}


def main():
    (HERE / "run").mkdir(parents=True, exist_ok=True)
    noise, start, bench, injections = random.Random(1), datetime(2026, 3, 9, 8), [], []
    for number, row in enumerate(sequence(), 1):
        name, kind, sample, standard, dilution, amounts = row
        areas = {g: round(ppmv * GASES[g][1] * noise.gauss(1, 0.012)) for g, ppmv in zip(GASES, amounts, strict=True)}
        export(f"{number:03}", name, start + timedelta(minutes=8 * number), dilution, areas, noise)
        injections.append((row, areas))
        vial = (HEADSPACE_ML, WATER_ML) if sample or kind == "method_blank" else ("", "")
        bench.append([f"{number:03}", kind, sample, standard, 300, 25, *vial, SPIKE_UL if standard == "SPIKE" else ""])
    table(
        "run/bench-sheet.csv",
        "injection type sample standard injection_ul temperature_c headspace_ml water_ml spike_ul",
        bench,
    )
    table(
        "samples.csv",
        "lab_id field_id type parent matrix collected received preservative ph receipt_temp_c",
        (
            [name, *sample[:3], "water", f"2026-03-04 {9 + at:02}:15", "2026-03-05 09:30", "HCl", 1.5, 3.8]
            for at, (name, sample) in enumerate(SAMPLES.items())
        ),
    )
    table(
        "standards.csv",
        "standard analyte concentration unit vendor lot expires",
        (
            [name, gas, ppmv, "ppmv", "Simulated", "A-01" if name.startswith("CAL") else "B-01", "2027-01-31"]
            for name, amounts in STANDARDS.items()
            for gas, ppmv in zip(GASES, amounts, strict=True)
        ),
    )
    (HERE / "expected.json").write_text(json.dumps(answers(injections), indent=1) + "\n", encoding="ascii")


if __name__ == "__main__":
    main()
