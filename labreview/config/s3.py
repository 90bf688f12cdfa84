"""S3-compatible storage that fails as a disk does, with OSError, so that callers know one kind of failure."""

import base64
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from boto3.exceptions import Boto3Error
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError
from django.core.files import File
from storages.backends.s3 import S3Storage
from storages.utils import clean_name


@contextmanager
def _as_os_errors() -> Iterator[None]:
    try:
        yield
    except (Boto3Error, BotoCoreError, ClientError) as error:
        raise OSError(f"the object store failed ({error})") from error


class ObjectStorage(S3Storage):
    def __init__(self, **options: Any) -> None:
        config = Config(
            connect_timeout=5,
            read_timeout=60,
            retries={"mode": "standard", "total_max_attempts": 2},
            # Some compatible stores refuse boto3's own checksums. Every file is checked by its SHA-256 when it is read.
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required",
        )
        super().__init__(client_config=config, **options)

    @_as_os_errors()
    def _open(self, name: str, mode: str = "rb") -> Any:
        opened = super()._open(name, mode)
        opened.seek(0)  # Downloads now, where a failure is caught, rather than at the first read.
        return opened

    @_as_os_errors()
    def _save(self, name: str, content: File) -> str:
        """In one request with Content-MD5, which every store checks, and which a bucket with Object Lock requires."""
        body = b"".join(content.chunks())
        digest = base64.b64encode(hashlib.md5(body, usedforsecurity=False).digest()).decode()
        self.bucket.Object(self._normalize_name(clean_name(name))).put(Body=body, ContentMD5=digest)
        return name

    delete = _as_os_errors()(S3Storage.delete)
    exists = _as_os_errors()(S3Storage.exists)
    listdir = _as_os_errors()(S3Storage.listdir)
    size = _as_os_errors()(S3Storage.size)
