"""Each injection's place on its instrument: its calibration, checks, tune and batch. No peak is read here."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from zoneinfo import ZoneInfo

from labreview.chemistry.rounding import compare
from labreview.engine.inputs import ReviewInput
from labreview.engine.records import Injection, Sample
from labreview.engine.rulebook import Rulebook
from labreview.methods.bench import BATCH_QC, INJECTION_TYPES, OF_A_SAMPLE
from labreview.methods.definition import Method
from labreview.methods.preparations import ARITHMETICS

BATCH_REACH_HOURS = 28 * 24


@dataclass(eq=False, slots=True)
class InitialCalibration:
    """The standards that are fitted together."""

    members: list["Slot"]
    label: str  # for the middle of a sentence
    previous: "InitialCalibration | None" = None
    ended_by: "Slot | None" = None
    second_sources: list["Slot"] = field(default_factory=list)
    volume: float | None = None  # that of most of the standards
    volumes: tuple[float, float] | None = None  # the least and greatest, where no volume is that of most

    @property
    def key(self) -> str:
        return self.members[0].key

    @property
    def instrument(self) -> str:
        return self.members[0].injection.instrument

    @property
    def standards(self) -> list["Slot"]:
        return [slot for slot in self.members if not slot.rejected]


@dataclass(eq=False, slots=True)
class Batch:
    name: str
    key: str
    matrix: str
    family: tuple[str, ...]  # instrument, name and matrix: what the runs' shares of one batch have in common
    members: list["Slot"] = field(default_factory=list)

    @property
    def label(self) -> str:
        return f"batch {self.name}" if self.name else f"the run's {self.matrix} batch"

    def of_type(self, *types: str) -> list["Slot"]:
        return [slot for slot in self.members if slot.is_a(*types) and not slot.rejected]


@dataclass(eq=False, slots=True, repr=False)
class Slot:
    injection: Injection
    key: str
    type: str
    hours: float  # since the epoch: subtracting local times would be an hour out when the clocks change
    sample: Sample | None  # one of this SDG's
    matrix: str
    rejected: bool
    line: list["Slot"]  # every injection on the instrument, in order
    index: int
    batch: Batch
    also: str = ""  # its second type
    parent: Sample | None = None  # `sample`, or another SDG's whose spike serves this one's batch
    replaced: bool = False  # a standard that was run again later
    member_of: InitialCalibration | None = None
    calibration: InitialCalibration | None = None  # the calibration that serves it
    opening: "Slot | None" = None  # the last CCV or calibration standard before it
    closing: "Slot | None" = None
    last_ccv: "Slot | None" = None
    tune: "Slot | None" = None
    _label: str = ""

    def is_a(self, *types: str) -> bool:
        return self.type in types or self.also in types

    @property
    def name(self) -> str:
        return self.injection.name

    @property
    def place(self) -> tuple[float, str, int]:
        return self.hours, self.injection.instrument, self.index

    @property
    def before(self) -> "Slot | None":
        return self.line[self.index - 1] if self.index else None

    @property
    def label(self) -> str:
        """For the middle of a sentence."""
        self._label = self._label or self._described()
        return self._label

    def _described(self) -> str:
        kind = "/".join(INJECTION_TYPES[each].name for each in (self.type, self.also) if each)
        if self.injection.foreign:
            return f"the {kind} of " * bool(self.parent and self.type != "sample") + "another SDG's sample"
        if self.type == "sample":
            return f"sample {self.injection.sample} (injection {self.name})"
        return f"{kind} {self.name}" + (f" of sample {self.injection.sample}" if self.type in OF_A_SAMPLE else "")

    @property
    def on_instrument(self) -> str:
        return f" on {self.injection.instrument}" if self.injection.instrument else ""

    def through(self, last: "Slot") -> list["Slot"]:
        return self.line[self.index : last.index + 1]


def natural(name: str) -> tuple[list[tuple[int, str]], str]:
    """Sorts 2 before 10."""
    parts = re.split(r"([0-9]+)", name)
    return [(len(part.lstrip("0")), part.lstrip("0")) if n % 2 else (0, part) for n, part in enumerate(parts)], name


def in_order(slots: Iterable[Slot]) -> list[Slot]:
    return sorted(set(slots), key=lambda slot: slot.place)


def lay_out(inputs: ReviewInput, book: Rulebook, rejected: Collection[str]) -> dict[str, Slot]:
    """Every injection by its key, in order of time."""
    method, by_id = inputs.method, {sample.lab_id: sample for sample in inputs.samples}
    lent = {sample.lab_id: sample for sample in inputs.batch_samples}
    gases = {sample.lab_id for sample in inputs.samples if sample.matrix == "gas"}
    gas_runs = {each.run for each in inputs.injections if each.sample in gases or each.foreign_matrix == "gas"}
    lines: dict[str, list[Slot]] = defaultdict(list)
    batches: dict[tuple[str, str, str, str], Batch] = {}
    slots: dict[str, Slot] = {}
    for injection in sorted(inputs.injections, key=lambda i: (i.acquired.timestamp(), i.run, natural(i.name))):
        key, line = injection.key, lines[injection.instrument]
        if key in slots:
            raise ValueError(f"Injection {key} is given twice.")
        sample = by_id.get(injection.sample) if injection.type in OF_A_SAMPLE and not injection.foreign else None
        matrix = sample.matrix if sample else _matrix(injection, method, injection.run in gas_runs)
        group = (injection.instrument, injection.batch, matrix, injection.run)
        if group not in batches:
            batches[group] = Batch(injection.batch, "|".join(group), matrix, group[:3])
        hours = injection.acquired.timestamp() / 3600
        slot = Slot(
            injection, key, injection.type, hours, sample, matrix, key in rejected, line, len(line), batches[group]
        )
        slot.also, slot.parent = (
            injection.also or "",
            lent.get(injection.foreign_sample) if injection.foreign else sample,
        )
        if method.lcs_is_ccv and slot.is_a("ccv", "lcs"):
            slot.type, slot.also = "ccv", "lcsd" if slot.also == "lcsd" else "lcs"
        slots[key] = slot
        line.append(slot)
        if slot.type in OF_A_SAMPLE or slot.is_a(*BATCH_QC):
            slot.batch.members.append(slot)
    families = defaultdict(list)
    for batch in (batch for batch in batches.values() if batch.name and batch.members):
        families[batch.family].append(batch)
    for shares in families.values():
        _join(shares)
    for line in lines.values():
        for calibration in _find_calibrations(line, book, ZoneInfo(inputs.zone)):
            _note_volumes(calibration, book)
        _look_back(line)
        if method.closing_check:
            _look_ahead(line, book.closing_hours())
    return slots


def hours_between(first: Slot, second: Slot) -> float:
    return (second.injection.acquired.timestamp() - first.injection.acquired.timestamp()) / 3600


def _matrix(injection: Injection, method: Method, among_gases: bool) -> str:
    """Of a blank or control: that of the preparation whose columns it fills, or else of its run's samples."""
    if injection.foreign_matrix:
        return injection.foreign_matrix
    for preparation in method.preparations_of():
        if any(getattr(injection, column) is not None for column in preparation.columns if column != "temperature_c"):
            return preparation.matrix
    return (
        "gas" if among_gases and "gas" in method.units else "water" if "water" in method.units else method.matrices[0]
    )


def _join(shares: list[Batch]) -> None:
    """Names such as B1 are used again every day, so a run's share of a name joins another only for what it lacks."""

    def gap(one: Batch, other: Batch) -> float:
        return max(one.members[0].hours - other.members[-1].hours, other.members[0].hours - one.members[-1].hours)

    holding = {
        kind: [s for s in shares if any(m.type == kind for m in s.members)] for kind in ("sample", "method_blank")
    }
    links = []
    for share in shares:
        lacking = next((others for others in holding.values() if share not in others), [])
        if near := [other for other in lacking if gap(share, other) <= BATCH_REACH_HOURS]:
            links.append((share.members[0], min(near, key=partial(gap, share)).members[0]))
    for one, other in links:
        kept, merged = sorted((one.batch, other.batch), key=lambda batch: batch.members[0].index)
        if kept is not merged:
            kept.members = in_order(kept.members + merged.members)
            for slot in kept.members:
                slot.batch = kept


def _find_calibrations(line: list[Slot], book: Rulebook, zone: ZoneInfo) -> list[InitialCalibration]:
    """Standards with no CCV, sample or long pause among them, unless the bench sheet labels them otherwise.

    Rejections play no part, so that a calibration keeps its key whatever is decided.
    """
    found: list[InitialCalibration] = []
    for standards, following in _series_of_standards(line, book.edition.calibration_gap_hours):
        first, last = standards[0], found[-1] if found else None
        if last and _continues(last, standards, book):
            repeated = {_level(slot) for slot in standards if not (slot.rejected or slot.injection.calibration)}
            for earlier in last.members:
                earlier.replaced = earlier.replaced or _level(earlier) in repeated
        else:
            if last:
                last.ended_by = last.ended_by or first
            found.append(InitialCalibration([], _calibration_label(first, zone)))
        found[-1].members += standards
        found[-1].ended_by = following
        for slot in standards:
            slot.member_of = found[-1]
    return found


def _series_of_standards(line: list[Slot], gap: float | None) -> Iterator[tuple[list[Slot], Slot | None]]:
    """Each unbroken series of standards with one label, and the CCV or sample that ended it."""
    standards: list[Slot] = []
    for slot in line:
        if slot.type == "calibration":
            label, before = slot.injection.calibration, standards[-1] if standards else slot
            paused = gap is not None and not label and hours_between(before, slot) > gap
            if paused or label != before.injection.calibration:
                yield standards, None
                standards = []
            standards.append(slot)
        elif standards and (slot.type == "ccv" or slot.type in OF_A_SAMPLE):
            yield standards, slot
            standards = []
    if standards:
        yield standards, None


def _continues(calibration: InitialCalibration, standards: list[Slot], book: Rulebook) -> bool:
    this, last = standards[0].injection, calibration.members[-1].injection
    if this.calibration or last.calibration:
        return (this.calibration, this.run) == (last.calibration, last.run)
    enough = book.limits("calibration_levels").get("minimum", 1)
    return calibration.ended_by is None and len(set(map(_level, standards))) < enough


def _level(slot: Slot) -> tuple[object, ...]:
    return slot.injection.standard, slot.injection.dilution, slot.injection.injection_ul, slot.injection.sample_ml


def _note_volumes(calibration: InitialCalibration, book: Rulebook) -> None:
    column = ARITHMETICS[book.method.arithmetic].volume
    volumes = Counter(filter(None, (getattr(slot.injection, column) for slot in calibration.members)))
    calibration.volume = max(volumes, key=lambda volume: (volumes[volume], volume), default=None)
    if book.edition.several_volumes and volumes and 2 * volumes[calibration.volume] <= volumes.total():
        calibration.volumes = min(volumes), max(volumes)


def _calibration_label(first: Slot, zone: ZoneInfo) -> str:
    return f"the calibration of {first.injection.acquired.astimezone(zone):%Y-%m-%d %H:%M}{first.on_instrument}"


def _look_back(line: list[Slot]) -> None:
    calibration: InitialCalibration | None = None
    opening = last_ccv = tune = None
    labelled = {(s.injection.run, s.injection.calibration): s.member_of for s in line if s.member_of}
    for slot in line:
        if slot.member_of and slot.member_of is not calibration and not slot.rejected:
            slot.member_of.previous, calibration = calibration, slot.member_of
        slot.calibration, slot.opening, slot.last_ccv, slot.tune = (
            slot.member_of or calibration,
            opening,
            last_ccv,
            tune,
        )
        if slot.injection.calibration and not slot.member_of:
            slot.calibration = labelled.get((slot.injection.run, slot.injection.calibration), slot.calibration)
        if slot.rejected:
            continue
        if slot.type == "ccv":
            opening = last_ccv = slot
        elif slot.type == "calibration":
            opening = slot
        elif slot.type == "tune":
            tune = slot
        elif slot.type == "second_source" and slot.calibration:
            slot.calibration.second_sources.append(slot)


def _look_ahead(line: list[Slot], hours: float) -> None:
    closing: Slot | None = None
    for slot in reversed(line):
        slot.closing = closing if closing and compare(hours_between(slot, closing), hours) <= 0 else None
        if slot.type == "ccv" and not slot.rejected:
            closing = slot
