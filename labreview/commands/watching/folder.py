"""What a watched folder holds, injection by injection. It is only ever read."""

import os
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

# A data system keeps all the files of one injection in a folder with such a name.
_INJECTION_FOLDER = re.compile(r"\.(d|raw)$", re.IGNORECASE)
_LITTER = re.compile(r"^(\.|~|thumbs\.db$|desktop\.ini$)|\.(tmp|temp|part|partial|lck|lock|bak)$", re.IGNORECASE)

Stamp = tuple[str, int, int]  # a file's path within the folder, its size, and when it was last written


@dataclass(frozen=True)
class Bundle:
    """Files that are sent together: an injection's folder, or the files whose names differ only in their ending."""

    name: str
    stamps: tuple[Stamp, ...]

    @property
    def size(self) -> int:
        return sum(size for _, size, _ in self.stamps)

    @property
    def written(self) -> int:
        return max(written for _, _, written in self.stamps)


class ChangedError(OSError):
    pass


def bundles_in(folder: Path) -> list[Bundle]:
    """Oldest first. Raises OSError where the folder itself cannot be listed, as when a network drive is away."""
    found: dict[str, list[Stamp]] = defaultdict(list)
    unsure: list[str] = []  # an injection that can be seen only in part is not sent in part
    waiting = [""]
    while waiting:
        within = waiting.pop()
        try:
            with os.scandir(folder / within) as listing:
                entries = [entry for entry in listing if not _LITTER.search(entry.name) and not entry.is_symlink()]
        except OSError:
            if not within:
                raise
            unsure.append(_bundle_name(within + "*"))
            continue
        for entry in entries:
            path = within + entry.name
            try:
                if entry.is_dir():
                    waiting.append(f"{path}/")
                elif entry.is_file() and (stamp := _stamp(folder, path))[1]:
                    found[_bundle_name(path)].append(stamp)
            except OSError:
                unsure.append(_bundle_name(path))
    bundles = [Bundle(name, tuple(sorted(stamps))) for name, stamps in found.items() if name not in unsure]
    return sorted(bundles, key=lambda bundle: (bundle.written, bundle.name))


def read(folder: Path, bundle: Bundle) -> dict[str, bytes]:
    """Raises OSError where a file is locked or gone, or changed while it was read."""
    contents = {path: (folder / path).read_bytes() for path, _, _ in bundle.stamps}
    for stamp in bundle.stamps:
        if _stamp(folder, stamp[0]) != stamp or len(contents[stamp[0]]) != stamp[1]:
            raise ChangedError(f"{stamp[0]} is still being written")
    return contents


def _stamp(folder: Path, path: str) -> Stamp:
    # Not the listing's own figures: Windows brings those up to date only when the writer closes the file.
    facts = (folder / path).stat()
    return path, facts.st_size, facts.st_mtime_ns


def _bundle_name(path: str) -> str:
    parts = path.split("/")
    for depth, part in enumerate(parts[:-1], 1):
        if _INJECTION_FOLDER.search(part):
            return "/".join(parts[:depth])
    return str(PurePosixPath(path).with_name(PurePosixPath(path).stem))
