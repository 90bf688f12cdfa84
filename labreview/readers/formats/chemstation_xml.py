"""Agilent GC ChemStation's XML export (Result.xml): named peaks, and the integrator's baselines."""

import re
from typing import TYPE_CHECKING

from labreview.engine.records import Baseline, Peak
from labreview.readers.formats._agilent import GC_AREAS, channel, gc_peak
from labreview.readers.formats._base import ExportFile, Part, data_file_name
from labreview.readers.formats._numbers import Numbers

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

NAME = "Agilent GC ChemStation XML result (Result.xml)"
EXPECTED = "a well-formed ChemStationResult document"

_PEAK_TAGS = {"rt": "MeasRetTime", "area": "Area", "height": "Height", "type": "PeakType", "name": "Name"}


def recognises(file: ExportFile) -> bool:
    return "<ChemStationResult" in file.head[:500]


def read(file: ExportFile) -> list[Part]:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*>", "", file.text), forbid_dtd=True)
    except ElementTree.ParseError as error:
        raise file.cut_short("it is not well-formed XML", error.position[0]) from error
    except DefusedXmlException as error:
        raise file.refuse("it declares a document type, which ChemStation never writes") from error
    numbers = Numbers(file)
    outlines = [
        _outline(result, channel(_text(signal, "Description")), numbers)
        for signal in root.iterfind("Chromatograms/Signal")
        for result in signal.iterfind("IntegrationResults")
    ]
    peaks = [
        gc_peak(numbers, {key: _text(peak, tag) for key, tag in _PEAK_TAGS.items()}, _signal(peak), None)
        for peak in root.iterfind("Results/ResultsGroup/Peak")
    ]
    return [
        Part(
            name=data_file_name(_text(root, "Chromatograms/Signal/RawdataFile")),
            sample_name=_text(root, "SampleInformation/SampleName"),
            acquired=_text(root, "SampleInformation/InjectionDateTime"),
            instrument=_text(root, "Acquisition/InstrumentName"),
            operator=_text(root, "SampleInformation/Operator"),
            dilution=numbers.dilution(_text(root, "SampleInformation/Dilution")),
            area_source=GC_AREAS,
            rank=3,
            peaks=peaks or outlines,
            outlines=outlines,
        )
    ]


def _text(element: "Element", path: str) -> str:
    return (element.findtext(path) or "").strip()


def _signal(peak: "Element") -> str:
    return channel(_text(peak, "SignalDesc"))


def _outline(result: "Element", detector: str, numbers: Numbers) -> Peak:
    rt, area, height, start, end, start_level, end_level = (
        numbers.optional(_text(result, tag), None, tag)
        for tag in ("RetTime", "Area", "Height", "TimeStart", "TimeEnd", "BaselineStart", "BaselineEnd")
    )
    baseline = None
    if start is not None and end is not None and start < end:
        baseline = Baseline(start=start, end=end, start_level=start_level, end_level=end_level)
    return Peak(detector=detector, rt=rt, area=area, height=height, baseline=baseline)
