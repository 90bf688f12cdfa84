"""Each injection's place on its instrument: its calibration, checks, tune and batch. No peak is read here."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import partial
from zoneinfo import ZoneInfo

from labreview.engine.inputs import ReviewInput
from labreview.engine.records import Injection, Sample
from labreview.engine.rulebook import Rulebook
from labreview.methods.bench import BATCH_QC, INJECTION_TYPES, OF_A_SAMPLE
from labreview.methods.definition import Method

_BATCH_REACH_HOURS = 28 * 24


@dataclass(eq=False, slots=True)
class InitialCalibration:
    """A calibration: standards with no CCV or sample among them."""

    members: list["Slot"]
    label: str  # for the middle of a sentence
    previous: "InitialCalibration | None" = None
    ended_by: "Slot | None" = None
    second_sources: list["Slot"] = field(default_factory=list)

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
        return [slot for slot in self.members if slot.type in types and not slot.rejected]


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
    member_of: InitialCalibration | None = None
    calibration: InitialCalibration | None = None  # the calibration that serves it
    opening: "Slot | None" = None  # the last CCV or calibration standard before it
    closing: "Slot | None" = None
    last_ccv: "Slot | None" = None
    tune: "Slot | None" = None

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
        if self.injection.foreign:
            return "another SDG's sample"
        if self.type == "sample":
            return f"sample {self.injection.sample} (injection {self.name})"
        kind = INJECTION_TYPES[self.type].name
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
    lines: dict[str, list[Slot]] = defaultdict(list)
    batches: dict[tuple[str, str, str, str], Batch] = {}
    slots: dict[str, Slot] = {}
    for injection in sorted(inputs.injections, key=lambda i: (i.acquired.timestamp(), i.run, natural(i.name))):
        key, line = injection.key, lines[injection.instrument]
        if key in slots:
            raise ValueError(f"Injection {key} is given twice.")
        sample = by_id.get(injection.sample) if injection.type in OF_A_SAMPLE and not injection.foreign else None
        matrix = sample.matrix if sample else _matrix(injection, method)
        group = (injection.instrument, injection.batch, matrix, injection.run)
        if group not in batches:
            batches[group] = Batch(injection.batch, "|".join(group), matrix, group[:3])
        hours = injection.acquired.timestamp() / 3600
        slot = Slot(
            injection, key, injection.type, hours, sample, matrix, key in rejected, line, len(line), batches[group]
        )
        slots[key] = slot
        line.append(slot)
        if slot.type in OF_A_SAMPLE or slot.type in BATCH_QC:
            slot.batch.members.append(slot)
    families = defaultdict(list)
    for batch in (batch for batch in batches.values() if batch.name and batch.members):
        families[batch.family].append(batch)
    for shares in families.values():
        _join(shares)
    for line in lines.values():
        _find_calibrations(line, ZoneInfo(inputs.zone))
        _look_back(line)
        if method.closing_check:
            _look_ahead(line)
    return slots


def hours_between(first: Slot, second: Slot) -> float:
    return (second.injection.acquired.timestamp() - first.injection.acquired.timestamp()) / 3600


def _matrix(injection: Injection, method: Method) -> str:
    if injection.foreign_matrix:
        return injection.foreign_matrix
    extracted = (injection.wet_weight_g, injection.methanol_ml, injection.extract_ul) != (None, None, None)
    return "soil" if "soil" in method.units and (extracted or "water" not in method.units) else "water"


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
        if near := [other for other in lacking if gap(share, other) <= _BATCH_REACH_HOURS]:
            links.append((share.members[0], min(near, key=partial(gap, share)).members[0]))
    for one, other in links:
        kept, merged = sorted((one.batch, other.batch), key=lambda batch: batch.members[0].index)
        if kept is not merged:
            kept.members = in_order(kept.members + merged.members)
            for slot in kept.members:
                slot.batch = kept


def _find_calibrations(line: list[Slot], zone: ZoneInfo) -> None:
    # Rejections play no part, so that a calibration keeps its key whatever is decided.
    calibration: InitialCalibration | None = None
    for slot in line:
        if slot.type == "calibration":
            calibration = slot.member_of = calibration or InitialCalibration([], _calibration_label(slot, zone))
            calibration.members.append(slot)
        elif calibration and (slot.type == "ccv" or slot.type in OF_A_SAMPLE):
            calibration.ended_by, calibration = slot, None


def _calibration_label(first: Slot, zone: ZoneInfo) -> str:
    return f"the calibration of {first.injection.acquired.astimezone(zone):%Y-%m-%d %H:%M}{first.on_instrument}"


def _look_back(line: list[Slot]) -> None:
    calibration: InitialCalibration | None = None
    opening = last_ccv = tune = None
    for slot in line:
        if slot.member_of and slot.member_of is not calibration and not slot.rejected:
            slot.member_of.previous, calibration = calibration, slot.member_of
        slot.calibration, slot.opening, slot.last_ccv, slot.tune = (
            slot.member_of or calibration,
            opening,
            last_ccv,
            tune,
        )
        if slot.rejected:
            continue
        if slot.type == "ccv":
            opening = last_ccv = slot
        elif slot.type == "calibration":
            opening = slot
        elif slot.type == "tune":
            tune = slot
        elif slot.type == "second_source" and calibration:
            calibration.second_sources.append(slot)


def _look_ahead(line: list[Slot]) -> None:
    closing: Slot | None = None
    for slot in reversed(line):
        slot.closing = closing
        if slot.type == "ccv" and not slot.rejected:
            closing = slot
