"""A decision names an injection or a sample as it was called then. This follows it to what it is called now."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from itertools import pairwise

from django.db.models import F
from msgspec.structs import replace

from labreview.audit.models import AuditEntry
from labreview.engine.decisions import Decision
from labreview.engine.inputs import ReviewInput
from labreview.engine.review import review
from labreview.projects.models import Sample
from labreview.runs.models import Injection


class Renames:
    """Of the injections in some runs, and of some samples. With no rename, it costs two small queries."""

    def __init__(self, references: Collection[str], lab_ids: Collection[str] = ()) -> None:
        # By present name, oldest first: until this time, it had this name. An injection's name is its key.
        self._injections = _of_injections(references) if references else {}
        self._samples = _of_samples(lab_ids) if lab_ids else {}

    @classmethod
    def among(cls, inputs: ReviewInput) -> "Renames":
        references = {each.run for each in inputs.injections if not each.foreign}
        return cls(references, [sample.lab_id for sample in inputs.samples])

    def ever(self, keys: Iterable[str]) -> set[str]:
        """These keys, and those that the same injections had before."""
        given = set(keys)
        return given | {was for key in given for _, was in self._injections.get(key, ())}

    def key_now(self, key: str, at: datetime | None) -> str:
        return _inverse(_as_at(self._injections, at)).get(key, key)

    def followed(self, decisions: Iterable[Decision]) -> tuple[Decision, ...]:
        """With present names. A ground quotes the old ones, so it is left out until `grounded` has judged it."""
        return tuple(
            replace(_renamed(each, *map(_inverse, self._then(each))), ground="") if any(self._then(each)) else each
            for each in decisions
        )

    def grounded(self, inputs: ReviewInput, stored: Sequence[Decision]) -> ReviewInput:
        """Gives its ground back, so that it lapses, to each followed decision that would have lapsed without a rename.

        `stored` are the decisions as they were made.
        """
        epochs = defaultdict(list)
        for each in stored:
            if any(names := self._then(each)):
                epochs[tuple(tuple(sorted(some.items())) for some in names)].append(each)
        lapsed: dict[int, str] = {}
        for (keys, samples), made in epochs.items():
            grounds = {each.id: each.ground for each in made}
            then = _under_names(inputs, dict(keys), dict(samples), grounds)
            outcomes = review(then).decisions
            lapsed |= {o.decision: grounds[o.decision] for o in outcomes if o.problem and o.decision in grounds}
        return replace(inputs, decisions=tuple(replace(d, ground=lapsed.get(d.id, d.ground)) for d in inputs.decisions))

    def _then(self, decision: Decision) -> tuple[dict[str, str], dict[str, str]]:
        return _as_at(self._injections, decision.at), _as_at(self._samples, decision.at)


def _as_at(history: Mapping[str, list[tuple[datetime, str]]], at: datetime | None) -> dict[str, str]:
    """Present name to the one that held at that time, where they differ."""
    then = {now: next((was for until, was in names if at and at < until), now) for now, names in history.items()}
    return {now: was for now, was in then.items() if was != now}


def _inverse(names: Mapping[str, str]) -> dict[str, str]:
    return {was: now for now, was in names.items()}


def _renamed(decision: Decision, keys: Mapping[str, str], samples: Mapping[str, str]) -> Decision:
    return replace(
        decision,
        injection=keys.get(decision.injection, decision.injection),
        calibration=keys.get(decision.calibration, decision.calibration),
        sample=samples.get(decision.sample, decision.sample),
    )


def _under_names(
    inputs: ReviewInput, keys: Mapping[str, str], samples: Mapping[str, str], grounds: Mapping[int, str]
) -> ReviewInput:
    return replace(
        inputs,
        samples=tuple(
            replace(each, lab_id=samples.get(each.lab_id, each.lab_id), parent=samples.get(each.parent, each.parent))
            for each in inputs.samples
        ),
        injections=tuple(
            replace(
                each,
                name=keys[each.key].partition("/")[2] if each.key in keys else each.name,
                sample=samples.get(each.sample, each.sample),
            )
            for each in inputs.injections
        ),
        decisions=tuple(replace(_renamed(d, keys, samples), ground=grounds.get(d.id, "")) for d in inputs.decisions),
        curves=tuple(replace(each, calibration=keys.get(each.calibration, each.calibration)) for each in inputs.curves),
        corrections=(),
    )


def _of_injections(references: Collection[str]) -> dict[str, list[tuple[datetime, str]]]:
    renamed = Injection.objects.filter(run__reference__in=references).exclude(key=F("origin")).values("origin")
    rows = Injection.objects.filter(origin__in=renamed).order_by("run__version")
    versions = defaultdict(list)
    for origin, key, saved_at, current in rows.values_list("origin", "key", "run__saved_at", "current"):
        versions[origin].append((key, saved_at, current))
    return {
        own[-1][0]: [(later[1], earlier[0]) for earlier, later in pairwise(own)]
        for own in versions.values()
        if own[-1][2]
    }


def _of_samples(lab_ids: Collection[str]) -> dict[str, list[tuple[datetime, str]]]:
    corrected = Sample.objects.filter(lab_id__in=lab_ids, version__gt=1)
    if not (names := {str(pk): lab_id for pk, lab_id in corrected.values_list("pk", "lab_id")}):
        return {}
    entries = AuditEntry.objects.filter(subject_type=Sample._meta.label_lower, subject_id__in=names).order_by("id")
    history = defaultdict(list)
    for pk, at, before in entries.filter(action="sample.corrected").values_list("subject_id", "at", "before"):
        if before and "lab_id" in before:
            history[names[pk]].append((at, before["lab_id"]))
    return dict(history)
