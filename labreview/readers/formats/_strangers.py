"""Files that no format reads: those that belong beside an injection's, and those that must be exported first."""

import re
from collections.abc import Collection, Sequence
from pathlib import PurePosixPath

from labreview.readers.archive import OPENLAB_SETTINGS
from labreview.readers.source import SourceFile

_DATA = re.compile(
    r".*\.(ch|cdf|mzml|dx|rx)|data(sim)?\.ms|msscan\.bin|report\.txt|report\d\d\.csv|epatemp\.txt|result\.xml"
)
_HOMES = (".d", "acqdata", ".rslt", ".sirslt")
_OF_A_SEQUENCE = (*OPENLAB_SETTINGS, ".s", ".b", ".reg", ".mfx")
_ANDI = "as an ANDI/AIA (.cdf) file"
_BY_SUFFIX = (
    ((".gcd", ".qgd", ".lcd"), "It looks like Shimadzu's own data file: export it as ASCII"),
    ((".chr",), "It looks like PeakSimple's own data file: save it as .ASC, and its results as .RES"),
    ((".cmbx", ".cmb"), "It looks like a Chromeleon backup: export a report to Excel, or the signal as text"),
    ((".raw", ".rst"), f"It looks like a data system's raw file: export a report, or the signal {_ANDI} or mzML"),
    ((".run", ".sms", ".xms"), f"It looks like Varian's own data file: export it {_ANDI}"),
    ((".mzxml", ".mzdata"), "It is an older format for mass spectra: convert it to mzML"),
    ((".7z", ".rar", ".gz", ".tar"), "It is an archive that is not a zip: unpack it, or make a zip"),
)
_BY_OPENING = (
    (
        (b"\x89HDF", b"CDF\x05"),
        "It is netCDF-4 or CDF-5, and ANDI/AIA files are classic netCDF: export it again as that",
    ),
    ((b"%PDF",), "It is a PDF, whose figures are not read: export the report as text or as a table"),
)


def advice(file: SourceFile) -> str:
    suffix = PurePosixPath(file.path).suffix.casefold()
    found = [text for openings, text in _BY_OPENING if file.content.startswith(openings)]
    found += [text for suffixes, text in _BY_SUFFIX if suffix in suffixes]
    if not any(file.content[:4096]):
        found.append("It holds nothing but zeros, as a copy that failed does: copy it again")
    elif folder := _folder(file.path, *_HOMES):
        found += [f"Nothing in {folder.name} is a signal or a report"] * (not _is_data(file.path))
    return next(iter(found), "")


def _folder(path: str, *endings: str) -> PurePosixPath | None:
    """The innermost one whose name has the first ending that any has."""
    folders = PurePosixPath(path).parents
    return next((each for ending in endings for each in folders if each.name.casefold().endswith(ending)), None)


def _is_data(path: str) -> bool:
    return bool(_DATA.fullmatch(PurePosixPath(path).name.casefold())) and not in_method_folder(path)


def _is_table(path: str) -> bool:
    """A laboratory's own table, saved among a sequence's results, is offered for mapping."""
    return not _folder(path, ".d", "acqdata") and path.casefold().endswith((".csv", ".tsv", ".xlsx", ".xls"))


def in_method_folder(path: str) -> bool:
    """An injection's copy of its method holds templates of reports, and no results."""
    method, data = _folder(path, ".m"), _folder(path, ".d")
    return method is not None and data in method.parents


def side_files(unread: Sequence[str], recognised: Collection[str]) -> dict[str, PurePosixPath | None]:
    """The method, log and audit files among `unread`, each with its folder.

    A file that is named as a signal or a report is none, so its damage is told. Nor is the first of a folder from which
    nothing was read: its fault stands for the folder.
    """
    answered = {_folder(path, *_HOMES) for path in (*recognised, *filter(_is_data, unread))}
    kept = {}
    for path in unread:
        folder = _folder(path, *_HOMES)
        if _is_table(path) and not in_method_folder(path):
            continue
        if folder and folder not in answered:
            answered.add(folder)
        elif (
            folder or (recognised and (_folder(path, ".m") or path.casefold().endswith(_OF_A_SEQUENCE)))
        ) and not _is_data(path):
            kept[path] = folder
    return kept
