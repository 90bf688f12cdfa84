"""Deciding what to send, and when."""

import hashlib
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from labreview.commands.watching import folder as files
from labreview.commands.watching.folder import Bundle
from labreview.commands.watching.ledger import Ledger
from labreview.commands.watching.server import AwayError, Receipt, RefusedError, Server
from labreview.readers import limits

_CALL_BYTES = 40 * limits.MEGABYTE
_CALL_FILES = 400
_LONGEST_PAUSE = 15.0  # seconds between attempts while the server is away
_REFUSAL_PAUSE = 300.0
_WORDS = {
    "added": "added to run {}",
    "corrected": "saved as a correction of run {}",
    "unchanged": "nothing new for the server",
    "waiting": "waiting for the analyst, on their home page",
}
_Load = dict[Bundle, dict[str, bytes]]


class Watcher:
    def __init__(
        self,
        folder: Path,
        server: Server,
        ledger: Ledger,
        *,
        settle: float,
        run_per_folder: bool = False,
        say: Callable[[str], None] = print,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.folder, self.server, self.ledger = folder, server, ledger
        self.settle, self.run_per_folder, self.say, self.clock = settle, run_per_folder, say, clock
        self.unsent: list[Bundle] = []
        self.troubles: dict[str, str] = {}  # by what each is about, those that have been reported and still hold
        # By this computer's own clock: a file's time may come from another's.
        self._due: dict[Bundle, float] = {}
        self._pause, self._next_attempt = 0.0, 0.0

    @property
    def settling(self) -> bool:
        """Whether something may yet be sent with no help from anyone."""
        return "" not in self.troubles and any(bundle.name not in self.troubles for bundle in self.unsent)

    def look(self) -> None:
        """Sends whatever has stopped changing. Only a `DeniedError` gets out."""
        try:
            self.unsent = [bundle for bundle in files.bundles_in(self.folder) if not self.ledger.is_current(bundle)]
        except OSError as error:
            self._trouble("", f"The folder cannot be read ({error.strerror}). Trying again.")
            return
        now = self.clock()
        self._due = {bundle: self._due.get(bundle, now + self.settle) for bundle in self.unsent}
        if now < self._next_attempt:
            return
        try:
            for load in self._loads([bundle for bundle in self.unsent if self._due[bundle] <= now]):
                self._send(load)
        except AwayError as error:
            self._pause = min(2 * self._pause or 0.5, _LONGEST_PAUSE)
            self._next_attempt = self.clock() + self._pause
            self._trouble("", f"The server cannot be reached: {error}. Trying again; nothing is lost.")
        else:
            self._pause = 0.0
            self.troubles.pop("", None)

    def _loads(self, settled: list[Bundle]) -> Iterator[_Load]:
        """What settled together goes together, so that a batch that was processed again is one correction."""
        load: _Load = {}
        for bundle in sorted(settled, key=self._part):
            if (contents := self._read(bundle)) is None:
                continue
            if self.ledger.has_sent(bundle, contents):
                self._note({bundle: contents})
                continue
            together = [*load, bundle]
            too_much = sum(b.size for b in together) > _CALL_BYTES or sum(len(b.stamps) for b in together) > _CALL_FILES
            if load and (too_much or self._part(bundle) != self._part(together[0])):
                yield load
                load = {}
            load[bundle] = contents
        if load:
            yield load

    def _read(self, bundle: Bundle) -> dict[str, bytes] | None:
        if bundle.size > limits.UPLOAD_BYTES:
            self._trouble(
                bundle.name, f"{bundle.name}: not sent, as it is over {limits.megabytes(limits.UPLOAD_BYTES)}."
            )
            return None
        try:
            return files.read(self.folder, bundle)
        except files.ChangedError:
            return None
        except OSError as error:
            self._trouble(bundle.name, f"{bundle.name}: locked or unreadable ({error.strerror}). Trying again.")
            return None

    def _send(self, load: _Load) -> None:
        first = next(iter(load))
        part = self._part(first)
        sent = {path.removeprefix(part): content for contents in load.values() for path, content in contents.items()}
        try:
            receipt = self.server.send(self._sequence(part), sent)
        except RefusedError as error:
            if len(load) > 1:  # one bad file must not hold up the others
                for bundle, contents in load.items():
                    self._send({bundle: contents})
            else:
                self._due[first] = self.clock() + _REFUSAL_PAUSE
                self._trouble(first.name, f"{first.name}: refused. {error}")
        else:
            self._note(load)
            self.say(_receipt_in_words(load, receipt))

    def _note(self, load: _Load) -> None:
        self.unsent = [bundle for bundle in self.unsent if bundle not in load]
        for bundle in load:
            self.troubles.pop(bundle.name, None)
        try:
            self.ledger.note(load)
        except OSError as error:
            self._trouble("/", f"{self.ledger.path} cannot be written ({error.strerror}). A restart will be slow.")

    def _part(self, bundle: Bundle) -> str:
        """The subfolder that is its run, with its slash; nothing, where that is the whole folder."""
        top, slash, _ = bundle.name.partition("/")
        return top + slash if self.run_per_folder and slash else ""

    def _sequence(self, part: str) -> str:
        """The same after every restart, and different for two folders with one name."""
        place = self.folder / part
        whole = os.path.normcase(place).encode(errors="replace")
        return f"{place.name[:150]} ({hashlib.sha256(whole).hexdigest()[:8]})"

    def _trouble(self, about: str, text: str) -> None:
        if self.troubles.get(about) != text:
            self.troubles[about] = text
            self.say(text)


def _receipt_in_words(load: _Load, receipt: Receipt) -> str:
    names = [bundle.name for bundle in load]
    which = ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more"
    return " ".join([f"{which}: {_WORDS[receipt.outcome].format(receipt.reference)}.", *receipt.problems[:5]])
