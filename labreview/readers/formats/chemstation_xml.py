"""Agilent GC ChemStation's XML export (Result.xml): named peaks, and the integrator's baselines."""

from typing import TYPE_CHECKING

from labreview.engine.records import Baseline, Peak
from labreview.readers.formats._agilent import GC_AREAS, add_gc_peak, by_standards, signal_name
from labreview.readers.formats._base import ExportFile, data_file_name
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part
from labreview.readers.formats._xml import attribute, parsed, text_of

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

NAME = "Agilent GC ChemStation XML result (Result.xml)"
EXPECTED = "a well-formed ChemStationResult document"
RESEMBLES = r"^result\.xml$"

_PEAK_TAGS = {"rt": "MeasRetTime", "area": "Area", "height": "Height", "type": "PeakType", "name": "Name"}


def recognises(file: ExportFile) -> bool:
    return "<ChemStationResult" in file.head[:500]


def read(file: ExportFile) -> list[Part]:
    root, numbers = parsed(file), Numbers(file)
    part = Part(
        name=data_file_name(text_of(root, "Chromatograms/Signal/RawdataFile")),
        sample_name=text_of(root, "SampleInformation/SampleName"),
        acquired=text_of(root, "SampleInformation/InjectionDateTime"),
        instrument=text_of(root, "Acquisition/InstrumentName"),
        operator=text_of(root, "SampleInformation/Operator"),
        dilution=numbers.factor(text_of(root, "SampleInformation/Dilution")),
        multiplier=numbers.factor(text_of(root, "SampleInformation/Multiplier"), column="multiplier"),
        area_source=GC_AREAS,
        rank=3,
    )
    calibrated = by_standards(text_of(root, "Results/QuantCalc"))
    for peak in root.iterfind("Results/ResultsGroup/Peak"):
        detector, cells = (
            signal_name(text_of(peak, "SignalDesc")),
            {k: text_of(peak, tag) for k, tag in _PEAK_TAGS.items()},
        )
        if calibrated:
            cells |= {"amount": text_of(peak, "Amount"), "unit": attribute(peak, "Amount", "Unit")}
        add_gc_peak(part, numbers, cells, detector, None)
        part.area_units[detector] = attribute(peak, "Area", "Unit") or part.area_units.get(detector, "")
    for signal in root.iterfind("Chromatograms/Signal"):
        for result in signal.iterfind("IntegrationResults"):
            with part.line():
                part.outlines.append(_outline(result, signal_name(text_of(signal, "Description")), numbers))
    # The results may leave out uncalibrated peaks, which the integrator's own list still has.
    listed = {(peak.detector, round(peak.rt, 3)) for peak in part.peaks if peak.rt}
    listed_areas = {(peak.detector, f"{peak.area:.5g}") for peak in part.peaks if peak.area}
    for outline in part.outlines:
        if not any(peak.unread for peak in part.peaks) and not (
            (outline.detector, round(outline.rt or 0, 3)) in listed
            or (outline.detector, f"{outline.area or 0:.5g}") in listed_areas
        ):
            part.add(outline)
    part.calibrated_only = calibrated and not part.outlines and all(peak.analyte for peak in part.peaks)
    return [part]


def _outline(result: "Element", detector: str, numbers: Numbers) -> Peak:
    rt, area, height, start, end, start_level, end_level = (
        numbers.optional(text_of(result, tag), None, tag)
        for tag in ("RetTime", "Area", "Height", "TimeStart", "TimeEnd", "BaselineStart", "BaselineEnd")
    )
    baseline = None
    if start is not None and end is not None and start < end:
        baseline = Baseline(start=start, end=end, start_level=start_level, end_level=end_level)
    return Peak(detector=detector, rt=rt, area=area, height=height, baseline=baseline)
