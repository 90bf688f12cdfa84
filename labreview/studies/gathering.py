"""Collects what the engine needs to quantify some injections, whichever SDGs they belong to."""

from collections.abc import Iterable, Sequence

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
from labreview.runs.headers import HEADER_COLUMNS, header_fields, peaks_of
from labreview.runs.models import Injection
from labreview.runs.reach import surroundings


def inputs_around(method: Method, own: Sequence[Injection]) -> ReviewInput:
    """The injections in their sequence. Only they, their calibrations and their opening checks carry peaks."""
    wanted = Injection.objects.filter(surroundings(own, method) | Q(pk__in=[each.pk for each in own]))
    rows = wanted.order_by("acquired", "run__reference", "name").values(*HEADER_COLUMNS)
    around = {row["pk"]: records.Injection(**header_fields(row)) for row in rows}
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
    for pk, peaks in peaks_of(needed).items():
        around[pk] = replace(around[pk], peaks=peaks)
    mixes = {name for pk in needed for name in (around[pk].standard, around[pk].surrogate_mix)}
    standards = tuple(row.record for row in Standard.objects.filter(name__in=mixes))
    start, end = around[needed[0]].acquired, around[needed[-1]].acquired
    injections = tuple(each for each in around.values() if start <= each.acquired <= end)
    return replace(inputs, injections=injections, standards=standards)


def _decisions(method: Method, injections: Iterable[records.Injection]) -> tuple[Decision, ...]:
    """A chart must agree with the review. Decisions belong to the app above this one, so it is asked by name."""
    keys = [injection.key for injection in injections]
    rows = apps.get_model("reviews", "Decision").objects.filter(
        Q(injection__in=keys) | Q(calibration__in=keys), method=method.key, withdrawn=False
    )
    return tuple(row.record for row in rows)
