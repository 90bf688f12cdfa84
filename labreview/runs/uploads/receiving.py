"""Files from a request, within the limits."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence

from django.core.files.uploadedfile import UploadedFile

from labreview.core.errors import RefusedError
from labreview.readers import limits
from labreview.readers.archive import safe_path
from labreview.readers.source import SourceFile
from labreview.runs.middleware import TOO_LARGE

_QUICK_FILES = 200
_QUICK_BYTES = 8 * limits.MEGABYTE
_PACKED = 5  # about what a zip of reports and traces unpacks to


def received(files: Sequence[UploadedFile], paths: Sequence[str] = (), pasted: str = "") -> Iterator[SourceFile]:
    """One at a time. `paths` give each file's place in a dropped folder, which a form does not send by itself."""
    if sum(file.size or 0 for file in files) > limits.UPLOAD_BYTES:
        raise RefusedError(TOO_LARGE)
    if paths and len(paths) != len(files):
        raise RefusedError(f"There are {len(files)} files but {len(paths)} paths.")
    seen: dict[str, bytes] = {}
    for name, file in zip(paths or [file.name or "" for file in files], files, strict=True):
        if (path := safe_path(name)) is None:
            raise RefusedError(f"The path {name[:200]!r} leads out of the upload's folder.")
        content = file.read()
        digest = hashlib.sha256(content).digest()
        while seen.get(path, digest) != digest:
            path = f"again/{path}"
        if path not in seen:
            seen[path] = digest
            yield SourceFile(path, content)
    if pasted.strip():
        content = (pasted.rstrip("\r\n") + "\n").encode(errors="replace")
        yield SourceFile(f"pasted {hashlib.sha256(content).hexdigest()[:6]}.tsv", content)


def is_large(sizes: Iterable[tuple[str | None, int | None]]) -> bool:
    """Whether files of these names and sizes would keep a request waiting, and are better read by a worker."""
    weights = [(size or 0) * (_PACKED if (name or "").lower().endswith(".zip") else 1) for name, size in sizes]
    return len(weights) > _QUICK_FILES or sum(weights) > _QUICK_BYTES


def listed_paths(text: str) -> list[str]:
    """The page's script sends them as one JSON list."""
    try:
        paths = json.loads(text or "[]")
    except (ValueError, RecursionError):
        return []
    return [str(path) for path in paths] if isinstance(paths, list) else []
