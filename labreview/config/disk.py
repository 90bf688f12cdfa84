"""Storage in a folder that behaves as an object store does: a file appears whole, in place of any of its name."""

import secrets
from pathlib import Path

from django.core.files import File
from django.core.files.storage import FileSystemStorage


class DiskStorage(FileSystemStorage):
    def get_available_name(self, name: str, max_length: int | None = None) -> str:
        return name

    def _save(self, name: str, content: File) -> str:
        path = Path(self.path(name))
        draft = Path(self.location, f"{secrets.token_hex(8)}.partial")  # where no listing of a folder meets it
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.writelines(content.chunks())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        return name
