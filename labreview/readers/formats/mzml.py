"""mzML (HUPO-PSI): a mass spectrometer's scans, and chromatograms.

No library is used: pyteomics needs psims and its vocabulary, and neither it nor pymzml bounds what an array unpacks to.
"""

import base64
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from labreview.readers.formats._base import MAX_POINTS, ExportFile, detector_kind
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part
from labreview.readers.formats._xml import elements

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

NAME = "mzML mass spectra (.mzML)"
EXPECTED = "an mzML document with MS1 spectra or chromatograms, in plain or zlib-compressed arrays"
RESEMBLES = r"\.mzml$"

# Terms of the PSI-MS and unit vocabularies.
_TYPES = {"MS:1000521": "<f4", "MS:1000523": "<f8", "MS:1000519": "<i4", "MS:1000522": "<i8"}
_MASSES, _ABUNDANCES, _TIMES = "MS:1000514", "MS:1000515", "MS:1000595"
_ZLIB, _UNCOMPRESSED = "MS:1000574", "MS:1000576"
_START, _LEVEL, _SELECTED_IONS, _PROFILE = "MS:1000016", "MS:1000511", "MS:1000582", "MS:1000128"
_TOTAL_IONS, _BASE_PEAK, _SAMPLE_NAME = "MS:1000235", "MS:1000628", "MS:1000002"
_PER_MINUTE = {"UO:0000031": 1, "MS:1000038": 1, "UO:0000010": 60, "MS:1000039": 60, "UO:0000028": 60_000}

_Array = NDArray[np.float64]
_Terms = dict[str, "Element"]


def recognises(file: ExportFile) -> bool:
    return bool(re.search(r"<(\w+:)?(indexed)?mzML\b", file.head[:2000]))


def read(file: ExportFile) -> list[Part]:
    run = _Run(file)
    for element in elements(file):
        run.take(element)
    return [run.finished()]


class _Run:
    def __init__(self, file: ExportFile) -> None:
        self._file, self._numbers = file, Numbers(file)
        self._part = Part(name=file.stem)
        self._groups: dict[str | None, _Terms] = {}
        self._spectra: dict[str, list[tuple[float, _Array, _Array]]] = defaultdict(list)
        self._left_out: dict[str, int] = defaultdict(int)
        self._points = self._listed = 0

    def take(self, element: "Element") -> None:
        match element.tag:
            case "referenceableParamGroup":
                self._groups[element.get("id")] = self._terms(element)
            case "sample":
                term = self._terms(element).get(_SAMPLE_NAME)
                self._part.sample_name = element.get("name") or (term.get("value", "") if term is not None else "")
            case "spectrum":
                self._spectrum(element)
                element.clear()
            case "chromatogram":
                self._chromatogram(element)
                element.clear()
            case "spectrumList" if element.get("count", "0") != str(self._listed):
                declared = element.get("count", "no")[:20]
                raise self._file.cut_short(f"it declares {declared} spectra and holds {self._listed:,}")
            case "run":
                self._part.acquired = element.get("startTimeStamp", "")

    def finished(self) -> Part:
        part = self._part
        for mode, spectra in self._spectra.items():
            times, masses, abundances = zip(*spectra, strict=True)
            detector, counts = mode if len(self._spectra) > 1 else "MS", [len(each) for each in masses]
            part.scans.append(
                self._file.scans(detector, times, counts, np.concatenate(masses), np.concatenate(abundances))
            )
        part.scans.sort(key=lambda scans: scans.detector)
        if not part.scans and not part.traces:
            raise self._file.refuse("it holds no MS1 spectra, and no total-ion or detector's chromatogram")
        part.notes += [f"Not read: {count:,} {kind}." for kind, count in self._left_out.items()]
        return part

    def _terms(self, element: "Element") -> _Terms:
        shared = (self._groups.get(each.get("ref"), {}) for each in element.findall("referenceableParamGroupRef"))
        own = {each.get("accession", ""): each for each in element.findall("cvParam")}
        return {key: term for group in (*shared, own) for key, term in group.items()}

    def _spectrum(self, element: "Element") -> None:
        self._listed += 1
        terms = self._terms(element)
        for scan in element.findall("scanList/scan")[:1]:
            terms |= self._terms(scan)
        if _LEVEL not in terms or terms[_LEVEL].get("value") != "1":
            self._left_out["spectra that are not MS1"] += 1
            return
        which = f"spectrum {self._listed}"
        if _START not in terms:
            raise self._file.refuse(f"{which} has no time")
        if _PROFILE in terms and not self._spectra:
            self._part.notes.append("The spectra are profiles: each nominal mass is the sum of its points.")
        time = self._numbers.required(terms[_START].get("value", ""), None, f"time of {which}")
        arrays = dict(self._arrays(element, which))
        masses, abundances = (arrays.get(kind, np.empty(0)) for kind in (_MASSES, _ABUNDANCES))
        if len(masses) != len(abundances) or (not len(masses) and element.get("defaultArrayLength") != "0"):
            raise self._file.cut_short(f"{which} lacks its masses or its abundances")
        mode = "SIM" if _SELECTED_IONS in terms else "MS"
        self._spectra[mode].append((time / self._per_minute(terms[_START]), masses, abundances))

    def _chromatogram(self, element: "Element") -> None:
        terms, name = self._terms(element), element.get("id", "")
        detector = "MS" if _TOTAL_IONS in terms else detector_kind(name, otherwise="")
        if _BASE_PEAK in terms or (detector == "MS" and self._spectra):
            return  # the scans give them
        if not detector or any(trace.detector == detector for trace in self._part.traces):
            self._left_out["chromatograms of single ions, transitions or other signals"] += 1
            return
        arrays = dict(self._arrays(element, f"chromatogram {name[:40]}"))
        times, values = (arrays.get(kind, np.empty(0)) for kind in (_TIMES, _ABUNDANCES))
        self._part.traces.append(self._file.trace(detector, times, values, "counts" if detector == "MS" else ""))

    def _per_minute(self, term: "Element") -> int:
        if (unit := term.get("unitAccession", "")) not in _PER_MINUTE:
            raise self._file.refuse("its times are in no known unit")
        return _PER_MINUTE[unit]

    def _arrays(self, element: "Element", which: str) -> Iterator[tuple[str, _Array]]:
        for array in element.findall("binaryDataArrayList/binaryDataArray"):
            terms = self._terms(array)
            kind = next((kind for kind in (_MASSES, _ABUNDANCES, _TIMES) if kind in terms), None)
            if kind is None:
                continue
            count = self._numbers.count(array.get("arrayLength") or element.get("defaultArrayLength", ""), None, which)
            self._points += count
            if self._points > 2 * MAX_POINTS:
                raise self._file.refuse(f"it has over {MAX_POINTS:,} points. Convert it again, as centroids")
            values = self._decoded(array.findtext("binary") or "", terms, count, which)
            yield kind, values / self._per_minute(terms[kind]) if kind == _TIMES else values

    def _decoded(self, text: str, terms: _Terms, count: int, which: str) -> _Array:
        if not count:
            return np.empty(0)
        kind = next((np.dtype(kind) for key, kind in _TYPES.items() if key in terms), None)
        packed = any("numpress" in term.get("name", "").casefold() for term in terms.values())
        if kind is None or packed or not {_ZLIB, _UNCOMPRESSED} & terms.keys():
            raise self._file.refuse(f"{which} is packed in a way that is not read. Convert it again with zlib alone")
        size = count * kind.itemsize
        try:
            content = base64.b64decode(text)
            if _ZLIB in terms:
                inflater = zlib.decompressobj()
                content = inflater.decompress(content, size + 1)
                content = content if inflater.eof else b""
        except (ValueError, zlib.error):
            content = b""
        if len(content) != size:
            raise self._file.cut_short(f"{which} does not hold the {count:,} points that it declares")
        with np.errstate(all="ignore"):
            return np.frombuffer(content, kind).astype(np.float64)
