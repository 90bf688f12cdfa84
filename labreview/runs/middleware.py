"""How uploads are received: an oversized one is turned away unread, and the rest share one temporary file."""

import io
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.core.files.uploadhandler import FileUploadHandler
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.utils.deprecation import MiddlewareMixin

from labreview.readers import limits

TOO_LARGE = f"An upload may be {limits.megabytes(limits.UPLOAD_BYTES)} at most. Zip the files, or split the run."
_NO_LENGTH = "The request came in chunks, which cannot be read here. Send it with a Content-Length header."
_ENVELOPE = 4 * limits.MEGABYTE  # the form around the files


class UploadSizeMiddleware(MiddlewareMixin):
    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        length = str(request.META.get("CONTENT_LENGTH") or "")
        # Django would take a body of no stated length for an empty one.
        if not length and "chunked" in request.headers.get("Transfer-Encoding", "").lower():
            return _refusal(request, _NO_LENGTH, 411)
        if length.isdecimal() and int(length[:20]) > limits.UPLOAD_BYTES + _ENVELOPE:
            return _refusal(request, TOO_LARGE, 413)
        if request.content_type == "multipart/form-data":
            request.upload_handlers = [_OneSpool(request)]
        return None


def _refusal(request: HttpRequest, message: str, status: int) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": message, "problems": []}, status=status)
    return HttpResponse(message, "text/plain; charset=utf-8", status=status)


class _OneSpool(FileUploadHandler):
    """Django's own handler holds a temporary file open for each, and a process may often open only 1,024."""

    def __init__(self, request: HttpRequest) -> None:
        super().__init__(request)
        self._spool = SpooledTemporaryFile(settings.FILE_UPLOAD_MAX_MEMORY_SIZE, dir=settings.FILE_UPLOAD_TEMP_DIR)  # noqa: SIM115

    def receive_data_chunk(self, raw_data: bytes, start: int) -> None:
        self._spool.write(raw_data)

    def file_complete(self, file_size: int) -> UploadedFile:
        part: Any = _Part(self._spool, self._spool.tell() - file_size, file_size)
        return UploadedFile(part, self.file_name, self.content_type, file_size, self.charset, self.content_type_extra)


class _Part(io.RawIOBase):
    """One file's stretch of the spool. The request closes its files together, and the spool with them."""

    def __init__(self, spool: IO[bytes], start: int, size: int) -> None:
        self._spool, self._start, self._size, self._at = spool, start, size, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._at = max(0, offset + (0, self._at, self._size)[whence])
        return self._at

    def read(self, size: int | None = -1) -> bytes:
        left = max(0, self._size - self._at)
        self._spool.seek(self._start + self._at)
        content = self._spool.read(left if size is None or size < 0 else min(size, left))
        self._at += len(content)
        return content

    def close(self) -> None:
        self._spool.close()
        super().close()
