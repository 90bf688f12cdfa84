"""Reads a package's records back."""

import lzma
import zipfile
import zlib
from typing import IO, TypeVar

import msgspec

from labreview.documents.dossier import Part
from labreview.documents.package import manifest
from labreview.engine.inputs import ReviewInput
from labreview.engine.outputs import Review

# What zipfile raises for damage, an unknown compression or a password.
DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)

_LARGEST_RECORD = 1 << 30
_Record = TypeVar("_Record")


class PackageError(Exception):
    """A file of the package is missing, damaged or not what the format says."""


class NotAPackageError(PackageError):
    """Nothing can be checked: it is no package, or one of a later format."""


class _Format(msgspec.Struct):
    format: str
    format_version: int


class Package:
    def __init__(self, source: IO[bytes]) -> None:
        try:
            self.archive = zipfile.ZipFile(source)
        except DAMAGE as error:
            raise NotAPackageError("it is not a zip file, or is cut short or damaged") from error
        if manifest.MANIFEST not in self.archive.namelist():
            raise NotAPackageError(f"it has no {manifest.MANIFEST}, so it is not a labreview package")
        stated = self.record(manifest.MANIFEST, _Format)
        if stated.format != manifest.FORMAT:
            raise NotAPackageError(f"its format is {stated.format}, not {manifest.FORMAT}")
        if stated.format_version != manifest.FORMAT_VERSION:
            raise NotAPackageError(
                f"its format is version {stated.format_version}, and this labreview reads version "
                f"{manifest.FORMAT_VERSION}: use a later labreview"
            )
        self.manifest = self.record(manifest.MANIFEST, manifest.Manifest)

    def read(self, path: str) -> bytes:
        try:
            if self.archive.getinfo(path).file_size > _LARGEST_RECORD:
                raise PackageError(f"{path} is too large to read")
            return self.archive.read(path)
        except KeyError as error:
            raise PackageError(f"{path} is missing") from error
        except DAMAGE as error:
            raise PackageError(f"{path} is damaged: {error}") from error

    def record(self, path: str, kind: type[_Record]) -> _Record:
        try:
            return msgspec.json.decode(self.read(path), type=kind)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise PackageError(f"{path} cannot be read: {error}") from error

    def part(self, listed: manifest.MethodPart) -> Part:
        return Part(inputs=self.record(listed.inputs, ReviewInput), review=self.record(listed.outputs, Review))

    def parts(self) -> list[Part]:
        return [self.part(each) for each in self.manifest.parts]

    def sign_off(self) -> manifest.SignOff:
        return self.record(manifest.SIGN_OFF, manifest.SignOff)
