"""Keeps other clients out of an SDG's inputs, before anything is computed or stored."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from functools import cached_property
from typing import Any, TypeVar

from django.db.models import Q
from msgspec.structs import replace

from labreview.batches.gathering import decisions_about, mask
from labreview.batches.screening import WITHHELD, masked
from labreview.engine import records
from labreview.engine.corrections import Correction
from labreview.engine.decisions import Decision
from labreview.engine.inputs import ReviewInput
from labreview.projects.models import Project, Sdg
from labreview.runs.corrections import of_runs
from labreview.runs.headers import HEADER_COLUMNS, header_fields
from labreview.runs.models import Injection

_MORE_COLUMNS = ("key", "method_key", "sample__sdg_id", "sample__matrix", "sample__moisture_pct")
_OF_A_BATCH = ("ms", "msd", "duplicate")
_FREE_TEXT = ("name", "batch", "lab_id", "field_id", "location", "condition", "preparation")
_Reasoned = TypeVar("_Reasoned", Decision, records.CurveChoice)
_Rewrite = Callable[[Hashable, str], str]


class Surroundings:
    """The injections around an SDG's own, without peaks. Those of other SDGs, and of unlogged samples, are masked."""

    def __init__(self, sdg: Sdg, wanted: Q, edition: int) -> None:
        rows = Injection.objects.filter(wanted).order_by("acquired", "run__reference", "name")
        self._rows = {row["pk"]: row for row in rows.values(*HEADER_COLUMNS, *_MORE_COLUMNS)}
        self.injections: dict[int, records.Injection] = {}  # by primary key
        masks: Counter[tuple[str, str]] = Counter()
        for pk, row in self._rows.items():
            given = header_fields(row)
            if row["unlogged"] or row["sample__sdg_id"] not in (None, sdg.pk):
                # A data file is often named after its sample.
                name = mask(row["acquired"])
                masks[given["run"], name] += 1
                name += f"-{masks[given['run'], name]}" if masks[given["run"], name] > 1 else ""
                given |= {"foreign": True, "foreign_matrix": row["sample__matrix"] or row["matrix"]}
                # The sample's name stays until `finished` numbers the samples that the review needs.
                given |= {"name": name, "foreign_sample": given["sample"] if edition > 1 else ""}
                given |= {"sample": "", "in_file": None}
            self.injections[pk] = records.Injection(**given)

    @cached_property
    def batch_samples(self) -> tuple[records.Sample, ...]:
        """Other SDGs' samples that were spiked or duplicated for a batch that holds this one's.

        One with a rejected injection or peak serves nobody else, since the decision is not theirs to read.
        """
        batches = {_batch(each) for each in self.injections.values() if each.sample and each.type == "sample"}
        lent = {
            each.foreign_sample: self._rows[pk]
            for pk, each in self.injections.items()
            if each.foreign_sample and each.type in _OF_A_BATCH and _batch(each) in batches
        }
        if not lent:
            return ()
        theirs = {self._rows[pk]["key"]: each.foreign_sample for pk, each in self.injections.items()}
        keys = [key for key, name in theirs.items() if name in lent]
        decisions = decisions_about(next(iter(lent.values()))["method_key"], keys)
        doubted = {theirs.get(each.injection) for each in decisions if each.kind.startswith("reject")}
        return tuple(
            records.Sample(
                lab_id=name, matrix=row["sample__matrix"] or row["matrix"], moisture_pct=row["sample__moisture_pct"]
            )
            for name, row in lent.items()
            if name not in doubted
        )

    def finished(self, inputs: ReviewInput) -> ReviewInput:
        """Numbers the other samples in order, and adds the corrections of those that serve this SDG's batches."""
        names = dict.fromkeys(each.foreign_sample for each in inputs.injections if each.foreign_sample)
        if not (numbers := {name: f"other-{number}" for number, name in enumerate(names, 1)}):
            return inputs
        lent = tuple(sample for sample in inputs.batch_samples if sample.lab_id in numbers)
        return replace(
            inputs,
            injections=tuple(
                replace(each, foreign_sample=numbers[each.foreign_sample]) if each.foreign_sample else each
                for each in inputs.injections
            ),
            batch_samples=tuple(replace(sample, lab_id=numbers[sample.lab_id]) for sample in lent),
            corrections=(*inputs.corrections, *self._corrections(inputs, lent)),
        )

    def _corrections(self, inputs: ReviewInput, lent: tuple[records.Sample, ...]) -> Iterator[Correction]:
        names = {sample.lab_id for sample in lent}
        needed = {each.key for each in inputs.injections if each.foreign_sample in names}
        rows = {each.key: self._rows[pk] for pk, each in self.injections.items() if each.key in needed}
        if not (masks := {row["key"]: key for key, row in rows.items()}):
            return
        unmasked = tuple(records.Injection(**header_fields(row)) for row in rows.values())
        for each in of_runs(replace(inputs, samples=lent, injections=unmasked, decisions=(), batch_samples=())):
            before, after = (
                {name: value for name, value in side.items() if name not in ("name", "sample")}
                for side in (each.before, each.after)
            )
            if each.injection in masks and not each.removed and (before or each.peaks or each.added):
                yield replace(each, injection=masks[each.injection], before=before, after=after)


def _batch(injection: records.Injection) -> tuple[str, str, str]:
    return injection.instrument, injection.batch, "" if injection.batch else injection.run


def without_names(inputs: ReviewInput, project: Project, signed: ReviewInput | None) -> ReviewInput:
    """Withholds other projects' names from the free text in the inputs: reasons, corrected values, files' headers.

    What was signed keeps its words, so that a name which another project takes up later changes nothing.
    """
    if not (texts := _texts(inputs)):
        return inputs
    kept = (
        {at: text for at, text in _texts(signed).items() if text == texts.get(at) or WITHHELD in text} if signed else {}
    )
    fresh = [at for at in texts if at not in kept]
    shown = kept | dict(zip(fresh, masked([texts[at] for at in fresh], but=project), strict=True))
    return _rewritten(inputs, lambda at, text: shown.get(at, text))


def _texts(inputs: ReviewInput) -> dict[Hashable, str]:
    found: dict[Hashable, str] = {}
    _rewritten(inputs, lambda at, text: found.setdefault(at, text) if text else text)
    return found


def _rewritten(inputs: ReviewInput, rewrite: _Rewrite) -> ReviewInput:
    """Each text is passed with what tells it from the others."""

    def reasoned(each: _Reasoned) -> _Reasoned:
        return replace(each, reason=rewrite(("reason", each.at, each.analyte, each.calibration), each.reason))

    def named(each: records.Injection) -> records.Injection:
        if not each.in_file or each.in_file.sample in ("", each.sample, each.name, each.standard):
            return each
        return replace(each, in_file=replace(each.in_file, sample=rewrite(each.key, each.in_file.sample)))

    present = {each.key for each in inputs.injections}

    def corrected(at: int, each: Correction) -> Correction:
        changes: dict[str, Any] = {"reason": rewrite(("correction", each.at), each.reason)}
        for side, values in (("before", each.before), ("after", each.after)):
            texts = {name: text for name, text in values.items() if name in _FREE_TEXT and text}
            changes[side] = values | {name: rewrite((side, name, at, each.at), text) for name, text in texts.items()}
        if each.injection and each.injection not in present:  # it was removed, perhaps for being another client's
            run, _, name = each.injection.partition("/")
            name = rewrite(("removed", at, each.at), name)
            changes["injection"] = records.injection_key(run, name)
            changes["removed"] = each.removed and replace(each.removed, name=name)
        return replace(each, **changes)

    return replace(
        inputs,
        decisions=tuple(map(reasoned, inputs.decisions)),
        curves=tuple(map(reasoned, inputs.curves)),
        injections=tuple(map(named, inputs.injections)),
        corrections=tuple(corrected(at, each) for at, each in enumerate(inputs.corrections)),
    )
