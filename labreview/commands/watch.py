"""`labreview watch FOLDER`: sends each injection to the laboratory's server once its files have stopped changing."""

import argparse
import math
import os
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import urlsplit

from labreview.commands.console import print_lines
from labreview.commands.watching.ledger import Ledger, default_path
from labreview.commands.watching.server import DeniedError, Server
from labreview.commands.watching.watcher import Watcher

_LOOK_SECONDS = 0.4
_THIS_COMPUTER = ("localhost", "127.0.0.1", "::1")


def main(argv: Sequence[str]) -> int:
    """0: stopped, or all was sent. 1: with --once, something could not be sent. 2: it cannot work as it was started."""
    parser = _parser()
    options = parser.parse_args(argv)
    try:
        watcher = _watcher(options)
    except ValueError as error:
        parser.error(str(error))
    _say(f"Watching {watcher.folder}. Files are sent when they have not changed for {options.settle:g} s.")
    try:
        while True:
            started = time.monotonic()
            watcher.look()
            if options.once and not watcher.settling:
                return int(bool(watcher.unsent) or "" in watcher.troubles)
            # A folder of years takes long to list, and the instrument's computer has more urgent work.
            idle = not watcher.unsent
            time.sleep(min(max(_LOOK_SECONDS, 2 * idle * (time.monotonic() - started)), 2.0))
    except DeniedError as error:
        print(f"Stopped. {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="labreview watch",
        description="Send each injection in a folder to the laboratory's server, once its files have stopped changing.",
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="where the data system writes; it is only read")
    parser.add_argument("--url", required=True, metavar="ADDRESS", help="the server, such as https://lab.example.org")
    parser.add_argument("--method", required=True, metavar="KEY")
    parser.add_argument("--instrument", required=True, metavar="NAME")
    token = parser.add_mutually_exclusive_group()
    token.add_argument("--token-file", type=Path, metavar="FILE", help="a file that holds an analyst's API token")
    token.add_argument("--token", help="the token itself; without either, LABREVIEW_TOKEN is read")
    parser.add_argument("--settle", type=float, default=10, metavar="SECONDS", help="how long files must rest (10)")
    parser.add_argument("--run-per-folder", action="store_true", help="make a run of each folder inside FOLDER")
    parser.add_argument("--state", type=Path, metavar="FILE", help="where to note what has been sent")
    parser.add_argument("--once", action="store_true", help="send what is there, and stop")
    return parser


def _watcher(options: argparse.Namespace) -> Watcher:
    folder, address = Path(os.path.abspath(options.folder)), urlsplit(options.url)  # noqa: PTH100
    if not folder.is_dir():
        raise ValueError(f"{options.folder} is not a folder")
    if address.scheme not in ("http", "https") or not address.hostname or address.port == 0:
        raise ValueError("--url must begin with https:// or http://, and name the server")
    if not (math.isfinite(options.settle) and options.settle >= 0):
        raise ValueError("--settle must be a number of seconds, zero or more")
    identity = (options.url.rstrip("/"), options.method, options.instrument, str(options.run_per_folder))
    state = options.state or default_path(os.path.normcase(folder), *identity)
    if state.resolve().is_relative_to(folder.resolve()):
        raise ValueError(f"{state} is in the watched folder, where nothing is written; give --state another place")
    server = Server(options.url, _token(options), options.method, options.instrument)
    if address.scheme == "http" and address.hostname not in _THIS_COMPUTER:
        _say("The address is not https, so anyone on the network can read the token and the data.")
    return Watcher(
        folder, server, Ledger(state), settle=options.settle, run_per_folder=options.run_per_folder, say=_say
    )


def _token(options: argparse.Namespace) -> str:
    token = options.token or os.environ.get("LABREVIEW_TOKEN", "")
    if options.token_file:
        try:
            content = options.token_file.read_bytes()
        except OSError as error:
            raise ValueError(f"--token-file {options.token_file}: {error.strerror}") from error
        # Windows PowerShell writes UTF-16, and Notepad may put a mark before UTF-8.
        token = content.decode("utf-16" if content.startswith(b"\xff\xfe") else "utf-8-sig", "replace")
    token = str(token).strip()
    if not (token and token.isascii() and token.isprintable()):
        raise ValueError("an API token is needed: make one under Your account, and give it with --token-file")
    return token


def _say(text: str) -> None:
    print_lines([f"{time.strftime('%Y-%m-%d %H:%M:%S')}  {text}"])
    sys.stdout.flush()
