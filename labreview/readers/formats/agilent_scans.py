"""An Agilent mass selective detector's scans (data.ms, dataSim.ms)."""

import struct

import numpy as np

from labreview.readers.formats._agilent import pascal
from labreview.readers.formats._base import ExportFile
from labreview.readers.formats._part import Part

NAME = "Agilent GC/MS scans (data.ms)"
EXPECTED = "an MSD ChemStation data file with all the scans that its header counts"
RESEMBLES = r"^data(sim)?\.ms$"

_SAMPLE, _OPERATOR, _DATE, _INSTRUMENT, _FIRST_SCAN, _SCAN_COUNT, _HEADER_SIZE = (
    0x18,
    0x94,
    0xB2,
    0xD0,
    0x108,
    0x116,
    512,
)
_SCAN_HEAD = struct.Struct(">HI6xH4x")  # length in words, time in ms, number of ions


def recognises(file: ExportFile) -> bool:
    return file.content.startswith(b"\x012\0\0") and b"MS" in file.content[4:24]


def read(file: ExportFile) -> list[Part]:
    content = file.content
    if len(content) < _HEADER_SIZE:
        raise file.cut_short("its header is incomplete")
    place = 2 * struct.unpack_from(">I", content, _FIRST_SCAN)[0] - 2
    (declared,) = struct.unpack_from(">I", content, _SCAN_COUNT)
    times, counts, pairs = [], [], []
    for number in range(declared):
        if not 0 < place <= len(content) - _SCAN_HEAD.size:
            raise file.cut_short(f"it declares {declared:,} scans and holds {number:,}")
        words, time, count = _SCAN_HEAD.unpack_from(content, place)
        first = place + _SCAN_HEAD.size
        place += 2 * words
        if not first + 4 * count <= place <= len(content):
            raise file.cut_short(f"scan {number + 1:,} of {declared:,} is incomplete")
        times.append(time / 60000)
        counts.append(count)
        pairs.append(content[first : first + 4 * count])
    masses, packed = np.frombuffer(b"".join(pairs), ">u2").reshape(-1, 2).T.astype(np.int64)
    abundances = (packed & 0x3FFF) << (3 * (packed >> 14))  # two bits of a power of eight, then fourteen of value
    detector = "SIM" if file.stem.casefold().endswith("sim") else "MS"
    return [
        Part(
            sample_name=pascal(file, _SAMPLE),
            operator=pascal(file, _OPERATOR),
            acquired=pascal(file, _DATE),
            instrument=pascal(file, _INSTRUMENT),
            scans=[file.scans(detector, times, counts, masses / 20, abundances)],
        )
    ]
