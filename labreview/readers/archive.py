"""Folders and zips as lists of files, within the limits. Nothing is ever unpacked to disk."""

import io
import os
import re
import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from labreview.readers import limits
from labreview.readers.source import Fault, SourceFile, refusal

_LITTER = re.compile(r"(^|/)(__MACOSX/|\.git/|\.DS_Store$|Thumbs\.db$|desktop\.ini$|\._|~\$|\.~lock)", re.IGNORECASE)
ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, struct.error, OverflowError)
OPENLAB_SETTINGS = (".amx", ".pmx", ".smx", ".sqx")  # methods and sequences, which are zips
_OPENLAB_MEMBERS = {"injection.acmd": ".dx", "base/injectionacaml": ".rx"}
_PATH_LENGTH = 400


class _Allowance:
    def __init__(self) -> None:
        self.files = self.size = 0

    def spend(self, path: str, files: int, size: int) -> None:
        self.files += files
        self.size += size
        if self.files > limits.FILES:
            raise refusal(path, f"an upload may hold {limits.FILES:,} files at most; split it")
        if self.size > limits.UNPACKED_BYTES:
            raise refusal(path, f"an upload may unpack to {limits.megabytes(limits.UNPACKED_BYTES)} at most; split it")


def safe_path(name: str) -> str | None:
    """The name with forward slashes, or None if it points outside its folder."""
    name = name.replace("\\", "/")
    parts = [part for part in name.split("/") if part not in ("", ".")]
    if not parts or ".." in parts or name.startswith("/") or re.match(r"[A-Za-z]:", name):
        return None
    return "".join(c if c.isprintable() else "_" for c in "/".join(parts))[-_PATH_LENGTH:].lstrip("/")


def load(path: Path) -> tuple[list[SourceFile], list[Fault]]:
    """A file, a zip or a folder from disk. Links that lead out of the folder are not followed."""
    if not path.exists():
        raise refusal(str(path), "there is no such file or folder")
    root = path if path.is_dir() else path.parent
    allowance, found, faults = _Allowance(), [], []
    for member in _walk(path) if path.is_dir() else [path]:
        name = safe_path(member.relative_to(root).as_posix()) or member.name
        if _LITTER.search(name):
            continue
        if member != path and member.is_symlink() and not member.resolve().is_relative_to(root.resolve()):
            faults.append(Fault(file=name, cause="this link leads out of the folder, and is not followed"))
        elif member.is_file():
            allowance.spend(name, 1, member.stat().st_size)
            found.append((name, member))
    files = []
    for name, member in found:
        try:
            files.append(SourceFile(name, member.read_bytes()))
        except OSError as error:
            faults.append(Fault(file=name, cause=f"the file cannot be opened: {error.strerror}"))
    unpacked, more = unpack(files)
    return unpacked, faults + more


def _walk(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders.sort()
        yield from (Path(parent, name) for name in sorted(names))


def unpack(files: Iterable[SourceFile]) -> tuple[list[SourceFile], list[Fault]]:
    """Replaces each zip by its members, under the zip's name. A bad zip is a fault; a passed limit refuses all."""
    allowance = _Allowance()
    found: list[SourceFile] = []
    faults: list[Fault] = []

    def take(file: SourceFile, depth: int) -> None:
        if not _is_archive(file):
            if openlab_kind(file.path, file.content):
                allowance.spend(file.path, 0, sum(entry.file_size for entry in _entries(file.content)))
            found.append(file)
        elif depth >= limits.ZIP_DEPTH:
            faults.append(Fault(file=file.path, cause=f"zips may be nested {limits.ZIP_DEPTH} deep at most"))
        else:
            for member in _members(file, allowance, faults):
                take(member, depth + 1)

    for file in files:
        if not _LITTER.search(file.path):
            allowance.spend(file.path, 1, 0 if _is_archive(file) else len(file.content))
            take(file, 0)
    return found, faults


def _is_archive(file: SourceFile) -> bool:
    """Workbooks and other office documents are zips too, but are read whole."""
    if not file.content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return False
    if file.path.lower().endswith((".xlsx", ".xlsm", ".xlsb", ".docx", ".ods", *OPENLAB_SETTINGS)) or openlab_kind(
        file.path, file.content
    ):
        return False
    return file.path.lower().endswith(".zip") or b"xl/workbook.xml" not in file.content[-65_536:]


def openlab_kind(path: str, content: bytes) -> str:
    """ ".dx" or ".rx" for a zip that is one OpenLab injection, whatever its name; by its name if it is damaged."""
    if not content.startswith(b"PK\x03\x04"):
        return ""
    suffix = path[-3:].lower()
    kinds = (_OPENLAB_MEMBERS.get(entry.filename.lower()) for entry in _entries(content))
    return next(filter(None, kinds), suffix if suffix in _OPENLAB_MEMBERS.values() else "")


def _entries(content: bytes) -> list[zipfile.ZipInfo]:
    if content.count(b"PK\x01\x02") > 2 * limits.FILES:
        return []
    try:
        return zipfile.ZipFile(io.BytesIO(content)).infolist()
    except ZIP_ERRORS:
        return []


def _members(file: SourceFile, allowance: _Allowance, faults: list[Fault]) -> Iterator[SourceFile]:
    # Counted before zipfile builds an object for each entry of the directory.
    if file.content.count(b"PK\x01\x02") > 2 * limits.FILES:
        allowance.spend(file.path, limits.FILES + 1, 0)
    try:
        archive = zipfile.ZipFile(io.BytesIO(file.content))
    except ZIP_ERRORS:
        faults.append(Fault(file=file.path, cause="the zip is damaged or cut short; make it again"))
        return
    entries = [e for e in archive.infolist() if not e.filename.endswith("/") and not _LITTER.search(e.filename)]
    allowance.spend(file.path, len(entries), sum(entry.file_size for entry in entries))
    if not entries:
        faults.append(Fault(file=file.path, cause="the zip is empty"))
    folder = re.sub(r"\.zip$", "", file.path, flags=re.IGNORECASE)
    own = folder.rpartition("/")[2] + "/"  # a zipped folder already has the zip's name
    own = own if all(entry.filename.startswith(own) for entry in entries) else ""
    for entry in entries:
        name = (name := safe_path(entry.filename)) and name.removeprefix(own)
        if not name:
            cause = f"the path {entry.filename[:200]!r} leads out of the zip, and is not read"
            faults.append(Fault(file=file.path, cause=cause))
        elif cause := _obstacle(entry):
            faults.append(Fault(file=f"{folder}/{name}", cause=cause))
        else:
            try:
                with archive.open(entry) as stream:
                    content = stream.read(entry.file_size + 1)  # never more than was declared and allowed
            except ZIP_ERRORS:
                faults.append(Fault(file=f"{folder}/{name}", cause="this file is damaged in the zip"))
            else:
                yield SourceFile(f"{folder}/{name}", content)


def _obstacle(entry: zipfile.ZipInfo) -> str:
    if entry.flag_bits & 1:
        return "the zip is protected by a password; make it again without one"
    if entry.external_attr >> 28 == 0xA:
        return "this is a link, and is not followed"
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        return "the zip uses an unusual compression; make it again with the ordinary one (Deflate)"
    return ""
