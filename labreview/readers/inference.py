"""The bench sheet and the standards, as far as the instrument's files give them. Each value says where it is from."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from itertools import takewhile
from typing import Any
from zoneinfo import ZoneInfo

from labreview.engine.records import Standard
from labreview.methods.bench import BLANKS, OF_A_SAMPLE, OF_A_STANDARD, STANDARDS
from labreview.methods.definition import Method
from labreview.readers.contents import Contents
from labreview.readers.exported import ExportedInjection
from labreview.readers.file_standards import FileStandards
from labreview.readers.guessing import Guesser, Inferred, type_in, undiluted
from labreview.readers.naming import Namer
from labreview.readers.summary import some
from labreview.readers.tables.bench import NameMatcher
from labreview.readers.tables.columns import keyword

__all__ = ["Inference", "Inferred", "infer", "ordered"]

_FILE = "its file"
_CALIBRATION_GAP = timedelta(hours=4)
_STEP = timedelta(seconds=1)


@dataclass(kw_only=True)
class Inference:
    """All by the name that an injection has in its file."""

    rows: dict[str, dict[str, Inferred]] = field(default_factory=dict)  # the bench columns that were not stated
    standards: dict[str, Inferred] = field(default_factory=dict)  # new ones, by their own names
    left_out: dict[str, str] = field(default_factory=dict)  # and why
    unknown_types: dict[str, list[str]] = field(default_factory=dict)  # the injections of each word
    days: dict[str, date] = field(default_factory=dict)  # of those whose file has a date and no time
    notes: list[str] = field(default_factory=list)


def infer(
    contents: Contents,
    method: Method,
    *,
    stated: Mapping[str, Mapping[str, Any]] | None = None,
    samples: Iterable[tuple[str, str]] = (),
    standards: Mapping[str, Standard] | None = None,
    types: Mapping[str, str] | None = None,
    namer: Namer | None = None,
) -> Inference:
    """`stated` is what a bench sheet says of each injection, and stands. `samples` are pairs of lab_id and field_id.

    `types` gives the type for a run table's own words, and `namer` holds an analyst's choices of analytes.
    """
    work = _Work(contents, namer or Namer(method), stated or {}, list(samples), standards or {}, types or {})
    return work.run()


class _Work:
    def __init__(
        self,
        contents: Contents,
        namer: Namer,
        stated: Mapping[str, Mapping[str, Any]],
        samples: list[tuple[str, str]],
        standards: Mapping[str, Standard],
        types: Mapping[str, str],
    ) -> None:
        self.contents, self.stated, self.samples, self.known = contents, stated, samples, standards
        self.types = {keyword(word): kind for word, kind in types.items()}
        self.injections = [*contents.exported, *_tabled(contents)]
        self.tabled = {standard.name for reading in contents.readings for standard in reading.standards}
        self.made = FileStandards(namer, standards)
        self.found = Inference(rows={each.name: {} for each in self.injections}, days=dict(contents.days))

    def value(self, injection: ExportedInjection, column: str) -> Any:
        inferred = self.found.rows[injection.name].get(column)
        return self.stated.get(injection.name, {}).get(column) or (inferred.value if inferred else None)

    def put(self, injection: ExportedInjection, column: str, value: Any, source: str, sure: bool = True) -> None:
        if value not in (None, "") and column not in self.stated.get(injection.name, {}):
            self.found.rows[injection.name].setdefault(column, Inferred(value, source, sure))

    def run(self) -> Inference:
        guess = Guesser(self.samples, self.known)
        for each in self.injections:
            self._from_file(each)
            if each.name not in self.found.left_out:
                self._from_name(each, guess)
        kept = [each for each in self.injections if each.name not in self.found.left_out]
        self._lone_standards(kept)
        own = {
            name: "" for each in kept if self.value(each, "type") == "sample" and (name := self.value(each, "sample"))
        }
        parents = Guesser((own | dict(self.samples)).items(), self.known)
        for each in kept:
            self._parent(each, parents)
            self._standards(each)
        for word, names in self.found.unknown_types.items():
            self.found.notes.append(f"The type “{word}” is not known, so these were left out: {some(names)}.")
        source = "the concentrations in the files"
        self.found.standards = {name: Inferred(standard, source) for name, standard in self.made.new.items()}
        self.found.notes += self.made.notes
        return self.found

    def _from_file(self, each: ExportedInjection) -> None:
        for column, value in self.contents.stated.get(each.name, {}).items():
            self.put(each, column, value, "the run table")
        self.put(each, "acquired", each.acquired, _FILE)
        self.put(each, "instrument", each.instrument, _FILE)
        self.put(each, "analyst", each.operator, _FILE)
        if each.dilution and not {"dilution", "multiplier"} & self.stated.get(each.name, {}).keys():
            multiplier = each.multiplier or 1
            self.put(each, "dilution", float(f"{each.dilution / multiplier:.12g}"), _FILE)
            # Some laboratories use the multiplier to change units.
            self.put(each, "multiplier", multiplier if multiplier != 1 else None, _FILE, sure=False)
        if chosen := self.types.get(keyword(each.sample_type)):
            self.found.rows[each.name].pop("type", None)
            self.found.rows[each.name].pop("also", None)
            for column, kind in zip(("type", "also"), chosen.split("/"), strict=False):
                self.put(each, column, kind, f"the choice for “{each.sample_type}”")
        elif (word := self.contents.unknown_types.get(each.name)) and not self.value(each, "type"):
            self.found.unknown_types.setdefault(word, []).append(each.name)
            self.found.left_out[each.name] = f"Its type, “{word}”, is not known."

    def _from_name(self, each: ExportedInjection, guesser: Guesser) -> None:
        written = each.sample_name or each.name
        source = f"the name “{written}”"
        guess = guesser(each.sample_name, each.name, type_hint=each.type_hint)
        if each.type_hint not in (None, "sample"):
            # A data system has one type for all its checks, and the name may say which this is.
            named = guesser(written)["type"]
            if each.type_hint in ("calibration", "ccv") and named in ("ccv", "second_source", "lcs", "lcsd"):
                self.put(each, "type", named, source, sure=named == each.type_hint)
            self.put(each, "type", each.type_hint, _FILE, sure=bool(each.sample_type))
        elif guess["type"] == "sample" and "sample" not in guess and not each.type_hint and self.made.contents(each):
            self.put(each, "type", "calibration", "the concentrations in its file", sure=False)
        self.put(each, "type", guess["type"], source, sure=False)
        kind = self.value(each, "type")
        guess = guesser(each.sample_name, each.name, type_hint=kind if kind != "sample" else "duplicate")
        in_table = each.name in self.contents.stated
        if (
            kind in OF_A_SAMPLE
            and "dilution" in guess
            and (each.dilution or 1) == 1
            and not (in_table and each.dilution)
        ):
            self.found.rows[each.name].pop("dilution", None)
            if "multiplier" not in self.stated.get(each.name, {}):
                self.put(each, "dilution", float(guess["dilution"]), source, sure=False)
        if kind in OF_A_SAMPLE and "sample" in guess:
            self.put(each, "sample", guess["sample"], source, sure=guess["sample"] == written)
        elif kind == "sample":
            diluted = "dilution" in guess and self.value(each, "dilution") == float(guess["dilution"])
            self.put(each, "sample", undiluted(written) if diluted else written, source, sure=in_table and not diluted)
        if (
            "standard" in guess
            and kind in OF_A_STANDARD
            and (guess["standard"] in self.tabled or not self.made.contents(each))
        ):
            self.put(each, "standard", guess["standard"], source, sure=guess["standard"] == written)

    def _lone_standards(self, injections: list[ExportedInjection]) -> None:
        """A standard's bare name does not say whether it calibrates or checks. On its own among samples, it checks."""
        rows = [each for each in injections if self.value(each, "type") not in (*BLANKS, "tune")]
        if all(each.acquired for each in rows):
            rows.sort(key=lambda each: each.acquired or 0)
        if all(self.value(each, "type") in STANDARDS for each in rows):
            return

        def is_level_beside(each: ExportedInjection, other: ExportedInjection) -> bool:
            apart = each.acquired and other.acquired and abs(each.acquired - other.acquired) > _CALIBRATION_GAP
            same = self.value(each, "standard") == self.value(other, "standard")
            return self.value(other, "type") == "calibration" and not apart and not same

        lone = []
        for place, each in enumerate(rows):
            guess = self.found.rows[each.name].get("type")
            bare = self.value(each, "standard") and not each.level and not type_in(each.sample_name or each.name)
            if guess and guess.value == "calibration" and not guess.sure and bare:
                series = (
                    takewhile(lambda other: self.value(other, "type") == "calibration", side)
                    for side in (rows[place + 1 :], rows[:place][::-1])
                )
                lone += [] if any(is_level_beside(each, other) for side in series for other in side) else [each]
        for each in lone:
            source = f"the name “{each.sample_name or each.name}”, with no other level beside it"
            self.found.rows[each.name]["type"] = Inferred("ccv", source, sure=False)

    def _parent(self, each: ExportedInjection, guesser: Guesser) -> None:
        """Without a parent, DUP-1 and MS-2 are likelier a field crew's names than the laboratory's controls."""
        kind, written = self.value(each, "type"), each.sample_name or each.name
        if kind not in OF_A_SAMPLE or self.value(each, "sample"):
            return
        row = self.found.rows[each.name]
        if parent := guesser(each.sample_name, each.name, type_hint=kind).get("sample"):
            self.put(each, "sample", parent, f"the name “{written}”", sure=False)
        elif "type" in row and (kind == "duplicate" or not row["type"].sure):
            source = f"the name “{written}”, which gives no other sample as its parent"
            row["type"] = Inferred("sample", source, sure=False)
            self.put(each, "sample", written, source, sure=False)

    def _standards(self, each: ExportedInjection) -> None:
        kind, named = self.value(each, "type"), self.value(each, "standard")
        on_its_row = "standard" in self.contents.stated.get(each.name, {}) and "standard" in self.found.rows[each.name]
        wanting = named not in self.known or (on_its_row and named not in self.tabled)
        if kind in OF_A_STANDARD and wanting and (components := self.made.contents(each)):
            self.found.rows[each.name].pop("standard", None)  # a run table may give many levels one name
            name = self.made.name_for(components, "Second source" if kind == "second_source" else "", named or "")
            if named and name != named and not on_its_row:
                self.found.notes.append(
                    f"The files give {named} other concentrations in {each.name}; the first were used."
                )
            self.put(each, "standard", name, "the concentrations in its file")
        mix = self.value(each, "surrogate_mix")
        if kind != "tune" and mix not in self.known and (components := self.made.added(each)):
            name = self.made.name_for(components, "Internal standards and surrogates", mix or "")
            self.put(each, "surrogate_mix", name, "the amounts in its file")


def _tabled(contents: Contents) -> Iterator[ExportedInjection]:
    """Injections that only a table of peaks holds."""
    match, seen = NameMatcher(each.name for each in contents.exported), set()
    for reading, _ in contents.tables("peaks", "mapped"):
        for name in (name for name in reading.peaks if name not in seen and not match(name)):
            seen.add(name)
            known = reading.details.get(name, {})
            factors = known.get("dilution"), known.get("multiplier")
            yield ExportedInjection(
                name=name,
                sample_name=known.get("sample", ""),
                acquired=known.get("acquired"),
                instrument=known.get("instrument", ""),
                dilution=(factors[0] or 1) * (factors[1] or 1) if any(factors) else None,
                multiplier=factors[1],
                files=(reading.path,),
            )


def ordered(known: Sequence[tuple[datetime | None, date | None]], zone: ZoneInfo, start: datetime) -> list[datetime]:
    """A time for each row, from its time or its day. A row without a time comes a second after the one before.

    With nothing to go by, and on the day of `start`, such rows begin at `start`.
    """
    times: list[datetime] = []
    latest: dict[date, datetime] = {start.astimezone(zone).date(): start - _STEP}
    for place, (at, day) in enumerate(known):
        if at is None and day:
            at = latest.get(day, datetime.combine(day, time(), zone)) + _STEP
        elif at is None and times:
            at = times[-1] + _STEP
        elif at is None:
            ahead = (later - _STEP * gap for gap, (later, _) in enumerate(known[place:]) if later)
            days = (datetime.combine(later, time(), zone) for _, later in known if later)
            at = next(ahead, None) or next(days, start)
        latest[at.astimezone(zone).date()] = at
        times.append(at)
    return times
