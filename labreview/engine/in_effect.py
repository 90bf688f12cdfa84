"""The MDLs, windows, uncertainties and demonstrations that were in effect on an injection's day."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import TypeVar

from labreview.engine.bench import Bench
from labreview.engine.rulebook import Channel
from labreview.engine.sequence import Slot
from labreview.engine.standing import Capability, Mdl, RecoveryLimit, RetentionWindow, Uncertainty

_Entry = TypeVar("_Entry", Mdl, RecoveryLimit, RetentionWindow, Uncertainty, Capability)
_Named = TypeVar("_Named", Mdl, RecoveryLimit, RetentionWindow, Uncertainty)


def _latest(entries: Iterable[_Entry], day: date) -> _Entry | None:
    """Of two from one day, the one for this instrument alone, then the one listed later."""
    current = [entry for entry in entries if entry.effective <= day]
    return max(reversed(current), key=lambda e: (e.effective, bool(getattr(e, "instrument", ""))), default=None)


class InEffect:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        standing = bench.inputs.standing
        self._mdls = self._by_analyte(standing.mdls)
        self._windows = self._by_analyte(standing.windows)
        self._uncertainties = self._by_analyte(standing.uncertainties)
        self._recoveries = self._by_analyte(standing.recovery_limits)

    def _by_analyte(self, entries: Iterable[_Named]) -> dict[str | None, list[_Named]]:
        grouped = defaultdict(list)
        for entry in entries:
            grouped[self._bench.book.resolve(entry.analyte)].append(entry)
        return dict(grouped)

    def day(self, slot: Slot) -> date:
        return self._bench.day(slot.injection.acquired)

    def mdl(self, slot: Slot, channel: Channel) -> Mdl | None:
        if channel.name not in self._mdls:
            return None
        instruments = ("", slot.injection.instrument)
        entries = (m for m in self._mdls[channel.name] if m.matrix == slot.matrix and m.instrument in instruments)
        return _latest(entries, self.day(slot))

    def current_mdl(self, slot: Slot, channel: Channel) -> Mdl | None:
        """The MDL in effect, unless it is too old to report by."""
        if not (mdl := self.mdl(slot, channel)):
            return None
        oldest = self._bench.book.limits("mdl", channel).get("days")
        return mdl if oldest is None or (self.day(slot) - mdl.effective).days <= oldest else None

    def window(self, slot: Slot, channel: Channel) -> RetentionWindow | None:
        entries = (w for w in self._windows.get(channel.name, ()) if w.instrument in ("", slot.injection.instrument))
        return _latest(entries, self.day(slot))

    def recovery_limit(self, rule: str, slot: Slot, channel: Channel) -> RecoveryLimit | None:
        own = (rule, slot.matrix, slot.injection.instrument)
        entries = self._recoveries.get(channel.name, ())
        return (
            _latest((e for e in entries if (e.rule, e.matrix, e.instrument) == own), self.day(slot))
            if entries
            else None
        )

    def uncertainty(self, name: str, matrix: str, day: date) -> Uncertainty | None:
        return _latest((entry for entry in self._uncertainties.get(name, ()) if entry.matrix == matrix), day)

    def capability(self, slot: Slot) -> Capability | None:
        analyst = slot.injection.analyst.casefold()
        entries = (c for c in self._bench.inputs.standing.capabilities if c.analyst.casefold() == analyst)
        return _latest(entries, self.day(slot))
