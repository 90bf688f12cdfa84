"""MSD ChemStation's integration results (RESULTS.CSV): bracketed sections, of which those named INT hold peaks."""

from labreview.engine.records import Peak
from labreview.readers.formats._agilent import MSD_AREAS, channel
from labreview.readers.formats._base import ExportFile, data_file_name
from labreview.readers.formats._numbers import Numbers
from labreview.readers.formats._part import Part

NAME = "Agilent MSD ChemStation integration results (RESULTS.CSV)"
EXPECTED = "a [contents] section, then an [INT ...] section with R.T. and Area columns"
RESEMBLES = r"^\[INT "


def recognises(file: ExportFile) -> bool:
    return file.head.startswith("[contents]")


def read(file: ExportFile) -> list[Part]:
    file.require_last_line_end()
    numbers = Numbers(file)
    part = Part(area_source=MSD_AREAS, rank=1)  # its Time is that of the integration, not of the injection
    section, tables = "", 0
    titles: list[str] = []
    for row, line in enumerate(file.lines, 1):
        key, _, rest = line.partition("=,")
        if line.startswith("["):
            section, titles = line, []
        elif key == "Name":
            part.name = data_file_name(rest)
        elif key == "Header" and section.startswith("[INT"):
            titles = [" ".join(title.split()) for title in file.cells(rest, row)]
            if not {"R.T.", "Area"} <= set(titles):
                raise file.refuse("the header has no R.T. and Area columns", row)
            tables += 1
            part.marks_manual = "PK TY" in titles
        elif titles and line.strip():
            with part.line():
                values = file.cells(rest, row)
                if len(values) != len(titles):
                    raise file.refuse(f"the line has {len(values)} columns, and its header {len(titles)}", row)
                cells = dict(zip(titles, values, strict=True))
                peak = Peak(
                    detector="SIM" if "sim.ms" in section.casefold() else channel(section.rpartition("\\")[2]) or "MS",
                    rt=numbers.required(cells["R.T."], row, "R.T."),
                    area=numbers.required(cells["Area"], row, "Area"),
                    height=numbers.optional(cells.get("Height", ""), row, "Height"),
                    manual="M" in cells.get("PK TY", ""),
                )
                part.add(peak)
    if not tables:
        raise file.refuse("it has no table of integrated peaks")
    return [part]
