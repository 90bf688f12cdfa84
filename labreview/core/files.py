"""Originals, traces and deliverables, on whichever storage is configured."""

import hashlib
from io import BytesIO

from django.core.files.base import ContentFile
from django.core.files.storage import default_storage
from django.http import FileResponse

from labreview.core.errors import RefusedError
from labreview.core.models import StoredFile


class DamagedFileError(RefusedError):
    status = 503


def store(content: bytes) -> StoredFile:
    """The bytes are written before their row, so a row never points at nothing. Nothing is deleted."""
    stored = StoredFile(sha256=hashlib.sha256(content).hexdigest(), size=len(content))
    try:
        if not _intact(stored):
            default_storage.save(stored.path, ContentFile(content))
    except OSError as error:
        raise DamagedFileError(
            f"The file could not be stored, and nothing was saved: {error.strerror or error}."
        ) from error
    return StoredFile.objects.get_or_create(sha256=stored.sha256, defaults={"size": stored.size})[0]


def read(stored: StoredFile) -> bytes:
    try:
        with default_storage.open(stored.path) as file:
            content: bytes = file.read()
    except OSError as error:
        raise DamagedFileError(f"Stored file {stored.sha256} cannot be read. Restore it from a backup.") from error
    if hashlib.sha256(content).hexdigest() != stored.sha256:
        raise DamagedFileError(f"Stored file {stored.sha256} no longer matches its hash. Restore it from a backup.")
    return content


def download(content: bytes, name: str, content_type: str = "application/octet-stream") -> FileResponse:
    """Always an attachment: nothing that a user uploaded is served as a page."""
    plain_name = "".join(character for character in name if character.isprintable()).rsplit("/", 1)[-1]
    response = FileResponse(BytesIO(content), as_attachment=True, filename=plain_name, content_type=content_type)
    response["X-Content-Type-Options"] = "nosniff"
    return response


def _intact(stored: StoredFile) -> bool:
    return default_storage.exists(stored.path) and default_storage.size(stored.path) == stored.size
