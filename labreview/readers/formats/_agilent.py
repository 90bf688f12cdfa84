"""What Agilent's files share."""

import re

from labreview.engine.records import Peak
from labreview.readers.formats._base import ExportFile, data_file_name, detector_kind
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part

GC_AREAS = "GC ChemStation"
MSD_AREAS = "MSD ChemStation"
MSD_REPORT = r" *Data File *: *(\S+(?: \S+)*)"

_CHANNEL = re.compile(r"([A-Z]{2,4})(\d) ?([A-Z])\b")
_BY_STANDARDS = re.compile(r"((ex|in)ternal standard( report)?|[ei]std)", re.IGNORECASE)


def channel(description: str) -> str:
    """One spelling of a signal for every file: "FID1 A, Front Signal" and FID1A.ch are both FID1A."""
    match = _CHANNEL.match(description.strip().upper())
    return "".join(match.groups()) if match else detector_kind(description, otherwise="")


def signal_name(description: str) -> str:
    return channel(description) or description.partition(",")[0].strip()


def field(text: str, label: str) -> str:
    """A report's "Label : value", which ends with its line or where the next label begins."""
    match = re.search(rf"(?:^ *|  ){label} *: ?(.*)", text, re.MULTILINE)
    return re.split(r"  [A-Z][A-Za-z. ]{1,18}:(?: |$)", match[1][:300])[0].strip() if match else ""


def pascal(file: ExportFile, place: int, *, wide: bool = False) -> str:
    """A binary header's string, led by its length."""
    text = file.content[place + 1 : place + 1 + file.content[place] * (2 if wide else 1)]
    return (text.decode("utf-16-le", "replace") if wide else file.decoded(text)).strip()


def by_standards(report: str) -> bool:
    """Whether a kind of report gives concentrations. In the others an amount is a share of the total."""
    return bool(_BY_STANDARDS.fullmatch(report.strip()))


def add_gc_peak(part: Part, numbers: Numbers, cells: dict[str, str], detector: str, row: int | None) -> None:
    """`cells` holds rt and an area or amount, and may hold height, type, name and the amount's unit."""
    name = cells["name"] if cells.get("name", "") not in ("", "?") else None
    part.marks_manual |= "type" in cells
    with part.line(name, detector):
        peak = Peak(
            analyte=name,
            detector=detector,
            rt=numbers.required(cells["rt"], row, "retention time"),
            area=numbers.optional(cells.get("area", ""), row, "area"),
            height=numbers.optional(cells.get("height", ""), row, "height"),
            manual="M" in cells.get("type", "")[:2],
        )
        part.add(peak, numbers.amount(cells.get("amount", ""), row, alone="area" not in cells), cells.get("unit", ""))


def msd_part(text: str, numbers: Numbers) -> Part:
    """The heading that MSD ChemStation puts on each of its reports."""
    return Part(
        name=data_file_name(field(text, "Data File")),
        sample_name=field(text, "Sample"),
        acquired=field(text, "Acq On"),
        operator=field(text, "Operator"),
        instrument=field(text, "Inst(?:Name)?"),
        multiplier=numbers.factor(field(text, "(?:Sample Multiplier|Multiplr)"), column="multiplier"),
        area_source=MSD_AREAS,
        marks_manual=True,
    )
