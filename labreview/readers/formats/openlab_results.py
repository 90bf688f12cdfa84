"""Agilent's ACAML: a sequence's injections and their peaks, as ChemStation writes it, or inside an OpenLab .rx."""

import math
import re
from typing import TYPE_CHECKING

from labreview.engine.records import Baseline, Peak
from labreview.readers.compounds import Compound, role_marked
from labreview.readers.formats._agilent import GC_AREAS, signal_name
from labreview.readers.formats._base import ExportFile, data_file_name
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._openlab import is_of_kind, members
from labreview.readers.formats._part import Part
from labreview.readers.formats._xml import attribute, parsed, text_of

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

NAME = "Agilent OpenLab results (.rx, ACAML)"
EXPECTED = "an ACAML document with injections, alone or in a zip"
RESEMBLES = r"\.(rx|acaml|acam_)$"

_PER_MINUTE = {"": 1, "min": 1, "s": 60, "sec": 60, "ms": 60_000}


def recognises(file: ExportFile) -> bool:
    return "<ACAML" in file.head[:500] or is_of_kind(file, ".rx")


def read(file: ExportFile) -> list[Part]:
    if not file.content.startswith(b"PK"):
        return _Document(file).parts()
    parts = [part for member in members(file, "injectionacaml")[0].values() for part in _Document(member).parts()]
    if len(parts) == 1:
        parts[0].name = parts[0].name or file.stem
    return parts


class _Document:
    def __init__(self, file: ExportFile) -> None:
        self._numbers, self._root = Numbers(file), parsed(file)
        # A reference has the id of what it refers to, and no content. Of several versions, the last is the newest.
        held = (each for each in self._root.iter() if len(each) and each.get("id"))
        self._by_id = {each.get("id"): each for each in sorted(held, key=_version)}

    def parts(self) -> list[Part]:
        results = {
            attribute(each, "InjectionMeasData_ID", "id") or each.get("id"): each
            for each in sorted(self._root.iterfind("Doc/Content/Injections/Result"), key=_version)
        }
        measured = (each.get("id") for each in self._root.iterfind("Doc/Content/Injections/MeasData"))
        return [self._part(key, results.get(key)) for key in dict.fromkeys([*measured, *results])]

    def _linked(self, element: "Element | None", reference: str) -> "Element | None":
        return self._by_id.get(attribute(element, reference, "id"))

    def _sample(self, kind: str, reference: str, key: str | None) -> "Element | None":
        samples = self._root.iterfind(f"Doc/Content/Samples/{kind}")
        return next((each for each in samples if any(link.get("id") == key for link in each.findall(reference))), None)

    def _part(self, key: str | None, result: "Element | None") -> Part:
        measured = self._by_id.get(key)
        sample = self._sample("MeasData", "InjectionMeasData_ID", key)
        processed = self._sample("Result", "InjectionResult_ID", result.get("id") if result is not None else "")
        settings = self._linked(processed, "DAParam_ID")
        if settings is None:
            settings = self._linked(self._linked(sample, "SampleSetup_ID"), "DAParam_ID")
        part = Part(
            name=data_file_name(
                text_of(measured, "BinaryData/DirItem/Name") or text_of(measured, "BinaryData/DataItem/Name")
            ),
            sample_name=text_of(self._linked(processed if sample is None else sample, "IdentParam_ID"), "Name"),
            acquired=text_of(measured, "Info/CreatedDate"),
            instrument=text_of(self._root, "Doc/Content/Resources/Instrument/Name"),
            operator=text_of(measured, "Info/CreatedBy/Username"),
            dilution=self._product(settings, "DilutionFactor"),
            multiplier=self._product(settings, "Multiplier"),
            sample_type=text_of(settings, "Type"),
            level=attribute(settings, "CalibrationLevel", "val") or text_of(settings, "CalibrationLevel"),
            listed_only=result is None or result.find("SignalResult") is None,
        )
        if result is not None and not part.listed_only:
            software = (each.text or "" for each in self._root.iter("DataAnalysisSoftware"))
            part.area_source = GC_AREAS if any("ChemStation" in name for name in software) else "OpenLab"
            part.marks_manual = True
            self._add_peaks(part, result)
        return part

    def _product(self, settings: "Element | None", tag: str) -> float | None:
        listed = settings.findall(f"{tag}/CorrectionFactor") if settings is not None else ()
        factors = [factor for each in listed if (factor := self._numbers.factor(each.get("val", ""), column=tag))]
        return math.prod(factors[:10]) if factors else None

    def _add_peaks(self, part: Part, result: "Element") -> None:
        compounds = [each for each in result.findall("InjectionCompound") if _name(each)]
        compound_of = {
            link.get("id"): each
            for each in compounds
            for link in each.iter("Peak_ID")
            if "qualifier" not in link.get("calibPeakRole", "").casefold()
        }
        signals = result.findall("SignalResult")
        found = set()
        for number, signal in enumerate(signals, 1):
            described = self._linked(signal, "Signal_ID")
            detector = signal_name(text_of(described, "Name") or text_of(described, "Description"))
            detector = detector or (f"Signal {number}" if len(signals) > 1 else "")
            for element in signal.findall("Peak"):
                compound = compound_of.get(element.get("id"))
                if compound is not None and len(list(compound.iter("Peak_ID"))) > 1 and _is_group(compound):
                    compound = None
                found.add(compound)
                with part.line(_name(compound) or None, detector):
                    self._add(part, self._peak(element, _name(compound), detector), compound)
                part.area_units[detector] = attribute(element, "Area", "unit")
        for compound in compounds:
            if compound not in found:  # it has no peak, or is the sum of several
                peak = Peak(analyte=_name(compound), detector=signal_name(text_of(compound, "ExpectedSignal")))
                with part.line(peak.analyte, peak.detector):
                    area = self._figure(compound, "Area") if _is_group(compound) else None
                    self._add(part, Peak(analyte=peak.analyte, detector=peak.detector, area=area or 0), compound)
            is_standard = text_of(compound, "IsInternalStandard") == "true"
            role = "internal_standard" if is_standard else role_marked(_name(compound))
            rt = next((peak.rt for peak in part.peaks if peak.analyte == _name(compound)), None)
            part.compounds.append(Compound(name=_name(compound), role=role, rt=rt))
        # OpenLab's Amount is read off the curve; only its Concentration has the factors. ChemStation's Amount has them.
        part.as_injected = any(each.find("Concentration") is not None for each in compounds)

    def _add(self, part: Part, peak: Peak, compound: "Element | None") -> None:
        amount = self._numbers.amount(attribute(compound, "Amount", "val"))
        part.add(peak, amount, attribute(compound, "Amount", "unit"))

    def _figure(self, element: "Element", tag: str) -> float | None:
        return self._numbers.optional(attribute(element, tag, "val"), None, tag)

    def _minutes(self, element: "Element", tag: str) -> float | None:
        value = self._figure(element, tag)
        return value and value / _PER_MINUTE.get(attribute(element, tag, "unit"), 1)

    def _peak(self, element: "Element", name: str, detector: str) -> Peak:
        start, end = self._minutes(element, "BeginTime"), self._minutes(element, "EndTime")
        baseline = None
        if start is not None and end is not None and start < end:
            levels = self._figure(element, "BaselineStart"), self._figure(element, "BaselineEnd")
            baseline = Baseline(start=start, end=end, start_level=levels[0], end_level=levels[1])
        return Peak(
            analyte=name or None,
            detector=detector,
            rt=self._minutes(element, "RetentionTime"),
            area=self._numbers.required(attribute(element, "Area", "val"), None, "Area"),
            height=self._figure(element, "Height"),
            manual="m" in text_of(element, "BaselineCode").casefold() or "Manual" in text_of(element, "Type"),
            baseline=baseline,
        )


def _version(element: "Element") -> int:
    return int(version) if re.fullmatch(r"[0-9]{1,9}", version := element.get("ver", "")) else 0


def _name(compound: "Element | None") -> str:
    return text_of(compound, "CompoundName") or text_of(compound, "IdentifiedCompound/CompoundName")


def _is_group(compound: "Element") -> bool:
    return bool(re.search("Group|Sum", text_of(compound, "Type")))
