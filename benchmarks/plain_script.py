"""The baseline: what a chemist would write with pandas and statsmodels. It checks nothing and qualifies nothing.

    python benchmarks/plain_script.py FOLDER METHOD.json

Least squares through the origin with weights 1/x² is the mean response factor, which the method prescribes.
"""

import json
import sys
from pathlib import Path

import pandas as pd
import statsmodels.api as sm


def fit(levels: pd.DataFrame) -> float:
    """From arrays: with a formula, most of the script's time would go on parsing it."""
    amounts = levels["amount"].to_numpy()
    return sm.WLS(levels["response"].to_numpy(), amounts, weights=1 / amounts**2).fit().params[0]


def concentrations(folder: Path, method_file: Path) -> pd.DataFrame:
    analytes = pd.DataFrame(json.loads(method_file.read_text())["method"]["analytes"])
    analytes = analytes.rename(columns={"name": "analyte"})[["analyte", "role", "internal_standard"]]
    sequence = pd.read_csv(folder / "sequence.csv")
    peaks = pd.read_csv(folder / "peaks.csv")[["injection", "analyte", "area"]]
    standards = pd.read_csv(folder / "standards.csv")[["standard", "analyte", "concentration"]]

    areas = peaks.rename(columns={"analyte": "internal_standard", "area": "is_area"})
    amounts = standards.set_axis(["surrogate_mix", "internal_standard", "is_concentration"], axis="columns")
    data = peaks.merge(analytes).merge(sequence).merge(areas).merge(amounts)
    data["response"] = data["area"] / data["is_area"]

    levels = data[data["type"] == "calibration"].merge(standards)
    levels["amount"] = levels["concentration"] / levels["is_concentration"]
    slopes = {analyte: fit(own) for analyte, own in levels.groupby("analyte")}

    found = data[(data["type"] == "sample") & (data["role"] == "target")].copy()
    found["value"] = found["response"] / found["analyte"].map(slopes) * found["is_concentration"] * found["dilution"]
    return found[["sample", "analyte", "value"]]


if __name__ == "__main__":
    concentrations(Path(sys.argv[1]), Path(sys.argv[2])).to_csv(sys.stdout, index=False)
