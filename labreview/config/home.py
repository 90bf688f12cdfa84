"""The data folder: where it is, and the secret key kept in it."""

import os
import secrets
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
IN_CHECKOUT = (PACKAGE.parent / "manage.py").is_file() and (PACKAGE.parent / "templates").is_dir()
# A wheel carries templates/, static/ and examples/ inside the package; a checkout has them beside it.
ASSETS = PACKAGE.parent if IN_CHECKOUT else PACKAGE
_KEY_FILE = "secret.key"


def data_folder(*, demonstration: bool) -> Path:
    default = (ASSETS / "var" if IN_CHECKOUT else Path.home() / ".labreview") / (
        "demo" if demonstration else "laboratory"
    )
    folder = Path(os.environ.get("LABREVIEW_HOME") or default).expanduser().resolve()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def secret_key(folder: Path) -> str:
    """The laboratory's key, generated at the first start."""
    path = folder / _KEY_FILE
    if not path.exists():
        draft = _draft(folder, secrets.token_urlsafe(48))
        try:
            os.link(draft, path)  # Of several processes starting at once, exactly one wins.
        except FileExistsError:
            pass
        except OSError:  # A file system without hard links.
            draft.replace(path)
        draft.unlink(missing_ok=True)
    return path.read_text(encoding="utf-8").strip()


def replace_secret_key(folder: Path, key: str) -> None:
    _draft(folder, key).replace(folder / _KEY_FILE)


def _draft(folder: Path, key: str) -> Path:
    draft = folder / f"{_KEY_FILE}.{secrets.token_hex(4)}"
    draft.touch(mode=0o600)
    draft.write_text(key + "\n", encoding="utf-8")
    return draft
