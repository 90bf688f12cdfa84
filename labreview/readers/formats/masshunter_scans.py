"""MassHunter's raw scans: AcqData/MSScan.bin indexes the spectra in MSPeak.bin, in records laid out by MSScan.xsd."""

import struct
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from labreview.chemistry.traces import Scans
from labreview.readers.formats._base import MAX_POINTS, ExportFile, data_file_name
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part
from labreview.readers.formats._xml import parsed, text_of
from labreview.readers.source import UnreadableError

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

NAME = "Agilent MassHunter scans (AcqData)"
EXPECTED = "MSScan.bin, with MSScan.xsd and MSPeak.bin beside it"
RESEMBLES = r"^ms(scan|peak)\.(bin|xsd)$"

_FIRST_RECORD = 0x58
_TYPES = {"byte": "i1", "short": "<i2", "int": "<i4", "long": "<i8", "float": "<f4", "double": "<f8"}
_POINTS = {8: ("<f4", "<f4"), 12: ("<f8", "<f4"), 16: ("<f8", "<f8")}  # mass and abundance, by their bytes together
_SPECTRA = "SpectrumParamValues"
_SELECTED_IONS = 2  # a ScanType

_Records = NDArray[np.void]


def recognises(file: ExportFile) -> bool:
    return len(file.content) > 0x44 and file.content.startswith(b"\x01\x01" + bytes(0x3E))


def read(file: ExportFile) -> list[Part]:
    if file.beside("MSMassCal.bin"):
        raise file.refuse("its masses are a time-of-flight instrument's, which are not read. Convert it to mzML")
    peaks, schema = file.companion("MSPeak.bin"), _xml(file, "MSScan.xsd")
    if peaks is None or schema is None:
        raise file.refuse(f"{'MSScan.xsd' if peaks else 'MSPeak.bin'} did not come with it. Upload the whole .D folder")
    records = _records(file, schema)
    names = records.dtype.names or ()
    if "MSLevel" in names and np.any(records["MSLevel"] != 1):
        raise file.refuse("it holds MS/MS scans, which are not read. Export the batch table from MassHunter Quant")
    part = _described(file)
    selected = records["ScanType"] == _SELECTED_IONS if "ScanType" in names else np.zeros(len(records), bool)
    modes = (
        {"MS": records[~selected], "SIM": records[selected]} if 0 < selected.sum() < len(records) else {"MS": records}
    )
    part.scans = [_scans(file, detector, each, peaks.content) for detector, each in modes.items()]
    return [part]


def _xml(file: ExportFile, name: str) -> "Element | None":
    found = file.companion(name)
    try:
        return parsed(found) if found else None
    except UnreadableError as error:
        raise file.refuse(f"{name}, beside it, cannot be read: {error.faults[0].cause}") from error


def _records(file: ExportFile, schema: "Element") -> _Records:
    """A scan has one spectrum, or two where a profile was kept too. The schema does not say which."""
    segments = _xml(file, "MSTS.xml")
    counts = (each.text or "" for each in segments.iter("NumOfScans")) if segments is not None else ()
    declared = sum(Numbers(file).count(count, None, "NumOfScans of MSTS.xml") for count in counts)
    start = int.from_bytes(file.content[_FIRST_RECORD : _FIRST_RECORD + struct.calcsize("<I")], "little")
    size = len(file.content) - start
    for spectra in (1, 2):
        layout = _layout(file, schema, spectra)
        count, rest = divmod(size, layout.itemsize)
        if start > _FIRST_RECORD and count > 0 and not rest and declared in (0, count):
            return np.frombuffer(file.content, layout, count, start)
    raise file.cut_short(f"it does not hold {f'the {declared:,} scans of MSTS.xml' if declared else 'whole scans'}")


def _layout(file: ExportFile, schema: "Element", spectra: int) -> np.dtype[np.void]:
    types = {each.get("name"): each.findall("sequence/element") for each in schema.iter("complexType")}

    def fields(kind: str, depth: int) -> list[Any]:
        if kind not in types or depth > 2:
            raise file.refuse(f"MSScan.xsd, beside it, does not describe {kind[:40]}")
        listed: list[Any] = []
        for element in types[kind][:100]:
            name, own = element.get("name", ""), element.get("type", "").rpartition(":")[2]
            listed.append((name, _TYPES.get(own) or fields(own, depth + 1), (spectra,) if name == _SPECTRA else ()))
        return listed

    try:
        layout = np.dtype(fields("ScanRecordType", 0))
        layout["ScanTime"], layout[_SPECTRA].base[["SpectrumOffset", "ByteCount", "PointCount"]]
    except (KeyError, ValueError, TypeError) as error:
        raise file.refuse("MSScan.xsd, beside it, does not give each scan's time and spectrum") from error
    return layout


def _scans(file: ExportFile, detector: str, records: _Records, content: bytes) -> Scans:
    """Each spectrum is all its masses and then all its abundances. Of two, the centroids come last."""
    spectra = records[_SPECTRA][:, -1]
    offsets, sizes, counts = (spectra[name].tolist() for name in ("SpectrumOffset", "ByteCount", "PointCount"))
    if not all(type(value) is int for value in (offsets[0], sizes[0], counts[0])) or sum(map(abs, counts)) > MAX_POINTS:
        raise file.cut_short("its scans declare more points than any run has")
    masses, abundances = [np.empty(0)], [np.empty(0)]
    for number, (offset, size, count) in enumerate(zip(offsets, sizes, counts, strict=True), 1):
        if not count:
            continue
        if count < 0 or size % count or size // count not in _POINTS or not 0 < offset <= len(content) - size:
            raise file.cut_short(f"MSPeak.bin does not hold the centroids of scan {number:,}")
        mass_type, abundance_type = _POINTS[size // count]
        masses.append(np.frombuffer(content, mass_type, count, offset))
        abundances.append(np.frombuffer(content, abundance_type, count, offset + masses[-1].nbytes))
    with np.errstate(all="ignore"):
        return file.scans(detector, records["ScanTime"], counts, np.concatenate(masses), np.concatenate(abundances))


def _described(file: ExportFile) -> Part:
    contents, sample = _xml(file, "Contents.xml"), _xml(file, "sample_info.xml")
    listed = sample.iter("Field") if sample is not None else ()
    fields = {text_of(each, "Name").replace(" ", ""): text_of(each, "Value") for each in listed}
    return Part(
        name=data_file_name(fields.get("DataFile", "")),
        sample_name=fields.get("SampleName", ""),
        acquired=text_of(contents, "AcquiredTime") or fields.get("AcqTime", ""),
        instrument=text_of(contents, "InstrumentName"),
        operator=fields.get("OperatorName", ""),
        dilution=Numbers(file).factor(fields.get("Dilution", "")),
        sample_type=fields.get("SampleType", ""),
        level=fields.get("LevelName", ""),
        rank=-1,  # data.ms holds the same scans
        notes=["The run was stopped before its end."] * (fields.get("RunCompletedFlag") == "False"),
    )
