"""An Agilent GC detector's signal (.ch)."""

from labreview.readers.formats._agilent_signal import read_signal
from labreview.readers.formats._base import ExportFile
from labreview.readers.formats._part import Part

NAME = "Agilent GC signal (.ch)"
EXPECTED = "a ChemStation signal of version 30, 81, 130, 179 or 181"
RESEMBLES = r"\.ch$"


def recognises(file: ExportFile) -> bool:
    """Versions 8, 31 and 131 too, so that they are refused by name."""
    return file.content.startswith(
        (b"\x018\0", b"\x0230", b"\x0231", b"\x0281", b"\x03130", b"\x03131", b"\x03179", b"\x03181")
    )


def read(file: ExportFile) -> list[Part]:
    return [read_signal(file)]
