"""Worked examples that other people have published."""

import csv
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

from labreview.chemistry.curves import rse_pct
from labreview.chemistry.headspace import partition, spike_micrograms
from labreview.commands.selftesting.comparison import Comparison, Example, as_printed, tried
from labreview.engine.studies.inputs import Row, StudyInput
from labreview.engine.studies.kinds import compute
from labreview.engine.studies.outcome import Section
from labreview.methods.library import builtin

_TO_THE_DIGIT = "A figure agrees if it rounds to the digits printed."
_THESIS_FIGURES = {
    "n": "Standards",
    "slope": "Slope",
    "intercept": "Intercept",
    "r": "r",
    "residual_sd": "Residual standard deviation",
    "lod": "Limit of detection",
    "loq": "Limit of quantitation",
    "mandel_statistic": "Mandel's statistic",
    "mandel_critical": "Mandel's critical value",
}
_THESIS_PLACES = {"r": 4, "lod": 3, "loq": 3}  # its table drops trailing zeros
# What the thesis's own areas give, by NumPy, where it prints something else.
_THESIS_MISPRINTS = {
    ("4-isopropyltoluene", "mandel_statistic"): "0.239",
    ("1,3-dimethyl-4-ethylbenzene", "residual_sd"): "3604.9",
    ("1,3-dimethyl-4-ethylbenzene", "mandel_statistic"): "0.03426",
    ("1,2-dimethyl-3-ethylbenzene", "mandel_statistic"): "0.2426",
}
_STUDENT_T = {7: "3.143", 8: "2.998", 9: "2.896", 10: "2.821", 11: "2.764", 16: "2.602", 21: "2.528", 31: "2.457"}


def examples(folder: Path) -> Iterator[Example]:
    published = partial(tried, simulated=False)
    yield published(
        "Methane in water from its headspace",
        "US EPA Region 1, Technical Guidance for the Natural Attenuation Indicators, revision 1 (2002): its example of "
        "30 mL of headspace over 30 mL of water at 25 °C. It rounds as it goes, so its last digit may be off by one.",
        _headspace,
    )
    yield published(
        "Fifteen calibrations",
        "A. P. Karmacharya, Validation of a Method for the Analysis of Volatile Organic Compounds in Water, University "
        f"of Algarve, 2015. {_TO_THE_DIGIT} Slopes and intercepts must be within 1 part in 100,000, or 0.05.",
        partial(_thesis, folder / "thesis"),
    )
    yield published(
        "Method detection limits",
        "The table of Student's t in 40 CFR 136, Appendix B. Each study's spikes have a standard deviation of 1, so "
        f"its limit equals t. {_TO_THE_DIGIT}",
        _detection_limits,
    )
    yield published(
        "Relative standard error", f"The NELAC Institute's example of a line. {_TO_THE_DIGIT}", _standard_error
    )
    yield published(
        "Grubbs' test for an outlier",
        "The example in the NIST/SEMATECH e-Handbook of Statistical Methods. Its last digit may be off by one.",
        _outlier,
    )


def _headspace() -> Iterator[Comparison]:
    methane = builtin("dissolved-gases").analyte("Methane")
    vial = partition(
        molecular_weight=methane.molecular_weight or 0,
        henry_table=methane.henry,
        temperature_c=25,
        headspace_ml=30,
        water_ml=30,
    )
    spike_ug = spike_micrograms(vial.density, 10_000, 400)
    for subject, quantity, printed, obtained, last_digit in (
        ("Sample, 75 ppmv", "mg/L", "0.0507", 75 * vial.total, 1e-4),
        ("Spiked sample, 195 ppmv", "mg/L", "0.1317", 195 * vial.total, 1e-4),
        ("Spike, 400 µL of 10,000 ppmv", "µg", "2.616", spike_ug, 1e-3),
        ("Spike", "mg/L", "0.0872", spike_ug / 30, 1e-4),
        ("Spike", "ppmv", "129.2", spike_ug / 30 / vial.total, 0.1),
        ("Spike", "Recovery, %", "93", 100 * (195 - 75) * vial.total / (spike_ug / 30), 0),
    ):
        yield as_printed(subject, quantity, printed, obtained, within=1.5 * last_digit)


def _thesis(folder: Path) -> Iterator[Comparison]:
    points = (
        Row(analyte=row["analyte"], concentration=float(row["concentration"]), area=float(row["area"]))
        for row in _table(folder / "spme-calibration-points.csv")
    )
    found = {section.analyte: section for section in _study("linearity", points)}
    for fit in _table(folder / "spme-published-fits.csv"):
        analyte = fit["analyte"]
        for key, label in _THESIS_FIGURES.items():
            corrected = _THESIS_MISPRINTS.get((analyte, key))
            yield as_printed(
                analyte,
                label,
                corrected or fit[key],
                found[analyte].value(key),
                places=_THESIS_PLACES.get(key),
                within=max(1e-5 * abs(float(fit[key])), 0.05) if key in ("slope", "intercept") else 0,
                remark=f"Misprinted as {fit[key]}" if corrected else "",
            )


def _detection_limits() -> Iterator[Comparison]:
    for count, t in _STUDENT_T.items():
        step = (12 / (count * (count + 1))) ** 0.5  # 1, 2, … n have a variance of n (n + 1) / 12
        spikes = (Row(analyte="A", type="spike", result=10 + step * at) for at in range(count))
        yield as_printed(f"{count} spikes", "Limit", t, _study("mdl", spikes)[0].value("mdl_spikes"))


def _standard_error() -> Iterator[Comparison]:
    obtained = rse_pct([0.05, 0.5, 2.5, 5, 10], [0.0582, 0.4396, 2.304, 4.876, 10.34], 2)
    yield as_printed("Five standards", "Relative standard error, %", "12.83", obtained)


def _outlier() -> Iterator[Comparison]:
    values = (199.31, 199.53, 200.19, 200.82, 201.92, 201.95, 202.18, 245.57)
    (section,) = _study("precision", (Row(analyte="A", result=value) for value in values))
    yield as_printed("Eight results", "Grubbs' statistic", "2.4687", section.value("grubbs_statistic"), within=1.5e-4)
    outliers = ", ".join(map(str, section.details["outliers"]))
    yield Comparison("Eight results", "Outliers", "245.57", outliers, outliers == "245.57")


def _study(kind: str, rows: Iterable[Row]) -> list[Section]:
    return list(compute(StudyInput(kind=kind, rows=tuple(rows))).sections)


def _table(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
