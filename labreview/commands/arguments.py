"""Arguments that several commands take."""

import argparse
import codecs
from collections.abc import Sequence
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec.structs import replace

from labreview.methods.definition import Method
from labreview.methods.library import BUILTIN_KEYS, MethodError, builtin, load_method
from labreview.readers import archive
from labreview.readers.source import Conventions, Fault, SourceFile


def add_files(parser: argparse.ArgumentParser, purpose: str) -> None:
    parser.add_argument("files", type=Path, nargs="+", metavar="FILES", help=purpose)


def load_files(paths: Sequence[Path]) -> tuple[list[SourceFile], list[Fault]]:
    """Several folders, or files of one name, are told apart by the folders that hold them."""
    paths = list({path.resolve(): path for path in paths}.values())
    names = [path.resolve().name for path in paths]
    files: list[SourceFile] = []
    faults: list[Fault] = []
    for path, name in zip(paths, names, strict=True):
        above = [path.resolve().parent.name] if names.count(name) > 1 else []
        prefix = "".join(f"{part}/" for part in (*above, *([name] if path.is_dir() and len(paths) > 1 else [])))
        found, damaged = archive.load(path)
        files += [replace(file, path=prefix + file.path) for file in found]
        faults += [replace(fault, file=prefix + fault.file) for fault in damaged]
    return files, faults


def add_reading(parser: argparse.ArgumentParser) -> None:
    """All that `conventions_of` takes."""
    add_zone(parser)
    add_conventions(parser)


def conventions_of(options: argparse.Namespace) -> Conventions:
    return Conventions(
        zone=options.zone, date_order=options.date_order, decimal_mark=options.decimal_mark, code_page=options.code_page
    )


def method_named(name: str) -> Method:
    """A built-in method's key, or a method file."""
    if name in BUILTIN_KEYS:
        return builtin(name)
    if not Path(name).exists():
        raise MethodError(name, [f"This is neither a file nor a built-in method ({', '.join(BUILTIN_KEYS)})."])
    return load_method(read_file(Path(name)), name)


def read_file(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise MethodError(str(path), [f"It cannot be read: {error.strerror}."]) from error


def add_zone(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--zone", type=_zone, default="UTC", help="the zone of times that state none (default: UTC)")


def add_conventions(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--date-order", choices=("mdy", "dmy"), help="for dates that read both ways")
    parser.add_argument(
        "--decimal-mark", choices=(".", ","), metavar="MARK", help="for numbers that read both ways: . or ,"
    )
    parser.add_argument("--code-page", type=_code_page, help="for text that is not Unicode, such as cp1250")


def _code_page(name: str) -> str:
    try:
        "".encode(name)
    except LookupError:
        raise argparse.ArgumentTypeError(f"{name} is not a code page, such as cp1250") from None
    return codecs.lookup(name).name


def _zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise argparse.ArgumentTypeError(f"{name} is not a time zone, such as America/New_York") from None
