"""The quantitation report of MSD ChemStation and EnviroQuant (epatemp.txt)."""

import re
from collections import defaultdict

from labreview.engine.records import Peak
from labreview.readers.formats._agilent import msd_part
from labreview.readers.formats._base import ExportFile, Part, found_peak
from labreview.readers.formats._numbers import Numbers

NAME = "Agilent MSD ChemStation or EnviroQuant quantitation report (epatemp.txt)"
EXPECTED = "a Quantitation Report with Compound, R.T., QIon and Response columns, down to its key of flags"

_NUMBERED = re.compile(r" *\d+\) (.{0,200})")
_COMPOUND = re.compile(
    r"(?P<name>\S.*?) +(?P<rt>\d+[.,]\d{2,})[a-z+]? +(?:(?P<ion>\d+|TIC) +)?(?P<area>\d[\d,.]*)(?P<flag>[a-z]?)"
    r"(?P<rest> +(?:N\.D\.|Below|No Calib|-?\d+[.,]\d).*)"
)
_SUFFIX = re.compile(r"-[A-Z]$")


def recognises(file: ExportFile) -> bool:
    return "Quantitation Report" in file.head[:400] and "Data File" in file.head


def read(file: ExportFile) -> list[Part]:
    if "(m)" not in file.text:
        raise file.cut_short("the key of flags that closes the report is missing")
    if "Resp#2" in file.text:
        raise file.refuse("it reports two signals side by side. Report each signal on its own")
    rows = []
    for row, line in enumerate(file.lines, 1):
        if numbered := _NUMBERED.match(line):
            compound = _COMPOUND.fullmatch(numbered[1].strip())
            if compound is None:
                raise file.refuse(f"expected a compound, its time and its response, found {line.strip()[:60]!r}", row)
            rows.append((row, compound))
    if not rows:
        raise file.refuse("it lists no compounds")
    numbers = Numbers.settled(file, (), (compound["rt"] for _, compound in rows))
    part = msd_part(file.text, numbers)
    part.rank = 2  # quantitation ions come before a list of total-ion peaks
    detector = "MS" if "QIon" in file.text else ""
    sharing = defaultdict(list)
    doubted = []
    for row, compound in rows:
        deleted = compound["flag"] == "d" or compound["rest"].split()[-1] == "d"
        peak = Peak(
            analyte=compound["name"],
            detector=detector,
            rt=numbers.required(compound["rt"], row, "R.T."),
            area=None if deleted else numbers.required(compound["area"], row, "Response"),
            manual=compound["flag"] == "m",
        )
        part.peaks.append(found_peak(peak))
        if peak.area:
            sharing[peak.rt, compound["ion"]].append(compound["name"])
            doubted += [compound["name"]] if "#" in compound["rest"] else []
    for (rt, _), names in sharing.items():
        if len({_SUFFIX.sub("", name) for name in names}) > 1:
            part.notes.append(f"{' and '.join(names)} share one peak at {rt} min: one of them is misidentified.")
    if doubted:
        part.notes.append(f"ChemStation found a qualifier ion out of range (#) for: {'; '.join(doubted)}.")
    return [part]
