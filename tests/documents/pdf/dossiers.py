"""Dossiers from the simulated cases, and ways to read a PDF back."""

import re
from datetime import UTC, datetime, timedelta
from functools import cache
from io import BytesIO

import numpy as np
from msgspec.structs import replace
from PIL import Image
from pypdf import PdfReader

from labreview.chemistry.traces import Trace
from labreview.documents.dossier import Dossier, Part
from labreview.engine.editions import NEWEST
from labreview.engine.inputs import ReviewInput
from labreview.engine.review import review
from labreview.engine.tentative import Search
from labreview.methods.library import builtin
from labreview.methods.plan import Plan
from labreview.operations.demo.simulation import Simulator
from labreview.operations.demo.spectra import library
from labreview.peaks.compounds import other_compounds
from labreview.peaks.library import Library
from labreview.peaks.reintegration import Chromatogram
from labreview.readers.intake import read_folder
from labreview.readers.source import Conventions
from labreview.readers.spectral_library import read_library
from tests.chromatograms.helpers import scanned_batch
from tests.lab import CASES, expected

NAMES = sorted(folder.name for folder in CASES.iterdir() if folder.is_dir())
NOON = datetime(2026, 3, 20, 12, 0, tzinfo=UTC)

_STRING = re.compile(r"(-?[\d.]+) (-?[\d.]+) T[dm] (/F[^\n]*?) ET")
_RUN = re.compile(r"(/F\S+) [\d.]+ Tf <(\w*)> Tj")


@cache
def inputs_of(case):
    method = builtin(expected(case)["method"])
    tables = read_folder(CASES / case, method=method, conventions=Conventions())
    return ReviewInput(method=method, samples=tables.samples, standards=tables.standards, injections=tables.injections)


def part_of(case, **changes):
    inputs = replace(inputs_of(case), **changes)
    return Part(inputs=inputs, review=review(inputs))


def dossier_of(*parts, **fields):
    return Dossier(
        sdg="SDG-1", parts=tuple(part_of(one) if isinstance(one, str) else one for one in parts), issued=NOON, **fields
    )


def simulated_traces(injection, points=6000):
    """A Gaussian for each peak, on a noisy baseline."""
    peaks = [peak for peak in injection.peaks if peak.rt and peak.area]
    end = max((peak.rt for peak in peaks), default=1) * 1.1 + 0.5
    times, width = np.linspace(0, end, points), 0.008 + end / 1200
    traces = []
    for detector in sorted({peak.detector for peak in peaks}):
        values = np.random.default_rng(1).normal(200, 8, points)
        for peak in (one for one in peaks if one.detector == detector):
            values += peak.area / (60 * width * 2.5066) * np.exp(-0.5 * ((times - peak.rt) / width) ** 2)
        traces.append(Trace(detector, times, values, "counts"))
    return traces


def picture(size=(300, 200), kind="PNG", **options):
    output = BytesIO()
    Image.new("RGB", size, "teal").save(output, kind, **options)
    return output.getvalue()


def pages_of(pdf):
    """Each page as the strings drawn on it, with their places: (x, y, text). Far quicker than pypdf's extraction."""
    reader = PdfReader(BytesIO(pdf))
    letters = {}
    for name, font in reader.pages[0]["/Resources"]["/Font"].items():
        if "/ToUnicode" in font.get_object():
            pairs = re.findall(r"<(\w\w)> <(\w{4})>", font.get_object()["/ToUnicode"].get_data().decode())
            letters[name] = {int(code, 16): chr(int(letter, 16)) for code, letter in pairs}
    return [
        [
            (
                float(x),
                float(y),
                "".join(
                    bytes.fromhex(codes).decode("latin-1").translate(letters[font])
                    for font, codes in _RUN.findall(runs)
                ),
            )
            for x, y, runs in _STRING.findall(page.get_contents().get_data().decode("latin-1"))
        ]
        for page in reader.pages
    ]


def rows_of(pdf):
    """Every line of the document from top to bottom, as its cells from left to right."""
    rows = []
    for page in pages_of(pdf):
        lines = {}
        for _, y, text in sorted(page, key=lambda string: (-string[1], string[0])):
            lines.setdefault(y, []).append(text)
        rows += lines.values()
    return rows


def text_of(pdf):
    return " ".join(text for page in pages_of(pdf) for _, _, text in page)


@cache
def scanned_dossier():
    """The simulated GC/MS batch with scans, its other compounds settled, and a calibration that serves no sample."""
    method = builtin("purgeable-voc")
    samples, standards, injections, signals = scanned_batch(method)
    unused = Simulator(method, "MS-1", 1).calibration(injections[0].acquired - timedelta(days=9))
    unused = [replace(one, calibration="old" * (one.type == "calibration")) for one in unused]
    first = next(one for one in injections if one.type == "sample")
    traces, scans = signals[first.name]
    data = Chromatogram(method=method, peaks=first.peaks, area_source="", traces=traces, scans=scans)
    hexane, bleed, unknown = other_compounds(data, library=Library(read_library(library()), "own.msp"))
    compounds = (
        replace(hexane, verdict="accepted", name="Hexane", cas="110-54-3"),
        replace(bleed, verdict="rejected", reason="Septum bleed"),
        replace(unknown, verdict="accepted", name="Unknown"),
    )
    inputs = ReviewInput(
        method=method,
        plan=Plan(tentative_compounds=True),
        samples=tuple(samples),
        standards=tuple(standards),
        injections=(*unused, *injections),
        searches=(Search(injection=first.key, compounds=compounds, by="Test Analyst", at=NOON),),
        edition=NEWEST,
    )
    traces, scans = ({name: each[side] for name, each in signals.items()} for side in (0, 1))
    return dossier_of(Part(inputs=inputs, review=review(inputs)), traces=traces, scans=scans)
