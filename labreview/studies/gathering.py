"""Collects what the engine needs to quantify some injections, whichever SDGs they belong to."""

from collections.abc import Iterable, Sequence
from typing import Any

import msgspec
from django.apps import apps
from django.db.models import Q
from msgspec.structs import replace

from labreview.engine import records
from labreview.engine.decisions import Decision
from labreview.engine.docket import rejected_injections
from labreview.engine.inputs import ReviewInput
from labreview.engine.sequence import lay_out
from labreview.laboratory.models import Laboratory, Standard
from labreview.methods.definition import Method
from labreview.projects.models import Sample
from labreview.runs.models import BENCH_FIGURES, Injection
from labreview.runs.reach import surroundings

_PEAKS = msgspec.json.Decoder(tuple[records.Peak, ...])
_AS_STORED = ("name", "acquired", "type", "batch", "analyst", "area_source", *BENCH_FIGURES)
_BY_NAME = {
    "run": "run__reference",
    "instrument": "instrument__name",
    "sample": "sample__lab_id",
    "standard": "standard__name",
    "surrogate_mix": "surrogate_mix__name",
}


def inputs_around(method: Method, own: Sequence[Injection]) -> ReviewInput:
    """The injections in their sequence. Only they, their calibrations and their opening checks carry peaks."""
    columns = ("pk", *_AS_STORED, *_BY_NAME.values())
    wanted = Injection.objects.filter(surroundings(own, method) | Q(pk__in=[each.pk for each in own]))
    around = {row["pk"]: _header(row) for row in wanted.order_by("acquired", "run__reference", "name").values(*columns)}
    samples = Sample.objects.filter(lab_id__in={each.sample for each in around.values()})
    inputs = ReviewInput(
        method=method,
        samples=tuple(sample.record for sample in samples),
        standards=(),
        injections=tuple(around.values()),
        decisions=_decisions(method, around.values()),
        zone=Laboratory.current().zone,
    )
    slots = lay_out(method, inputs.samples, inputs.injections, rejected_injections(inputs))
    read = set()
    for slot in (slots[each.key] for each in own):
        read |= {slot, slot.opening, *(slot.series.members if slot.series else ())}
    keys = {slot.key for slot in read if slot}
    needed = [pk for pk, injection in around.items() if injection.key in keys]
    for pk, peaks in Injection.objects.filter(pk__in=needed).values_list("pk", "peaks_json"):
        around[pk] = replace(around[pk], peaks=_PEAKS.decode(peaks))
    mixes = {name for pk in needed for name in (around[pk].standard, around[pk].surrogate_mix)}
    standards = tuple(row.record for row in Standard.objects.filter(name__in=mixes))
    start, end = around[needed[0]].acquired, around[needed[-1]].acquired
    injections = tuple(each for each in around.values() if start <= each.acquired <= end)
    return replace(inputs, injections=injections, standards=standards)


def _header(row: dict[str, Any]) -> records.Injection:
    given: dict[str, Any] = {name: row[at] or "" for name, at in _BY_NAME.items()}
    return records.Injection(**given, **{name: row[name] for name in _AS_STORED})


def _decisions(method: Method, injections: Iterable[records.Injection]) -> tuple[Decision, ...]:
    """A chart must agree with the review. Decisions belong to the app above this one, so it is asked by name."""
    keys = [injection.key for injection in injections]
    rows = apps.get_model("reviews", "Decision").objects.filter(
        Q(injection__in=keys) | Q(calibration__in=keys), method=method.key, withdrawn=False
    )
    return tuple(row.record for row in rows)
