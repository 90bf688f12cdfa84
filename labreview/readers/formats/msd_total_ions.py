"""MSD ChemStation's total ion current as text (tic_front.csv)."""

import re

import numpy as np

from labreview.readers.formats._base import ExportFile, data_file_name
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part

NAME = "Agilent total ion current (tic_front.csv)"
EXPECTED = "the data file's path, a Start of data points line, then lines of time,abundance"
RESEMBLES = r"^tic_\w+\.csv$"

_TITLE = re.compile(r"(.*\.D) +(\d\d? \w{3} \d\d +\d\d?:\d\d.*)?.*", re.IGNORECASE)  # any other date is the export's


def recognises(file: ExportFile) -> bool:
    return file.head.partition("\n")[2].startswith("Start of data points")


def read(file: ExportFile) -> list[Part]:
    file.require_last_line_end()
    times, values = Numbers(file).points(file.lines[2:], ",", first_row=3)
    title = _TITLE.fullmatch(file.lines[0][:500])
    part = Part(rank=-1, traces=[file.trace("MS", times, values, "counts")])
    if title:
        part.name, part.acquired = data_file_name(title[1]), title[2] or ""
    turns = np.diff(np.sign(np.diff(values))) != 0
    if len(turns) > 100 and turns.mean() > 0.95 and not file.beside("data.ms"):
        part.notes.append("The trace alternates between scan and SIM totals. Add data.ms to see them apart.")
    return [part]
