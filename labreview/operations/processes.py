"""Starting child processes, keeping them running, and making sure that none outlives its parent."""

import gc
import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NoReturn

from labreview.config import home

logger = logging.getLogger(__name__)

_CHILD = "LABREVIEW_SUPERVISED"
_GRACE_SECONDS = 25


def supervise(commands: Sequence[Sequence[str]], *, announce: Callable[[], bool] = lambda: True) -> None:
    """Run `labreview` commands until SIGTERM or Ctrl-C. `announce` is called until it returns True."""
    stopping = False

    def stop(*_: object) -> None:
        nonlocal stopping
        stopping = True

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    children = [_start(command) for command in commands]
    announced = False
    try:
        while not stopping:
            announced = announced or announce()
            time.sleep(0.5 if announced else 0.05)
            for index, child in enumerate(children):
                if child.poll() is not None and not stopping:
                    facts = {"command": " ".join(commands[index]), "exit": child.returncode}
                    logger.error("process ended and is being restarted", extra=facts)
                    _release(child)
                    time.sleep(1)
                    children[index] = _start(commands[index])
    finally:
        _stop(children)


def follow_parent() -> None:
    """In a supervised child: stop, as for SIGTERM, once the parent closes its end of the pipe or dies."""

    def wait() -> None:
        if sys.platform == "win32":
            # A pending read of standard input would block the loading of extension modules, and os.kill ends a
            # process without calling its handlers.
            import _winapi
            import msvcrt

            with suppress(OSError):
                while True:
                    _winapi.PeekNamedPipe(msvcrt.get_osfhandle(0))
                    time.sleep(0.2)
            signal.raise_signal(signal.SIGTERM)
        else:
            os.read(0, 1)
            os.kill(os.getpid(), signal.SIGTERM)

    if os.environ.get(_CHILD):
        threading.Thread(target=wait, daemon=True).start()


def restart() -> NoReturn:
    """Begin this process again, from any thread, without waiting for its other threads."""
    if os.environ.get(_CHILD):
        os._exit(1)  # Its parent starts another.
    os.execv(sys.executable, [sys.executable, *sys.orig_argv[1:]])


def spare_the_collector(*, new_objects: int = 10_000) -> None:
    """Call once everything is imported. Each full collection would otherwise walk it all, during a request."""
    gc.freeze()
    gc.set_threshold(new_objects)  # a review makes tens of thousands of records, and keeps them to its end


def _start(command: Sequence[str]) -> subprocess.Popen[bytes]:
    program = [str(home.ASSETS / "manage.py")] if home.IN_CHECKOUT else ["-P", "-m", "labreview"]
    return subprocess.Popen(
        [sys.executable, *program, *command],
        stdin=subprocess.PIPE,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ, _CHILD: "1"},
        # Ctrl-C reaches the parent alone, which then stops each child once. The flag does that on Windows.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _release(child: subprocess.Popen[bytes]) -> None:
    assert child.stdin
    child.stdin.close()


def _stop(children: Sequence[subprocess.Popen[bytes]]) -> None:
    for child in children:
        _release(child)  # On Windows `terminate` would abandon the job in hand.
    deadline = time.monotonic() + _GRACE_SECONDS
    for child in children:
        try:
            child.wait(max(0, deadline - time.monotonic()))
        except subprocess.TimeoutExpired:
            child.kill()
