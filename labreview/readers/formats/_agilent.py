"""What Agilent's files share."""

import re

from labreview.engine.records import Peak
from labreview.readers.formats._base import Part, data_file_name, detector_kind, found_peak
from labreview.readers.formats._numbers import Numbers

GC_AREAS = "GC ChemStation"
MSD_AREAS = "MSD ChemStation"

_CHANNEL = re.compile(r"([A-Z]{2,4})(\d) ?([A-Z])\b")


def channel(description: str) -> str:
    """One spelling of a signal for every file: "FID1 A, Front Signal" and FID1A.ch are both FID1A."""
    match = _CHANNEL.match(description.strip().upper())
    return "".join(match.groups()) if match else detector_kind(description, otherwise="")


def field(text: str, label: str) -> str:
    """A report's "Label : value", which ends with its line or where the next label begins."""
    match = re.search(rf"(?:^ *|  ){label} *: ?(.*)", text, re.MULTILINE)
    return re.split(r"  [A-Z][A-Za-z. ]{1,18}:(?: |$)", match[1][:300])[0].strip() if match else ""


def pascal(content: bytes, place: int, *, wide: bool = False) -> str:
    """A binary header's string, led by its length."""
    text = content[place + 1 : place + 1 + content[place] * (2 if wide else 1)]
    return text.decode("utf-16-le" if wide else "cp1252", "replace").strip()


def gc_peak(numbers: Numbers, cells: dict[str, str], detector: str, row: int | None) -> Peak:
    """`cells` holds rt and area, and may hold height, type and name."""
    name = cells.get("name", "")
    peak = Peak(
        analyte=name if name not in ("", "?") else None,
        detector=detector,
        rt=numbers.required(cells["rt"], row, "retention time"),
        area=numbers.optional(cells["area"], row, "area"),
        height=numbers.optional(cells.get("height", ""), row, "height"),
        manual="M" in cells.get("type", "")[:2],
    )
    return found_peak(peak)


def msd_part(text: str, numbers: Numbers) -> Part:
    """The heading that MSD ChemStation puts on each of its reports."""
    return Part(
        name=data_file_name(field(text, "Data File")),
        sample_name=field(text, "Sample"),
        acquired=field(text, "Acq On"),
        operator=field(text, "Operator"),
        instrument=field(text, "Inst(?:Name)?"),
        dilution=numbers.dilution(field(text, "(?:Sample Multiplier|Multiplr)")),
        area_source=MSD_AREAS,
    )
