"""Files from a request, within the limits."""

import hashlib
import json
from collections.abc import Sequence

from django.core.files.uploadedfile import UploadedFile

from labreview.core.errors import RefusedError
from labreview.readers import limits
from labreview.readers.archive import safe_path
from labreview.readers.source import SourceFile
from labreview.runs.middleware import TOO_LARGE


def received(files: Sequence[UploadedFile], paths: Sequence[str] = (), pasted: str = "") -> list[SourceFile]:
    """`paths` give each file's place in a dropped folder, which a form does not send by itself."""
    if sum(file.size or 0 for file in files) > limits.UPLOAD_BYTES:
        raise RefusedError(TOO_LARGE)
    if paths and len(paths) != len(files):
        raise RefusedError(f"There are {len(files)} files but {len(paths)} paths.")
    sources: dict[str, SourceFile] = {}
    for name, file in zip(paths or [file.name or "" for file in files], files, strict=True):
        if (path := safe_path(name)) is None:
            raise RefusedError(f"The path {name[:200]!r} leads out of the upload's folder.")
        content = file.read()
        while path in sources and sources[path].content != content:
            path = f"again/{path}"
        sources[path] = SourceFile(path, content)
    if pasted.strip():
        content = (pasted.rstrip("\r\n") + "\n").encode(errors="replace")
        name = f"pasted {hashlib.sha256(content).hexdigest()[:6]}.tsv"
        sources[name] = SourceFile(name, content)
    return list(sources.values())


def listed_paths(text: str) -> list[str]:
    """The page's script sends them as one JSON list."""
    try:
        paths = json.loads(text or "[]")
    except (ValueError, RecursionError):
        return []
    return [str(path) for path in paths] if isinstance(paths, list) else []
