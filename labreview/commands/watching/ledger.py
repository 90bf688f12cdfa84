"""What the server already has, kept outside the watched folder so that a restart sends nothing again."""

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from labreview.commands.watching.folder import Bundle


def default_path(*identity: str) -> Path:
    home = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(home, "labreview", f"watch-{hashlib.sha256(repr(identity).encode()).hexdigest()[:16]}.json")


def fingerprint(contents: Mapping[str, bytes]) -> str:
    hashes = sorted((path, hashlib.sha256(content).hexdigest()) for path, content in contents.items())
    return hashlib.sha256(json.dumps(hashes).encode()).hexdigest()


class Ledger:
    """Losing it costs only time: the server knows the files that it has, and ignores them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._sent: dict[str, tuple[str, str]] = {}
        with suppress(OSError, ValueError, TypeError, AttributeError):
            self._sent = {name: (stamps, sent) for name, (stamps, sent) in json.loads(path.read_bytes()).items()}

    def is_current(self, bundle: Bundle) -> bool:
        return self._sent.get(bundle.name, ("", ""))[0] == _stamped(bundle)

    def has_sent(self, bundle: Bundle, contents: Mapping[str, bytes]) -> bool:
        """A backup program or a copy can give a file a new time and leave its bytes as they were."""
        return self._sent.get(bundle.name, ("", ""))[1] == fingerprint(contents)

    def note(self, sent: Mapping[Bundle, Mapping[str, bytes]]) -> None:
        """Raises OSError where it cannot be written. It then still holds until the watcher stops."""
        self._sent |= {bundle.name: (_stamped(bundle), fingerprint(contents)) for bundle, contents in sent.items()}
        self.path.parent.mkdir(parents=True, exist_ok=True)
        draft = self.path.with_name(f"{self.path.name}.{os.getpid()}.new")
        draft.write_text(json.dumps(self._sent), encoding="ascii")
        draft.replace(self.path)


def _stamped(bundle: Bundle) -> str:
    return hashlib.sha256(json.dumps(bundle.stamps).encode()).hexdigest()[:32]
