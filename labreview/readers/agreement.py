"""What an instrument's file says of an injection, in the form in which the review compares it with the bench sheet."""

import re
from collections.abc import Iterable
from datetime import datetime

from labreview.engine.records import FileHeader
from labreview.methods.bench import OF_A_SAMPLE
from labreview.readers.guessing import Guesser, type_in
from labreview.readers.tables.bench import NameMatcher

_DEFAULT_NAME = re.compile(r"(sample|unknown|unk|vial|injection|inj|run|default|untitled|none|test)?[\W\d_]*", re.I)


class Agreement:
    def __init__(self, samples: Iterable[tuple[str, str]]) -> None:
        """`samples` are pairs of lab_id and field_id."""
        self._field_ids = dict(samples)
        self._guess = Guesser(self._field_ids.items(), ())

    def __call__(
        self, *, injection: str, sample: str, sample_name: str, dilution: float | None, acquired: datetime | None
    ) -> FileHeader | None:
        """`injection` and `sample` are the bench sheet's, and the rest the file's."""
        header = FileHeader(sample=self.sample(injection, sample, sample_name), dilution=dilution, acquired=acquired)
        return None if header == FileHeader() else header

    def sample(self, injection: str, sample: str, written: str) -> str:
        """The bench sheet's own spelling if the file means that sample; nothing if the file names no sample."""
        if not written or (NameMatcher([injection])(written) and written not in self._field_ids):
            return ""
        own = [name for name in (sample, self._field_ids.get(sample, "")) if name]
        if any(_parts(name) == _parts(written) for name in own):
            return sample
        guess = self._guess(written)
        if other := guess.get("sample"):
            # Beside a word, a number is more likely a vial's than a lab ID.
            return other if other == sample or written == other or not other.isdigit() or len(other) > 3 else ""
        if not sample:
            return ""  # standards and blanks go by any name
        if any(_holds(_parts(written), _parts(name)) for name in own):
            return sample
        kind = type_in(written)
        says_nothing = _DEFAULT_NAME.fullmatch(written) and not (written.isdigit() and sample.isdigit())
        return "" if says_nothing or (kind in OF_A_SAMPLE and kind != "sample") else written


def _parts(name: str) -> list[str]:
    """Letters and numbers, so that L-2 is L02, and 1-12 is not 11-2."""
    return [part.lstrip("0") if part.isdigit() else part for part in re.findall(r"[^\W\d_]+|\d+", name.casefold())]


def _holds(whole: list[str], part: list[str]) -> bool:
    return bool(part) and any(whole[start : start + len(part)] == part for start in range(len(whole)))
