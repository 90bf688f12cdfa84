"""OpenLab's files are zips, which are read whole."""

import io
import zipfile

from labreview.readers import limits
from labreview.readers.archive import ZIP_ERRORS, openlab_kind
from labreview.readers.formats._base import ExportFile


def is_of_kind(file: ExportFile, kind: str) -> bool:
    return openlab_kind(file.path, file.content) == kind


def members(file: ExportFile, *endings: str) -> tuple[dict[str, ExportFile], list[str]]:
    """The members whose names end so, by name in lower case; and the names of the others."""
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            wanted = [entry for entry in archive.infolist() if entry.filename.casefold().endswith(endings)]
            if sum(entry.file_size for entry in wanted) > limits.UNPACKED_BYTES:
                raise file.refuse(f"it unpacks to more than {limits.megabytes(limits.UNPACKED_BYTES)}")
            if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in wanted):
                raise file.cut_short("its zip uses a compression that OpenLab does not")
            found = {}
            for entry in wanted:
                with archive.open(entry) as stream:
                    found[entry.filename.casefold()] = file.within(entry.filename, stream.read(entry.file_size + 1))
            return found, [name for name in archive.namelist() if name.casefold() not in found]
    except ZIP_ERRORS as error:
        raise file.cut_short("its zip cannot be unpacked") from error
