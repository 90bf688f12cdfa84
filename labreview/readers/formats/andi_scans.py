"""ANDI/AIA mass spectrometry netCDF (ASTM E2077)."""

import numpy as np

from labreview.readers.formats._base import ExportFile
from labreview.readers.formats._netcdf import Dataset, holds_scans, is_netcdf
from labreview.readers.formats._part import Part

NAME = "ANDI/AIA mass spectra (.cdf)"
EXPECTED = "a netCDF file with scan_acquisition_time, point_count, mass_values and intensity_values"
RESEMBLES = r"mass_values"


def recognises(file: ExportFile) -> bool:
    return is_netcdf(file) and holds_scans(file)


def read(file: ExportFile) -> list[Part]:
    data = Dataset(file)
    masses, abundances = data.required("mass_values"), data.required("intensity_values")
    counts = data.values("point_count")
    if not len(counts):
        counts = np.diff(data.required("scan_index"), append=len(masses))
    scans = file.scans("MS", data.required("scan_acquisition_time") / 60, counts, masses, abundances)
    return [
        Part(
            name=file.stem,
            sample_name=data.text("sample_name", "experiment_title"),
            acquired=data.time("experiment_date_time_stamp"),
            operator=data.text("operator_name"),
            instrument=next(iter(data.texts("instrument_name")), ""),
            scans=[scans],
        )
    ]
